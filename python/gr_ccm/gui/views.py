"""The live views."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from .._core.checks import Values
from .._core.engine import BEARING
from .._core.units import decibels
from ..blocks import Frame, Tap, constellation
from ..frame_format import FrameFormat
from ..link import Link
from .view import View, colour, pg

RANGE_DB = 40
HISTORY_FRAMES = 200
AZIMUTH = "Azimuth (°)"


def _levels(powers: Values) -> Values:
    """In dB below each row's peak."""
    return decibels(powers / powers.max(axis=-1, keepdims=True).clip(1e-37)).clip(-RANGE_DB)


def _azimuth_limit_deg(link: Link) -> int:
    return 180 if abs(link.cell_azimuth_deg[link.cell_visible]).max() > 91 else 90


class pas_view(View):
    """In: PAS. Each user's PAS over azimuth, above the history of all."""

    def __init__(self, link: Link) -> None:
        super().__init__("pas_view", [Tap((link.rows, link.cells), "f4", depth=16)])
        limit = _azimuth_limit_deg(link)
        self._link, self._azimuths = link, np.linspace(-limit, limit, 361)
        # Each cell counts at the nearest azimuth; azimuths between cells repeat a neighbour.
        visible = np.flatnonzero(link.cell_visible)
        places = (
            np.rint((link.cell_azimuth_deg[visible] + limit) * 180 / limit).astype(int).clip(0, 360)
        )
        self._cells = visible[places.argsort()]
        taken, self._starts = np.unique(np.sort(places), return_index=True)
        self._nearest = abs(np.arange(361)[:, None] - taken).argmin(axis=1)
        self._history = np.full((len(self._azimuths), HISTORY_FRAMES), -float(RANGE_DB))

        plot = self.add_plot("Power angular spectrum", "", "dB")
        plot.setRange(xRange=(-limit, limit), yRange=(-RANGE_DB, 0))
        self._curves = [plot.plot(pen=colour(user)) for user in range(link.users)]
        past = self.add_plot("", AZIMUTH, "History", row=1, col=0)
        past.setXLink(plot)
        past.showGrid(x=False, y=False)
        self._image = pg.ImageItem(
            self._history, levels=(-RANGE_DB, 0), lut=pg.colormap.get("viridis").getLookupTable()
        )
        self._image.setRect(-limit, -HISTORY_FRAMES, 2 * limit, HISTORY_FRAMES)
        past.addItem(self._image)
        for each in (plot, past):
            each.getAxis("left").setWidth(50)

    def draw(self, port: int, frames: list[Frame]) -> None:
        pas = (
            np.array([frame.data for frame in frames])
            .reshape(len(frames), self._link.users, -1, self._link.cells)
            .sum(axis=2)
        )
        levels = _levels(
            np.maximum.reduceat(pas[..., self._cells], self._starts, axis=-1)[..., self._nearest]
        )
        for curve, level in zip(self._curves, levels[-1], strict=True):
            curve.setData(self._azimuths, level)
        self._history = np.hstack([self._history[:, len(frames) :], levels.max(axis=1).T])
        self._image.setImage(self._history, autoLevels=False)


class users_view(View):
    """In: bearings. Each user's interval, in the line of its pilot."""

    def __init__(self, link: Link) -> None:
        super().__init__("users_view", [Tap((link.rows,), BEARING)])
        self._paths, self._limit = link.paths, _azimuth_limit_deg(link)
        self._plot = self.add_plot("Users and pilot groups", AZIMUTH, "Pilot")
        self._plot.setXRange(-self._limit, self._limit)
        self._plot.getAxis("left").setTicks([[(pilot, str(pilot)) for pilot in range(link.users)]])
        self._bars = [
            self._plot.plot(pen=pg.mkPen(colour(row // link.paths), width=6), connect="pairs")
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
            low, high = bearing["interval_deg"]
            ends = (
                ([low, high] if low <= high else [low, self._limit, -self._limit, high])
                if valid
                else []
            )
            bar.setData(np.array(ends), np.full(len(ends), pilot))
            if row % self._paths == 0:
                name = self._names[row // self._paths]
                name.setVisible(bool(valid))
                name.setPos(float(bearing["azimuth_deg"]) if valid else 0, float(pilot))


class eigenvalue_view(View):
    """In: eigenvalues. Each user's, over the noise, as far as they are trained."""

    def __init__(self, link: Link) -> None:
        super().__init__("eigenvalue_view", [Tap((link.users, link.beams), "f4")])
        plot = self.add_plot("Downlink eigenvalues", "Beam", "dB over the noise")
        plot.setRange(xRange=(1, link.beams), yRange=(-20, 50))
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
                decibels(trained / np.fmax(info["noise_power"], 1e-20)).clip(-100),
            )


class beam_view(View):
    """In: beams. The gain of each user's trained beams together, at zero elevation."""

    def __init__(self, link: Link) -> None:
        super().__init__("beam_view", [Tap((link.users, link.beams, link.antennas))])
        limit = _azimuth_limit_deg(link)
        self._azimuths = np.linspace(-limit, limit, 721)
        self._steering = link.array.steering(
            self._azimuths, link.downlink_hz or link.uplink_hz
        ).astype("c8")
        plot = self.add_plot("Training beam patterns", AZIMUTH, "dB")
        plot.setRange(xRange=(-limit, limit), yRange=(-RANGE_DB, 0))
        self._curves = [plot.plot(pen=colour(user)) for user in range(link.users)]

    def draw(self, port: int, frames: list[Frame]) -> None:
        for curve, beams, count in zip(
            self._curves, frames[-1].data, frames[-1].info["beam_count"], strict=True
        ):
            curve.setData(
                self._azimuths,
                _levels((abs(self._steering @ beams[:count].conj().T) ** 2).sum(axis=1)),
            )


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
        plot = self.add_plot("Predicted NMSE" if predicted else "NMSE", "Frame", "dB")
        plot.setYRange(-40, 5)
        plot.addLegend(offset=(5, -5), colCount=3)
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


class health_view(View):
    """In: the report of `chain_health`. Each chain's power and phase error, under the fault."""

    def __init__(self, link: Link) -> None:
        super().__init__("health_view", [Tap((2, link.antennas), "f4", rows=link.users)])
        self._plots = [
            self.add_plot("Chain health", "", "Power (dB)"),
            self.add_plot("", "Channel", "Phase (°)", row=1, col=0),
        ]
        self._bars = [
            pg.BarGraphItem(
                x=np.arange(link.antennas), height=0, width=0.7, pen=pg.mkPen(None), brush=colour(0)
            )
            for _ in self._plots
        ]
        for plot, bars, limits in zip(self._plots, self._bars, ((-20, 10), (-90, 90)), strict=True):
            plot.addItem(bars)
            plot.setRange(xRange=(-0.5, link.antennas - 0.5), yRange=limits)
            plot.getAxis("left").setWidth(50)

    def draw(self, port: int, frames: list[Frame]) -> None:
        fault = frames[-1].fault
        self._plots[0].setTitle(
            fault or "Chain health: good",
            color=colour(1 if fault else 6),
            size="9pt" if fault else "11pt",
        )
        for bars, values in zip(self._bars, frames[-1].data, strict=True):
            bars.setOpts(height=np.nan_to_num(values), brush=colour(bool(fault)))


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
