"""The pictures of the live views, in Matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from .._core.checks import Values
from .._core.units import decibels
from ..link import Link
from . import delays
from .angles import RANGE_DB, AngleAxes, beam_gains, levels_db

if TYPE_CHECKING:
    from ..result import Result

MOST_CURVES = 8
PANEL_INCHES = (4.8, 3.4)


def new_figure(shown: bool = False) -> Any:
    """One that is not to be shown needs no window, and is not kept by pyplot."""
    if not shown:
        return Figure(layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained")


def _image(panel: Any, x: Values, y: Values, levels: Values, range_db: float) -> None:
    panel.grid(False)
    mesh = panel.pcolormesh(
        x, y, levels, vmin=-range_db, vmax=0, shading="nearest", rasterized=True
    )
    panel.figure.colorbar(mesh, ax=panel, label="dB")


def draw_profile(panel: Any, axes: AngleAxes, powers: Values, title: str) -> None:
    """A curve for each row of [row, angle]."""
    panel.plot(axes.angles_deg, levels_db(powers).T, linewidth=1)
    panel.set(
        title=title,
        xlabel=axes.label,
        ylabel="dB",
        ylim=(-RANGE_DB, 2),
        xlim=axes.angles_deg[[0, -1]],
    )


def draw_pas(panel: Any, link: Link, pas: Values) -> None:
    """[row, cell]: a curve per row on a line, else a map of their sum."""
    axes, title = AngleAxes(link), "Power angular spectrum"
    if not axes.has_map:
        return draw_profile(panel, axes, axes.profile(pas), title)
    _image(
        panel,
        axes.angles_deg,
        axes.elevations_deg,
        levels_db(axes.map(pas.sum(axis=0)), None),
        RANGE_DB,
    )
    panel.set(title=title, xlabel=axes.label, ylabel="Elevation (°)")


def _draw_delays(panel: Any, scan: delays.AngleDelay, channels: Values) -> None:
    levels = levels_db(scan.map(channels), None)
    _image(panel, scan.axes.angles_deg, scan.delays, levels, delays.RANGE_DB)
    panel.set(
        title="Angle and delay", xlabel=scan.axes.label, ylabel=scan.label, ylim=scan.span(levels)
    )


def draw_result(figure: Any, result: "Result", rows: Any, spacing_hz: float | None) -> None:
    link, axes, valid = result.link, AngleAxes(result.link), result.valid
    numbers = np.arange(valid.size)
    chosen = numbers[valid.ravel()][:MOST_CURVES] if rows is None else np.ravel(numbers[rows])
    if not valid.ravel()[chosen].any():
        raise ValueError("there is nothing to plot: none of these rows is valid")

    def of_rows(values: Values) -> Values:
        return values.reshape(valid.size, *values.shape[valid.ndim :])[chosen]

    def to_unit(values: Values) -> Values:
        """Users of any strength show alike."""
        return values / abs(values).max(tuple(range(1, values.ndim)), keepdims=True).clip(1e-300)

    figure.set_size_inches(2 * np.array(PANEL_INCHES))
    spectrum, second, patterns, values = figure.subplots(2, 2).flat
    for panel in (spectrum, second, patterns, values):
        panel.grid(alpha=0.3)
    draw_pas(spectrum, link, to_unit(of_rows(result.pas).astype(float)))
    if hasattr(result, "subcarriers"):
        scan = delays.AngleDelay(link, result.subcarriers, spacing_hz)
        _draw_delays(second, scan, to_unit(of_rows(result.channel).astype(complex)))
    else:
        for place, bearing in enumerate(result._strongest[chosen]):
            second.plot(axes.interval(bearing), [place] * 5, linewidth=6)
        second.set(title="Users", xlabel=axes.label, ylabel="Row", xlim=axes.angles_deg[[0, -1]])
        second.set(yticks=range(len(chosen)), yticklabels=chosen, ylim=(-0.7, len(chosen) - 0.3))

    steering = axes.steering(link, link.downlink_hz or link.uplink_hz)
    gains = [beam_gains(steering, beams.T) for beams in of_rows(result.beams)]
    draw_profile(patterns, axes, np.array(gains), "Training beam patterns")
    powers, noise = of_rows(result.eigenvalues), np.nan_to_num(of_rows(result.noise_power))[:, None]
    known = bool(noise.all())
    levels = decibels(powers / noise).clip(-30) if known else levels_db(powers)
    values.plot(1 + np.arange(powers.shape[1]), levels.T, marker="o", markersize=3, linewidth=1)
    values.set(
        title="Downlink eigenvalues", xlabel="Beam", ylabel="dB over the noise" if known else "dB"
    )
    values.locator_params("x", integer=True)
