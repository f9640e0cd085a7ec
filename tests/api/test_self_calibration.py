"""Chains that are learnt from the users' own pilots."""

import numpy as np
import pytest

from gr_ccm import Array, Estimator, sim
from gr_ccm.calibration import Calibration, from_traffic
from gr_ccm.evaluation import nmse_db
from support import HALF_WAVE, UP, cli_error, cli_json, clustered, noisy, outside_data, ula


def chains(rng, antennas):
    return np.exp(2j * np.pi * rng.random(antennas)) * 10 ** (rng.uniform(-1.5, 1.5, antennas) / 20)


def error_deg(calibration, gains, array):
    """The rms phase error, beside the ramp that fits best."""
    ratio, positions = (calibration.gains / gains)[array.active], array.positions_m[array.active]
    best = np.inf
    for shift in np.stack(np.meshgrid(*[np.linspace(-2, 2, 33)] * 3), -1).reshape(-1, 3)[::7]:
        turned = ratio * np.exp(-1j * np.pi / HALF_WAVE * positions @ shift)
        if abs(turned.mean()) > 0.5:
            phases, design = np.angle(turned / turned.mean()), np.c_[positions, np.ones(len(ratio))]
            best = min(best, np.std(phases - design @ np.linalg.lstsq(design, phases, None)[0]))
    return np.degrees(best)


@pytest.mark.parametrize("kind", ["ula32", "upa8x8"])
@pytest.mark.parametrize("model", ["cdl_a", "uma"])
def test_other_users_come_near_perfect_chains(model, kind, rng):
    data = dict(np.load(outside_data(f"tr38901/{model}_{kind}.npz")))
    array = Array(data["positions"])
    waves = array.steering(np.degrees(data["ray_az"]), UP, 90 - np.degrees(data["ray_zen"]))
    rays = sim.noise(rng, (100, 4, waves.shape[1]), 1) * np.sqrt(data["ray_power"])[:, None]
    traffic, others = (rays @ waves).reshape(2, 200, -1)
    gains, heard = chains(rng, len(array)), noisy(others, rng)
    left = gains / from_traffic(noisy(traffic, rng) * gains, array, UP).gains
    left /= np.sqrt(np.mean(abs(left) ** 2))
    estimator = Estimator(array, UP)
    perfect = nmse_db(estimator.estimate(heard, 0.1).channel, others)
    assert nmse_db(estimator.estimate(heard * left, 0.1).channel / left, others) < perfect + 0.3


@pytest.mark.filterwarnings("ignore:the array has grating lobes")
def test_raw_measured_csi_with_three_known_angles(rng):
    data = np.load(outside_data("measured/kuleuven_ula8.npz"))
    raw, truth, array = (
        data["h"] * data["chain_gain"][:, None],
        data["azimuth_true_deg"],
        Array(data["positions"]),
    )
    known = np.where(rng.permutation(len(truth)) < 3, truth, np.nan)
    calibration = from_traffic(raw, array, 2.61e9, azimuth_deg=known)
    found = Estimator(array, 2.61e9).estimate_wideband(raw / calibration.gains[:, None])
    assert not calibration.relative
    assert np.median(abs(found.azimuth_deg - truth)) < 1.5


@pytest.mark.parametrize(
    "array",
    [
        ula(4),
        ula(8, 0.35),
        Array.ula(8, HALF_WAVE, [3]),
        Array.ura(2, 4, HALF_WAVE),
        Array.uca(6, 0.07),
    ],
    ids=["4", "dense", "masked", "panel", "circle"],
)
def test_it_is_about_as_sure_as_it_says(array, rng):
    gains = chains(rng, len(array))
    calibration = from_traffic(noisy(clustered(array, rng, 200)[0], rng) * gains, array, UP, 0.1)
    assert calibration.relative
    assert error_deg(calibration, gains, array) < 1.5
    assert 0.2 < calibration.uncertainty_deg < 3


@pytest.mark.parametrize("antennas", [4, 8])
def test_its_error_is_seldom_twice_its_uncertainty(antennas, rng):
    ratios, array = [], ula(antennas)
    for rows, half_width_deg in [(64, 5), (200, 15)] * 6:
        gains = chains(rng, antennas)
        found = from_traffic(
            noisy(clustered(array, rng, rows, half_width_deg)[0], rng) * gains, array, UP
        )
        steps = (found.gains / gains)[1:] / (found.gains / gains)[:-1]
        phases = np.r_[0, np.cumsum(np.angle(steps / steps.mean(), deg=True))]
        squares = np.polyfit(np.arange(antennas), phases, 1, full=True)[1][0]
        ratios.append(np.sqrt(squares / (antennas - 2)) / found.uncertainty_deg)
    assert np.sort(ratios)[-2] < 2
    assert np.mean(ratios) > 0.45


def still(rng, users, echo):
    rays = ula(8).steering(rng.uniform(-60, 60, (users, 3)), UP) * chains(rng, 3 * users).reshape(
        -1, 3, 1
    )
    channels = np.einsum("r,urm->um", [1, echo, echo], rays)
    return channels[np.arange(200) % users] * np.exp(2j * np.pi * rng.random((200, 1)))


