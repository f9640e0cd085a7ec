"""A known waveform in M streams."""

import json

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import digital, gr
from scipy import signal

from gr_ccm import Array, Estimator, Link, blocks, pilots
from gr_ccm.calibration import Calibration
from graphs import data, run, tap
from own_links import PACKET_BYTES, PATHS, qpsk, response, sources, stock_packets, through
from support import HALF_WAVE, UP, cli, cli_error, cli_json, noisy, ula

ARRAY = ula(8)
CHOSEN = np.random.default_rng(5)
WAVEFORMS = {
    "qpsk": qpsk(CHOSEN, 256),
    "short": qpsk(CHOSEN, 63),
    "long": qpsk(CHOSEN, 5000),
    "real": CHOSEN.choice([-1.0, 1.0], 300),
    "oversampled": signal.resample_poly(qpsk(CHOSEN, 127), 4, 1),
    "off centre": signal.resample_poly(qpsk(CHOSEN, 100), 8, 1) * np.exp(1.5j * np.arange(800)),
    "zadoff-chu": np.exp(-1j * np.pi * 25 * np.arange(139) * np.arange(1, 140) / 139),
    "chirp": np.exp(1j * np.pi * 0.5 * (np.arange(512) - 256) ** 2 / 512),
    "repeated": np.tile(qpsk(CHOSEN, 128), 3),
    "gr-digital": pilots.gr_digital_preamble() / 52**0.5,
}


def traffic(rng, waveform, azimuths, offset=0.0, paths=PATHS):
    """Each waveform has data after it, and a stronger user takes turns with it."""
    parts = []
    for azimuth in azimuths:
        gap = np.zeros(rng.integers(50, 900))
        own = np.concatenate([gap, waveform, qpsk(rng, 200), gap])
        parts += [
            through(ARRAY, own, azimuth, paths, offset),
            through(ARRAY, 3 * qpsk(rng, 700), 55),
        ]
    return np.hstack(parts) + 0.5


@pytest.mark.parametrize("offset", [0, -0.017])
@pytest.mark.parametrize("name", WAVEFORMS)
def test_any_waveform_is_found_beside_other_traffic(name, offset, rng):
    azimuths, known = rng.uniform(-45, 45, 8), pilots.Waveform(WAVEFORMS[name])
    narrow = name in ("oversampled", "off centre")
    paths = [(angle, delay * (1 + 3 * narrow), gain) for angle, delay, gain in PATHS]
    found = known.find(noisy(traffic(rng, WAVEFORMS[name], azimuths, offset, paths), rng, 0.3))
    assert [seen.fault for seen in found] == [""] * 8
    result = Estimator(ARRAY, UP).estimate_wideband(
        [seen.h_ls for seen in found],
        [seen.noise_power for seen in found],
        subcarriers=known.subcarriers,
    )
    assert abs(result.azimuth_deg - azimuths).max() < 1.5
    # A delay of these looks like an offset.
    if name not in ("zadoff-chu", "chirp"):
        assert [seen.offset for seen in found] == pytest.approx([offset] * 8, abs=1e-3)


@pytest.mark.parametrize("name", ["qpsk", "oversampled", "gr-digital"])
def test_the_noise_that_is_measured_is_the_error(name, rng):
    known, paths = pilots.Waveform(WAVEFORMS[name]), [(0, 0, 1), (24, 3, 0.4j)]
    samples = through(ARRAY, np.tile(np.pad(known.samples, 300), 20), 10, paths)
    truth = response(ARRAY, known.subcarriers / known.taps, 10, paths)
    found = known.find(noisy(samples, rng, 0.1))
    errors = [
        np.mean(abs(seen.h_ls * np.exp(1j * np.angle(np.vdot(seen.h_ls, truth))) - truth) ** 2)
        for seen in found
    ]
    assert [seen.start for seen in found] == [
        300 + n * (len(known.samples) + 600) for n in range(20)
    ]
    assert np.mean([seen.noise_power for seen in found]) == pytest.approx(np.mean(errors), rel=0.2)


def test_the_band_is_the_waveforms_own():
    known = pilots.Waveform(WAVEFORMS["off centre"])
    frequencies = known.subcarriers / known.taps - 1.5 / (2 * np.pi)
    assert 0.045 < -frequencies.min() < 0.07
    assert 0.045 < frequencies.max() < 0.07


