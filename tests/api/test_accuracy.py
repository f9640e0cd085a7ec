"""How good the estimates are, on channels of known truth."""

from functools import cache

import numpy as np
import pytest

from gr_ccm import METHODS, AmbiguityWarning, Array, Estimator, Tracker, sim
from gr_ccm.evaluation import nmse_db
from gr_ccm.evaluation.channel_sets import ChannelSet
from support import DOWN, UP, clustered, noisy, outside_data, trained, ula

MODELS = ("cdl_a", "cdl_c", "cdl_d", "uma")


@cache
def one_cluster(half_width_deg):
    return ChannelSet.of_users(
        ula(128), sim.random_users(300, [sim.Cluster(half_width_deg)], seed=11), seed=12
    )


@cache
def standard(name):
    return ChannelSet.of_file(outside_data(f"tr38901/{name}.npz"), frames=16)


def test_ic_pccm_reaches_its_figures(rng):
    uplink, downlink = clustered(ula(128), rng, 1000)
    result = Estimator(ula(128), UP, DOWN, "ic-pccm", 16).estimate(noisy(uplink, rng), 0.1)
    assert nmse_db(result.channel, uplink) <= -17.7
    assert nmse_db(trained(result, downlink, rng), downlink) <= -17.3


@pytest.mark.parametrize("method", ["ic-pccm", "adaptive"])
@pytest.mark.parametrize("antennas", [2, 4, 8, 86, 128])
@pytest.mark.parametrize("spacing", [0.3, 0.5])
def test_the_defaults_suit_every_size(antennas, spacing, method, rng):
    array = ula(antennas, spacing)
    uplink, downlink = clustered(array, rng, 400)
    y = noisy(uplink, rng, 0.03)
    result = Estimator(array, UP, DOWN, method).estimate(y, 0.03)
    assert nmse_db(result.channel, uplink) < nmse_db(y, uplink) - (0 if antennas < 8 else 2)
    assert (
        nmse_db(trained(result, downlink, rng, 0.03), downlink)
        < nmse_db(noisy(downlink, rng, 0.03), downlink) + 1
    )


@pytest.mark.parametrize("method", ["ic-pccm", "adaptive"])
@pytest.mark.parametrize("azimuth_deg", [-88, -78, 82])
def test_users_near_endfire(azimuth_deg, method, rng):
    scenario = sim.Scenario(ula(128), [sim.User(azimuth_deg)] * 100, UP, DOWN)
    uplink, downlink = scenario.channels(), scenario.channels(downlink=True)
    result = Estimator(ula(128), UP, DOWN, method, 16).estimate(noisy(uplink, rng), 0.1)
    assert nmse_db(result.channel, uplink) < nmse_db(noisy(uplink, rng), uplink) - 6
    assert (
        np.median(
            [
                nmse_db(a[None], b[None])
                for a, b in zip(trained(result, downlink, rng), downlink, strict=True)
            ]
        )
        < -14
    )


def test_wide_spacing_warns_and_still_works(rng):
    array = ula(32, 0.7)
    uplink, downlink = clustered(array, rng, 200, within_deg=35)
    with pytest.warns(AmbiguityWarning, match="grating lobes .* downlink beams"):
        estimator = Estimator(array, UP, DOWN, beams=10)
    assert (
        nmse_db(trained(estimator.estimate(noisy(uplink, rng), 0.1), downlink, rng), downlink) < -14
    )


@pytest.mark.parametrize("snr_db", [0, 10, 20, 30])
@pytest.mark.parametrize("half_width_deg", [2, 5, 10])
def test_one_cluster_is_near_the_bound(half_width_deg, snr_db):
    channels = one_cluster(half_width_deg)
    known, bound = channels.score(snr_db, 16), channels.bound(snr_db, 16)
    assert known.uplink_db - bound.uplink_db <= 1.0
    assert known.downlink_db - bound.downlink_db <= 1.1
    assert abs(known.predicted_uplink_db - known.uplink_db) <= 0.9
    unknown = channels.score(snr_db, 16, noise_known=False)
    assert unknown.uplink_db - known.uplink_db <= 0.15
    assert unknown.downlink_db - known.downlink_db <= 0.15


@pytest.mark.parametrize(
    ("frames", "mean", "worst"), [(1, [1.2, 1.75], [1.75, 2.6]), (16, [0.35, 0.35], [0.6, 0.5])]
)
def test_tr38901_ulas(frames, mean, worst):
    gaps = np.array(
        [
            standard(f"{model}_ula{antennas}").gaps_db(10, beams, frames=frames)
            for model in MODELS
            for antennas, beams in ((128, 32), (32, 12))
        ]
    )
    assert np.all(gaps.mean(axis=0) <= mean), gaps
    assert np.all(gaps.max(axis=0) <= worst), gaps


def test_tr38901_planar():
    gaps = np.array([standard(f"{model}_upa8x8").gaps_db(10, 16) for model in MODELS])
    assert np.all(gaps.mean(axis=0) <= [1.7, 2.0]), gaps
    assert np.all(gaps <= [2.45, 2.7]), gaps


