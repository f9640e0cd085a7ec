"""Signals of which nothing is known."""

import numpy as np
import pytest
from gnuradio import gr
from scipy import signal

from gr_ccm import Array, Link, blocks, pilots
from graphs import data, run, tap
from own_links import PATHS, qpsk, sources, through
from support import HALF_WAVE, UP, cli_error, cli_json, noisy, ula

ARRAY, BLOCK = ula(4), 2048


def two_stations(rng):
    """Four blocks of noise; then -20° at +200 kHz and, 10 dB weaker, 35° at -150 kHz."""
    heard = sum(
        through(
            ARRAY,
            size * signal.resample_poly(qpsk(rng, BLOCK // 4), 16, 1),
            azimuth,
            PATHS[:1],
            offset,
        )
        for size, azimuth, offset in ((1, -20, 0.2), (0.316, 35, -0.15))
    )
    return noisy(np.pad(heard, [(0, 0), (4 * BLOCK, 0)]), rng, 0.1)


@pytest.mark.parametrize(
    ("options", "azimuth_deg"),
    [
        ({}, -20),
        ({"band_hz": (-200e3, -100e3)}, 35),
        ({"band_hz": (-200e3, -100e3), "squelch_db": 7}, 35),
        ({"band_hz": (-200e3, -100e3), "squelch_db": 13}, None),
        ({"band_hz": (350e3, 450e3)}, None),
    ],
)
def test_the_block_hears_its_band_above_its_squelch(options, azimuth_deg, rng):
    graph, link, samples = gr.top_block(), Link(ARRAY, UP), two_stations(rng)
    samples[1, 6 * BLOCK + 5] = np.nan
    listener, chain = blocks.signal_estimator(link, BLOCK, **options), blocks.estimation_chain(link)
    for port, feed in enumerate(sources(samples)):
        graph.connect(feed, (listener, port))
    graph.connect(listener, chain)
    bearings = tap(graph, (chain, 2), (1,), blocks.BEARING)
    run(graph)
    frames = bearings.take()
    assert [frames[0].fault, frames[6].fault] == [
        "no signal stands out of the noise",
        "samples are not finite",
    ]
    found = [frame.data["azimuth_deg"][0] for frame in frames if frame.valid[0]]
    assert found == pytest.approx([azimuth_deg] * 3 if azimuth_deg else [], abs=1.5)


def test_the_command_has_the_same_band_and_squelch(folder, rng):
    np.save("samples.npy", two_stations(rng))
    command = [
        "estimate",
        "samples.npy",
        "--array",
        f"ula:4:{HALF_WAVE}",
        "--uplink-hz",
        UP,
        "--block",
        BLOCK,
    ]
    band = ["--band=-200kHz:-100kHz", "--sample-rate-hz", "1M"]
    assert cli_json(*command, *band)["azimuth_deg"][4:] == pytest.approx([35] * 4, abs=1.5)
    assert "no row is valid" in cli_error(*command, *band, "--squelch-db", 13)
    assert "goes with --pilots" in cli_error(*command, "--max-offset-hz", 13)
    assert "--array" in cli_error("estimate", "samples.npy", "--uplink-hz", UP)


def test_a_carrier_at_dc_is_named_and_the_chains_offsets_are_no_carrier(rng):
    noise = noisy(np.zeros((4, BLOCK)), rng, 0.01)
    assert pilots.strongest_signal(noise + ARRAY.steering(20, UP)[:, None]).fault.code == "at_dc"
    idle = pilots.strongest_signal(noise + np.c_[[1, 0.2j, -0.5, 2]])
    assert (idle.fault.code, idle.warning.code) == ("no_signal", "at_dc")
    assert not pilots.strongest_signal(noise + 1, (0.1, 0.2)).warning


def beside_the_carrier(array, rng, *offsets):
    """From 50°, at 200 MS/s, four blocks at each offset."""
    parts = [
        np.outer(
            array.steering(50, UP + 200e6 * offset, 10 * (array is not ARRAY)),
            signal.resample_poly(qpsk(rng, BLOCK // 8), 32, 1)
            * np.exp(2j * np.pi * offset * np.arange(4 * BLOCK)),
        )
        for offset in offsets
    ]
    return noisy(np.hstack(parts), rng, 0.01)


@pytest.mark.parametrize("array", [ARRAY, Array.ura(3, 3, HALF_WAVE)], ids=["line", "panel"])
@pytest.mark.parametrize("band_hz", [None, (-90e6, 90e6)])
def test_the_blocks_steer_at_the_signals_frequency(band_hz, array, rng):
    graph, link = gr.top_block(), Link(array, UP)
    listener, chain = blocks.signal_estimator(link, BLOCK, 200e6), blocks.estimation_chain(link)
    listener.set_band_hz(band_hz)
    for port, feed in enumerate(sources(beside_the_carrier(array, rng, 0.4, -0.4))):
        graph.connect(feed, (listener, port))
    graph.connect(listener, chain)
    bearings = tap(graph, (chain, 2), (1,), blocks.BEARING)
    run(graph)
    assert data(bearings.take())["azimuth_deg"][:, 0] == pytest.approx([50] * 8, abs=0.6)


def test_and_so_does_the_command(folder, rng):
    np.save("samples.npy", beside_the_carrier(ARRAY, rng, -0.4, -0.4, -0.1))
    command = ["estimate", "samples.npy", "--array", f"ula:4:{HALF_WAVE}", "--uplink-hz", UP]
    found = cli_json(*command, "--block", BLOCK, "--sample-rate-hz", "200M")
    assert found["azimuth_deg"] == pytest.approx([50] * 12, abs=0.4)
