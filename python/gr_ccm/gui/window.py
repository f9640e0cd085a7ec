"""A window of views, for the commands."""

import os
import signal
from functools import cache
from typing import Any

from .view import QtWidgets

COLUMNS = 3


@cache
def application() -> Any:
    if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
        raise RuntimeError("--gui needs a display: leave it out")
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(["gr-ccm"])


class ViewWindow(QtWidgets.QWidget):
    def __init__(self, title: str) -> None:
        application()
        super().__init__()
        self.setWindowTitle(title)
        self._grid = QtWidgets.QGridLayout(self)

    def add_views(self, graph: Any, views: dict[Any, list[tuple[Any, int]]]) -> None:
        """Each with the ports that it shows."""
        self.views = views
        for place, (view, sources) in enumerate(views.items()):
            self._grid.addWidget(view.widget, *divmod(place, COLUMNS))
            for port, source in enumerate(sources):
                graph.connect(source, (view, port))

    def open(self) -> None:
        self.show()
        # An exception that is raised inside a Qt callback would abort the process.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: self.close())

    def is_open(self) -> bool:
        """Call it often: it also lets Qt work."""
        application().processEvents()
        return bool(self.isVisible())
