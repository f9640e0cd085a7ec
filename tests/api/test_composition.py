"""Features together, in the NumPy API. tests/composition has every pair, on every source."""

import warnings

import numpy as np
import pytest

from gr_ccm import METHODS, Array, Estimator, IgnoredOptionWarning, Scheduler, Tracker, sim
from gr_ccm.evaluation import nmse_db
from support import DOWN, HALF_WAVE, UP, clustered, noisy, trained, ula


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


def panel_links(masked, rng, noise_power):
    """The uplink and downlink NMSE on a line of 16 pairs, and the result."""
    array = Array.ura(1, 16, HALF_WAVE, dual_polarised=True, masked=masked)
    users = [sim.User(at, [sim.Cluster(2)], slant_deg=20) for at in np.linspace(-40, 40, 40)]
    scenario = sim.Scenario(array, users, UP, DOWN)
    up, down = (scenario.channels(downlink=side) * array.active for side in (False, True))
    result = Estimator(array, UP, DOWN, beams=12).estimate(noisy(up, rng, noise_power), noise_power)
    found = trained(result, down, rng, noise_power)
    return nmse_db(result.channel, up), nmse_db(found, down), result


@pytest.mark.parametrize("noise_power", [1, 1e-3])
@pytest.mark.parametrize("masked", [[3], [0, 20, 9, 31]])
def test_a_masked_port_leaves_its_twin_in_use(masked, noise_power, rng):
    *whole, _ = panel_links([], rng, noise_power)
    *found, result = panel_links(masked, rng, noise_power)
    assert np.all(np.subtract(found, whole) < 1.5), (found, whole)
    beams, twins = result.beams, (np.array(masked) + 16) % 32
    assert np.allclose(beams.conj().swapaxes(1, 2) @ beams, np.eye(12), atol=1e-4)
    assert not beams[:, masked].any()
    assert np.all(result.covariance("downlink")[:, twins, twins].real > 0)


def test_a_masked_port_gives_the_dense_mmse_estimate(rng):
    array = Array.ura(2, 4, HALF_WAVE, dual_polarised=True, masked=[2])
    row = noisy(array.steering(25, UP, slant_deg=10), rng) * array.active
    result = Estimator(array, UP).estimate(row, 0.1)
    covariance = result.covariance()
    expected = covariance @ np.linalg.solve(covariance + 0.1 * np.eye(16), row)
    assert np.allclose(result.channel, expected, atol=1e-3)


def test_an_array_with_one_slant_masked_works_as_the_other(rng):
    array = Array.ura(1, 16, HALF_WAVE, dual_polarised=True, masked=range(16, 32))
    up = clustered(array, rng, 50)[0] * array.active
    rows = noisy(up, rng)
    found = Estimator(array, UP).estimate(rows, 0.1).channel
    plain = Estimator(ula(16), UP).estimate(rows[:, :16], 0.1).channel
    assert nmse_db(found, up) == pytest.approx(nmse_db(plain, up[:, :16]), abs=0.3)
    with pytest.raises(ValueError, match="two places where neither port is masked"):
        Estimator(Array.ura(1, 4, HALF_WAVE, dual_polarised=True, masked=[0, 1, 6, 7]), UP)


def test_near_users_share_a_pilot_and_keep_their_ranges(rng):
    array, places = ula(32), [(-35, 4), (30, 7)]
    waves = np.array([array.steering(at, UP, range_m=range_m) for at, range_m in places])
    tracker = Tracker(array, UP, nearest_m=3, memory=1)
    alone = tracker.update(noisy(waves, rng, 0.01), 0.01)
    assert list(Scheduler().update(alone)) == [0, 0]
    for _ in range(5):
        faded = waves * np.exp(2j * np.pi * rng.random((2, 1)))
        shared = tracker.update([noisy(faded.sum(axis=0), rng, 0.01)] * 2, 0.01, [0, 0])
    assert shared.valid.all()
    assert shared.range_m == pytest.approx([4, 7], rel=0.15)
    assert shared.azimuth_deg == pytest.approx([-35, 30], abs=1)
    assert nmse_db(shared.channel, faded) < -24


def test_users_who_share_a_pilot_keep_their_polarisations(rng):
    array = Array.ura(1, 16, HALF_WAVE, dual_polarised=True)
    waves = np.array([array.steering(at, UP, slant_deg=at) for at in (-45, 45)])
    tracker = Tracker(array, UP)
    tracker.update(noisy(waves, rng, 0.01), 0.01)
    shared = tracker.update([noisy(waves.sum(axis=0), rng, 0.01)] * 2, 0.01, [0, 0])
    assert np.allclose(shared.polarisation, [np.diag([0, 2]), np.diag([2, 0])], atol=0.1)


@pytest.mark.parametrize("range_m", [4, 9, None])
@pytest.mark.parametrize("slant_deg", [None, 30])
def test_a_covariance_gives_range_and_polarisation(range_m, slant_deg, rng):
    array = Array.ura(1, 32, HALF_WAVE, dual_polarised=slant_deg is not None)
    wave = array.steering(10, UP, range_m=range_m, slant_deg=slant_deg)
    snapshots = noisy(wave * np.exp(2j * np.pi * rng.random((200, 1))), rng, 0.01)
    covariance = snapshots.T @ snapshots.conj() / 200
    result = Estimator(array, UP, nearest_m=3).estimate_covariance(covariance)
    assert result.range_m == pytest.approx(range_m or np.inf, rel=0.1)
    assert [result.azimuth_deg, result.directions(1)[0, 0]] == pytest.approx([10, 10], abs=0.3)
    if slant_deg:
        gains = np.sqrt(2) * np.cos(np.radians(np.array([45, -45]) - slant_deg))
        assert np.allclose(result.polarisation, np.outer(gains, gains), atol=0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "option", [{"kappa": 2}, {"pas": "ls"}, {"pas_shape": "laplacian"}, {"memory": 4}], ids=str
)
def test_an_option_either_changes_the_result_or_is_warned_of(method, option, rng):
    frames = noisy(clustered(ula(16), rng, 4, within_deg=0)[0], rng)

    def outcome(**options):
        tracker = Tracker(ula(16), UP, DOWN, method, **{"memory": 1} | options)
        result = [tracker.update(frame, 0.1) for frame in frames][-1]
        return np.concatenate([result.channel, result.pas, result.interval_deg])

    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", IgnoredOptionWarning)
        changed = not np.array_equal(outcome(**option), outcome())
    assert changed != any(f"{next(iter(option))} has no effect" in str(w.message) for w in told)
