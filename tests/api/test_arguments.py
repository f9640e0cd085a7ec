"""Bad arguments are refused at once, by name."""

import subprocess
import sys

import numpy as np
import pytest

from gr_ccm import Array, Estimator, FrameFormat, Link, Scheduler, Tracker, sim, srs_sequence
from support import DOWN, UP, ula

Y = np.ones((2, 8), complex)


def estimator(**options):
    return Estimator(ula(8), **{"uplink_hz": UP} | options)


def frame_format(**options):
    return FrameFormat(Link(ula(8), UP, users=2), **options)


def second_frame(shape):
    tracker = Tracker(ula(8), UP)
    tracker.update(Y)
    tracker.update(np.ones(shape))


CASES = [
    ("positions_m", lambda: Array(np.zeros((4, 2)))),
    ("positions_m", lambda: Array([[0, 0, 0], [0, np.nan, 0]])),
    ("one place", lambda: Array([[0, 0, 0], [0, 1, 0], [0, 0, 0]])),
    ("antennas", lambda: Array.ula(1, 0.07)),
    ("antennas", lambda: Array.ula(10**9, 0.07)),
    ("rows times columns", lambda: Array.ura(4000, 4000, 0.07)),
    ("spacing_m", lambda: Array.ula(8, -0.07)),
    ("radius_m", lambda: Array.uca(8, np.inf)),
    ("masked", lambda: Array.ula(8, 0.07, masked=[8])),
    ("masked", lambda: Array.ula(2, 0.07, masked=[0])),
    ("array", lambda: Estimator(np.zeros((8, 3)), UP)),
    ("uplink_hz", lambda: estimator(uplink_hz=np.nan)),
    ("uplink_hz", lambda: estimator(uplink_hz="2e9")),
    ("in hertz", lambda: estimator(uplink_hz=2.0)),
    ("in metres", lambda: Estimator(Array.uca(64, 500), UP)),
    ("downlink_hz", lambda: estimator(downlink_hz=-DOWN)),
    ("downlink_hz", lambda: estimator(downlink_hz=2.1)),
    ("method", lambda: estimator(method="music")),
    ("beams", lambda: estimator(beams=9)),
    ("beams", lambda: estimator(beams=0)),
    ("beams", lambda: estimator(beams=2.5)),
    ("beams", lambda: estimator(beams="many")),
    ("max_beams", lambda: estimator(max_beams=4)),
    ("kappa", lambda: estimator(kappa=9)),
    ("mu", lambda: estimator(mu=0)),
    ("pas", lambda: estimator(pas="fft")),
    ("threads", lambda: estimator(threads=0)),
    ("memory", lambda: Tracker(ula(8), UP, memory=10**6)),
    ("users", lambda: Link(ula(8), UP, users=10**6)),
    ("h_ls", lambda: estimator().estimate(np.ones((8, 7)))),
    ("h_ls", lambda: estimator().estimate(1.0)),
    ("h_ls", lambda: estimator().estimate([["a"] * 8])),
    ("h_ls", lambda: estimator().estimate_wideband(Y)),
    ("subcarriers", lambda: estimator().estimate_wideband(np.ones((8, 2)), subcarriers=[1])),
    ("noise_power", lambda: estimator().estimate(Y, -1)),
    ("noise_power", lambda: estimator().estimate(Y, np.nan)),
    ("noise_power", lambda: estimator().estimate(Y, [1, 2, 3])),
    ("feedback", lambda: estimator().estimate(Y).downlink_channel(np.ones((2, 3)))),
    ("direction", lambda: estimator().estimate(Y).covariance("sideways")),
    ("Hermitian", lambda: estimator().estimate_covariance(np.triu(np.ones((8, 8))))),
    ("pilots", lambda: Tracker(ula(8), UP).update(Y, pilots=[0])),
    ("reset", lambda: second_frame((3, 8))),
    ("Tracker", lambda: Scheduler().update(estimator().estimate(Y))),
    ("guard_bins", lambda: Scheduler(guard_bins=-1)),
    ("scheduling", lambda: frame_format(pilots=1)),
    ("slot_length", lambda: frame_format(slot_length=1)),
    ("subcarriers", lambda: frame_format(subcarriers=24)),
    ("comb", lambda: frame_format(subcarriers=48, comb=3)),
    ("cyclic_shifts", lambda: frame_format(subcarriers=48, cyclic_shifts=3)),
    ("period_s", lambda: frame_format(period_s=1e-3).check_period(downlink=True)),
    ("length", lambda: srs_sequence(30)),
    ("azimuth_deg", lambda: sim.Scenario(ula(8), [sim.User(np.nan)], UP)),
    ("shape", lambda: sim.Cluster(5, "square").sample()),
]


@pytest.mark.parametrize(("name", "call"), CASES, ids=[name for name, _ in CASES])
def test_refused_by_name(name, call):
    with pytest.raises(ValueError, match=name):
        call()


def test_feedback_that_is_not_finite_gives_no_channel():
    result = estimator().estimate(Y, 0.1)
    channels = result.downlink_channel([[1, 0, 0, np.nan], [1, 0, 0, 0]])
    assert np.isnan(channels[0]).all()
    assert np.isfinite(channels[1]).all()


def test_the_api_needs_neither_gnu_radio_nor_qt():
    code = """
import sys, gr_ccm, gr_ccm.cli, gr_ccm.evaluation.figures
assert not {"gnuradio", "PyQt5"} & sys.modules.keys()
import gr_ccm.evaluation.loopback
assert "PyQt5" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
