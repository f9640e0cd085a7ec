"""Features together, in the NumPy API. tests/composition has every pair, on every source."""

import numpy as np
import pytest

from gr_ccm import Estimator, Tracker
from support import UP, noisy, ula


@pytest.mark.parametrize("scale", [1e-14, 1e13])
@pytest.mark.parametrize("shape", [(64, 8, 64), (3, 8, 509), (1018, 8, 4)])
def test_the_scale_is_found_among_nulls(scale, shape, rng):
    rows = noisy(np.broadcast_to(ula(8).steering(20, UP)[:, None], shape), rng)
    rows[..., 0] = rows[:, 0] = 0
    estimator = Estimator(ula(8).with_masked([0]), UP, paths=2)
    plain, scaled = (
        estimator.estimate_wideband(rows * by, 0.1 * by**2, subcarriers=range(shape[2]))
        for by in (1, scale)
    )
    assert scaled.valid.all()
    assert np.allclose(scaled.channel / scale, plain.channel, atol=0.02)


def test_the_scale_is_found_in_one_row_among_silent_ones(rng):
    rows = np.zeros((5000, 8), complex)
    rows[1234] = 1e-15 * noisy(ula(8).steering(20, UP), rng)
    assert Estimator(ula(8), UP).estimate(rows, 1e-31).valid.nonzero()[0].tolist() == [1234]


@pytest.mark.parametrize("first", [0, np.nan, 1])
def test_a_tracker_takes_its_scale_from_the_first_user_who_sends(first, rng):
    tracker = Tracker(ula(8), UP)
    assert not tracker.update(np.full((1, 8), first), 0.1, [-1]).valid.any()
    result = tracker.update(1e-15 * noisy(ula(8).steering([20], UP), rng), 1e-31)
    assert result.azimuth_deg == pytest.approx([20], abs=2)


def test_one_subcarrier_is_narrowband(rng):
    rows, estimator = noisy(ula(8).steering([20, -30], UP), rng), Estimator(ula(8), UP)
    wide = estimator.estimate_wideband(rows[..., None], 0.1)
    assert np.array_equal(wide.channel[..., 0], estimator.estimate(rows, 0.1).channel)
    assert wide.path_delays.tolist() == [[0], [0]]
