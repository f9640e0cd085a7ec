"""The default call, without a noise power, and the honesty of the predicted NMSE."""

import numpy as np
import pytest

from gr_ccm import METHODS, Array, Estimator, Tracker, sim
from gr_ccm.evaluation import nmse_db
from support import HALF_WAVE, UP, cli, clustered, noisy, outside_data, ula

SNRS_DB = (-10, 0, 10, 20, 30)


def over_ls_db(estimator, channels, rng, snr_db, told=False):
    power = 10 ** (-snr_db / 10)
    ls = noisy(channels, rng, power)
    estimate = estimator.estimate(ls, power if told else None).channel
    return nmse_db(estimate, channels) - nmse_db(ls, channels)


@pytest.mark.parametrize(
    "array",
    [
        ula(2),
        ula(8),
        ula(32),
        ula(128),
        ula(16, 0.3),
        Array.ura(4, 4, HALF_WAVE),
        Array.uca(12, 2 * HALF_WAVE),
    ],
    ids=repr,
)
def test_rich_scattering_is_not_taken_for_noise(array, rng):
    channels = sim.noise(rng, (100, array.antennas), 1)
    assert max(over_ls_db(Estimator(array, UP), channels, rng, snr) for snr in SNRS_DB) < 0.1


@pytest.mark.parametrize("name", ["cdl_a_ula32", "cdl_c_ula128", "cdl_d_ula32", "uma_upa8x8"])
def test_tr38901_is_never_1_db_worse_than_ls(name, rng):
    with np.load(outside_data(f"tr38901/{name}.npz")) as data:
        estimator, channels = Estimator(Array(data["positions"]), float(data["f_ul"])), data["h_ul"]
    assert max(over_ls_db(estimator, channels, rng, snr) for snr in SNRS_DB) < 1


@pytest.mark.filterwarnings("ignore:the array has grating lobes")
@pytest.mark.parametrize("rows", [np.s_[:, :, 10], np.s_[:, :, 70], np.s_[40]])
def test_a_measured_room_is_never_1_db_worse_than_ls(rows, rng):
    with np.load(outside_data("measured/kuleuven_ula8.npz")) as data:
        estimator, channels = Estimator(Array(data["positions"]), 2.61e9), data["h"][rows]
    channels = channels if channels.shape[1] == 8 else channels.T
    channels = channels / np.sqrt(np.mean(abs(channels) ** 2))
    assert max(over_ls_db(estimator, channels, rng, snr) for snr in SNRS_DB) < 1


@pytest.mark.parametrize("antennas", [16, 64])
@pytest.mark.parametrize("snr_db", [0, 15, 30])
def test_one_cluster_keeps_its_gain(antennas, snr_db, rng):
    estimator, channels = Estimator(ula(antennas), UP), clustered(ula(antennas), rng, 100)[0]
    given = over_ls_db(estimator, channels, rng, snr_db, told=True)
    assert over_ls_db(estimator, channels, rng, snr_db) < given + 1 < -3


def test_a_user_who_stands_in_a_room_is_not_filtered_by_a_tracker(rng):
    channel = ula(32).steering([20], UP) + sim.noise(rng, (1, 32), 0.1)
    tracker = Tracker(ula(32), UP)
    results = [tracker.update(noisy(channel, rng, 1e-3)) for _ in range(24)]
    assert max(nmse_db(result.channel, channel) for result in results[1:]) < -27


def test_the_result_says_where_its_noise_is_from(rng):
    estimator = Estimator(ula(64), UP)
    cluster, room = noisy(clustered(ula(64), rng, 40)[0], rng), sim.noise(rng, (40, 64), 1)
    assert set(estimator.estimate(room, 0.1).noise_source) == {"given"}
    assert set((inferred := estimator.estimate(cluster)).noise_source) == {"inferred"}
    assert np.median(inferred.noise_power) == pytest.approx(0.1, rel=0.1)
    assert set((unknown := estimator.estimate(room)).noise_source) == {"not known"}
    assert np.isnan(unknown.predicted_nmse_db).all()
    assert np.allclose(unknown.channel, room, atol=1e-2)


def test_the_command_says_when_the_noise_power_would_gain(rng, folder):
    np.save("room.npy", sim.noise(rng, (40, 16), 1))
    command = ("estimate", "room.npy", "--array", "ula:16:0.075", "--uplink-hz", "2G")
    assert "Give --noise-power" in cli(*command).stdout
    assert "The noise was given" in cli(*command, "--noise-power", 0.1).stdout


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("snr_db", [0, 10, 20])
def test_the_prediction_is_honest(method, snr_db, rng):
    channels, power = clustered(ula(64), rng, 300)[0], 10 ** (-snr_db / 10)
    result = Estimator(ula(64), UP, method=method).estimate(noisy(channels, rng, power), power)
    predicted_db = 10 * np.log10(np.mean(10 ** (result.predicted_nmse_db / 10)))
    assert predicted_db == pytest.approx(nmse_db(result.channel, channels), abs=1.5)


def test_interference_counts_in_the_prediction_alone(rng):
    estimator, ls = Estimator(ula(16), UP), noisy(ula(16).steering([10], UP), rng, 1e-3)
    plain, told = estimator.estimate(ls, 1e-3), estimator.estimate(ls, 1e-3, interference_power=0.1)
    assert told.predicted_nmse_db == pytest.approx(-10, abs=0.2)
    assert np.array_equal(told.channel, plain.channel)
    with pytest.raises(ValueError, match="interference_power"):
        estimator.estimate(ls, interference_power=-1)