@pytest.mark.parametrize(
    ("traffic", "words"),
    [
        (lambda rng: still(rng, 1, 0.3), "all rows are one channel"),
        (lambda rng: still(rng, 2, 0.4), "does not determine"),
        (lambda rng: sim.noise(rng, (200, 8), 1), "does not determine"),
        (lambda rng: clustered(ula(8), rng, 5)[0], "5 usable rows"),
        (
            lambda rng: clustered(ula(8), rng, 200)[0]
            * np.repeat([np.ones(8), chains(rng, 8)], 100, 0),
            "keep their phases",
        ),
        (lambda rng: clustered(ula(8), rng, 200)[0] * 30 * (np.arange(8) != 5), "channel 5"),
        (
            lambda rng: clustered(ula(8), rng, 200)[0]
            * np.repeat([np.ones(8), chains(rng, 8)], [165, 35], 0),
            "changed by .* and 100% of the traffic",
        ),
        (
            lambda rng: clustered(ula(8), rng, 200)[0]
            * np.where((rng.random((200, 1)) < 0.2) & (np.arange(8) == 2), -1, 1),
            "channel 2 jumps by about 180°",
        ),
    ],
    ids=[
        "one still user",
        "two in a room",
        "no directions",
        "few rows",
        "a jump",
        "a dead chain",
        "a late restart",
        "flips",
    ],
)
def test_traffic_that_does_not_determine_the_chains_is_refused(traffic, words, rng):
    with pytest.raises(ValueError, match=words):
        from_traffic(noisy(traffic(rng), rng, 0.01) * chains(rng, 8), ula(8), UP)


def test_still_users_in_plain_sight_are_enough(rng):
    gains = chains(rng, 8)
    found = from_traffic(noisy(still(rng, 3, 0), rng, 0.01) * gains, ula(8), UP)
    assert error_deg(found, gains, ula(8)) < 0.6


def test_known_azimuths_that_disagree_are_refused(rng):
    azimuths = rng.uniform(-50, 50, 100)
    rows = noisy(ula(8).steering(azimuths, UP), rng, 0.01) * chains(rng, 8)
    with pytest.raises(ValueError, match="check their sign"):
        from_traffic(rows, ula(8), UP, azimuth_deg=-azimuths)
    with pytest.raises(ValueError, match="each of the 100 rows"):
        from_traffic(rows, ula(8), UP, azimuth_deg=20)


def test_the_commands(folder, rng):
    azimuths = np.r_[20, rng.uniform(-50, 50, 99)]
    np.save("h.npy", noisy(ula(8).steering(azimuths, UP), rng, 0.01) * chains(rng, 8))
    array = ("--array", f"ula:8:{HALF_WAVE}", "--self-calibrate")
    estimate = ("estimate", "h.npy", "--uplink-hz", UP, *array)
    assert cli_json(*estimate)["calibration"]["relative"]
    found = cli_json(*estimate, "--known-azimuth", "0=20")
    assert found["azimuth_deg"] == pytest.approx(azimuths, abs=1.5)
    assert "beyond the file's 100 rows" in cli_error(*estimate, "--known-azimuth", "100=20")
    cli_json("calibrate", "h.npy", "--carrier-hz", UP, *array, "--out", "receive.json")
    assert Calibration.load("receive.json").relative


def test_wideband_traffic_gives_the_chains_delays(rng):
    frequencies, delays = np.arange(-24, 24) / 64, rng.uniform(-1.5, 1.5, 8)
    clusters = [sim.Cluster(), sim.Cluster(offset_deg=25, power=0.5, delay_samples=3.4)]
    scenario = sim.Scenario(ula(8), sim.random_users(200, clusters), UP)
    chains = np.exp(2j * np.pi * (rng.random((8, 1)) - np.outer(delays, frequencies)))
    rows = noisy(scenario.channels(0, False, frequencies) * chains, rng)
    found = from_traffic(
        rows, ula(8), UP, 0.1, subcarriers_hz=2e6 * frequencies, sample_rate_hz=2e6
    )
    assert found.delays_samples == pytest.approx(delays - np.median(delays), abs=0.04)
    assert found.sample_rate_hz == 2e6


@pytest.mark.usefixtures("folder")
def test_ranges_are_withheld_after_learning(rng):
    places = zip(rng.uniform(-40, 40, 80), rng.uniform(3.5, 8, 80), strict=True)
    rows = np.array([ula(16).steering(at, UP, range_m=range_m) for at, range_m in places])
    np.save("h.npy", noisy(rows, rng, 1e-3))
    command = [
        "estimate",
        "h.npy",
        "--array",
        f"ula:16:{HALF_WAVE}",
        "--uplink-hz",
        UP,
        "--nearest-m",
        3,
    ]
    assert any(cli_json(*command, "--noise-power", 1e-3)["range_m"])
    learnt = cli_json(*command, "--self-calibrate")
    assert set(learnt["range_m"]) == {None}
    Calibration.from_document(learnt["calibration"], "learnt").save("learnt.json")
    assert set(cli_json(*command, "--calibration", "learnt.json")["range_m"]) == {None}
