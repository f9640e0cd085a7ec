"""A block with a widget, which looks at the newest frames on a timer and never holds any back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Values
from ..blocks import Frame, Tap
from ..blocks.wiring import signature

# isort: split
from gnuradio import gr

try:
    # GNU Radio's Qt comes first, or pyqtgraph would take any other that is installed.
    from PyQt5 import QtCore, QtWidgets  # isort: skip
    import pyqtgraph as pg
except ImportError as error:
    raise ImportError(
        f"the live views need Qt and pyqtgraph ({error}): "
        "run `apt install python3-pyqt5 python3-pyqtgraph`"
    ) from error

__all__ = ["QtCore", "QtWidgets", "View", "colour", "follow", "pg"]

REFRESH_MS = 100
WINDOW_SIZE = (1200, 700)
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def follow(
    plot: Any, values: ArrayLike, step: float, least: tuple[float, float] | None = None
) -> None:
    """Moves the y axis in whole steps, once the values leave it or fill under half of it.

    It always takes in the `least` range.
    """
    shown = np.append(values, least or [])
    if not (shown := shown[np.isfinite(shown)]).size:
        return
    low, high = step * np.floor(shown.min() / step), step * np.ceil(shown.max() / step)
    bottom, top = plot.viewRange()[1]
    if shown.min() < bottom or shown.max() > top or top - bottom > 2 * (high - low) + step:
        plot.setYRange(low, max(high, low + step))


class _Canvas(pg.GraphicsLayoutWidget):
    def showEvent(self, event: Any) -> None:
        """Companion opens a small window that scrolls, and gives sliders as much room as plots."""
        super().showEvent(event)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        window = self.window()
        for grid in window.findChildren(QtWidgets.QGridLayout):
            rows: dict[int, bool] = {}
            for place in range(grid.count()) if grid.indexOf(self) >= 0 else ():
                widget, row = grid.itemAt(place).widget(), grid.getItemPosition(place)[0]
                is_plot = widget is not None and type(widget).__name__ != "RangeWidget"
                rows[row] = rows.get(row, False) or is_plot
            for row, has_plot in rows.items():
                grid.setRowStretch(row, int(has_plot))
        screen = window.screen().availableGeometry().size() * 0.92
        window.resize(window.size().expandedTo(QtCore.QSize(*WINDOW_SIZE)).boundedTo(screen))


class View(gr.hier_block2):
    def __init__(self, name: str, taps: Sequence[Tap]) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise RuntimeError(
                f"{name} needs a Qt application: set the flowgraph's Generate Options to QT GUI"
            )
        super().__init__(
            name,
            signature([tap.block.input_signature().sizeof_stream_item(0) for tap in taps]),
            signature([]),
        )
        self._taps = taps
        for index, tap in enumerate(taps):
            self.connect((self, index), tap.block)
        pg.setConfigOptions(background="w", foreground="#333333")
        self.widget = _Canvas()
        self.widget.setMinimumSize(280, 180)
        self.frames_drawn = 0
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(REFRESH_MS)

    def add_plot(self, title: str, x_label: str, y_label: str, **place: int) -> Any:
        plot = self.widget.addPlot(title=title or None, **place)
        plot.showGrid(x=True, y=True, alpha=0.15)
        plot.setMenuEnabled(False)
        plot.hideButtons()
        for side, label in (("bottom", x_label), ("left", y_label)):
            plot.getAxis(side).enableAutoSIPrefix(False)
            if label:
                plot.setLabel(side, label)
        return plot

    def add_map(self, plot: Any, x: Values, y: Values, range_db: float) -> Any:
        """An image [x, y] of levels in dB, over even axes."""
        image = pg.ImageItem(
            np.full((len(x), len(y)), -range_db, float),
            levels=(-range_db, 0),
            lut=pg.colormap.get("viridis").getLookupTable(),
        )
        steps = x[1] - x[0], y[1] - y[0]
        image.setRect(
            x[0] - steps[0] / 2, y[0] - steps[1] / 2, len(x) * steps[0], len(y) * steps[1]
        )
        plot.addItem(image)
        plot.showGrid(x=False, y=False)
        plot.setRange(xRange=x[[0, -1]], yRange=y[[0, -1]], padding=0)
        return image

    def refresh(self) -> None:
        for port, tap in enumerate(self._taps):
            if frames := tap.take():
                self.draw(port, frames)
                self.frames_drawn += 1

    def draw(self, port: int, frames: list[Frame]) -> None:
        """Shows the frames that came to a port since the last call."""
        raise NotImplementedError
