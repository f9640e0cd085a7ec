"""The kernels against the dense reference, and the reference against closed forms."""

import numpy as np
import pytest
from scipy import integrate

from gr_ccm import Array, Estimator, Tracker, reference, sim
from support import DOWN, UP, clustered, noisy, ula


def distance(a, b):
    return np.linalg.norm(a - b) / np.linalg.norm(b)


def window_of(result, kappa):
    """The kernel's window, from the interval that it reports."""
    antennas = result.link.antennas
    first = np.pi * np.sin(np.radians(float(result.interval_deg[0]))) + np.pi / antennas
    return reference.Window(antennas, -first, np.arange(kappa))


@pytest.mark.parametrize("pas", ["dtft", "ls"])
@pytest.mark.parametrize(("antennas", "beams"), [(8, 4), (32, 8), (86, 13), (128, 16), (128, 48)])
def test_ic_pccm_is_the_papers_equations(antennas, beams, pas, rng):
    estimator = Estimator(ula(antennas), UP, DOWN, "ic-pccm", beams, pas=pas)
    per_bin = estimator.link.axes[1].cells_per_bin
    uplink, downlink = clustered(ula(antennas), rng, 6)
    for y, truth in zip(noisy(uplink, rng), downlink, strict=True):
        result = estimator.estimate(y, 0.1)
        dense = reference.ic_pccm(y, 0.1, beams, DOWN / UP, pas, window_of(result, beams), per_bin)
        best = reference.sbem(y, reference.find_window(y, beams, per_bin))
        assert np.linalg.norm(dense.h_sbem) > 0.9995 * np.linalg.norm(best)
        assert distance(result.channel, dense.channel) < 2e-3
        assert distance(result.covariance("uplink"), dense.uplink_covariance) < 2e-3
        assert distance(result.covariance("downlink"), dense.downlink_covariance) < 2e-3
        captured = [
            reference.efficiency(dense.downlink_covariance, b) for b in (result.beams, dense.beams)
        ]
        assert captured[0] == pytest.approx(captured[1], abs=1e-3)
        feedback = result.beams.conj().T @ truth
        exact = reference.downlink_mmse(feedback, dense.downlink_covariance, result.beams, 0.1)
        assert distance(result.downlink_channel(feedback, 0.1), exact) < 2e-2


def test_sbem_is_the_projection_on_the_window(rng):
    for y in noisy(clustered(ula(128), rng, 4)[0], rng):
        result = Estimator(ula(128), UP, method="sbem", beams=16).estimate(y, 0.1)
        assert distance(result.channel, reference.sbem(y, window_of(result, 16))) < 1e-3


ARRAYS = {
    "ula": ula(64),
    "ura": Array.ura(4, 6, 0.07),
    "uca": Array.uca(12, 0.13),
    "masked": Array.ula(24, 0.07, masked=[0, 7]),
}


@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
def test_adaptive_is_mmse_with_the_covariance_it_reports(array, rng):
    y = noisy(clustered(array, rng, 1, 25)[0][0] + clustered(array, rng, 1, 2)[0][0], rng)
    result = Estimator(array, UP, DOWN, beams=6).estimate(y, 0.1)
    assert (
        distance(result.channel, reference.uplink_mmse(y * array.active, result.covariance(), 0.1))
        < 1e-3
    )
    powers = np.linalg.eigvalsh(result.covariance("downlink"))[::-1][:6]
    assert result.eigenvalues == pytest.approx(powers, rel=0.03)


def test_the_covariance_is_the_sum_over_the_pas(rng):
    array = ula(64)
    result = Estimator(array, UP, DOWN, "ic-pccm", mu=2.0).estimate(
        noisy(clustered(array, rng, 1)[0][0], rng), 0.1
    )
    for direction, carrier_hz, mu in (("uplink", UP, 1), ("downlink", DOWN, 2)):
        waves = array.steering(result.pas_azimuth_deg, carrier_hz)
        assert (
            distance(result.covariance(direction), mu * (waves.T * result.pas) @ waves.conj())
            < 1e-3
        )


