"""Plots as files. They use no window, and so no Qt."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._core.checks import Values
from ..io.atomic import atomic_path
from ..link import Link
from ..pictures.angles import RANGE_DB as PAS_RANGE_DB  # noqa: F401 (programs import it from here)
from ..pictures.drawing import draw_pas
from .loopback_settings import LoopbackOutcome

# Colours that stay apart for colour-blind readers, each with a marker of its own.
STYLES = {
    "true covariance": ("True covariance", "#000000", ""),
    "ic-pccm": ("IC-pCCM", "#0072b2", "o"),
    "cf-iccm": ("CF-iCCM", "#e69f00", "^"),
    "mc-iccm": ("MC-iCCM", "#cc79a7", "v"),
    "adaptive": ("adaptive", "#009e73", "D"),
    "sbem": ("SBEM", "#d55e00", "s"),
    "cs": ("CS (SAMP)", "#56b4e9", "x"),
}
TRACE_STYLES = {
    "ls": ("LS", "#999999"),
    "uplink": ("Uplink", "#0072b2"),
    "downlink": ("Downlink", "#d55e00"),
}


@dataclass(frozen=True)
class Curve:
    method: str
    shape: str
    x: Values
    mean: Values
    low: Values
    high: Values


@contextmanager
def _panels(path: Path, count: int, **options: Any) -> Iterator[Any]:
    figure = Figure(figsize=(1.5 + 4.8 * count, 4.2), layout="constrained")
    panels = figure.subplots(1, count, squeeze=False, **options)[0]
    for panel in panels:
        panel.grid(alpha=0.3)
    yield panels
    with atomic_path(path) as draft:
        figure.savefig(draft, dpi=110, format=path.suffix[1:].lower() or "png")


def plot_curves(
    path: Path, curves: Sequence[Curve], x_label: str, y_label: str, title: str
) -> None:
    shapes = list(dict.fromkeys(curve.shape for curve in curves))
    with _panels(path, len(shapes), sharey=True) as panels:
        for curve in curves:
            panel, (label, colour, marker) = panels[shapes.index(curve.shape)], STYLES[curve.method]
            panel.plot(
                curve.x,
                curve.mean,
                color=colour,
                marker=marker,
                markersize=4,
                label=label,
                linestyle="-" if marker else "--",
            )
            panel.fill_between(
                curve.x, curve.low, curve.high, color=colour, alpha=0.15, linewidth=0
            )
            panel.set(xlabel=x_label, title=f"{curve.shape.capitalize()} PAS")
        panels[0].set(ylabel=y_label)
        panels[-1].legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        panels[0].figure.suptitle(title, fontsize="medium")


def plot_loopback(path: Path, outcome: LoopbackOutcome) -> None:
    with _panels(path, 2) as (errors, spectrum):
        for name, trace in outcome.traces.items():
            label, colour = TRACE_STYLES[name]
            errors.plot(
                trace,
                color=colour,
                linewidth=0.8,
                label=f"{label}: {outcome.figures[f'{name}_nmse_db']:.1f} dB",
            )
        errors.set(
            xlabel="Frame",
            ylabel="NMSE (dB)",
            title=f"{outcome.link.method}, {outcome.link.antennas} antennas",
        )
        errors.legend(fontsize="small")
        draw_pas(spectrum, outcome.link, outcome.pas)
        spectrum.set(title="Last frame")


def plot_estimates(path: Path, link: Link, azimuth_deg: Values, mean_pas: Values) -> None:
    with _panels(path, 2) as (angles, spectrum):
        angles.plot(azimuth_deg, ".", color="#0072b2")
        angles.set(xlabel="Row", ylabel="Azimuth (degrees)", title="Strongest direction")
        draw_pas(spectrum, link, np.atleast_2d(mean_pas))
        spectrum.set(title="Mean over all rows")
