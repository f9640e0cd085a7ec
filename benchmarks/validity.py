"""Counts wrong results that are called valid, and healthy ones that are refused."""

import argparse
import itertools
import multiprocessing
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gr_ccm import METHODS, Array, Estimator, SubcarrierWarning, sim
from gr_ccm._core.checks import Values
from gr_ccm.evaluation import nmse_db, scenes
from gr_ccm.evaluation.air import CARRIER_HZ, Air, half_wave_line
from gr_ccm.evaluation.foreign_air import SOURCES, GridAir
from measuring import print_table

ANTENNAS = (2, 4, 8, 16, 64)
# 42 dB is 30 dB in each sample of a narrowband pilot.
SNRS_DB, HEALTHY_SNRS_DB = (-5, 5, 15, 30, 42), (10, 20, 30, 42)
LINKS = ((1, 0), (2, 0), (1, 48), (2, 48))  # users, subcarriers
EMPTY_FRAMES, FRAMES_PER_RUN = 100_000, 1000
NOISE_SNRS_DB = (-10, 0, 10, 20, 30)
CAPTURE_SNRS_DB = (0, 10, 20)
MEASURED, TRACED = "measured/kuleuven_ula8.npz", "ray_traced"
PARTS = ("impaired", "healthy", "sources", "empty", "noise", "prediction", "captures")


def seed_of(*settings: object) -> int:
    return zlib.crc32(repr(settings).encode())


def count(air: Air) -> Values:
    """Rows, valid rows and wrong rows."""
    found = air.receive()
    return np.array([found.valid.size, found.valid.sum(), found.wrong.sum()])


def run_scene(name: str, antennas: int, snr_db: float, link: tuple[int, int], seed: int) -> Values:
    air = Air(
        half_wave_line(antennas),
        snr_db,
        users=link[0],
        subcarriers=link[1],
        seed=seed_of(name, antennas, snr_db, link, seed),
    )
    (scenes.HEALTHY | scenes.IMPAIRED)[name](air)
    return count(air)


def run_source(source: str, name: str, antennas: int, snr_db: float, seed: int) -> Values:
    seed = seed_of(source, name, antennas, snr_db, seed)
    users = 1 + seed % 2 * (SOURCES[source] is GridAir)
    air = SOURCES[source](half_wave_line(antennas), snr_db, users=users, seed=seed)
    (scenes.HEALTHY | scenes.IMPAIRED)[name](air)
    return count(air)


