"""Subcarriers in any order, with nulls and gaps; and arrays whose units look wrong."""

import numpy as np
import pytest
from gnuradio import gr

from gr_ccm import AmbiguityWarning, Array, Estimator, Link, Tracker, blocks, sim
from gr_ccm.evaluation import nmse_db
from graphs import data, run, source, tap
from support import UP, cli_json, noisy, outside_data, ula

ALL, FFT = np.arange(-32, 32), np.fft.ifftshift(np.arange(-32, 32))
WIFI = ALL[(abs(ALL) <= 26) & (ALL != 0)]
ESTIMATOR = Estimator(ula(8), UP)


def channels(rng, indices, rows=12):
    gains = sim.noise(rng, (rows, 4), 1) * [0.8, 0.5, 0.3, 0.15]
    ramps = np.exp(-2j * np.pi * np.outer([2.3, 5.6, 9.1, 13.7], indices) / 64)
    return np.einsum("rp,pm,pk->rmk", gains, ula(8).steering([25, -30, 5, 50], UP), ramps)


@pytest.mark.parametrize("snr_db", [5, 25, 40])
@pytest.mark.parametrize(
    ("indices", "null"),
    [
        (FFT, None),
        (ALL, 0),
        (ALL, np.nan),
        (FFT, 0),
        (FFT, np.inf),
        (WIFI, None),
        (np.fft.ifftshift(WIFI), None),
    ],
    ids=[
        "FFT order",
        "zeros",
        "NaN",
        "FFT order, zeros",
        "FFT order, inf",
        "left out",
        "FFT order, left out",
    ],
)
def test_the_default_call_loses_little_against_a_full_band(indices, null, snr_db, rng):
    truth = channels(rng, ALL)
    heard = noisy(truth, rng, 10 ** (-snr_db / 10))
    used = np.isin(indices, WIFI) | (null is None)
    given = np.where(used, heard[..., indices + 32], null or 0)
    result, places = ESTIMATOR.estimate_wideband(given), indices[used] + 32
    # The same band without its gaps.
    band = slice(places.min(), places.max() + 1)
    full = nmse_db(ESTIMATOR.estimate_wideband(heard[..., band]).channel, truth[..., band])
    assert nmse_db(result.channel[..., used], truth[..., places]) < min(full + 1, -snr_db - 5)
    assert not result.channel[..., ~used].any()


def test_any_order_and_a_comb_give_the_same_delays(rng):
    indices = rng.permutation(np.delete(np.arange(-60, 60, 2), [5, 20, 21, 40]))
    truth = channels(rng, indices, 1)
    for result in (
        ESTIMATOR.estimate_wideband(noisy(truth, rng, 1e-4), subcarriers=indices),
        Tracker(ula(8), UP).update(noisy(truth, rng, 1e-4), subcarriers=indices),
    ):
        assert 64 * result.path_delays[0, :4] == pytest.approx([2.3, 5.6, 9.1, 13.7], abs=0.02)
        assert nmse_db(result.channel, truth) < -50


def test_measured_channels_keep_their_order_or_show_it():
    file = np.load(outside_data("measured/kuleuven_ula8.npz"))
    estimator = Estimator(ula(8), UP)
    for rows in np.array_split(file["h"], 12):
        assert np.array_equal(estimator.estimate_wideband(rows).subcarriers, np.arange(100))
        found = estimator.estimate_wideband(np.fft.ifftshift(rows, axes=-1)).subcarriers
        assert np.all(np.diff(np.fft.fftshift(found)) > 0)


def test_rich_channels_with_nulls_are_never_worse_than_ls(rng):
    taps = sim.noise(rng, (8, 8, 30), 1 / 30)
    truth = taps @ np.exp(-2j * np.pi * np.outer(np.arange(30) / 2, WIFI) / 64)
    for power in (0.1, 1e-3):
        heard = noisy(truth, rng, power)
        found = ESTIMATOR.estimate_wideband(heard, subcarriers=WIFI).channel
        assert nmse_db(found, truth) < nmse_db(heard, truth) + 0.1


@pytest.mark.parametrize(
    ("indices", "words"),
    [
        ([1, 2], "for 3 values"),
        ([1, 2, 2], "twice"),
        ([0, 0.5, 1], "whole"),
        ([0, 1, 9000], "span"),
    ],
)
def test_bad_indices(indices, words):
    with pytest.raises(ValueError, match=words):
        ESTIMATOR.estimate_wideband(np.ones((8, 3)), subcarriers=indices)


def test_the_block_and_the_command_agree_with_the_api(folder, rng):
    heard = noisy(channels(rng, FFT), rng, 0.01) * np.isin(FFT, WIFI)
    expected = ESTIMATOR.estimate_wideband(heard, 0.01, subcarriers=FFT).channel
    graph, chain = gr.top_block(), blocks.estimation_chain(Link(ula(8), UP, paths=8), FFT)
    graph.connect(source(heard, noise_power=0.01), chain)
    output = tap(graph, chain, (1, 8, 64))
    run(graph)
    assert np.allclose(data(output.take())[:, 0], expected, atol=1e-4)
    np.save("a.npy", heard)
    link = (
        "--array",
        "ula:8:74.9481mm",
        "--uplink-hz",
        UP,
        "--noise-power",
        0.01,
        "--out",
        "r.npz",
    )
    for option in ((), ("--subcarriers", "fft"), ("--subcarriers", "0:31,-32:-1")):
        report = cli_json("estimate", "a.npy", *link, *option)
        assert "64 subcarriers, in FFT order, 12 of them nulls" in report["understood"][1]
        assert np.allclose(np.load("r.npz")["channel"], expected, atol=1e-3)
    assert cli_json("estimate", "r.npz")["subcarriers"] == FFT.tolist()


@pytest.mark.parametrize(
    ("spacing_m", "carrier_hz", "words"),
    [
        (60, 2.4e9, "look like millimetres"),
        (6, 2.4e9, "centimetres"),
        (0.5, 2.4e9, "look like wavelengths"),
        (0.1, 2.4e9, "grating lobes"),
    ],
)
def test_doubtful_arrays_are_pointed_out_in_tdd_too(spacing_m, carrier_hz, words):
    with pytest.warns(AmbiguityWarning, match=words):
        Estimator(Array.ula(8, spacing_m), carrier_hz)
