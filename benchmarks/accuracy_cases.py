"""Real arrays, cities, multipath and measured channels: the later tables of docs/accuracy.md."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from gr_ccm import AmbiguityWarning, Array, Estimator, Tracker, sim
from gr_ccm._core.checks import Values
from gr_ccm.array import direction
from gr_ccm.calibration import from_csi
from gr_ccm.evaluation import nmse_db
from gr_ccm.evaluation.channel_sets import ChannelSet, Score
from gr_ccm.evaluation.city import City
from gr_ccm.evaluation.loopback import run_loopback
from gr_ccm.evaluation.loopback_settings import UPLINK_HZ, LoopbackSettings
from measuring import print_table
from workload import HALF_WAVE_M, ula


def _noisy(channels: Values, noise_power: float) -> Values:
    return channels + sim.noise(np.random.default_rng(0), channels.shape, noise_power)


def cities(paths: list[Path]) -> None:
    cases: dict[str, Callable[[City], Score]] = {
        "4×8×2 panel, ν = 12": lambda city: city.panel(True),
        "its two halves apart, ν = 6 each": lambda city: city.panel(False),
        "ULA 32 by 48 subcarriers, ν = 32, 0 dB": lambda city: city.wideband(0),
        "the same, 10 dB": lambda city: city.wideband(10),
        "the same, 20 dB": lambda city: city.wideband(20),
        "the same, 10 dB, 16 frames of a walker": lambda city: city.wideband(10, 16),
    }
    rows = []
    for name, case in cases.items():
        scores = [case(City(path)) for path in paths]
        means = np.mean([(s.uplink_db, s.predicted_uplink_db, s.downlink_db) for s in scores], 0)
        rows.append((name, *(f"{value:.2f}" for value in means)))
    print_table("Cities: NMSE", ("", "uplink", "predicted", "downlink"), rows)


def arrays() -> None:
    rows, users = [], sim.random_users(200, [sim.Cluster(2)])
    for range_m in (12, 35, 120, None):
        channels = ChannelSet.of_users(ula(128).array, users, range_m=range_m)
        gaps = [channels.gaps_db(10, 16, nearest_m=nearest_m) for nearest_m in (10, None)]
        rows.append((f"ULA 128, ±2°, {f'{range_m} m' if range_m else 'far'}", *np.ravel(gaps)))
    users = sim.random_users(200, [sim.Cluster(5)], 90)
    for name, pattern in (("isotropic antennas", None), ("patches", "tr38901")):
        circle = Array.uca(32, 16 * HALF_WAVE_M / np.pi, pattern=pattern)
        rows.append(
            (f"a circle of 32 {name}, ν = 8", *ChannelSet.of_users(circle, users).gaps_db(10, 8))
        )
    print_table(
        "Near users and circles: loss",
        ("", "uplink", "downlink", "uplink without nearest_m", "downlink without"),
        [(name, *(f"{gap:.1f}" for gap in gaps), *[""] * (4 - len(gaps))) for name, *gaps in rows],
    )


def _shared_pilots() -> str:
    shared, alone = (
        run_loopback(
            LoopbackSettings(users=32, half_width_deg=2, within_deg=60, frames=40, adma=adma),
            timeout_s=120,
        ).figures
        for adma in (True, False)
    )
    return (
        f"{shared['pilots']:.1f} pilots and {shared['uplink_nmse_db']:.1f} dB, against "
        f"{alone['uplink_nmse_db']:.1f} dB on 32 pilots"
    )


def _three_paths() -> str:
    array, delays = ula(128).array, np.array([0.37, 4.61, 9.28]) / 96
    gains = ula(128).frames(1)[0, :120].reshape(40, 3, 128).swapaxes(1, 2) / np.sqrt(3)
    channels = gains @ np.exp(-2j * np.pi * np.outer(delays, np.arange(48)))
    heard = _noisy(channels, 0.1)
    together = Estimator(array, UPLINK_HZ).estimate_wideband(heard, 0.1).channel
    each = min(
        nmse_db(
            Estimator(array, UPLINK_HZ, None, "ic-pccm", beams)
            .estimate(heard.swapaxes(1, 2), 0.1)
            .channel,
            channels.swapaxes(1, 2),
        )
        for beams in (16, 64, 128)
    )
    return (
        f"{nmse_db(together, channels):.1f} dB, against {each:.1f} dB for IC-pCCM on each "
        "subcarrier at its best κ"
    )


def _worst_against_ls() -> str:
    excess = []
    for antennas in (2, 3, 4, 8, 32, 128, 256):
        array, count = ula(antennas).array, max(40, 4800 // antennas)
        kinds = [sim.noise(np.random.default_rng(1), (count, antennas), 1)] + [
            sim.Scenario(array, sim.random_users(count, [sim.Cluster(width)]), UPLINK_HZ).channels()
            for width in (0, 5, 40)
        ]
        for channels in kinds:
            for noise_power in 10.0 ** np.arange(-4, 2):
                heard = _noisy(channels, noise_power)
                found = Estimator(array, UPLINK_HZ).estimate(heard, noise_power).channel
                excess.append(nmse_db(found, channels) - nmse_db(heard, channels))
    return f"at worst {max(excess):.2f} dB above LS"


def others() -> None:
    print_table(
        "Other cases",
        ("case", "result"),
        [
            ("32 users of ±2° within ±60°, 10 dB", _shared_pilots()),
            ("three paths between samples, 48 subcarriers, 10 dB", _three_paths()),
            (
                "−10 to 40 dB, 2 to 256 antennas, from one ray to i.i.d. Rayleigh",
                _worst_against_ls(),
            ),
        ],
    )


def _leuven(path: Path) -> list[tuple[str, str]]:
    data, settings = np.load(path), (Array.ula(8, 0.07), 2.61e9)
    csi, truth, estimator = data["h"], data["azimuth_true_deg"], Estimator(*settings)

    def error(wideband: Values, rows: Values) -> str:
        found = estimator.estimate_wideband(wideband[rows]).azimuth_deg
        return f"{np.median(abs(found - truth[rows])):.1f}°"

    single = np.median(abs(estimator.estimate(csi[..., 50]).azimuth_deg - truth))
    raw = csi * data["chain_gain"][:, None]
    known, rest = np.split(np.random.default_rng(7).permutation(len(raw)), [20])
    calibrated = raw / from_csi(raw[known], *settings, truth[known]).gains[:, None]

    clean = csi.transpose(2, 0, 1)[::2] / np.sqrt(np.mean(abs(csi) ** 2))
    heard, tracker = _noisy(clean, 1), Tracker(*settings)
    ls, alone, in_turn, together = (
        nmse_db(found.reshape(-1, 8), clean.reshape(-1, 8))
        for found in (
            heard,
            estimator.estimate(heard, 1).channel,
            np.array([tracker.update(each, 1).channel for each in heard]),
            estimator.estimate_wideband(heard.transpose(1, 2, 0), 1).channel.transpose(2, 0, 1),
        )
    )
    return [
        (
            "KU Leuven, 8 antennas indoors: median angle error",
            f"{single:.1f}° from one subcarrier, {error(csi, np.arange(len(csi)))} from all",
        ),
        (
            "the same, calibrated on 20 of its positions",
            f"{error(calibrated, rest)} on the others, and {error(raw, rest)} uncalibrated",
        ),
        (
            "the same, with known noise added to make 0 dB: gain over LS",
            f"{ls - alone:.1f} dB from one subcarrier, {ls - in_turn:.1f} dB from a `Tracker` "
            f"over them in turn, {ls - together:.1f} dB from `estimate_wideband`",
        ),
    ]


def measured(folder: Path) -> None:
    warnings.simplefilter("ignore", AmbiguityWarning)
    radar, sky = (
        np.load(folder / f"{name}.npz") for name in ("ti_cascade_ula86", "lofar_irregular48")
    )
    targets = Estimator(Array(radar["positions"]), float(radar["f"])).estimate(radar["h"][0])
    first, second = np.sort(targets.directions(2)[:, 0])
    telescope = Estimator(Array(sky["positions"], masked=[46]), float(sky["f"]))
    least_cosine = min(
        (sky["u_true"] @ direction(*found.T).T).max(axis=1).min()
        for found in telescope.estimate_covariance(sky["R"]).directions(3)
    )
    print_table(
        "Measured channels",
        ("data", "result"),
        [
            *_leuven(folder / "kuleuven_ula8.npz"),
            (
                "TI radar, 86 antennas: targets at 0° and 7°",
                f"found at {first:.1f}° and {second:.1f}°",
            ),
            (
                "LOFAR, 47 irregular antennas: three sources, from a covariance",
                f"all within {np.degrees(np.arccos(least_cosine)):.1f}°",
            ),
        ],
    )