def run_measured(path: Path, position: int, snr_db: float) -> Values:
    """The user stands at one position, and then at the next."""
    with np.load(path) as data:
        channels = data["h"][[position, position + 1], :, 50]
        array = Array(data["positions"] * 2.61e9 / CARRIER_HZ)
    air = Air(array, snr_db, seed=position)
    channels /= np.sqrt(np.mean(abs(channels) ** 2, axis=1, keepdims=True))
    air.send(channels.repeat(air.frames // 2, axis=0))
    air.add_noise()
    return count(air)


def run_traced(path: Path, user: int, antennas: int, snr_db: float, subcarriers: int) -> Values:
    """A user who walks at 1.5 m/s, with frames 20 ms apart and the delays of 20 MS/s."""
    air = Air(half_wave_line(antennas), snr_db, subcarriers=subcarriers, seed=user)
    with np.load(path) as data:
        strongest = abs(data["ray_gain"][user, :, 0]).argsort()[-60:]
        ray = {key: data[key][user, strongest] for key in data if key.startswith(("ray_", "user_"))}
    steps = 0.35 * np.sin(ray["user_zen"]) * np.cos(ray["user_az"])
    gains = ray["ray_gain"][:, 0] * np.exp(2j * np.pi * np.outer(range(air.frames), steps))
    waves = air.array.steering(
        np.degrees(ray["ray_az"]), CARRIER_HZ, 90 - np.degrees(ray["ray_zen"])
    )
    # Narrowband pilots are for rates at which the echoes fit the guard.
    delays = ray["ray_delay_s"] * (20e6 if subcarriers else 1e6)
    air.send(gains[..., None] * waves / np.linalg.norm(gains[0]), delays.clip(max=200))
    air.add_noise()
    return count(air)


def run_empty(beside_user: bool, run: int) -> int:
    """Valid rows of a user who is off."""
    antennas, subcarriers = (2, 4, 8)[run % 3], 48 * (run % 4 == 3)
    air = Air(
        half_wave_line(antennas),
        20,
        users=1 + beside_user,
        subcarriers=subcarriers,
        frames=FRAMES_PER_RUN,
        seed=seed_of(beside_user, run),
    )
    if beside_user:
        air.send(scenes.cluster(air, 0.1))
    air.add_noise()
    for stranger in list(scenes.STRANGERS.values())[run % 5 : run % 5 + 1]:
        stranger(air)
    return int(air.receive().valid[:, -1].sum())


def share(part: int, whole: int, digits: int = 1) -> str:
    return f"{part / max(whole, 1):.{digits}%}"


def impaired(pool: "multiprocessing.pool.Pool", seed: int) -> None:
    axes = (list(scenes.IMPAIRED), ANTENNAS, SNRS_DB, LINKS, [seed])
    counts = np.reshape(pool.starmap(run_scene, itertools.product(*axes), 8), (*map(len, axes), 3))
    named = [*zip(axes[0], counts, strict=True), ("all", counts)]
    named += [(f"all, {antennas} antennas", counts[:, i]) for i, antennas in enumerate(ANTENNAS)]
    named += [(f"all, {snr_db} dB", counts[:, :, i]) for i, snr_db in enumerate(SNRS_DB)]
    totals = [(name, *part.reshape(-1, 3).sum(axis=0)) for name, part in named]
    print_table(
        "Impaired links",
        ("", "valid", "wrong, of the valid"),
        [
            (name, share(valid, rows, 0), share(wrong, valid, 2))
            for name, rows, valid, wrong in totals
        ],
    )


def healthy(pool: "multiprocessing.pool.Pool", seed: int, data: Path | None) -> None:
    found = {
        name: pool.starmap(
            run_scene,
            itertools.product([name], ANTENNAS, HEALTHY_SNRS_DB, LINKS, [seed, seed + 1]),
            8,
        )
        for name in scenes.HEALTHY
    }
    if data:
        found["KU Leuven"] = pool.starmap(
            run_measured, itertools.product([data / MEASURED], range(96), (10, 30))
        )
        for path in sorted((data / TRACED).glob("*.npz")):
            found[f"ray-traced, {path.stem}"] = pool.starmap(
                run_traced,
                [
                    (path, user, ANTENNAS[user % 5], HEALTHY_SNRS_DB[user % 4], subcarriers)
                    for user in range(96)
                    for subcarriers in (0, 48)
                ],
            )
    totals = {name: np.sum(counts, axis=0) for name, counts in found.items()}
    print_table(
        "Healthy links",
        ("", "rows", "valid", "wrong, of the valid"),
        [
            (name, rows, share(valid, rows), share(wrong, valid, 2))
            for name, (rows, valid, wrong) in totals.items()
        ],
    )


def sources(pool: "multiprocessing.pool.Pool", seed: int) -> None:
    rows = []
    for kind, names, snrs_db in (
        ("impaired", scenes.IMPAIRED, SNRS_DB),
        ("healthy", scenes.HEALTHY, HEALTHY_SNRS_DB),
    ):
        axes = (list(SOURCES), list(names), ANTENNAS, snrs_db, [seed, seed + 1])
        counts = np.array(pool.starmap(run_source, itertools.product(*axes), 8))
        counts = counts.reshape(len(SOURCES), len(names), -1, 3).sum(axis=2).swapaxes(0, 1)
        for name, totals in (*zip(names, counts, strict=True), (f"all {kind}", counts.sum(axis=0))):
            cells = [
                f"{share(valid, total)}, {share(wrong, valid, 2)}" for total, valid, wrong in totals
            ]
            rows.append((name, *cells))
    print_table("Other links' signals: valid, and wrong of the valid", ("", *SOURCES), rows)


def empty(pool: "multiprocessing.pool.Pool") -> None:
    runs = range(EMPTY_FRAMES // FRAMES_PER_RUN)
    print_table(
        "A user who is off",
        ("", "frames", "valid"),
        [
            (name, EMPTY_FRAMES, sum(pool.starmap(run_empty, itertools.product([beside], runs), 1)))
            for name, beside in (("alone", False), ("beside one who is on", True))
        ],
    )


def channel_batches(data: Path | None) -> Iterator[tuple[str, Array, float, Values]]:
    rng = np.random.default_rng(0)
    for antennas in (8, 32, 128):
        array = half_wave_line(antennas)
        yield f"i.i.d., {antennas} antennas", array, CARRIER_HZ, sim.noise(rng, (100, antennas), 1)
        waves = array.steering(
            rng.uniform(-50, 50, (100, 1)) + rng.uniform(-5, 5, (100, 30)), CARRIER_HZ
        )
        yield (
            f"one cluster, {antennas} antennas",
            array,
            CARRIER_HZ,
            (sim.noise(rng, (100, 1, 30), 1 / 30) @ waves)[:, 0],
        )
    if data:
        with np.load(data / MEASURED) as file:
            rows = file["h"][:, :, 50]
            yield (
                "KU Leuven",
                Array(file["positions"]),
                2.61e9,
                rows / np.sqrt(np.mean(abs(rows) ** 2)),
            )
        for path in sorted(data.glob("tr38901/*.npz")):
            with np.load(path) as file:
                yield path.stem, Array(file["positions"]), float(file["f_ul"]), file["h_ul"]


def noise_row(name: str, array: Array, carrier_hz: float, channels: Values) -> list[str]:
    rng, estimator, cells = np.random.default_rng(1), Estimator(array, carrier_hz), [name]
    for snr_db in NOISE_SNRS_DB:
        ls = channels + sim.noise(rng, channels.shape, power := 10 ** (-snr_db / 10))
        inferred, given = (
            nmse_db(estimator.estimate(ls, told).channel, channels) - nmse_db(ls, channels)
            for told in (None, power)
        )
        cells.append(f"{inferred:+.1f} ({given:+.1f})".replace("-0.0", "+0.0"))
    return cells


def prediction_row(method: str) -> list[str]:
    rng, cells = np.random.default_rng(2), [method]
    for _, array, carrier_hz, channels in list(channel_batches(None))[3::2]:
        estimator = Estimator(array, carrier_hz, method=method)
        for snr_db in (-5, 0, 10, 20):
            power = 10 ** (-snr_db / 10)
            result = estimator.estimate(channels + sim.noise(rng, channels.shape, power), power)
            predicted = 10 * np.log10(np.mean(10 ** (result.predicted_nmse_db / 10)))
            cells.append(f"{nmse_db(result.channel, channels) - predicted:+.1f}")
    return cells


def capture_row(path: Path) -> list[str]:
    """Noise is added to a capture, which is then taken for the truth. Nothing else is given."""
    rng, cells = np.random.default_rng(3), [path.stem]
    with np.load(path) as file:
        h, used = file["h"][:: max(len(file["h"]) // 200, 1)], file.get("data_tone", slice(None))
    h = h / np.sqrt(np.mean(abs(h[..., used]) ** 2, axis=(1, 2), keepdims=True))
    estimator = Estimator(half_wave_line(h.shape[1]), CARRIER_HZ)
    for snr_db in CAPTURE_SNRS_DB:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SubcarrierWarning)
            result = estimator.estimate_wideband(h + sim.noise(rng, h.shape, 10 ** (-snr_db / 10)))
        predicted = 10 * np.log10(np.mean(10 ** (result.predicted_nmse_db / 10)))
        cells.append(f"{nmse_db(result.channel[..., used], h[..., used]):.1f} ({predicted:.1f})")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run validity", description=__doc__)
    parser.add_argument("--data", type=Path, help="the outside data: see CONTRIBUTING.md")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seed", type=int, default=100)
    options = parser.parse_args()
    with multiprocessing.get_context("spawn").Pool() as pool:
        if "impaired" in options.only:
            impaired(pool, options.seed)
        if "healthy" in options.only:
            healthy(pool, options.seed, options.data)
        if "sources" in options.only:
            sources(pool, options.seed)
        if "empty" in options.only:
            empty(pool)
        if "noise" in options.only:
            print_table(
                "NMSE over that of LS, in dB: noise not given (given)",
                ("", *(f"{snr_db} dB" for snr_db in NOISE_SNRS_DB)),
                pool.starmap(noise_row, channel_batches(options.data)),
            )
        if "prediction" in options.only:
            print_table(
                "NMSE over its prediction, in dB: one cluster",
                (
                    "",
                    *(
                        f"M = {size}, {snr_db} dB"
                        for size in (32, 128)
                        for snr_db in (-5, 0, 10, 20)
                    ),
                ),
                pool.map(prediction_row, METHODS),
            )
        if "captures" in options.only and options.data:
            print_table(
                "Measured wideband channels: NMSE in dB (predicted)",
                ("", *(f"{snr_db} dB" for snr_db in CAPTURE_SNRS_DB)),
                pool.map(
                    capture_row, [*sorted(options.data.glob("wifi/*.npz")), options.data / MEASURED]
                ),
            )


if __name__ == "__main__":
    main()