def test_shared_pilots_use_the_exact_joint_forms(rng):
    scenario = sim.Scenario(ula(32), [sim.User(-20), sim.User(15)], UP, DOWN)
    tracker = Tracker(ula(32), UP, DOWN, beams=6, memory=1)
    tracker.update(noisy(scenario.channels(0), rng), 0.1)
    y = sim.shared_pilots(scenario.channels(1), [0, 0], 0.1, rng)
    result = tracker.update(y, 0.1, [0, 0])
    sent = result.beams.sum(axis=0)
    feedback = scenario.channels(1, downlink=True) @ sent.conj()
    downlink, uplinks = result.downlink_channel(feedback, 0.1), result.covariance()
    for user in range(2):
        assert (
            distance(
                result.channel[user],
                reference.uplink_mmse(y[user], uplinks[user], 0.1, uplinks.sum(axis=0)),
            )
            < 1e-3
        )
        exact = reference.downlink_mmse(
            feedback[user], result.covariance("downlink")[user], sent, 0.1
        )
        assert distance(downlink[user], exact) < 1e-3


@pytest.mark.parametrize("shape", ["uniform", "laplacian"])
def test_closed_form_agrees_with_quadrature_at_narrow_spreads(shape):
    azimuth, rate = np.radians(25), np.sqrt(2) * (shape == "laplacian")

    def error(half_width):
        def entry(x):
            return np.exp(
                -rate * abs(x) + 1j * np.pi * np.arange(64) * np.sin(azimuth + half_width * x)
            )

        exact = integrate.quad_vec(entry, -1, 1, points=[0])[0]
        return distance(
            reference.closed_form_covariance(64, np.pi, azimuth, half_width, shape)[:, 0],
            exact / exact[0],
        )

    assert error(np.radians(0.5)) < 2e-3
    assert error(np.radians(10)) > 0.05


@pytest.mark.parametrize("shape", ["uniform", "laplacian"])
@pytest.mark.parametrize("method", ["cf-iccm", "mc-iccm"])
def test_the_integral_baselines_build_their_covariance(method, shape, rng):
    y = noisy(ula(128).steering(30.0, UP), rng, 1e-3)
    result = Estimator(ula(128), UP, method=method, beams=8, pas_shape=shape).estimate(y, 1e-3)
    low, high = np.arcsin(np.sin(np.radians(result.interval_deg)) + np.array([1, -1]) / 128)
    cluster = (128, np.pi, (low + high) / 2, (high - low) / 2, shape)
    expected = (
        reference.closed_form_covariance(*cluster)
        if method == "cf-iccm"
        else reference.integral_covariance(*cluster, np.linspace(-1, 1, 2001))
    )
    covariance = result.covariance()
    assert distance(covariance / covariance[0, 0], expected) < 0.12


def test_cs_recovers_a_sparse_channel_in_both_directions(rng):
    h = reference.steering(64, 2 * np.pi * np.array([3, 20, 41]) / 64) @ [1, 0.7j, -0.5]
    result = Estimator(ula(64), UP, DOWN, "cs", beams=24).estimate(noisy(h, rng, 1e-4), 1e-4)
    assert distance(result.channel, h) < 0.01
    assert distance(result.downlink_channel(result.beams.conj().T @ h, 1e-6), h) < 0.01


def test_a_known_pas_gives_the_bound(rng):
    user, array = sim.User(20), ula(64)
    scenario, estimator = sim.Scenario(array, [user], UP), Estimator(array, UP)
    y = noisy(scenario.channels()[0], rng)
    azimuths, _, powers = user.rays()
    result = estimator.estimate_with_pas(y, estimator.link.pas_of_rays(azimuths, powers), 0.1)
    assert distance(result.channel, reference.uplink_mmse(y, scenario.covariance(0), 0.1)) < 0.03