def test_the_predicted_nmse_holds_on_tr38901():
    scores = [
        standard(f"{model}_{array}").score(10, 12)
        for model in MODELS
        for array in ("ula32", "ula128", "upa8x8")
    ]
    assert np.mean([abs(score.predicted_uplink_db - score.uplink_db) for score in scores]) <= 0.7


SIZES = {str(m): ula(m) for m in (2, 3, 4, 8, 32, 128, 256)} | {
    "close": ula(16, 0.25),
    "ura": Array.ura(4, 4, 0.075),
    "uca": Array.uca(8, 0.09),
}


@pytest.mark.parametrize("array", SIZES.values(), ids=SIZES)
@pytest.mark.parametrize("half_width_deg", [0, 5, 40, None], ids=["ray", "narrow", "wide", "iid"])
def test_never_worse_than_ls(array, half_width_deg, rng):
    count = max(40, 2400 // array.antennas)
    h = (
        sim.noise(rng, (count, array.antennas), 1)
        if half_width_deg is None
        else clustered(array, rng, count, half_width_deg)[0]
    )
    estimator = Estimator(array, UP)
    for snr_db in range(-10, 41, 10):
        y = noisy(h, rng, 10 ** (-snr_db / 10))
        assert (
            nmse_db(estimator.estimate(y, 10 ** (-snr_db / 10)).channel, h) <= nmse_db(y, h) + 0.3
        ), snr_db


@pytest.mark.parametrize("method", METHODS)
def test_every_method_predicts_its_error_and_finds_the_noise(method, rng):
    uplink, _ = clustered(ula(64), rng, 200)
    result = Estimator(ula(64), UP, method=method).estimate(noisy(uplink, rng))
    assert np.median(result.noise_power) == pytest.approx(0.1, rel=0.2)
    predicted = 10 * np.log10(np.mean(10 ** (result.predicted_nmse_db / 10)))
    # Pursuit keeps the bins where the noise is largest, which its prediction cannot know.
    assert predicted == pytest.approx(
        nmse_db(result.channel, uplink), abs=5 if method == "cs" else 2
    )


def test_automatic_beams_follow_spread_and_snr(rng):
    def outcome(half_width_deg, noise_power, beams="auto"):
        uplink, downlink = clustered(
            ula(128), np.random.default_rng(1), 60, half_width_deg, within_deg=10
        )
        result = Estimator(ula(128), UP, DOWN, beams=beams).estimate(
            noisy(uplink, rng, noise_power), noise_power
        )
        error = nmse_db(trained(result, downlink, rng, noise_power), downlink)
        return np.median(result.beam_count), error, np.median(result.predicted_downlink_nmse_db())

    narrow, wide, clean = outcome(2, 0.1), outcome(10, 0.1), outcome(10, 1e-3)
    assert narrow[0] < 10 < 22 < wide[0] < clean[0] < 32
    assert wide[1] < outcome(10, 0.1, beams=48)[1] + 0.7
    assert wide[2] == pytest.approx(wide[1], abs=2)


def test_an_unknown_downlink_level_is_estimated(rng):
    uplink, downlink = clustered(ula(64), rng, 200)
    errors = {}
    for mu in (1.0, "auto", 1e4):
        result = Estimator(ula(64), UP, DOWN, "ic-pccm", mu=mu).estimate(noisy(uplink, rng), 0.1)
        errors[mu] = nmse_db(trained(result, 100 * downlink, rng, 1e3), 100 * downlink)
    assert errors["auto"] < errors[1e4] + 0.5 < errors[1.0] - 5


def test_feedback_overrules_a_pas_that_missed_a_part_of_the_cluster(rng):
    seen, hidden = ula(128).steering([20, 21], UP), ula(128).steering([20, 21], DOWN)
    result = Estimator(ula(128), UP, DOWN, beams=16).estimate(noisy(seen[0], rng, 0.01), 0.01)
    downlink = hidden.sum(axis=0)
    captured = result.beams @ (result.beams.conj().T @ downlink)
    assert nmse_db(trained(result, downlink, rng, 0.01)[None], captured[None]) < -22


def test_tdd_trains_on_the_uplink_covariance(rng):
    uplink, _ = clustered(ula(64), rng, 100)
    result = Estimator(ula(64), UP).estimate(noisy(uplink, rng), 0.1)
    assert np.allclose(result.covariance("downlink"), result.covariance("uplink"), atol=1e-5)
    assert nmse_db(trained(result, uplink, rng), uplink) < -17


@pytest.mark.parametrize("motion", ["jump", "drift"])
def test_the_tracker_lets_go_of_a_user_who_moves(motion, rng):
    clusters = [sim.Cluster(3)]
    before = sim.Scenario(ula(128), [sim.User(-10, clusters, 0.4 * (motion == "drift"))] * 40, UP)
    later = (
        before if motion == "drift" else sim.Scenario(ula(128), [sim.User(25, clusters)] * 40, UP)
    )
    tracker, estimator = Tracker(ula(128), UP), Estimator(ula(128), UP)
    for frame in range(24):
        h = (before if frame < 20 else later).channels(frame)
        y = noisy(h, rng)
        tracked = tracker.update(y, 0.1)
        if frame >= 20:
            assert nmse_db(tracked.channel, h) < nmse_db(estimator.estimate(y, 0.1).channel, h) + (
                0.3 if motion == "jump" else 1
            )
