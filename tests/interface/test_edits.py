"""The examples under a user's edits: they work, or they are red and say why."""

import numpy as np
import pytest

from companion import EXAMPLES, edit, errors, generated, opened, platform, run_with_views, wires
from gr_ccm import METHODS
from gr_ccm.blocks import BEARING
from gr_ccm.evaluation.loopback import run_loopback
from gr_ccm.evaluation.loopback_settings import LoopbackSettings
from graphs import tap
from support import ROOT, ula

pytestmark = pytest.mark.usefixtures("own_home")
EDITS = {
    "LS": {"link__method": "ls"},
    "adaptive": {"link__method": "adaptive"},
    "SBEM": {"link__method": "sbem"},
    "antennas": {"array__layout": "ula:16:0.075"},
    "panel": {"array__layout": "ura:3x6:0.075"},
    "circle": {"array__layout": "uca:12:0.13"},
    "users": {"link__users": "2"},
    "TDD": {"link__downlink_hz": "None"},
    "wideband": {"frame_format__subcarriers": "48"},
    "fixed": {"frame_format__scheduling": "fixed"},
    "live": {"frame_format__scheduling": "live"},
    "lockstep": {"frame_format__scheduling": "lockstep"},
}
SIMULATIONS = ("loopback", "multi_user_fdd", "payload", "stages", "stock_sinks", "wideband")
RADIOS = ("replay", "usrp_base_station", "usrp_user")
RED = {
    **{(name, "live"): "a simulation has no clock" for name in SIMULATIONS},
    **{(name, "users"): "an azimuth for each user" for name in SIMULATIONS},
    **{(name, "lockstep"): "radios need Live or Fixed" for name in RADIOS},
    **{
        (name, "lockstep"): "Port is not connected" for name in ("payload", "stages", "stock_sinks")
    },
    **{
        ("stages", name): "loopback.grc takes any"
        for name in ("LS", "adaptive", "SBEM", "wideband")
    },
    ("wideband", "users"): "len(scenario.users) == frame_format.link.users",
    ("replay", "live"): "Port is not connected",
    ("wideband", "LS"): "a method with a covariance",
    ("wideband", "SBEM"): "a method with a covariance",
    ("payload", "wideband"): "narrowband",
    ("own_signal", "users"): "it hears one user",
    ("own_waveform", "users"): "it hears one user",
    ("own_srs", "users"): "pilots for each user",
}


def works(graph, name):
    """Its bearings or estimates are right, for about 20 frames at 10 dB."""
    if hasattr(graph, "downlink_nmse"):
        run_with_views(graph, lambda: graph.downlink_nmse.frames() >= 20)
        return graph.uplink_nmse.nmse_db() < -7 and graph.downlink_nmse.nmse_db() < 0
    if name == "payload":
        run_with_views(graph, lambda: graph.downlink_data.figures()["heard"] >= 20)
        return graph.uplink_data.figures()["evm_db"] < -12
    bearings, found = tap(graph, (graph.chain, 2), (graph.link.rows,), BEARING), []
    run_with_views(graph, lambda: found.extend(bearings.take()) or len(found) > 5)
    strongest = [frame.data["azimuth_deg"][frame.data["peak_power"].argmax()] for frame in found]
    return abs(np.median(strongest) - (25 if name == "stock_sinks" else 20)) < 5


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
@pytest.mark.parametrize("change", EDITS)
@pytest.mark.filterwarnings("ignore:memory has no effect")
def test_an_ordinary_edit(path, change):
    graph = opened(path)
    before = graph.export_data()
    edit(graph, **EDITS[change])
    if reason := RED.get((path.stem, change)):
        assert reason in errors(graph)
        return
    assert errors(graph) == ""
    # Those with radios run in test_companion.py, against the clock.
    if graph.export_data() != before and not path.stem.startswith(("usrp", "replay")):
        assert works(generated(graph)(), path.stem)


@pytest.mark.parametrize("method", METHODS)
def test_the_loopback_scores_the_method_that_it_names(method):
    graph = generated(opened(ROOT / "examples/loopback.grc", link__method=method))()
    run_with_views(graph, lambda: graph.uplink_nmse.frames() >= 50)
    options = {"method": method, "beams": 8}
    settings = LoopbackSettings(array=ula(64), frames=100, link_options=options)
    expected = run_loopback(settings, timeout_s=60).figures["uplink_nmse_db"]
    assert graph.uplink_nmse.nmse_db() == pytest.approx(expected, abs=1)


@pytest.mark.parametrize(
    "path", [*EXAMPLES, *sorted(ROOT.glob("tests/releases/*/*.grc"))], ids=lambda path: path.stem
)
def test_no_wire_is_lost_to_a_bad_value(path):
    graph = opened(path)
    before, names = wires(graph), {block.name for block in graph.blocks}
    for name in (
        "link__beams",
        "link__users",
        "array__layout",
        "frame_format__guard",
        "scenario__seed",
        "radio__channels",
        "link__array",
    ):
        owner, parameter = name.split("__")
        if owner not in names or parameter not in graph.get_block(owner).params:
            continue
        right = graph.get_block(owner).params[parameter].get_value()
        assert errors(edit(graph, **{name: "typo"}))
        assert wires(graph) == before, name
        assert errors(edit(graph, **{name: right})) == ""


def test_a_file_that_was_saved_with_a_bad_value_keeps_its_wires():
    graph = opened(ROOT / "tests/releases/0.1.0/usrp_base_station.grc")
    before = wires(graph)
    platform().save_flow_graph("saved.grc", edit(graph, array__layout="typo"))
    again = edit(opened("saved.grc"), array__layout="ula:4:0.075")
    assert (wires(again), errors(again)) == (before, "")
