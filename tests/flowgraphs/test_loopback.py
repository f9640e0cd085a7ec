"""The whole link through the scheduler and the simulated channel."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import METHODS, Array, Link, blocks, sim
from gr_ccm.blocks import BEARING
from gr_ccm.evaluation.loopback import SimulatedLoopback, run_loopback
from gr_ccm.evaluation.loopback_settings import LoopbackSettings
from graphs import TIMEOUT_S, data, post, run, source, tag, tap
from support import DOWN, UP, ula


def figures(**settings):
    return run_loopback(LoopbackSettings(**settings), timeout_s=TIMEOUT_S).figures


@pytest.mark.parametrize("seed", [0, 1])
def test_ic_pccm_reaches_its_figures(seed):
    found = figures(link_options={"method": "ic-pccm"}, seed=seed)
    assert (found["frames"], found["beams"], found["invalid"]) == (400, 16, 0)
    assert found["ls_nmse_db"] == pytest.approx(-9.6, abs=0.4)
    assert found["uplink_nmse_db"] <= -17.7
    assert found["downlink_nmse_db"] <= -17.3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("downlink_hz", [None, DOWN])
def test_every_method_in_tdd_and_fdd(method, downlink_hz):
    found = figures(
        array=ula(32),
        frames=60,
        snr_db=15,
        downlink_hz=downlink_hz,
        link_options={"method": method, "beams": 32 if method in ("ls", "cs") else 8},
    )
    # A cluster is not sparse in DFT bins, so pursuit gains nothing at this SNR.
    assert found["uplink_nmse_db"] <= found["ls_nmse_db"] + (1 if method == "cs" else 1e-6)
    assert found["downlink_nmse_db"] < -11


@pytest.mark.parametrize(
    "array",
    [ula(2), ula(4), ula(86), Array.ura(4, 4, 0.07), Array.ula(12, 0.07, masked=[3])],
    ids=repr,
)
def test_arrays(array):
    found = figures(array=array, frames=100, snr_db=20)
    assert found["frames"] == 100
    assert max(found["uplink_nmse_db"], found["downlink_nmse_db"]) < found["ls_nmse_db"] + 1


def test_a_run_can_be_repeated_exactly():
    settings = {"users": 6, "frames": 40, "half_width_deg": 2, "drift_deg": 0.2, "doppler": 0.02}
    assert figures(**settings) == figures(**settings, link_options={"threads": 2})


def test_32_users_share_8_pilots():
    settings = {"users": 32, "frames": 80, "half_width_deg": 2, "within_deg": 60}
    shared, alone = figures(**settings), figures(**settings, adma=False)
    assert shared["pilots"] <= 8
    assert shared["uplink_nmse_db"] <= alone["uplink_nmse_db"] + 2
    assert shared["downlink_nmse_db"] <= alone["downlink_nmse_db"] + 2


def test_wideband_pilots_gain_over_narrowband():
    found = figures(array=ula(32), frames=30, subcarriers=48, users=3, link_options={"beams": 20})
    assert found["uplink_nmse_db"] < -24
    assert found["downlink_nmse_db"] < -11


def test_quantised_feedback_and_automatic_beams():
    exact, fine, coarse = (
        figures(frames=60, feedback_bits=bits)["downlink_nmse_db"] for bits in (0, 8, 2)
    )
    assert fine == pytest.approx(exact, abs=0.1)
    assert exact + 3 < coarse < -5
    automatic = figures(frames=60, link_options={"beams": "auto"})
    assert 11 < automatic["beams"] < 18
    assert automatic["downlink_nmse_db"] < exact + 1


@pytest.mark.parametrize("method", ["adaptive", "ic-pccm"])
def test_two_users_cross(method):
    users = [sim.User(side * 15, [sim.Cluster(2)], drift_deg=-side * 0.15) for side in (-1, 1)]
    settings = LoopbackSettings(users=2, frames=200, link_options={"method": method})
    scenario = sim.Scenario(settings.array, users, UP, DOWN)
    graph = SimulatedLoopback(settings, scenario)
    estimates = tap(graph, (graph.station, graph.station.UPLINK), (2, 128))
    bearings = tap(graph, (graph.station, graph.station.BEARINGS), (2,), BEARING)
    run(graph)

    frames = estimates.take()
    shared = np.array([frame.info["pilot"][0] == frame.info["pilot"][1] for frame in frames])
    assert shared[5:40].all()
    assert not shared[80:120].any()
    assert shared[170:].all()
    paths = [[user.azimuth_deg + user.drift_deg * frame for user in users] for frame in range(200)]
    assert abs(data(bearings.take())["azimuth_deg"] - paths).max() < 3
    # LS on an orthogonal pilot errs by the noise power on every antenna.
    errors = np.mean(
        abs(data(frames) - [scenario.channels(frame) for frame in range(200)]) ** 2, axis=2
    )
    assert errors.max() < 0.1


def test_users_leave_and_join_by_message():
    graph = SimulatedLoopback(LoopbackSettings(array=ula(64), users=2, frames=0))
    uplink, seen = tap(graph, (graph.station, graph.station.UPLINK), (2, 64)), []
    steps = [("leave", [True, False]), ("join", [True, True])]

    def poll():
        seen.extend(uplink.take())
        if seen and steps and list(seen[-1].valid) != steps[0][1]:
            post(
                graph.station.scheduler,
                "users",
                pmt.cons(pmt.intern(steps[0][0]), pmt.from_long(1)),
            )
        elif seen and steps:
            steps.pop(0)
        return not steps

    run(graph, poll)
    assert any(frame.info["pilot"][1] == -1 for frame in seen)
    assert all(frame.valid[0] for frame in seen)


def test_a_lost_row_scores_as_0_db():
    link, graph = Link(ula(4), UP, users=2), gr.top_block()
    probe, truth = blocks.nmse_probe(link), np.ones((10, 2, 4), complex)
    graph.connect(source(1.1 * truth, valid=np.array([1, 0], "i4")), probe)
    graph.connect(source(truth.reshape(20, 4)), (probe, 1))
    scores = tap(graph, probe, (2,), "f4")
    run(graph)
    assert scores.take()[-1].data == pytest.approx([-20, 0], abs=1e-3)
    assert probe.nmse_db() == pytest.approx(10 * np.log10((0.01 + 1) / 2))
    assert probe.invalid() == 10


def test_a_frame_without_its_truth_is_not_scored():
    link, graph = Link(ula(4), UP), gr.top_block()
    probe = blocks.nmse_probe(link)
    for port, (value, numbers) in enumerate([(1.1, range(8)), (1, [0, 1, 5, 6, 7])]):
        tags = [tag(at, "ccm_frame", pmt.to_pmt({"frame": n})) for at, n in enumerate(numbers)]
        graph.connect(stock.vector_source_c([value] * 4 * len(tags), False, 4, tags), (probe, port))
    run(graph)
    assert probe.frames() == 8
    assert probe.nmse_db() == pytest.approx(-20, abs=1e-3)


def test_two_slants_in_the_closed_loop():
    panel = Array.ura(2, 8, 0.075, dual_polarised=True, pattern="tr38901")
    found = figures(array=panel, frames=60, users=3, link_options={"beams": 10})
    assert found["invalid"] == 0
    assert max(found["uplink_nmse_db"], found["downlink_nmse_db"]) < found["ls_nmse_db"] - 5


def test_the_near_field_in_the_closed_loop():
    settings = {"frames": 30, "half_width_deg": 1, "range_m": 15}
    plain, focused = figures(**settings), figures(**settings, link_options={"nearest_m": 10})
    assert focused["downlink_nmse_db"] < min(-19, plain["downlink_nmse_db"] - 8)
    assert focused["range_m"] == pytest.approx([15], rel=0.2)


@pytest.mark.parametrize(("users", "memory"), [(1, 1), (3, 4)])
def test_the_wideband_downlink_in_the_closed_loop(users, memory):
    found = figures(
        array=ula(32),
        frames=20,
        subcarriers=48,
        wideband_beams=24,
        users=users,
        link_options={"memory": memory},
    )
    assert (found["beams"], found["invalid"]) == (24, 0)
    assert found["downlink_nmse_db"] < -18
