import numpy as np
import pytest
from scipy import special

from gr_ccm import reference, sim
from support import DOWN, UP, ula


def draws(user, downlink_hz=DOWN, frames=3000):
    scenario = sim.Scenario(ula(16), [user], UP, downlink_hz, seed=5)
    return [
        np.array([scenario.channels(frame, downlink)[0] for frame in range(frames)])
        for downlink in (False, True)
    ]


@pytest.mark.parametrize("shape", ["uniform", "laplacian"])
def test_covariances_match_the_closed_form_at_both_carriers(shape):
    uplink, downlink = draws(sim.User(20, [sim.Cluster(4, shape)]))
    for h, chi in ((uplink, np.pi), (downlink, np.pi * DOWN / UP)):
        expected = reference.closed_form_covariance(16, chi, np.radians(20), np.radians(4), shape)
        assert abs(h.T @ h.conj() / len(h) - expected).max() < 0.08
    assert abs(np.mean(uplink * downlink.conj())) < 0.05


def test_tdd_is_reciprocal_and_the_seed_decides():
    uplink, downlink = draws(sim.User(), None, 3)
    assert np.array_equal(uplink, downlink)
    assert np.array_equal(uplink, draws(sim.User(), None, 3)[0])
    assert not np.allclose(uplink[0], sim.Scenario(ula(16), [sim.User()], UP, seed=6).channels()[0])


def test_doppler_decorrelates_as_in_clarkes_model():
    scenario = sim.Scenario(ula(2), [sim.User(doppler=0.05)] * 1000, UP)
    first = scenario.channels(0)
    for lag in (2, 5, 10):
        assert np.mean(scenario.channels(lag) * first.conj()).real == pytest.approx(
            special.j0(2 * np.pi * 0.05 * lag), abs=0.1
        )


def test_any_pas_and_motion():
    user = sim.User(
        10,
        [
            sim.Cluster(6, lambda offset_deg: offset_deg > 0),
            sim.Cluster(0, offset_deg=-30, power=3),
            sim.Cluster(2, "gaussian", 40),
        ],
        drift_deg=0.5,
    )
    azimuths, _, powers = user.rays(frame=4)
    assert powers[(azimuths > 12) & (azimuths < 18)].sum() == pytest.approx(0.2)
    assert powers[azimuths == -18] == pytest.approx(0.6)
    ray = sim.Scenario(ula(8), [sim.User(10, [sim.Cluster(0)], 0.5)], UP).channels(4)[0]
    assert abs(np.vdot(ula(8).steering(12, UP), ray)) == pytest.approx(8, rel=1e-5)
