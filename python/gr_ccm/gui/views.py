"""The live views."""

import textwrap
from collections import deque
from collections.abc import Sequence

import numpy as np

from .._core.engine import BEARING
from .._core.subcarriers import checked_indices
from .._core.units import decibels
from ..blocks import Frame, Tap, constellation
from ..frame_format import FrameFormat
from ..link import Link
from ..pictures import AngleAxes, AngleDelay, beam_gains, delays, levels_db
from ..pictures.angles import AZIMUTH, RANGE_DB  # noqa: F401 (programs import AZIMUTH from here)
from .view import View, colour, follow, pg

HISTORY_FRAMES = 200
TITLE_LETTERS = 48


class pas_view(View):
    """In: PAS. Each user's over azimuth, above a map with elevation, or on a line its history."""

    def __init__(self, link: Link) -> None:
        super().__init__(
            "pas_view", [Tap((link.users, link.paths, link.cells), "f4", 16, rows=link.rows)]
        )
        axes = self._axes = AngleAxes(link)
        plot = self.add_plot("Power angular spectrum", "", "dB")
        plot.setYRange(-RANGE_DB, 0)
        self._curves = [plot.plot(pen=colour(user)) for user in range(link.users)]
        below = self.add_plot(
            "", axes.label, "Elevation (°)" if axes.has_map else "Frames ago", row=1, col=0
        )
        plot.setXLink(below)
        self._history = np.full((len(axes.angles_deg), HISTORY_FRAMES), -float(RANGE_DB))
        heights = axes.elevations_deg if axes.has_map else np.arange(HISTORY_FRAMES)
        self._image = self.add_map(below, axes.angles_deg, heights, RANGE_DB)
        below.invertY(not axes.has_map)
        self.widget.ci.layout.setRowStretchFactor(1, 1 + axes.has_map)
        for each in (plot, below):
            each.getAxis("left").setWidth(50)

    def draw(self, port: int, frames: list[Frame]) -> None:
        if self._axes.has_map:
            maps = self._axes.map(frames[-1].data.sum(axis=1))
            levels = levels_db(maps.sum(axis=1))[None]
            image = levels_db(maps, (1, 2)).max(axis=0).T
        else:
            levels = levels_db(
                self._axes.profile(np.array([frame.data.sum(axis=1) for frame in frames]))
            )
            image = self._history = np.hstack(
                [levels.max(axis=1)[::-1].T, self._history[:, : -len(frames)]]
            )
        for curve, level in zip(self._curves, levels[-1], strict=True):
            curve.setData(self._axes.angles_deg, level)
        self._image.setImage(image, autoLevels=False)


class delay_view(View):
    """In: wideband estimates. The users' power in angle and delay.

    `subcarriers` is their count, or each value's index. With their `spacing_hz`, delays are in µs.
    """

    def __init__(
        self, link: Link, subcarriers: int | Sequence[int], spacing_hz: float | None = None
    ) -> None:
        indices = checked_indices(subcarriers if np.ndim(subcarriers) else np.arange(subcarriers))
        super().__init__("delay_view", [Tap((link.users, link.antennas, len(indices)))])
        scan = self._scan = AngleDelay(link, indices, spacing_hz)
        self._plot = self.add_plot("Angle and delay", scan.axes.label, scan.label)
        self._image = self.add_map(self._plot, scan.axes.angles_deg, scan.delays, delays.RANGE_DB)

    def draw(self, port: int, frames: list[Frame]) -> None:
        levels = levels_db(self._scan.map(frames[-1].data), None)
        self._image.setImage(levels.T, autoLevels=False)
        if frames[-1].valid.any():
            follow(self._plot, self._scan.span(levels), 2 * np.diff(self._scan.delays[:2])[0])


