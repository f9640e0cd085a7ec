"""The NumPy API on the arrays that people own, in units of the dense reference."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import rivals
from gr_ccm import Array, Estimator, calibration, precoder, sim
from gr_ccm._core.checks import Values
from gr_ccm.evaluation.city import City
from gr_ccm.evaluation.loopback_settings import DOWNLINK_HZ, UPLINK_HZ
from kernel_speed import microseconds
from measuring import Job, on_cores, print_table, seconds_each
from workload import HALF_WAVE_M, NOISE_POWER, Workload, ula

SUBCARRIERS, WIDEBAND_USERS, SOUNDING_S = 272, 24, 0.02


def _panel(rows: int, columns: int, dual_polarised: bool = False) -> Workload:
    return Workload(Array.ura(rows, columns, HALF_WAVE_M, dual_polarised=dual_polarised))


def _noisy(channels: Values) -> Values:
    return (channels + sim.noise(np.random.default_rng(0), channels.shape, NOISE_POWER)).astype(
        "c8"
    )


def _wideband(path: Path, rows: int, columns: int, dual_polarised: bool) -> Job:
    city = City(path)
    array = Array.ura(rows, columns, city.half_wave_m, dual_polarised=dual_polarised)
    channels = city.channels(array, city.uplink_hz, SUBCARRIERS)
    heard = _noisy(channels[:: max(len(channels) // WIDEBAND_USERS, 1)])
    estimator = Estimator(array, city.uplink_hz, city.downlink_hz, beams=16)
    return lambda: len(estimator.estimate_wideband(heard, NOISE_POWER).beams)


def _rows(array: Array, count: int, range_m: float | None = None) -> Job:
    users = sim.random_users(count, [sim.Cluster(2 if range_m else 5)])
    users = [replace(user, range_m=range_m) for user in users]
    heard = _noisy(sim.Scenario(array, users, UPLINK_HZ).channels())
    estimator = Estimator(array, UPLINK_HZ, DOWNLINK_HZ, nearest_m=10 if range_m else None)
    return lambda: len(estimator.estimate(heard, NOISE_POWER).beams)


def _self_calibration(work: Workload) -> Job:
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(work.array.antennas))
    heard = work.observed(2).reshape(-1, len(phases))[:200] * phases
    return lambda: bool(calibration.from_traffic(heard, work.array, UPLINK_HZ, NOISE_POWER))


def _precoder() -> Job:
    channels = sim.noise(np.random.default_rng(0), (SUBCARRIERS, 8, 64), 1).astype("c8")
    return lambda: len(precoder(channels, NOISE_POWER)) // SUBCARRIERS


def arrays(city: Path | None) -> None:
    jobs = {
        "dense reference, ULA 128": rivals.dense_reference(ula(128)),
        "ULA 128, `ic-pccm`": ula(128).numpy_api("ic-pccm"),
        "ULA 128": ula(128).numpy_api("adaptive"),
        "ULA 128, a `Tracker` of 16 frames": ula(128).tracker(),
        "ULA 128, users at 35 m with `nearest_m`": _rows(ula(128).array, 32, 35),
        "ULA 8, ν = 4": ula(8, beams=4).numpy_api("adaptive"),
        "ULA 1280": ula(1280, 0.5).numpy_api("adaptive"),
        "8×8": _panel(8, 8).numpy_api("adaptive"),
        "4×8×2": _panel(4, 8, True).numpy_api("adaptive"),
        "32×32, one row": _rows(_panel(32, 32).array, 1),
        "self-calibration of 8×8 from 200 rows": _self_calibration(_panel(8, 8)),
        "RZF precoder, 8 users of 64 antennas on 272 subcarriers": _precoder(),
    }
    wide = {"8×8": (8, 8, False), "4×8×2": (4, 8, True)}
    if city:
        for name, shape in wide.items():
            jobs[f"{name} by 272 subcarriers"] = _wideband(city, *shape)
    with on_cores(1):
        times = seconds_each(jobs)
        times |= seconds_each({"64×64, one row": _rows(_panel(64, 64).array, 1)}, rounds=1)
    unit = times["dense reference, ULA 128"]
    print_table(
        "The uplink estimate and the beams of one user, on one core",
        ("", "µs", "in units of D"),
        [
            (
                name,
                microseconds(time),
                f"{time / unit:,.2f} D" if time > unit / 2 else f"D/{unit / time:.0f}",
            )
            for name, time in times.items()
        ],
    )
    print(f"\nULA 1280 takes {times['ULA 1280'] / times['ULA 128']:.1f} times as long as ULA 128.")
    for name in wide if city else ():
        users = SOUNDING_S / times[f"{name} by 272 subcarriers"]
        print(f"One core serves {users:.1f} users of {name} over 100 MHz, sounded every 20 ms.")


def beside_rivals() -> None:
    works = {"ULA 8, ν = 4": ula(8, beams=4), "8×8": _panel(8, 8), "4×8×2": _panel(4, 8, True)}
    works["32×32"] = _panel(32, 32)
    rows = []
    for name, work in works.items():
        large = work.array.antennas > 128
        ours = _rows(work.array, 1) if large else work.numpy_api("adaptive")
        jobs = {"ours": ours, "dense": rivals.dense_on_any_array(work, 1 if large else 8)}
        if not large:
            jobs["gmm"] = rivals.timed_gmm(work)
        if name == "8×8":
            jobs["floor"] = rivals.panel_floor(work)
        with on_cores(1):
            times = seconds_each(jobs, rounds=3)
        columns = ("ours", "dense", "gmm", "floor")
        rows.append((name, *(microseconds(times[key]) if key in times else "" for key in columns)))
    print_table(
        "Beside the rivals, in µs",
        ("", "`adaptive`", "dense NumPy", "`gmm-estimator`, uplink only", "floor"),
        rows,
    )
