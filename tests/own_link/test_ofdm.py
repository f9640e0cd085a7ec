"""The pilots of an OFDM grid: gr-digital's, and the SRS of 5G NR."""

import numpy as np
import pmt
import py3gpp
import pytest
from gnuradio import analog, digital, fft, gr
from gnuradio import blocks as stock
from scipy.io import loadmat

from gr_ccm import Estimator, Link, blocks, pilots
from gr_ccm.evaluation.scores import nmse_db
from graphs import data, post, run, tap
from own_links import PATHS, qpsk, response, sources, stock_packets, through
from support import UP, noisy, outside_data, ula

ARRAY = ula(8)


@pytest.mark.parametrize("offset", [0.1, -2.3])
def test_behind_the_blocks_of_gr_digital(offset, rng):
    azimuths, graph, link = np.linspace(-40, 40, 6), gr.top_block(), Link(ARRAY, UP, paths=4)
    packets = zip(stock_packets(rng, 6)[1], azimuths, strict=True)
    streams = np.hstack([through(ARRAY, *each, offset=offset / 64) for each in packets])
    feeds = sources(noisy(np.pad(streams, [(0, 0), (0, 9000)]), rng, 0.003))
    sync, oscillator = digital.ofdm_sync_sc_cfb(64, 16), analog.frequency_modulator_fc(-2 / 64)
    graph.connect(feeds[0], sync, oscillator)
    estimator, demuxes = blocks.ofdm_estimator(link, pilots.gr_digital_pattern()), []
    for port, feed in enumerate(feeds):
        mixer, demux = stock.multiply_cc(), digital.header_payload_demux(3, 64, 16, "len", "", True)
        graph.connect(
            feed,
            stock.delay(8, 80),
            mixer,
            demux,
            fft.fft_vcc(64, True, (), True),
            (estimator, port),
        )
        graph.connect(oscillator, (mixer, 1))
        graph.connect((sync, 1), (demux, 1))
        graph.connect((demux, 1), stock.null_sink(8 * 64))
        demuxes.append(demux)
    chain = blocks.estimation_chain(link, estimator.subcarriers)
    graph.connect(estimator, chain)
    bearings, frames = tap(graph, (chain, 2), (4,), blocks.BEARING), []

    def go_on():
        """As a header parser would tell them to."""
        for frame in bearings.take():
            frames.append(frame)
            for demux in demuxes:
                post(demux, "header_data", pmt.to_pmt({"len": 8}))
        return sum(frame.valid.any() for frame in frames) == 6

    run(graph, go_on)
    paths = data([frame for frame in frames if frame.valid.any()])
    assert (
        abs(paths["azimuth_deg"][range(6), paths["peak_power"].argmax(axis=1)] - azimuths).max()
        < 1.5
    )


def nr_slots(rng, spacing_khz, blocks_, pilot, place, first_subcarrier, comb, slots):
    """By py3gpp, with data in the other symbols."""
    carrier = py3gpp.nrCarrierConfig(NSizeGrid=blocks_, SubcarrierSpacing=spacing_khz)
    grid = qpsk(rng, (12 * blocks_, 14 * slots))
    grid[:, place::14] = 0
    grid[first_subcarrier::comb, place::14][: len(pilot)] = pilot[:, None]
    samples, info = py3gpp.nrOFDMModulate(carrier, grid)
    return samples * info["Nfft"] ** 0.5, info["Nfft"]


@pytest.mark.parametrize(
    ("vector", "spacing_khz", "carrier_blocks", "options"),
    [
        (
            "8_u_6_v_0_alpha_3.6652_Msc_72",
            30,
            51,
            {
                "comb": 4,
                "cyclic_shift": 7,
                "comb_offset": 3,
                "srs_blocks": 24,
                "first_block": 5,
                "sequence_id": 36,
                "symbol": 11,
            },
        ),
        (
            "7_u_5_v_0_alpha_3.1416_Msc_60",
            15,
            25,
            {
                "comb": 4,
                "cyclic_shift": 6,
                "comb_offset": 0,
                "srs_blocks": 20,
                "first_block": 0,
                "sequence_id": 5,
                "symbol": 13,
            },
        ),
        (
            "7_u_5_v_0_alpha_3.1416_Msc_60",
            30,
            24,
            {
                "comb": 2,
                "cyclic_shift": 4,
                "comb_offset": 1,
                "srs_blocks": 10,
                "first_block": 2,
                "sequence_id": 5,
                "symbol": 8,
            },
        ),
    ],
)
def test_an_srs_in_a_slot_that_others_made(vector, spacing_khz, carrier_blocks, options, rng):
    pilot = loadmat(outside_data(f"srs/nrlowPAPR_testvec_{vector}.mat"))["seq"].ravel()
    lowest = 12 * options["first_block"] + options["comb_offset"]
    samples, size = nr_slots(
        rng, spacing_khz, carrier_blocks, pilot, options["symbol"], lowest, options["comb"], 4
    )
    pattern = pilots.nr_srs_pattern(size, carrier_blocks, **options)
    graph, link = gr.top_block(), Link(ARRAY, UP, paths=4)
    demodulator = blocks.ofdm_demodulator(8, size, pilots.nr_prefixes(size, spacing_khz * 1e3), 77)
    estimator, paths = blocks.ofdm_estimator(link, pattern), [(0, 0, 1), (24, 9, 0.5j)]
    heard = noisy(through(ARRAY, np.pad(samples, (77, 20)), 12, paths), rng, 1e-3)
    for port, feed in enumerate(sources(heard)):
        graph.connect(feed, (demodulator, port), (estimator, port))
    output = tap(graph, estimator, (1, 8, len(pilot)))
    run(graph)
    frequencies = (lowest + options["comb"] * np.arange(len(pilot)) - 6 * carrier_blocks) / size
    truth = response(ARRAY, frequencies, 12, paths)
    assert nmse_db(data(output.take())[:, 0], np.array([truth] * 4)) < -30


