"""The loopback with all views and three sliders."""

from collections.abc import Callable
from typing import Any

from ..blocks import run_flowgraph
from ..evaluation.loopback import SimulatedLoopback
from ..evaluation.loopback_settings import LoopbackOutcome, LoopbackSettings
from . import views
from .view import QtCore, QtWidgets
from .window import ViewWindow

FRAMES_PER_SECOND = 50


class LoopbackWindow(ViewWindow):
    def __init__(self, settings: LoopbackSettings) -> None:
        super().__init__("gr-ccm loopback")
        # A tolerance of 180° shows the chains without ever flagging a user's spread as a fault.
        graph = self.graph = SimulatedLoopback(
            settings, phase_tolerance_deg=180, frames_per_second=FRAMES_PER_SECOND
        )
        link, station = graph.link, graph.station
        subcarriers = graph.frame_format.subcarriers
        place_view = views.delay_view(link, subcarriers) if subcarriers else views.users_view(link)
        shown: dict[Any, list[tuple[Any, int]]] = {
            views.pas_view(link): [(station, station.PAS)],
            place_view: [(station, station.UPLINK if subcarriers else station.BEARINGS)],
            views.nmse_view(link, ["LS", "Uplink", "Downlink"]): [
                (probe, 0) for probe in graph.probes.values()
            ],
        }
        # Beams in angle and delay have no pattern at one frequency, and a fixed number.
        if not settings.wideband_beams:
            shown[views.beam_view(link)] = [(station, station.BEAMS)]
            shown[views.eigenvalue_view(link)] = [(station, station.EIGENVALUES)]
        if graph.data:
            shown[views.constellation_view(graph.frame_format)] = [(graph.data.uplink, 0)]
        else:
            shown[views.health_view(link)] = [(station, station.HEALTH)]
        self.add_views(graph, shown)

        def set_snr(snr_db: int) -> None:
            for channel in graph.channels:
                channel.set_snr_db(snr_db)

        def set_spread(half_width_deg: int) -> None:
            for channel in graph.channels:
                channel.set_spread_factor(half_width_deg / (settings.half_width_deg or 1))

        self.sliders = [
            self._slider(0, "SNR {} dB", (-10, 40, round(settings.snr_db)), set_snr),
            self._slider(1, "Spread ±{}°", (0, 30, round(settings.half_width_deg)), set_spread),
        ]
        if not settings.wideband_beams:
            limits = (1, link.beams, link.beams)
            self.sliders.append(self._slider(2, "ν = {}", limits, station.set_beam_limit))

    def _slider(
        self, column: int, text: str, limits: tuple[int, int, int], apply: Callable[[int], None]
    ) -> Any:
        low, high, value = limits
        slider, label, row = (
            QtWidgets.QSlider(QtCore.Qt.Horizontal),
            QtWidgets.QLabel(text.format(value)),
            QtWidgets.QHBoxLayout(),
        )
        slider.setRange(min(low, value), max(high, value))
        slider.setValue(value)
        slider.valueChanged.connect(apply)
        slider.valueChanged.connect(lambda moved: label.setText(text.format(moved)))
        label.setMinimumWidth(100)
        row.addWidget(label)
        row.addWidget(slider)
        self._grid.addLayout(row, 2, column)
        return slider


def show_loopback(settings: LoopbackSettings) -> LoopbackOutcome:
    """Runs until the window is closed, the frames are done, or Ctrl-C."""
    window = LoopbackWindow(settings)
    window.open()
    run_flowgraph(
        window.graph, lambda: not window.is_open() and window.graph.probes["downlink"].frames() > 1
    )
    return window.graph.outcome()
