import numpy as np
import pytest

from gr_ccm import METHODS, AmbiguityWarning, Array, Estimator
from gr_ccm.evaluation import nmse_db
from support import DOWN, UP, clustered, noisy, trained, ula

SCATTER = np.random.default_rng(3)
ARRAYS = {
    "ura": Array.ura(6, 6, 0.074),
    "uca": Array.uca(24, 0.27),
    "cloud": Array(SCATTER.uniform(-0.15, 0.15, (24, 3))),
    "uneven line": Array(np.outer(np.cumsum(SCATTER.uniform(0.04, 0.08, 24)), [0, 1, 0])),
    "reversed": Array(ula(24).positions_m[::-1]),
    "shuffled": Array(SCATTER.permutation(ula(24).positions_m)),
    "masked": Array.ula(24, 0.074, masked=[0, 5, 6]),
    "masked ura": Array.ura(4, 8, 0.074, masked=[9]),
}


@pytest.mark.parametrize("method", ["adaptive", "ic-pccm"])
@pytest.mark.parametrize("name", ARRAYS)
def test_a_plane_wave_is_found(name, method, rng):
    array = ARRAYS[name]
    linear = name in ("uneven line", "reversed", "shuffled", "masked")
    azimuths = np.array([-41.3, 3.7, 28.1] + [163.0, -110.0] * (name in ("uca", "cloud")))
    elevation = 0 if linear else 31.0
    result = Estimator(array, UP, method=method).estimate(
        noisy(array.steering(azimuths, UP, elevation), rng, 1e-3), 1e-3
    )
    assert result.azimuth_deg == pytest.approx(azimuths, abs=1)
    assert result.elevation_deg == pytest.approx(elevation, abs=1.5)
    assert result.pas_elevation_deg[result.pas.argmax(axis=1)] == pytest.approx(elevation, abs=10)
    lowest, highest = result.elevation_interval_deg.T
    assert np.all((lowest - 1.5 <= elevation) & (elevation <= highest + 1.5))
    low, high = result.interval_deg.T
    assert np.all((azimuths - low + 1) % 360 <= (high - low + 2) % 360)


@pytest.mark.parametrize("name", ARRAYS)
def test_both_directions_beat_ls(name, rng):
    array = ARRAYS[name]
    uplink, downlink = (h * array.active for h in clustered(array, rng, 60))
    y = noisy(uplink, rng) * array.active
    result = Estimator(array, UP, DOWN).estimate(y, 0.1)
    assert nmse_db(result.channel, uplink) < nmse_db(y, uplink) - 4
    assert nmse_db(trained(result, downlink, rng), downlink) < nmse_db(y, uplink) - 2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["ura", "uca", "cloud", "masked"])
def test_every_method_runs_on_any_array(name, method, rng):
    array = ARRAYS[name]
    uplink = clustered(array, rng, 20, 2)[0] * array.active
    result = Estimator(array, UP, DOWN, method).estimate(noisy(uplink, rng, 0.01), 0.01)
    assert nmse_db(result.channel, uplink) < -7
    assert np.allclose(
        result.beams.conj().swapaxes(1, 2) @ result.beams, np.eye(result.link.beams), atol=1e-3
    )


def test_masked_antennas_may_hold_anything(rng):
    array = ARRAYS["masked"]
    y = noisy(clustered(array, rng, 3)[0], rng)
    broken = y.copy()
    broken[:, array.masked] = [np.nan, 1e9, np.inf]
    clean, result = (Estimator(array, UP, DOWN).estimate(values, 0.1) for values in (y, broken))
    assert np.array_equal(result.channel, clean.channel)
    assert not result.channel[:, array.masked].any()
    assert abs(result.beams[:, array.masked]).max() < 1e-5


def test_the_conventions():
    assert ula(4).positions_m[:, 1] == pytest.approx(
        np.array([-1.5, -0.5, 0.5, 1.5]) * 0.0749481, rel=1e-5
    )
    phases = np.angle(ula(4).steering(30, UP))
    assert phases[2] - phases[1] == pytest.approx(np.pi / 2)
    assert np.ptp(Array.ura(2, 3, 0.1).positions_m, axis=0) == pytest.approx([0, 0.2, 0.1])


@pytest.mark.parametrize(
    "array", [Array.ura(3, 3, 0.07, 0.12), Array(np.outer([0, 0.2, 0.402, 0.599], [0, 1, 0]))]
)
def test_sparse_arrays_warn_in_fdd(array):
    with pytest.warns(AmbiguityWarning):
        Estimator(array, UP, DOWN)
