"""Channels that others measured."""

import numpy as np
import pytest

from gr_ccm import Array, Estimator, Tracker
from gr_ccm.array import direction
from gr_ccm.calibration import from_csi
from gr_ccm.evaluation import nmse_db
from support import cli_json, noisy, outside_data

LEUVEN = Array.ula(8, 0.07), 2.61e9


@pytest.fixture
def leuven():
    return np.load(outside_data("measured/kuleuven_ula8.npz"))


@pytest.mark.parametrize("method", ["adaptive", "ic-pccm"])
def test_one_subcarrier_by_the_command(method, leuven):
    path = outside_data("measured/kuleuven_ula8_one_subcarrier.npy")
    report = cli_json(
        "estimate", path, "--array", "ula:8:0.07", "--uplink-hz", "2.61e9", "--method", method
    )
    assert np.median(abs(report["azimuth_deg"] - leuven["azimuth_true_deg"])) <= 1.8


@pytest.mark.filterwarnings("ignore:the array has grating lobes")
def test_wideband_angles(leuven):
    result = Estimator(*LEUVEN).estimate_wideband(leuven["h"])
    assert np.median(abs(result.azimuth_deg - leuven["azimuth_true_deg"])) <= 1.7


def at_0_db(leuven, rng):
    """Clean and noisy [subcarrier, position, antenna]."""
    h = leuven["h"].transpose(2, 0, 1)[::2] / np.sqrt(np.mean(abs(leuven["h"]) ** 2))
    return h, noisy(h, rng, 1)


def gain_db(estimates, y, h):
    return nmse_db(y.reshape(-1, 8), h.reshape(-1, 8)) - nmse_db(
        estimates.reshape(-1, 8), h.reshape(-1, 8)
    )


@pytest.mark.filterwarnings("ignore:the array has grating lobes")
@pytest.mark.xfail(strict=True, reason="a missed target: see Limits in docs/accuracy.md")
def test_one_subcarrier_alone_gains_4_db(leuven, rng):
    h, y = at_0_db(leuven, rng)
    assert gain_db(Estimator(*LEUVEN).estimate(y, 1).channel, y, h) >= 4


@pytest.mark.filterwarnings("ignore:the array has grating lobes")
def test_subcarriers_in_turn_gain_4_db(leuven, rng):
    (h, y), tracker = at_0_db(leuven, rng), Tracker(*LEUVEN)
    assert gain_db(np.array([tracker.update(each, 1).channel for each in y]), y, h) >= 4.8


@pytest.mark.filterwarnings("ignore:the array has grating lobes")
def test_calibration_on_twenty_positions(leuven, rng):
    raw, truth = leuven["h"] * leuven["chain_gain"][:, None], leuven["azimuth_true_deg"]
    known, others = np.split(rng.permutation(len(raw)), [20])
    gains = from_csi(raw[known], *LEUVEN, truth[known]).gains
    errors = [
        np.median(
            abs(Estimator(*LEUVEN).estimate_wideband(csi[others]).azimuth_deg - truth[others])
        )
        for csi in (raw / gains[:, None], raw)
    ]
    assert errors[0] <= 1 < 15 < errors[1]


def test_both_radar_targets():
    data = np.load(outside_data("measured/ti_cascade_ula86.npz"))
    found = (
        Estimator(Array(data["positions"]), float(data["f"])).estimate(data["h"][0]).directions(2)
    )
    assert np.sort(found[:, 0]) == pytest.approx([0, 7], abs=0.2)


def test_three_radio_sources_from_a_covariance():
    data = np.load(outside_data("measured/lofar_irregular48.npz"))
    result = Estimator(Array(data["positions"], masked=[46]), float(data["f"])).estimate_covariance(
        data["R"]
    )
    for found in result.directions(3):
        closest = (data["u_true"] @ direction(*found.T).T).max(axis=1)
        assert np.degrees(np.arccos(closest.clip(-1, 1))).max() <= 1.25
