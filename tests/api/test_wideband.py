import pickle

import numpy as np
import pytest
from scipy.io import loadmat

from gr_ccm import Estimator, Scheduler, Tracker, precoder, sim, srs_sequence
from gr_ccm.evaluation import nmse_db
from gr_ccm.evaluation.city import City
from support import DOWN, UP, clustered, noisy, outside_data, ula

DELAYS = np.array([0.37, 4.61, 9.28]) / 96


def multipath(array, rng, count, delays=DELAYS, subcarriers=48):
    gains = np.stack([clustered(array, rng, count)[0] for _ in delays], axis=-1) / np.sqrt(
        len(delays)
    )
    return gains @ np.exp(-2j * np.pi * np.outer(delays, np.arange(subcarriers)))


def test_srs_sequences_match_outside_vectors():
    vectors = [loadmat(path, squeeze_me=True) for path in outside_data("srs").glob("*.mat")]
    long_enough = [vector for vector in vectors if vector["Msc"] >= 36]
    assert len(long_enough) == 5
    for vector in long_enough:
        ours = srs_sequence(
            *(int(vector[key]) for key in ("Msc", "u", "v")), float(vector["alpha"])
        )
        assert np.allclose(ours, vector["seq"], atol=1e-4)


@pytest.mark.parametrize("noise_power", [0.1, None])
@pytest.mark.parametrize("method", ["ic-pccm", "adaptive"])
def test_three_paths_beat_subcarriers_on_their_own(method, noise_power, rng):
    h = multipath(ula(128), rng, 12)
    y = noisy(h, rng)
    result = Estimator(ula(128), UP, method=method).estimate_wideband(y, noise_power)
    # Given room for all three paths, so that the comparison is a fair one.
    each = min(
        nmse_db(
            Estimator(ula(128), UP, method="ic-pccm", beams=beams)
            .estimate(y.swapaxes(1, 2), 0.1)
            .channel.swapaxes(1, 2),
            h,
        )
        for beams in (16, 64, 128)
    )
    assert nmse_db(result.channel, h) <= each - {"adaptive": 17, "ic-pccm": 11}[method]
    assert result.path_delays_s(30e3)[:, :3] * 30e3 == pytest.approx(
        np.tile(DELAYS, (12, 1)), abs=5e-4
    )
    assert np.isnan(result.path_delays[:, 3:]).mean() > 0.9
    assert np.median(result.predicted_nmse_db) == pytest.approx(nmse_db(result.channel, h), abs=2)


def test_each_path_has_its_own_direction_and_pas(rng):
    paths = [sim.Cluster(0), sim.Cluster(0, offset_deg=40, power=0.25, delay_samples=6.5)]
    h = sim.Scenario(ula(32), [sim.User(-15, paths)], UP).channels(frequencies=np.arange(48) / 128)
    result = Estimator(ula(32), UP).estimate_wideband(noisy(h[0], rng, 0.01), 0.01)
    assert result.path_azimuth_deg[:2] == pytest.approx([-15, 25], abs=0.1)
    assert result.path_pas[:2].sum(axis=1) == pytest.approx([0.8, 0.2], rel=0.15)


@pytest.mark.parametrize("noise_power", [1, 1e-2, 1e-4])
def test_more_paths_than_it_resolves_are_not_cut_off(noise_power, rng):
    h = multipath(ula(8), rng, 30, rng.uniform(0, 0.4, 40))
    y = noisy(h, rng, noise_power)
    assert (
        nmse_db(Estimator(ula(8), UP, paths=4).estimate_wideband(y, noise_power).channel, h)
        <= nmse_db(y, h) + 0.3
    )


def test_wideband_users_share_a_pilot(rng):
    users = [
        sim.User(
            azimuth,
            [
                sim.Cluster(3, delay_samples=delay),
                sim.Cluster(3, offset_deg=8, delay_samples=delay + 5.2),
            ],
        )
        for azimuth, delay in ((-35, 0.4), (25, 2.9))
    ]
    scenario, tracker, scheduler, pilots = (
        sim.Scenario(ula(64), users, UP),
        Tracker(ula(64), UP),
        Scheduler(),
        [0, 1],
    )
    for frame in range(8):
        h = scenario.channels(frame, frequencies=np.arange(48) / 64)
        result = tracker.update(sim.shared_pilots(h, pilots, 0.1, rng), 0.1, pilots)
        used, pilots = pilots, scheduler.update(result)
    assert list(used) == [0, 0]
    assert nmse_db(result.channel, h) < -25


def city_means(*arguments):
    scores = [
        City(outside_data(f"ray_traced/{name}.npz")).wideband(*arguments)
        for name in ("munich", "etoile")
    ]
    assert max(abs(score.predicted_uplink_db - score.uplink_db) for score in scores) < 2
    return np.mean([(score.uplink_db, score.downlink_db) for score in scores], axis=0)


@pytest.mark.parametrize(("snr_db", "nmse"), [(0, -12.4), (20, -26.9)])
def test_cities_at_low_and_high_snr(snr_db, nmse):
    assert city_means(snr_db)[0] <= nmse


def test_cities_in_both_directions_and_with_memory():
    (uplink, downlink), (remembered, _) = city_means(10), city_means(10, 16)
    assert uplink <= -19.4
    assert downlink <= -13.65
    assert remembered <= uplink - 2


def test_a_copied_tracker_remembers_its_delays(rng):
    frames = noisy(np.array([multipath(ula(16), np.random.default_rng(0), 2)] * 4), rng)
    tracker = Tracker(ula(16), UP)
    for frame in frames[:3]:
        tracker.update(frame, 0.1)
    twin = pickle.loads(pickle.dumps(tracker))
    assert np.array_equal(
        twin.update(frames[3], 0.1).channel, tracker.update(frames[3], 0.1).channel
    )


@pytest.mark.parametrize("late", [0, 0.013, -0.11])
def test_the_downlink_bears_the_users_timing_and_feeds_the_precoder(late, rng):
    paths = [sim.Cluster(3), sim.Cluster(3, offset_deg=20, power=0.5, delay_samples=5.4)]
    scenario = sim.Scenario(ula(32), [sim.User(a, paths) for a in (-45, -5, 25)], UP, DOWN)
    uplink, downlink = (scenario.channels(0, down, np.arange(48) / 128) for down in (False, True))
    result = Estimator(ula(32), UP, DOWN).estimate_wideband(noisy(uplink, rng), 0.1)
    training = result.wideband_training(16)
    beams = training.beams.reshape(3, -1, 16)
    assert np.allclose(beams.conj().swapaxes(1, 2) @ beams, np.eye(16), atol=1e-3)

    heard = np.einsum("umnb,umn->unb", training.beams.conj(), downlink)
    heard *= np.exp(-2j * np.pi * late * (np.arange(48) - 23.5))[:, None]
    found = training.downlink_channel(training.feedback(noisy(heard, rng, 0.1 / 48), 0.1))
    assert nmse_db(found, downlink) < -24
    weights = precoder(np.moveaxis(found, -1, 0), 0.01)
    powers = (abs(np.moveaxis(downlink, -1, 0) @ weights) ** 2).mean(axis=0)
    assert np.trace(powers) > 100 * (powers.sum() - np.trace(powers))
