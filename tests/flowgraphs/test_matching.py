"""Inputs that are out of step, and flowgraphs that are locked or started again."""

import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import Estimator, FrameFormat, Link, blocks, sim
from gr_ccm.evaluation import nmse_db
from gr_ccm.evaluation.loopback import SimulatedLoopback
from gr_ccm.evaluation.loopback_settings import LoopbackSettings
from graphs import data, run, source, tag, tap
from support import UP, noisy, ula, wait_until

LINK = Link(ula(4), UP)


def numbered(numbers):
    """Frames whose values tell their number."""
    tags = [tag(place, "ccm_frame", pmt.to_pmt({"frame": n})) for place, n in enumerate(numbers)]
    return stock.vector_source_c(np.repeat(np.add(numbers, 1j), 4), False, 4, tags)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ([0, 1, 2], [0, 1, 2], [0, 1, 2]),
        ([0, 3, 4], [0, 1, 2, 3, 4], [0, -1, -2, 3, 4]),
        ([5, 6, 8, 9], [5, 7, 8, 9], [5, -6, -7, 8, 9]),
        ([700, 701, 1, 2], [700, 1, 2], [700, -701, 1, 2]),
        ([2**32 - 1, 2**32, 2**32 + 1], [2**32, 2**32 + 1], [1 - 2**32, 2**32, 2**32 + 1]),
        ([1, 2, 3], [10**6, 10**6 + 1, 10**6 + 2], [-1, -2, -3]),
    ],
    ids=["in step", "one lost two", "each lost one", "begun anew", "past 32 bits", "unrelated"],
)
def test_a_frame_that_an_input_lacks_is_flagged_and_the_rest_match(first, second, expected):
    """A negative number stands for a frame that is flagged."""
    graph, probe = gr.top_block(), blocks.nmse_probe(LINK)
    graph.connect(numbered(first), probe)
    graph.connect(numbered(second), (probe, 1))
    output = tap(graph, probe, (1,), "f4")
    run(graph)
    frames = output.take()
    assert [frame.number * (1 if frame.valid[0] else -1) for frame in frames] == expected
    assert all(
        frame.data[0] == -np.inf if frame.valid[0] else "input" in frame.fault for frame in frames
    )


def test_a_stream_that_lost_samples_is_cut_at_its_tags_again():
    frame_format, scenario = FrameFormat(LINK), sim.Scenario(ula(4), [sim.User(20)], UP)
    graph, estimator = gr.top_block(), blocks.ls_estimator(LINK, frame_format)
    graph.connect(
        blocks.pilot_transmitter(frame_format, frames=5),
        stock.skiphead(8, 3),
        blocks.simulated_channel(scenario, frame_format, snr_db=60),
        estimator,
    )
    output = tap(graph, estimator, (1, 4))
    run(graph)
    assert (
        nmse_db(data(output.take()), np.array([scenario.channels(n) for n in (1, 2, 3, 4)])) < -55
    )


@pytest.mark.parametrize("fields", [{"noise_power": 0.1}, {}], ids=["noise given", "no tag at all"])
def test_a_known_pas_from_a_stock_source_gives_the_bound(fields, rng):
    link, user = Link(ula(32), UP), sim.User(20)
    azimuths, _, powers = user.rays()
    pas, h = link.pas_of_rays(azimuths, powers), sim.Scenario(ula(32), [user] * 200, UP).channels()
    y = noisy(h, rng)
    graph, mmse = gr.top_block(), blocks.uplink_mmse(link)
    graph.connect(source(y, **fields), mmse)
    graph.connect(stock.vector_source_f(pas, True, link.cells), (mmse, 1))
    output = tap(graph, mmse, (1, 32))
    run(graph)
    frames, bound = output.take(), Estimator(ula(32), UP).estimate_with_pas(y, pas, 0.1).channel
    assert nmse_db(data(frames)[:, 0], h) == pytest.approx(nmse_db(bound, h), abs=0.05)
    assert np.mean([frame.info["noise_power"] for frame in frames]) == pytest.approx(0.1, rel=0.05)


def relock(graph):
    graph.lock()
    graph.unlock()


def restart(graph):
    graph.stop()
    graph.wait()
    graph.start()


@pytest.mark.parametrize("disturb", [relock, restart])
@pytest.mark.parametrize(
    "settings",
    [
        {"array": ula(32)},
        {"array": ula(32), "users": 3},
        {"array": ula(3), "users": 2},
        {"array": ula(8), "subcarriers": 36},
    ],
    ids=["one user", "lockstep", "small items", "wideband"],
)
def test_a_link_runs_on_as_well_as_before(settings, disturb):
    graph = SimulatedLoopback(LoopbackSettings(frames=0, snr_db=30, half_width_deg=2, **settings))
    scores = {
        name: tap(graph, probe, (graph.link.users,), "f4") for name, probe in graph.probes.items()
    }
    frames = {name: [] for name in scores}

    def delivered(count):
        for name, score in scores.items():
            frames[name] += score.take()
        return min(map(len, frames.values())) >= count

    graph.start()
    try:
        for _ in range(8):
            goal = max(map(len, frames.values())) + 150
            wait_until(lambda goal=goal: delivered(goal))
            disturb(graph)
    finally:
        graph.stop()
        graph.wait()
    for name in ("uplink", "downlink"):
        errors = data(frames[name])
        assert np.all(np.diff([frame.number for frame in frames[name]]) > 0)
        assert np.isfinite(errors).mean() > 0.9
        # A frame that is scored against another's channel errs by about +3 dB.
        assert np.nanmedian(errors) < -12
        assert np.sum(errors > 1) == 0


def test_buffers_keep_their_size_over_a_restart():
    graph = SimulatedLoopback(LoopbackSettings(frames=0))
    block = graph.station.beamformer
    graph.start()
    # Where this is not set, GNU Radio sets it to the size of the first buffer that it allocates.
    size = block.max_noutput_items()
    block.unset_max_noutput_items()
    restart(graph)
    again = block.max_noutput_items()
    graph.stop()
    graph.wait()
    assert again == size >= 64


FAULTY_PROGRAM = """
import pmt
from gnuradio import blocks as stock, gr
import gr_ccm
from gr_ccm import blocks
link = gr_ccm.Link(gr_ccm.Array.ula(4, 0.07), 2e9)
value = pmt.to_pmt({"noise_power": "low"})
key = pmt.intern("ccm_frame")
tags = [gr.tag_utils.python_to_tag((n, key, value, pmt.PMT_F)) for n in range(50)]
graph, beams = gr.top_block(), blocks.eigen_beamformer(link)
source = stock.vector_source_c([1] * 200, False, 4, tags)
graph.connect(source, blocks.covariance_reconstructor(link), beams, stock.null_sink(96))
blocks.run_flowgraph(graph, None, 20)
"""


def test_the_block_that_finds_a_fault_logs_it_once(monkeypatch):
    monkeypatch.setenv("GR_CONF_LOG_LOG_LEVEL", "warn")
    done = subprocess.run(
        [sys.executable, "-c", FAULTY_PROGRAM],
        capture_output=True,
        text=True,
        timeout=60,
        check=True,
    )
    (line,) = (line for line in (done.stdout + done.stderr).splitlines() if "noise_power" in line)
    assert line.startswith("covariance_reconstructor :warning:")
