"""A block with a widget, which looks at the newest frames on a timer and never holds any back."""

from collections.abc import Sequence
from typing import Any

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

__all__ = ["QtCore", "QtWidgets", "View", "colour", "pg"]

REFRESH_MS = 100
WINDOW_SIZE = (1200, 700)
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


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
        window.resize(window.size().expandedTo(QtCore.QSize(*WINDOW_SIZE).boundedTo(screen)))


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
        self.widget.setMinimumSize(320, 240)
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

    def refresh(self) -> None:
        for port, tap in enumerate(self._taps):
            if frames := tap.take():
                self.draw(port, frames)
                self.frames_drawn += 1

    def draw(self, port: int, frames: list[Frame]) -> None:
        """Shows the frames that came to a port since the last call."""
        raise NotImplementedError
