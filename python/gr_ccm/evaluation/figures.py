"""The paper's seven result figures: what each one sweeps, and the runs behind them."""

import csv
import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import stats

from .._core.units import decibels
from ..io.atomic import atomic_path
from .experiments import TRUE, Point, run_trial
from .plots import Curve, plot_curves

COVARIANCE_METHODS = ("ic-pccm", "cf-iccm", "mc-iccm", "adaptive")
ALL_METHODS = (*COVARIANCE_METHODS, "sbem", "cs")
SPREADS_DEG = (2, 5, 10, 15, 20, 25)
SNRS_DB = (-10, 0, 10, 20, 30, 40)
AXIS_LABELS = {
    "spread_deg": "Angular spread AS (degrees)",
    "snr_db": "SNR per antenna (dB)",
    "beams": "Training beams ν",
}
SCORE_LABELS = {
    "uplink_efficiency": "Uplink efficiency η",
    "downlink_efficiency": "Downlink efficiency η",
    "rank": "Eigenvalues that hold 99% of the trace",
    "uplink_nmse": "Uplink NMSE (dB)",
    "downlink_nmse": "Downlink NMSE (dB)",
}


@dataclass(frozen=True)
class Figure:
    name: str
    score: str
    swept: str
    values: Sequence[float]
    spread_deg: float = 10
    snr_db: float = 10
    beams: int = 16
    shapes: Sequence[str] = ("uniform",)

    @property
    def of_nmse(self) -> bool:
        return self.score.endswith("nmse")

    def point(self, value: float, shape: str, spread_is_half_width: bool) -> Point:
        at = {
            "spread_deg": self.spread_deg,
            "snr_db": self.snr_db,
            "beams": self.beams,
            self.swept: value,
        }
        half_width_deg = at["spread_deg"] / (1 if spread_is_half_width else 2)
        methods = ALL_METHODS if self.of_nmse else COVARIANCE_METHODS
        return Point(
            half_width_deg, at["snr_db"], int(at["beams"]), shape, methods, not self.of_nmse
        )

    def title(self, spread_is_half_width: bool) -> str:
        fixed = {
            "spread_deg": f"AS = {self.spread_deg:g}°",
            "snr_db": f"SNR = {self.snr_db:g} dB",
            "beams": f"κ = ν = {self.beams}",
        }
        parts = [text for name, text in fixed.items() if name != self.swept]
        return f"{', '.join(parts)}; AS is the {'half' if spread_is_half_width else 'full'} width"


FIGURES = (
    Figure(
        "uplink_efficiency",
        "uplink_efficiency",
        "spread_deg",
        SPREADS_DEG,
        shapes=("uniform", "laplacian"),
    ),
    Figure(
        "downlink_efficiency",
        "downlink_efficiency",
        "spread_deg",
        SPREADS_DEG,
        shapes=("uniform", "laplacian"),
    ),
    Figure("rank", "rank", "spread_deg", SPREADS_DEG),
    Figure("uplink_mse_vs_spread", "uplink_nmse", "spread_deg", SPREADS_DEG, beams=20),
    Figure("uplink_mse_vs_snr", "uplink_nmse", "snr_db", SNRS_DB),
    Figure("downlink_mse_vs_snr", "downlink_nmse", "snr_db", SNRS_DB, beams=20),
    Figure(
        "downlink_mse_vs_beams",
        "downlink_nmse",
        "beams",
        (8, 12, 16, 20, 24, 32, 40),
        spread_deg=15,
    ),
)
Scores = dict[Point, list[dict[str, dict[str, float]]]]


def _run_job(job: tuple[Point, int]) -> dict[str, dict[str, float]]:
    return run_trial(*job)


def _run_trials(points: set[Point], seeds: range, progress: Callable[[int, int], None]) -> Scores:
    jobs = [(point, seed) for seed in seeds for point in points]
    scores: Scores = {point: [] for point in points}
    # A fresh process reads this; the workers already fill the cores.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    cores = len(os.sched_getaffinity(0))
    with multiprocessing.get_context("spawn").Pool(
        cores, signal.signal, (signal.SIGINT, signal.SIG_IGN)
    ) as pool:
        for done, (job, trial) in enumerate(zip(jobs, pool.imap(_run_job, jobs), strict=True), 1):
            scores[job[0]].append(trial)
            progress(done, len(jobs))
    return scores


def _curve(
    figure: Figure, method: str, shape: str, trials: list[list[dict[str, dict[str, float]]]]
) -> Curve:
    """The mean over the trials, with its 95% interval by Student's t."""
    values = np.array([[trial[method][figure.score] for trial in point] for point in trials])
    count, mean = values.shape[1], values.mean(axis=1)
    margin = stats.t.ppf(0.975, count - 1) * values.std(axis=1, ddof=1) / np.sqrt(count)
    if figure.of_nmse:
        # Taken on the logarithm, where a wide interval cannot reach below zero.
        mean, margin = decibels(mean), 10 / np.log(10) * margin / mean
    return Curve(method, shape, np.array(figure.values), mean, mean - margin, mean + margin)


def make_figures(
    folder: Path,
    trials: int,
    seed: int = 0,
    spread_is_half_width: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
    figures: Sequence[Figure] = FIGURES,
) -> list[Path]:
    """Writes a PNG and a CSV file for each figure, and returns their paths."""
    folder.mkdir(parents=True, exist_ok=True)
    points = {
        (figure, shape): [
            figure.point(value, shape, spread_is_half_width) for value in figure.values
        ]
        for figure in figures
        for shape in figure.shapes
    }
    seeds = range(seed * trials, (seed + 1) * trials)
    scores = _run_trials({point for sweep in points.values() for point in sweep}, seeds, progress)
    paths = []
    for figure in figures:
        curves = [
            _curve(figure, method, shape, [scores[point] for point in points[figure, shape]])
            for shape in figure.shapes
            for method in (TRUE, *points[figure, shape][0].methods)
        ]
        paths += [folder / f"{figure.name}.png", folder / f"{figure.name}.csv"]
        plot_curves(
            paths[-2],
            curves,
            AXIS_LABELS[figure.swept],
            SCORE_LABELS[figure.score],
            figure.title(spread_is_half_width),
        )
        with atomic_path(paths[-1]) as draft, draft.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(
                [
                    "method",
                    "pas",
                    figure.swept,
                    figure.score + "_db" * figure.of_nmse,
                    "low_95",
                    "high_95",
                ]
            )
            for curve in curves:
                for x, *values in zip(curve.x, curve.mean, curve.low, curve.high, strict=True):
                    writer.writerow(
                        [curve.method, curve.shape, x, *(f"{value:.4f}" for value in values)]
                    )
    return paths