@pytest.mark.parametrize("name", ["qpsk", "short", "oversampled", "gr-digital"])
def test_nothing_else_is_taken_for_it(name, rng):
    known = pilots.Waveform(waveform := WAVEFORMS[name])
    half = np.concatenate([waveform[: len(waveform) // 2], np.zeros(900)])
    others = [
        qpsk(rng, 20_000),
        signal.resample_poly(qpsk(rng, 5000), 4, 1),
        np.exp(0.1j * np.arange(9000)),
        np.zeros(3000),
        np.tile(half, 4),
        30 * (rng.random(9000) < 0.003),
    ]
    samples = through(ARRAY, np.concatenate(others), 20)
    for noise_power in (0, 0.1):
        assert known.find(noisy(samples, rng, noise_power)) == []


def test_traffic_at_the_same_time_counts_as_interference(rng):
    known = pilots.Waveform(WAVEFORMS["long"][:1024])
    own = through(ARRAY, np.pad(known.samples, 500), 10)
    weak, strong = (
        known.find(noisy(own + through(ARRAY, size * qpsk(rng, 2024), -40, PATHS[:1]), rng, 0.1))
        for size in (1.5, 30)
    )
    assert [seen.fault for seen in weak + strong] == ["", "other traffic drowns the waveform"]
    assert weak[0].interference_power / weak[0].noise_power == pytest.approx(22.5, rel=0.3)


@pytest.mark.parametrize(
    ("waveform", "cause"),
    [(np.ones(500), "too few"), (np.zeros(99), "not all zero"), (np.ones((9, 9)), "one row")],
)
def test_a_useless_waveform_is_refused(waveform, cause):
    with pytest.raises(ValueError, match=cause):
        pilots.Waveform(waveform)


def test_stock_packets_are_located_combined_and_decoded(rng):
    sent, packets = stock_packets(rng, 20)
    azimuths = np.linspace(-40, 40, len(packets))
    heard = [through(ARRAY, *each, offset=0.004) for each in zip(packets, azimuths, strict=True)]
    streams = noisy(np.pad(np.hstack(heard), [(0, 0), (0, 4000)]), rng, 10**-0.8)
    graph, link = gr.top_block(), Link(ARRAY, UP, paths=4)
    finder = blocks.waveform_estimator(link, pilots.gr_digital_preamble(), pass_through=True)
    chain = blocks.estimation_chain(link, finder.subcarriers)
    combiner = blocks.combiner(link, subcarriers=finder.subcarriers)
    graph.connect(finder, chain, combiner)
    for port, source in enumerate(feeds := sources(streams)):
        graph.connect(source, (finder, port))
        graph.connect((finder, port + 1), (combiner, port + 1))
    receivers = {
        feed: (digital.ofdm_rx(), stock.vector_sink_b())
        for feed in (combiner, *sources(streams[:1]))
    }
    for feed, decoding in receivers.items():
        graph.connect(feed, *decoding)
    bearings = tap(graph, (chain, 2), (4,), blocks.BEARING)
    together, alone = (sink for _, sink in receivers.values())
    # The stock receiver waits for messages, and never ends.
    run(
        graph,
        lambda: len(together.data()) >= sent.size
        and feeds[0].nitems_written(0) == streams.shape[1],
    )
    paths = data(bearings.take())
    assert (
        abs(paths["azimuth_deg"][range(20), paths["peak_power"].argmax(axis=1)] - azimuths).max()
        < 1.5
    )
    assert np.array_equal(together.data(), sent.ravel())
    assert len(alone.data()) <= 2 * PACKET_BYTES


@pytest.mark.parametrize("most_items", [97, 100_000])
def test_the_block_finds_what_the_function_finds_to_the_last_sample(most_items, rng):
    known = pilots.Waveform(WAVEFORMS["qpsk"])
    samples = np.hstack(
        [traffic(rng, known.samples, [5] * 9, 0.01), through(ARRAY, known.samples, 0)]
    )
    samples = noisy(samples, rng).astype("c8")
    samples[2] = np.nan
    link = Link(Array.ula(8, HALF_WAVE, masked=[2]), UP)
    graph, finder = gr.top_block(), blocks.waveform_estimator(link, known, 2e6)
    for port, source in enumerate(sources(samples)):
        source.set_max_noutput_items(most_items)
        graph.connect(source, (finder, port))
    output = tap(graph, finder, (1, 8, len(known.subcarriers)))
    run(graph)
    frames, found = output.take(), known.find(samples[link.array.active])
    assert len(frames) == len(found) == 10
    assert np.allclose(
        data(frames)[:, 0, link.array.active], [seen.h_ls for seen in found], atol=1e-4
    )
    assert frames[0].info["offset_hz"] == pytest.approx(20e3, abs=300)
    assert frames[3].time_s == found[3].start / 2e6


def test_the_command(folder, rng):
    azimuths, gains = [-30, 5, 41], np.exp(2j * np.pi * rng.random(8))
    samples = noisy(traffic(rng, WAVEFORMS["qpsk"], azimuths, 0.03), rng) * gains[:, None]
    for channel, own in enumerate(samples):
        own.astype("c8").tofile(f"ch{channel}.cf32")
    np.save("known.npy", WAVEFORMS["qpsk"])
    Calibration("receive", UP, gains, np.zeros(8)).save("chains.json")
    command = [
        "estimate",
        *sorted(folder.glob("ch?.cf32")),
        "--array",
        f"ula:8:{HALF_WAVE}",
        "--uplink-hz",
        UP,
        "--pilots",
        "known.npy",
        "--calibration",
        "chains.json",
    ]
    assert "was not found" in cli_error(*command)
    assert "needs --sample-rate-hz" in cli_error(*command, "--max-offset-hz", "40k")
    found = cli_json(
        *command, "--max-offset-hz", "40k", "--sample-rate-hz", "1M", "--out", "rows.npz"
    )
    assert found["azimuth_deg"] == pytest.approx(azimuths, abs=1)
    assert found["offset_hz"] == pytest.approx([30e3] * 3, abs=200)
    assert found["noise_source"] == ["measured"] * 3
    assert np.load("rows.npz")["sample"].tolist() == found["sample"]


@pytest.mark.parametrize("signal", [["--pilots", "known.npy"], ["--block", 1000]], ids=str)
def test_the_command_names_a_dead_chain(signal, folder, rng):
    known = np.exp(2j * np.pi * rng.random(1000))
    samples = np.hstack(
        [np.outer(wave, np.pad(known, 500)) for wave in ARRAY.steering(range(12), UP)]
    )
    np.save("known.npy", known)
    for dead in (0, 1):
        samples[5] *= 1 - dead
        np.save("air.npy", noisy(samples, rng, 1e-4))
        command = ["estimate", "air.npy", "--array", f"ula:8:{HALF_WAVE}", "--uplink-hz", UP]
        report = json.loads(cli(*command, *signal, "--json").stdout)
        assert not report["warnings"]
        assert any("no signal on channel 5" in fault for fault in report["faults"]) == dead
        assert any(report["valid"]) != dead