class users_view(View):
    """In: bearings. Each user's interval, in the line of its pilot."""

    def __init__(self, link: Link) -> None:
        super().__init__("users_view", [Tap((link.rows,), BEARING)])
        self._paths, self._axes = link.paths, AngleAxes(link)
        self._plot = self.add_plot("Users and pilot groups", self._axes.label, "Pilot")
        self._plot.setXRange(*self._axes.angles_deg[[0, -1]])
        self._plot.getAxis("left").setTicks([[(pilot, str(pilot)) for pilot in range(link.users)]])
        self._bars = [
            self._plot.plot(pen=pg.mkPen(colour(row // link.paths), width=6), connect="finite")
            for row in range(link.rows)
        ]
        self._names = [
            pg.TextItem(str(user), colour(user), anchor=(0.5, 1.1)) for user in range(link.users)
        ]
        for name in self._names:
            self._plot.addItem(name)

    def draw(self, port: int, frames: list[Frame]) -> None:
        frame = frames[-1]
        self._plot.setYRange(-0.5, max(frame.info["pilot"].max(), 1) + 0.7)
        for row, (bar, bearing, valid, pilot) in enumerate(
            zip(self._bars, frame.data, frame.valid, frame.info["pilot"], strict=True)
        ):
            ends = self._axes.interval(bearing) if valid else np.empty(0)
            bar.setData(ends, np.full(len(ends), pilot))
            if row % self._paths == 0:
                name = self._names[row // self._paths]
                name.setVisible(bool(valid))
                name.setPos(float(ends[0]) if valid else 0, float(pilot))


class eigenvalue_view(View):
    """In: eigenvalues. Each user's, over the noise, as far as they are trained."""

    def __init__(self, link: Link) -> None:
        super().__init__("eigenvalue_view", [Tap((link.users, link.beams), "f4")])
        plot = self._plot = self.add_plot("Downlink eigenvalues", "Beam", "dB over the noise")
        plot.setRange(xRange=(1, link.beams), yRange=(-20, 30))
        self._curves = [
            plot.plot(
                pen=colour(user), symbol="o", symbolSize=5, symbolPen=None, symbolBrush=colour(user)
            )
            for user in range(link.users)
        ]

    def draw(self, port: int, frames: list[Frame]) -> None:
        for curve, values, info in zip(self._curves, frames[-1].data, frames[-1].info, strict=True):
            trained = values[: info["beam_count"]]
            curve.setData(
                1 + np.arange(len(trained)),
                decibels(trained / np.fmax(info["noise_power"], 1e-20)).clip(-30),
            )
            if info["valid"]:
                follow(
                    self._plot,
                    np.hstack([each.yData for each in self._curves if each.yData is not None]),
                    10,
                    (-10, 20),
                )


class beam_view(View):
    """In: beams. The gain of each user's trained beams together, at zero elevation."""

    def __init__(self, link: Link) -> None:
        super().__init__("beam_view", [Tap((link.users, link.beams, link.antennas))])
        axes = AngleAxes(link)
        self._angles, self._steering = (
            axes.angles_deg,
            axes.steering(link, link.downlink_hz or link.uplink_hz),
        )
        plot = self.add_plot("Training beam patterns", axes.label, "dB")
        plot.setRange(xRange=self._angles[[0, -1]], yRange=(-RANGE_DB, 0))
        self._curves = [plot.plot(pen=colour(user)) for user in range(link.users)]

    def draw(self, port: int, frames: list[Frame]) -> None:
        for curve, beams, count in zip(
            self._curves, frames[-1].data, frames[-1].info["beam_count"], strict=True
        ):
            curve.setData(self._angles, levels_db(beam_gains(self._steering, beams[:count])))


class nmse_view(View):
    """In: one `nmse_probe` per label. With `predicted`, estimates instead, whose tags are shown.

    `subcarriers` gives those of each such port, where they are wideband.
    """

    def __init__(
        self,
        link: Link,
        labels: Sequence[str] = ("Uplink",),
        predicted: bool = False,
        subcarriers: Sequence[int] = (),
    ) -> None:
        sizes = [*subcarriers, *[1] * len(labels)][: len(labels)]
        taps = [
            Tap((link.users, link.antennas, size), "c8", HISTORY_FRAMES)
            if predicted
            else Tap((link.users,), "f4", HISTORY_FRAMES)
            for size in sizes
        ]
        super().__init__("nmse_view", taps)
        self._predicted = predicted
        plot = self._plot = self.add_plot("Predicted NMSE" if predicted else "NMSE", "Frame", "dB")
        plot.setYRange(-30, 0)
        plot.addLegend(offset=(5, 1), colCount=3, brush="#ffffffc0")
        self._curves = [
            plot.plot(pen=colour(port), name=label, connect="finite")
            for port, label in enumerate(labels)
        ]
        self._traces: list[deque[tuple[int, float]]] = [
            deque(maxlen=HISTORY_FRAMES) for _ in labels
        ]

    def draw(self, port: int, frames: list[Frame]) -> None:
        for frame in frames:
            errors = (frame.info["predicted_nmse"] if self._predicted else 10 ** (frame.data / 10))[
                frame.valid
            ]
            self._traces[port].append(
                (frame.number, float(decibels(errors.mean())) if errors.size else np.nan)
            )
        self._curves[port].setData(*np.array(self._traces[port]).T)
        follow(self._plot, [value for trace in self._traces for _, value in trace], 10)


class health_view(View):
    """In: the report of `chain_health`. Each chain's power and phase error, under the fault."""

    _LEAST = ((-5, 5), (-30, 30))

    def __init__(self, link: Link) -> None:
        super().__init__("health_view", [Tap((2, link.antennas), "f4", rows=link.users)])
        self._plots = [
            self.add_plot("Chain health", "", "Power (dB)"),
            self.add_plot("", "Channel", "Phase (°)", row=1, col=0),
        ]
        # Dots, since a bar of a large array is thinner than a pixel, and a good one has no height.
        self._dots = [
            plot.plot(
                pen=None, symbol="o", symbolSize=7 if link.antennas <= 32 else 3, symbolPen=None
            )
            for plot in self._plots
        ]
        for plot, least in zip(self._plots, self._LEAST, strict=True):
            plot.setRange(xRange=(-0.5, link.antennas - 0.5), yRange=least)
            plot.getAxis("left").setWidth(50)
            ticks = range(0, link.antennas, max(link.antennas // 8, 1))
            plot.getAxis("bottom").setTicks([[(tick, str(tick)) for tick in ticks]])

    def draw(self, port: int, frames: list[Frame]) -> None:
        trouble = frames[-1].fault or frames[-1].warning
        # A long title would push the plot out of its window. The log has all of it.
        title = textwrap.shorten(trouble, TITLE_LETTERS, placeholder=" …") or "Chain health: good"
        self._plots[0].setTitle(
            title, color=colour(1 if trouble else 6), size="9pt" if trouble else "11pt"
        )
        self.widget.setToolTip(trouble)
        for plot, dots, values, least in zip(
            self._plots, self._dots, frames[-1].data, self._LEAST, strict=True
        ):
            dots.setData(values.clip(-200), symbolBrush=colour(bool(frames[-1].fault)))
            follow(plot, dots.yData, least[1], least)


class constellation_view(View):
    """In: symbols from a `payload_receiver`: the base station's, or a `single` user's."""

    def __init__(self, frame_format: FrameFormat, single: bool = False) -> None:
        users, points = (
            1 if single else frame_format.link.users,
            constellation(frame_format.payload),
        )
        shape = (users, frame_format.payload_symbols)
        super().__init__("constellation_view", [Tap(shape, depth=8)])
        plot = self.add_plot(f"{'Downlink' if single else 'Uplink'} symbols", "I", "Q")
        plot.setAspectLocked(True)
        plot.setRange(xRange=(-1.4, 1.4), yRange=(-1.4, 1.4))
        self._clouds = [
            plot.plot(pen=None, symbol="o", symbolSize=3, symbolPen=None, symbolBrush=colour(user))
            for user in range(users)
        ]
        ideal = np.array(points) / np.sqrt(np.mean(np.abs(points) ** 2))
        plot.plot(ideal.real, ideal.imag, pen=None, symbol="+", symbolSize=7, symbolPen="k")

    def draw(self, port: int, frames: list[Frame]) -> None:
        for user, cloud in enumerate(self._clouds):
            heard = np.ravel([frame.data[user] for frame in frames if frame.valid[user]])
            cloud.setData(heard.real, heard.imag)
