import numpy as np
import pytest
from PyQt5 import QtWidgets

from gr_ccm import Array, gui
from gr_ccm.evaluation.loopback import SimulatedLoopback
from gr_ccm.evaluation.loopback_settings import LoopbackSettings
from gr_ccm.gui.loopback_window import LoopbackWindow
from graphs import run
from support import cli_json, ula

APPLICATION = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["tests"])


@pytest.mark.parametrize("array", [ula(64), Array.uca(16, 0.18)], ids=["ula", "uca"])
def test_the_window_draws_the_user_and_its_sliders_act(array):
    settings = LoopbackSettings(array=array, frames=0)
    window = LoopbackWindow(settings)
    window.show()
    probe, stages = window.graph.probes["ls"], []

    def poll():
        APPLICATION.processEvents()
        if probe.frames() >= 30 and all(view.frames_drawn > 2 for view in window.views):
            stages.append(probe.nmse_db())
            for slider, value in zip(window.sliders, (30, 8, 3), strict=True):
                slider.setValue(value)
            probe.reset()
        return len(stages) == 5

    run(window.graph, poll)
    window.close()
    assert stages[-1] < stages[0] - 12
    pas, *_, eigenvalues, _ = window.views
    azimuths, levels = pas._curves[0].getData()
    assert azimuths[levels.argmax()] == pytest.approx(
        settings.scenario().users[0].azimuth_deg, abs=12
    )
    assert len(eigenvalues._curves[0].getData()[0]) == 3


def test_a_frozen_view_does_not_hold_the_stream_back():
    graph = SimulatedLoopback(LoopbackSettings(array=ula(8), frames=5000))
    view = gui.pas_view(graph.link)
    graph.connect((graph.station, graph.station.PAS), view)
    run(graph)
    assert (graph.probes["downlink"].frames(), view.frames_drawn) == (5000, 0)


def test_the_command_shows_the_window():
    assert np.isfinite(
        cli_json("loopback", "--gui", "--frames", 30, "--users", 2)["uplink_nmse_db"]
    )


def test_the_axis_follows_an_error_that_is_very_low():
    graph = SimulatedLoopback(LoopbackSettings(array=ula(64), frames=20, snr_db=50))
    view = gui.nmse_view(graph.link)
    graph.connect(graph.probes["uplink"], view)
    run(graph)
    view.refresh()
    errors, (low, high) = view._curves[0].getData()[1], view._plot.viewRange()[1]
    assert low <= errors.min() < -50 < high < 0


def test_the_window_opens_with_wideband_beams():
    wideband = ["--antennas", 16, "--subcarriers", 48, "--wideband-beams", 16]
    assert cli_json("loopback", "--gui", "--frames", 10, *wideband)["downlink_nmse_db"] < -5


@pytest.mark.realtime
def test_the_window_opens_on_the_virtual_radios(folder):
    found = cli_json(
        "loopback", "--gui", "--radio", "virtual", "--antennas", 4, "--snr-db", 20, "--frames", 40
    )
    assert found["frames"] > 35
    assert found["uplink_nmse_db"] < -8
