"""Scores the estimators beside the true covariance, and prints the tables of docs/accuracy.md."""

import argparse
import multiprocessing
from functools import partial
from pathlib import Path

import numpy as np

import accuracy_cases
from gr_ccm import sim
from gr_ccm._core.checks import Values
from gr_ccm.evaluation import nmse_db
from gr_ccm.evaluation.channel_sets import ChannelSet
from measuring import print_table
from rivals import trained_gmm
from workload import ula

SNR_DB, NOISE_POWER = 10, 0.1
FRAMES, TRAINING_FRAMES = 128, 50
BEAMS = {128: 32, 64: 16, 32: 12}
ONE_CLUSTER = "one cluster, ±5°"

Row = list[str]


def one_cluster(half_width_deg: float, users: int, frames: int = 1) -> ChannelSet:
    return ChannelSet.of_users(
        ula(128).array, sim.random_users(users, [sim.Cluster(half_width_deg)]), frames
    )


def cluster_rows(half_width_deg: float) -> list[Row]:
    channels, rows = one_cluster(half_width_deg, 500), []
    for snr_db in (0, 10, 20, 30):
        bound = channels.bound(snr_db, 16)
        known, unknown = (channels.score(snr_db, 16, noise_known=told) for told in (True, False))
        figures = (
            known.uplink_db - bound.uplink_db,
            known.downlink_db - bound.downlink_db,
            max(unknown.uplink_db - known.uplink_db, unknown.downlink_db - known.downlink_db),
            known.predicted_uplink_db - known.uplink_db,
        )
        rows.append([f"±{half_width_deg}°", f"{snr_db} dB", *(f"{value:.2f}" for value in figures)])
    return rows


def sample_lmmse(frames: Values) -> Values:
    """Of the last of [frame, user, M], by the sample covariance of all, less the noise."""
    powers, vectors = np.linalg.eigh(
        frames.transpose(1, 2, 0) @ frames.conj().swapaxes(0, 1) / len(frames)
    )
    gains = 1 - NOISE_POWER / powers.clip(NOISE_POWER)
    return np.einsum(
        "umb,ub->um", vectors, gains * np.einsum("umb,um->ub", vectors.conj(), frames[-1])
    )


def scenario_rows(sources: list[Path | None], with_gmm: bool) -> list[tuple[Row, Row]]:
    """For scenarios on one array. Each one's other training scenario is the next."""
    sets = [
        ChannelSet.of_file(path, FRAMES) if path else one_cluster(5, 100, FRAMES)
        for path in sources
    ]
    # Clean channels of the very users who are scored: more than a deployment would have.
    models = [
        trained_gmm(np.concatenate(channels.uplink[:TRAINING_FRAMES]))
        for channels in sets * with_gmm
    ]
    rows = []
    for index, (path, channels) in enumerate(zip(sources, sets, strict=True)):
        beams = BEAMS.get(channels.array.antennas, channels.array.antennas // 4) if path else 16
        heard, bound = channels.observed(SNR_DB)[0], channels.bound(SNR_DB, beams)
        ours = [
            channels.score(SNR_DB, beams, method="ic-pccm"),
            *(channels.score(SNR_DB, beams, frames) for frames in (1, 16)),
        ]
        rivals = [heard[-1], sample_lmmse(heard[-16:]), sample_lmmse(heard)]
        rivals += [
            models[(index + step) % len(sets)](heard[-1], NOISE_POWER)
            for step in range(2 * with_gmm)
        ]
        uplink = [score.uplink_db for score in ours] + [
            nmse_db(estimate, channels.uplink[-1]) for estimate in rivals
        ]
        name = path.stem if path else ONE_CLUSTER
        rows.append(
            (
                [
                    name,
                    f"{bound.uplink_db:.1f}",
                    *(f"{value - bound.uplink_db:.2f}" for value in uplink),
                ],
                [
                    name,
                    str(beams),
                    f"{bound.downlink_db:.1f}",
                    *(f"{score.downlink_db - bound.downlink_db:.2f}" for score in ours),
                ],
            )
        )
    return rows


def clusters() -> None:
    with multiprocessing.get_context("spawn").Pool() as pool:
        rows = [row for rows in pool.map(cluster_rows, (2, 5, 10)) for row in rows]
    losses = ("uplink loss", "downlink loss", "further loss, noise unknown")
    header = ("half-width", "SNR", *losses, "error of the prediction")
    print_table("One cluster, one frame: M = 128, ν = 16", header, rows)


def scenarios(paths: list[Path], with_gmm: bool) -> None:
    by_array: dict[str, list[Path | None]] = {"ula128": [None]}
    for path in paths:
        by_array.setdefault(path.stem.rpartition("_")[2], []).append(path)
    with multiprocessing.get_context("spawn").Pool() as pool:
        tables = pool.map(partial(scenario_rows, with_gmm=with_gmm), by_array.values(), 1)
    uplink, downlink = zip(*(pair for rows in tables for pair in rows), strict=True)
    ours = ("IC-pCCM", "adaptive", "adaptive, 16 frames")
    rivals = ["LS", "sample, 16 frames", "sample, 128 frames"]
    rivals += ["GMM", "GMM, other scenario"] * with_gmm
    print_table("Uplink loss at 10 dB", ("", "NMSE of the bound", *ours, *rivals), uplink)
    print_table("Downlink loss at 10 dB", ("", "ν", "NMSE of the bound", *ours), downlink)


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks/run accuracy", description=__doc__)
    parser.add_argument("rays", nargs="*", type=Path, help="ray files: see README.md")
    parser.add_argument("--measured", type=Path, help="the folder of measured channels")
    parser.add_argument("--no-gmm", action="store_true", help="its training takes most of the time")
    parts = {
        "clusters": clusters,
        "scenarios": lambda: scenarios(sorted(set(options.rays) - set(cities)), not options.no_gmm),
        "cities": lambda: accuracy_cases.cities(cities) if cities else None,
        "arrays": accuracy_cases.arrays,
        "others": accuracy_cases.others,
        "measured": lambda: accuracy_cases.measured(options.measured) if options.measured else None,
    }
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options: argparse.Namespace = parser.parse_args()
    cities: list[Path] = [path for path in options.rays if "ray_gain" in np.load(path)]
    for name in options.only:
        parts[name]()


if __name__ == "__main__":
    main()
