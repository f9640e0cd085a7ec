"""Channel estimates as Wi-Fi cards give them: the result is never worse than its input."""

import warnings

import numpy as np
import pytest

from gr_ccm import Estimator, SubcarrierWarning, Tracker
from gr_ccm.evaluation.scores import nmse_db
from support import HALF_WAVE, UP, cli_error, cli_json, noisy, outside_data, ula

pytestmark = pytest.mark.filterwarnings("error::gr_ccm.SubcarrierWarning")
ESTIMATOR, NOISE = Estimator(ula(4), UP), 1e-3
INTEL = np.r_[-28:-1:2, -1, 1:28:2, 28]


def rooms(rng, tones, rows=8, rays=6, spread_s=40e-9, antennas=4):
    """The first ray comes from 20°, and each packet has a timing of its own."""
    delays_s = rng.exponential(spread_s, (rows, rays)) * (np.arange(rays) > 0)
    delays_s += rng.uniform(150e-9, 250e-9, (rows, 1))
    gains = noisy(np.zeros((rows, rays)), rng, 0.2 if rays < 10 else 1) + (np.arange(rays) == 0) * 2
    azimuths = np.where(np.arange(rays) > 0, rng.uniform(-80, 80, (rows, rays)), 20)
    waves = ula(antennas).steering(azimuths, UP) * gains[..., None]
    h = waves.swapaxes(1, 2) @ np.exp(-2j * np.pi * 312.5e3 * delays_s[..., None] * tones)
    return h / np.sqrt(np.mean(abs(h) ** 2, axis=(1, 2), keepdims=True))


JUNK = {
    "noise": lambda rng: 0,
    "constants": lambda rng: noisy(np.zeros(64), rng, 100),
    "one constant": lambda rng: 30,
    "as strong as the channel": lambda rng: noisy(np.zeros((8, 4, 64)), rng, 1),
}


@pytest.mark.parametrize("order", [np.asarray, np.fft.ifftshift], ids=["ascending", "FFT order"])
@pytest.mark.parametrize("junk", JUNK)
def test_junk_on_the_unused_tones_is_left_out(junk, order, rng):
    tones = order(np.arange(-32, 32))
    h, used = rooms(rng, tones), (abs(tones) <= 26) & (tones != 0)
    values = noisy(np.where(used, h, JUNK[junk](rng)), rng, NOISE)
    with pytest.warns(SubcarrierWarning, match="hold junk"):
        result = ESTIMATOR.estimate_wideband(values)
    assert nmse_db(result.channel[..., used], h[..., used]) < -35
    assert not result.channel[..., abs(tones) > 26].any()
    assert np.median(result.azimuth_deg) == pytest.approx(20, abs=3)


def test_a_single_bad_tone_is_filled_from_its_neighbours(rng):
    h = rooms(rng, np.arange(100))
    with pytest.warns(SubcarrierWarning, match="the values 17, 60 of each row"):
        result = Tracker(ula(4), UP).update(
            noisy(h, rng, NOISE) + 5 * np.isin(range(100), [17, 60])
        )
    assert nmse_db(result.channel, h) < -34


@pytest.mark.parametrize(
    ("tones", "turns"),
    [
        (np.r_[-122:-1, 2:123], lambda tones: np.where(tones < -64, 1, -1)),
        (np.r_[-58:-1, 2:59], lambda tones: np.where(tones < 0, 1, 1j)),
        (
            np.arange(-250, 251),
            lambda tones: np.where((tones < -192) | (abs(tones - 32) < 32), 1, -1),
        ),
    ],
    ids=["80 MHz", "40 MHz", "160 MHz"],
)
def test_the_steps_of_wide_channels_are_undone_for_the_fit(tones, turns, rng):
    h = rooms(rng, tones, 4) * turns(tones)
    with pytest.warns(SubcarrierWarning, match="phase step"):
        result = ESTIMATOR.estimate_wideband(noisy(h, rng, NOISE), subcarriers=tones)
    assert nmse_db(result.channel, h) < -38


@pytest.mark.parametrize("tones", [INTEL, np.arange(30)], ids=["uneven", "even"])
def test_the_tones_of_an_intel_5300_are_found(tones, rng):
    h = rooms(rng, tones * (2 - (tones is INTEL)))
    result = ESTIMATOR.estimate_wideband(noisy(h, rng, NOISE))
    assert np.array_equal(result.subcarriers, tones)
    assert nmse_db(result.channel, h) < -33