def test_users_on_combs_and_cyclic_shifts_are_parted_and_one_is_missed(rng):
    pattern = pilots.nr_srs_pattern(512, 24, comb_offset=[0, 0, 1, 0], cyclic_shift=[0, 4, 0, 2])
    azimuths, frequencies = [-35, 10, 40], np.fft.fftshift(np.fft.fftfreq(512))
    channels = [response(ARRAY, frequencies, azimuth) for azimuth in azimuths]
    grid = sum(h[:, None] * sent for h, sent in zip(channels, pattern.grid, strict=False))
    (users,) = pattern.estimate(noisy(grid, rng, 0.1))
    assert [seen.fault.code for seen in users] == ["", "", "", "absent"]
    assert [seen.noise_power for seen in users[:3]] == pytest.approx([0.1] * 3, rel=0.25)
    result = Estimator(ARRAY, UP).estimate_wideband(
        [seen.h_ls for seen in users[:3]], 0.1, subcarriers=pattern.subcarriers
    )
    truth = [h[:, pattern.subcarriers + 256 + (user == 2)] for user, h in enumerate(channels)]
    assert nmse_db(result.channel, np.array(truth)) < -24
    assert result.azimuth_deg == pytest.approx(azimuths, abs=1)


@pytest.mark.parametrize("pattern", [pilots.gr_digital_pattern(), pilots.nr_srs_pattern(256, 12)])
def test_data_and_noise_are_no_pilots_but_weak_pilots_are(pattern, rng):
    size, frames = pattern.fft_size, 100
    channel = response(ARRAY, np.fft.fftshift(np.fft.fftfreq(size)), 20, PATHS)[:, None]
    others, own = qpsk(rng, (frames * pattern.symbols, size)), np.tile(pattern.grid[0], (frames, 1))
    for sent, noise_power, present in (
        (others, 0, 0),
        (others, 1, 0),
        (0 * own, 1, 0),
        (own, 1, frames),
    ):
        found = pattern.estimate(noisy(channel * sent, rng, noise_power))
        assert sum(not seen.fault for (seen,) in found) == present


@pytest.mark.parametrize("spacing_hz", [15e3, 30e3, 60e3, 120e3])
def test_the_symbols_of_nr_fill_half_a_millisecond(spacing_hz):
    prefixes = pilots.nr_prefixes(1024, spacing_hz)
    assert sum(prefixes) + 1024 * len(prefixes) == 1024 * spacing_hz / 2000


def test_each_subcarrier_is_combined_with_its_own_weights(rng):
    pattern = pilots.nr_srs_pattern(256, 16, cyclic_shift=[0, 4])
    used, link, graph = slice(32, 223), Link(ARRAY, UP, users=2, paths=4), gr.top_block()
    sent = np.tile(pattern.grid, (1, 3, 1))
    sent[:, np.arange(42) % 14 != 13, used] = qpsk(rng, (2, 39, 191))
    frequencies = np.fft.fftshift(np.fft.fftfreq(256))
    heard = sum(
        response(ARRAY, frequencies, az)[:, None] * own
        for az, own in zip((-5, 20), sent, strict=True)
    )
    estimator = blocks.ofdm_estimator(link, pattern, pass_through=True)
    chain = blocks.estimation_chain(link, estimator.subcarriers)
    combiner = blocks.combiner(link, subcarriers=estimator.subcarriers, fft_size=256)
    graph.connect(estimator, chain, combiner)
    for port, feed in enumerate(sources(noisy(heard, rng, 0.01))):
        graph.connect(feed, (estimator, port))
        graph.connect((estimator, port + 1), (combiner, port + 1))
    sinks = [stock.vector_sink_c(256) for _ in sent]
    for user, sink in enumerate(sinks):
        graph.connect((combiner, user), sink)
    run(graph)
    assert nmse_db(np.reshape([sink.data() for sink in sinks], sent.shape), sent) < -20


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: pilots.nr_srs_pattern(512, 24, cyclic_shift=[1, 1]), "two users have the same"),
        (lambda: pilots.nr_srs_pattern(256, 24), "resource_blocks must be from 4 to 21"),
        (lambda: pilots.PilotPattern(np.eye(64)[:4]), "12 subcarriers or more"),
        (lambda: pilots.PilotPattern(np.ones((2, 1, 64))), "need `delays`"),
        (
            lambda: blocks.ofdm_estimator(
                Link(ARRAY, UP, users=2), pilots.PilotPattern(np.ones(64))
            ),
            "the link has 2",
        ),
    ],
)
def test_a_wrong_pattern_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
