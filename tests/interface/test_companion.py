"""The block definitions and the examples, through grcc."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from gnuradio import blocks as stock

from companion import DEFINITIONS, example, generated, opened, platform, run_with_views
from gr_ccm import blocks, gui, radio
from gr_ccm.blocks import BEARING
from gr_ccm.calibration import Calibration
from graphs import run, tap
from support import ROOT, cli_json, free_ports, interrupt, started

pytestmark = pytest.mark.usefixtures("own_home")


def grcc(path, folder):
    environment = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    return subprocess.run(
        [sys.executable, shutil.which("grcc"), "-o", folder, path],
        env=environment,
        capture_output=True,
        text=True,
        timeout=90,
    )


def test_every_block_has_a_documented_definition():
    templates = "".join(str(definition["templates"]) for definition in DEFINITIONS.values())
    wrapped = {
        "chain_calibration": "calibration_block",
        "burst_framer": "framer_block",
        "packet_encoder": "message_sender",
        "packet_decoder": "message_receiver",
    }
    for module in (blocks, radio, gui):
        for name, member in inspect.getmembers(module, inspect.isclass):
            assert name[0].isupper() or f".{wrapped.get(name, name)}(" in templates, member
    categories = Counter(definition["category"] for definition in DEFINITIONS.values())
    assert all(name.startswith("[CCM]/") and count <= 12 for name, count in categories.items())
    assert min(len(definition["documentation"]) for definition in DEFINITIONS.values()) > 60


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_help_explains_every_parameter_and_port(name):
    definition = DEFINITIONS[name]
    labels = [each["label"].partition(" (")[0] for each in definition["parameters"]]
    for side in ("Input", "Output"):
        ports = definition.get(f"{side.lower()}s", [])
        labels += [f"{side} {port.get('label', port.get('id'))}" for port in ports]
    explained = re.findall(
        r"^([A-Z][\w -]*): .{8}", definition["documentation"].partition("\n\n")[2], re.M
    )
    assert explained == labels


def all_blocks():
    """A flowgraph with every definition at its defaults."""
    graph = platform().make_flow_graph()
    for definition in DEFINITIONS.values():
        block = graph.new_block(definition["id"])
        block.params["id"].set_value(
            definition["id"].removeprefix("ccm_") + "_0" * ("value" not in definition)
        )
    return graph


def test_every_definition_makes_a_block_with_the_ports_it_shows(folder):
    graph = all_blocks()
    graph.get_block("radio").params["tx_gain_db"].set_value("10")
    graph.get_block("message_sender_0").params["address"].set_value(str(free_ports(1)[0]))
    graph.get_block("frame_format").params["payload"].set_value("qpsk")
    graph.get_block("waveform_estimator_0").params["pass_through"].set_value("True")
    wide = graph.new_block("variable")
    wide.params["id"].set_value("wide")
    wide.params["value"].set_value(
        "gr_ccm.FrameFormat(link, subcarriers=48, wideband_beams=6, scheduling='live')"
    )
    graph.get_block("adma_scheduler_0").params["frame_format"].set_value("wide")
    graph.get_block("usrp_calibration_0").params["reference"].set_value(
        "ccm_radio.Radio('type=ccm_sim,role=user', tx_gain_db=10)"
    )
    graph.get_block("wideband_beamformer_0").params["frame_format"].set_value("wide")
    for name in ("path_resolver_0", "path_combiner_0", "delay_view_0"):
        graph.get_block(name).params["subcarriers"].set_value("48")
    for _ in range(2):
        graph.rewrite()
    graph.validate()
    made = sorted(
        (block for block in graph.blocks if block.key.startswith("ccm_") and not block.is_variable),
        key=lambda block: block.key != "ccm_recording_sink",
    )
    for block in made:
        assert [
            message for _, message in block.iter_error_messages() if "not connected" not in message
        ] == [], block.key
        if block.key in ("ccm_recording_source", "ccm_recording_receiver"):
            np.zeros(8, "c8").tofile("capture.sigmf-data")
        code = block.templates.render("make").splitlines()[0]
        instance = eval(code, dict(graph.namespace)).to_basic_block()
        for ports, signature in (
            (block.sinks, instance.input_signature()),
            (block.sources, instance.output_signature()),
        ):
            streams = [port for port in ports if port.domain == "stream" and not port.hidden]
            sizes = [port.vlen * {"complex": 8, "float": 4}[port.dtype] for port in streams]
            # These are for the wiring inside estimation_chain.
            unshown = (block.key, ports is block.sinks) in (
                ("ccm_path_resolver", False),
                ("ccm_path_combiner", True),
            )
            assert sizes == [
                signature.sizeof_stream_item(index)
                for index in range(signature.max_streams() - unshown)
            ], block.key


@pytest.mark.parametrize("sides", ["off", "receive", "both"])
def test_the_base_station_can_learn_its_chains(sides, folder):
    graph = example("loopback", station__self_calibration=sides)
    calibrator = graph.station.calibrator
    assert (calibrator is None) == (sides == "off")
    run_with_views(graph, lambda: graph.uplink_nmse.frames() >= 5)


def test_an_assert_catches_a_mistake_before_the_run(folder):
    (folder / "wrong.grc").write_text(
        (ROOT / "examples/loopback.grc").read_text().replace("beams: '8'", "beams: '80'")
    )
    done = grcc(folder / "wrong.grc", folder)
    assert done.returncode != 0
    assert "beams must be from 1 to the 64" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("name", "nmse_db"),
    [("loopback", -16), ("stages", -14), ("wideband", -15), ("multi_user_fdd", -16)],
)
def test_the_simulations(name, nmse_db, folder):
    graph = example(name)
    run_with_views(graph, lambda: graph.downlink_nmse.frames() >= 60)
    assert max(graph.uplink_nmse.nmse_db(), graph.downlink_nmse.nmse_db()) < nmse_db
    graph.set_snr_db(20)


@pytest.mark.parametrize("name", ["own_waveform", "own_srs", "own_signal"])
def test_the_three_ways_in(name, folder):
    graph = example(name)
    graph.set_azimuth_deg(-12)
    bearings, found = tap(graph, (graph.chain, 2), (graph.link.rows,), BEARING), []
    run_with_views(graph, lambda: found.extend(bearings.take()) or len(found) > 10)
    strongest = [frame.data["azimuth_deg"][frame.data["peak_power"].argmax()] for frame in found]
    assert strongest[2:] == pytest.approx([-12] * (len(found) - 2), abs=2)


def test_the_waveform_example_decodes_its_packets(folder):
    graph, decoded = example("own_waveform"), stock.vector_sink_b()
    graph.connect(graph.receiver, decoded)
    run_with_views(graph, lambda: len(decoded.data()) >= 480)
    assert list(decoded.data()[:480]) == list(range(48)) * 10


def test_the_payload_example(folder):
    graph = example("payload")
    run_with_views(graph, lambda: graph.downlink_data.figures()["heard"] > 30)
    assert max(each.figures()["evm_db"] for each in (graph.uplink_data, graph.downlink_data)) < -20


@pytest.mark.parametrize(
    "path",
    sorted(ROOT.glob("tests/releases/*/*.grc")),
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_the_flowgraphs_of_every_release(path, folder):
    flowgraph = generated(opened(path))
    if "name: downlink_nmse" in path.read_text():
        graph = flowgraph()
        run_with_views(graph, lambda: graph.downlink_nmse.frames() >= 60)
        assert max(graph.uplink_nmse.nmse_db(), graph.downlink_nmse.nmse_db()) < -14


def azimuth_heard(graph, station, frames=20, also=lambda: True):
    bearings, found = tap(graph, (station, station.BEARINGS), (1,), BEARING), []

    def done():
        found.extend(frame.data["azimuth_deg"][0] for frame in bearings.take() if frame.valid[0])
        return len(found) >= frames and also()

    run_with_views(graph, done)
    return np.median(found)


@pytest.mark.realtime
@pytest.mark.parametrize(
    ("antennas", "changes"),
    [
        (4, {}),
        (8, {"array__layout": "ura:2x4:0.075", "link__downlink_hz": "None"}),
        (4, {"frame_format__subcarriers": "48", "frame_format__scheduling": "live"}),
    ],
    ids=["as they are", "a panel in TDD", "wideband and live"],
)
def test_the_usrp_examples_in_their_order(antennas, changes, folder):
    graph = example("usrp_calibration", **changes)
    meters = graph.calibration.receive, graph.calibration.transmit
    run(graph, lambda: all(meter.done for meter in meters))
    graph.disconnect_all()
    assert [meter.error for meter in meters] == [None, None]
    for name in ("receive", "transmit"):
        assert Calibration.load(f"{name}.json").channels == antennas

    user, base = example("usrp_user", **changes), example("usrp_base_station", **changes)
    downlink, answered = tap(base, (base.station, base.station.DOWNLINK), (1, antennas)), []
    user.start()
    try:
        azimuth_deg = azimuth_heard(
            base,
            base.station,
            also=lambda: answered.extend(frame for frame in downlink.take() if frame.valid[0])
            or len(answered) > 10,
        )
    finally:
        user.stop()
        user.wait()
    assert azimuth_deg == pytest.approx(20, abs=4)


@pytest.mark.realtime
def test_the_replay_example(folder):
    shutil.copy(ROOT / "examples/virtual.toml", folder)
    cli_json("calibrate", "virtual.toml", "--direction", "receive")
    with started("user", "virtual.toml", "--no-beacon") as user:
        cli_json("record", "virtual.toml", "--out", "capture", "--seconds", 1.5)
        interrupt(user)
    graph = example("replay")
    assert azimuth_heard(graph, graph.station) == pytest.approx(20, abs=4)
