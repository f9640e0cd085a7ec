"""Two polarisations, element patterns and the near field."""

import pickle

import numpy as np
import pytest

from gr_ccm import Array, Estimator, ResponseTable, Tracker, sim
from gr_ccm.array import direction
from gr_ccm.evaluation import nmse_db
from gr_ccm.evaluation.channel_sets import ChannelSet
from gr_ccm.evaluation.city import City
from support import DOWN, HALF_WAVE, UP, clustered, noisy, outside_data, trained, ula

PANEL = Array.ura(2, 8, HALF_WAVE, dual_polarised=True)


def test_a_panel_of_two_slants_beats_its_halves():
    cities = [City(outside_data(f"ray_traced/{name}.npz")) for name in ("munich", "etoile")]
    whole, halves = ([city.panel(together) for city in cities] for together in (True, False))
    assert np.mean([b.uplink_db - a.uplink_db for a, b in zip(whole, halves, strict=True)]) > 0.5
    assert (
        np.mean([b.downlink_db - a.downlink_db for a, b in zip(whole, halves, strict=True)]) > 0.5
    )
    assert max(abs(score.predicted_uplink_db - score.uplink_db) for score in whole) < 2


@pytest.mark.parametrize(
    ("jones", "gain_db"), [((1, 0), -0.8), ((1, 1), 0.5), ((1, -1j), 0.5), ((0.5, -1), 0.5)]
)
def test_the_polarisation_is_found_and_trained_on(jones, gain_db, rng):
    """A wave of one port's slant alone is the best case of separate halves."""
    jones = np.array(jones) / np.linalg.norm(jones) * np.sqrt(2)
    uplink, downlink = (
        np.kron(jones, h) for h in clustered(Array.ura(2, 8, HALF_WAVE), rng, 60, 10)
    )
    y = noisy(uplink, rng, 0.01)
    result = Estimator(PANEL, UP, DOWN, beams=8).estimate(y, 0.01)
    assert np.allclose(result.polarisation.mean(axis=0), np.outer(jones, jones.conj()), atol=0.45)
    halves = Estimator(Array.ura(2, 8, HALF_WAVE), UP, DOWN, beams=4).estimate(
        y.reshape(-1, 2, 16), 0.01
    )
    apart = halves.channel, trained(halves, downlink.reshape(-1, 2, 16), rng, 0.01)
    together = result.channel, trained(result, downlink, rng, 0.01)
    for own, other, truth in zip(together, apart, (uplink, downlink), strict=True):
        assert nmse_db(own, truth) < nmse_db(other.reshape(truth.shape), truth) - gain_db


def test_the_order_of_the_ports_does_not_matter(rng):
    y = noisy(sim.Scenario(PANEL, [sim.User(20, slant_deg=30)] * 4, UP).channels(), rng)
    order = np.arange(32).reshape(2, 16).T.ravel()
    woven = Array(PANEL.positions_m[order], slant_deg=PANEL.slant_deg[order])
    plain, other = (
        Estimator(PANEL, UP).estimate(y, 0.1),
        Estimator(woven, UP).estimate(y[:, order], 0.1),
    )
    assert np.allclose(other.channel, plain.channel[:, order], atol=1e-3)


def test_the_pattern_is_that_of_tr_38901():
    """Table 7.3-1: 3 dB down at half of 65°, in either plane, and never more than 30 dB."""
    array = Array([[0, 0, 0], [0, 1, 0]], pattern="tr38901", facing_deg=[0, 90])
    levels = 20 * np.log10(abs(array.steering([0, 32.5, 0, 180, 90], UP, [0, 0, 32.5, 0, 0])))
    assert levels[1:4, 0] - levels[0, 0] == pytest.approx([-3, -3, -30], abs=0.01)
    assert levels[4, 1] == pytest.approx(levels[0, 0])


def test_a_circle_of_patches_loses_no_more_than_isotropic_antennas():
    users = sim.random_users(100, [sim.Cluster(5)], 90, seed=3)
    isotropic, patches = (
        ChannelSet.of_users(Array.uca(32, 16 * HALF_WAVE / np.pi, pattern=pattern), users).gaps_db(
            10, 8
        )
        for pattern in (None, "tr38901")
    )
    assert patches[1] <= isotropic[1] + 1


def test_a_measured_table_takes_in_coupling(rng):
    plain, azimuths = ula(16), np.arange(-90, 91, 3.0)
    neighbours = np.eye(16, k=1) + np.eye(16, k=-1)
    couplings = [np.eye(16) + strength * neighbours for strength in (0.3j, -0.35)]
    response = np.array(
        [
            plain.steering(azimuths, hz) @ each
            for hz, each in zip((UP, DOWN), couplings, strict=True)
        ]
    )
    response *= np.exp(2j * np.pi * rng.random((2, len(azimuths), 1)))
    chains = np.exp(2j * np.pi * rng.random((2, 1, 16)))
    table = ResponseTable(response * chains, [UP, DOWN], azimuths)
    uplink, downlink = np.array(clustered(plain, rng, 100)) @ couplings * chains
    measured = pickle.loads(pickle.dumps(Array(plain.positions_m, pattern=table)))
    y = noisy(uplink, rng, 0.01)
    result, unaware = (
        Estimator(array, UP, DOWN, beams=6).estimate(y, 0.01) for array in (measured, plain)
    )
    assert nmse_db(result.channel, uplink) < nmse_db(unaware.channel, uplink) - 4
    assert nmse_db(trained(result, downlink, rng, 0.01), downlink) < -20
    with pytest.raises(ValueError, match="is for 2000, 2100 MHz, not for 2400 MHz"):
        Estimator(measured, 2.4e9)


@pytest.mark.parametrize("range_m", [12, 35, 120, None])
def test_the_near_field_is_within_3_db_of_the_bound(range_m):
    users = sim.random_users(60, [sim.Cluster(2)], seed=5)
    channels = ChannelSet.of_users(ula(128), users, range_m=range_m)
    assert max(channels.gaps_db(10, 16, nearest_m=10)) <= 3


@pytest.mark.parametrize("kind", [Estimator, Tracker])
def test_the_range_of_a_point_source(kind, rng):
    array, ranges = ula(128), np.array([11, 20, 60, 1e5])
    sources = ranges[:, None] * direction([-30, 5, 40, 10])
    metres = np.linalg.norm(sources[:, None] - array.positions_m, axis=-1)
    y = noisy(np.exp(-1j * np.pi * metres / HALF_WAVE), rng, 0.01)
    estimator = kind(array, UP, nearest_m=10)
    result = (estimator.estimate if kind is Estimator else estimator.update)(y, 0.01)
    assert result.range_m[:3] == pytest.approx(ranges[:3], rel=0.1)
    assert result.range_m[3] > 1000
    assert result.azimuth_deg == pytest.approx([-30, 5, 40, 10], abs=0.3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Array(PANEL.positions_m), "different slant_deg"),
        (lambda: Array(PANEL.positions_m, slant_deg=[0, 90]), "one for each of 32"),
        (lambda: Array(ula(4).positions_m, facing_deg=0), "goes with pattern"),
        (lambda: Array(ula(4).positions_m, pattern="dipole"), "tr38901"),
        (lambda: Estimator(PANEL, UP, method="ic-pccm"), "adaptive"),
        (lambda: Estimator(ula(64), UP, method="sbem", nearest_m=5), "adaptive"),
        (lambda: Estimator(ula(64), UP, nearest_m=-1), "nearest_m"),
        (lambda: ResponseTable(np.ones((3, 4)), UP, [-1, 0, 1]), "in degrees"),
    ],
)
def test_what_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