@pytest.mark.parametrize(
    ("name", "tones", "last"),
    [
        ("wifi20", np.fft.ifftshift(np.arange(-32, 32)), 28),
        ("Wi-Fi 20 MHz", np.r_[-26:0, 1:27], 26),
        ("wifi40", np.arange(-64, 64), 58),
        ("wifi80", np.r_[2:123, -122:-1], 122),
        ("intel5300", INTEL, 28),
    ],
)
def test_layouts_have_names(name, tones, last, rng):
    used = (abs(tones) <= last) & (abs(tones) > (last > 28))
    h = rooms(rng, tones) * used
    result = ESTIMATOR.estimate_wideband(noisy(h, rng, 0.03), subcarriers=name)
    assert np.array_equal(result.subcarriers, tones)
    assert np.array_equal(result.channel.any(axis=(0, 1)), used)
    assert nmse_db(result.channel, h) < -19


def test_and_so_has_the_command(folder, rng):
    np.save("csi.npy", noisy(rooms(rng, INTEL), rng, NOISE))
    command = ["estimate", "csi.npy", "--array", f"ula:4:{HALF_WAVE}", "--uplink-hz", UP]
    assert cli_json(*command, "--subcarriers", "intel5300")["subcarriers"] == INTEL.tolist()
    assert "256 subcarriers, not 30" in cli_error(*command, "--subcarriers", "wifi80")
    assert "one of wifi20" in cli_error(*command, "--subcarriers", "wifi30")


@pytest.mark.parametrize("noise_power", [None, NOISE])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda at: np.exp(0.5j * (at > 40)),
        lambda at: 1 - 0.4 * (at > 70),
        lambda at: np.exp(0.4j * (at % 25 == 3)),
    ],
    ids=["a small step", "a step of gain", "glitches"],
)
def test_what_no_paths_fit_is_no_worse_than_it_came(spoil, noise_power, rng):
    h = rooms(rng, np.arange(100)) * spoil(np.arange(100))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SubcarrierWarning)
        result = ESTIMATOR.estimate_wideband(noisy(h, rng, NOISE), noise_power)
    assert nmse_db(result.channel, h) < -30
    assert nmse_db(result.channel, h) < np.mean(result.predicted_nmse_db) + 3


def test_and_the_reason_is_given(rng):
    h = rooms(rng, np.arange(100)) * np.exp(0.4j * (np.arange(100) % 25 == 3))
    with pytest.warns(SubcarrierWarning, match="fit no paths"):
        assert ESTIMATOR.estimate_wideband(noisy(h, rng, NOISE)).misfit_share.min() > 1e-3


def test_sub_bands_far_apart_give_a_channel_but_doubtful_delays(rng):
    h = rooms(rng, tones := np.r_[0:24, 200:224])
    with pytest.warns(SubcarrierWarning, match="path_delays are ambiguous"):
        assert (
            nmse_db(ESTIMATOR.estimate_wideband(noisy(h, rng, NOISE), subcarriers=tones).channel, h)
            < -31
        )


@pytest.mark.parametrize("snr_db", [0, 15, 45])
@pytest.mark.parametrize(
    ("antennas", "rays", "spread_s"), [(2, 2, 300e-9), (3, 60, 50e-9), (8, 60, 150e-9)]
)
def test_healthy_rows_get_no_warning_and_a_true_prediction(antennas, rays, spread_s, snr_db, rng):
    h, estimator = (
        rooms(rng, np.arange(56), 40, rays, spread_s, antennas),
        Estimator(ula(antennas), UP),
    )
    values = noisy(h, rng, 10 ** (-snr_db / 10))
    result = estimator.estimate_wideband(values)
    predicted_db = 10 * np.log10(np.mean(10 ** (result.predicted_nmse_db / 10)))
    assert nmse_db(result.channel, h) < -snr_db
    assert nmse_db(result.channel, h) == pytest.approx(predicted_db, abs=2)


@pytest.mark.parametrize(
    "name",
    [
        "wifi/nexmon_80mhz_still",
        "wifi/intel5300_quarter_turns_still",
        "wifi/intel5300_robot_los",
        "measured/kuleuven_ula8",
    ],
)
def test_the_prediction_holds_on_measured_channels(name, rng):
    file = np.load(outside_data(f"{name}.npz"))
    h, used = file["h"][:: len(file["h"]) // 30], file.get("data_tone", slice(None))
    h = h / np.sqrt(np.mean(abs(h[..., used]) ** 2, axis=(1, 2), keepdims=True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SubcarrierWarning)
        result = Estimator(ula(h.shape[1]), UP).estimate_wideband(noisy(h, rng, 0.1))
    error_db = nmse_db(result.channel[..., used], h[..., used])
    assert error_db < -13
    assert error_db == pytest.approx(
        10 * np.log10(np.mean(10 ** (result.predicted_nmse_db / 10))), abs=2
    )
