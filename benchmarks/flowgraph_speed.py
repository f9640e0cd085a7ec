"""Flowgraphs: their rate, their latency, and their memory over a long run."""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import FrameFormat, Link, blocks, radio, sim
from gr_ccm.calibration import Calibration
from gr_ccm.checks import Values
from gr_ccm.evaluation.loopback import SimulatedLoopback
from gr_ccm.evaluation.loopback_settings import UPLINK_HZ, LoopbackSettings
from measuring import Job, on_cores, print_table, resident_bytes
from workload import NOISE_POWER, USERS, Workload, ula

SLOT_LENGTH = 4
TIMEOUT_S = 1200
PACED_FRAMES, PACED_FRAMES_PER_SECOND = 10_000, 1000
LONG_RUN_FRAMES = 1_000_000


class Station(gr.top_block):
    """Pilot samples in, a user a frame; LS, the uplink estimate and the beams out."""

    def __init__(self, work: Workload, method: str, frames: int, paced: bool = False) -> None:
        super().__init__()
        link = work.link(method)
        frame_format = FrameFormat(link, slot_length=SLOT_LENGTH, guard=0)
        pilots = (
            work.frames(1)[0][:, None] * np.exp(2j * np.pi * np.arange(SLOT_LENGTH) / 8)[:, None]
        )
        pilots += sim.noise(np.random.default_rng(0), pilots.shape, SLOT_LENGTH * NOISE_POWER)
        size = gr.sizeof_gr_complex * link.antennas
        self.head = stock.head(size, frames * SLOT_LENGTH)
        pace = [stock.throttle(size, PACED_FRAMES_PER_SECOND * SLOT_LENGTH)] if paced else []
        for throttle in pace:
            throttle.set_max_noutput_items(SLOT_LENGTH)
        self.ls, self.chain = blocks.ls_estimator(link, frame_format), blocks.estimation_chain(link)
        self.connect(
            stock.vector_source_c(pilots.ravel(), True, link.antennas),
            self.head,
            *pace,
            self.ls,
            self.chain,
        )
        self.beams = blocks.Tap((1, link.beams * link.antennas), depth=frames if paced else 1)
        self.connect((self.chain, 1), blocks.eigen_beamformer(link), self.beams.block)


def flowgraph(work: Workload, method: str) -> Job:
    frames = USERS * (100 if method == "ic-pccm" else 25)
    graph = Station(work, method, frames)

    def job() -> int:
        before = graph.beams.block.frames()
        graph.head.reset()
        graph.run()
        return graph.beams.block.frames() - before

    return job


def latency() -> None:
    rows = []
    for method in ("ic-pccm", "adaptive"):
        graph, first = (
            Station(ula(128), method, PACED_FRAMES, paced=True),
            blocks.Tap((1, 128), depth=PACED_FRAMES),
        )
        graph.connect(graph.ls, first.block)
        with on_cores(2):
            blocks.run_flowgraph(graph, timeout_s=TIMEOUT_S)
        waits = [
            end.arrival_s - start.arrival_s
            for start, end in zip(first.take(), graph.beams.take(), strict=True)
        ]
        rows.append((method, *(f"{1e6 * value:,.0f}" for value in np.percentile(waits, (50, 99)))))
    print_table(
        "From LS estimate to beams at 1000 frames a second, on two cores",
        ("", "median µs", "99th percentile µs"),
        rows,
    )


def _rate(graph: Any, progress: Callable[[], float]) -> float:
    """Per second, after a second to settle."""
    marks: list[tuple[float, float]] = []

    def poll() -> bool:
        marks.append((time.monotonic(), progress()))
        return marks[-1][0] > marks[0][0] + 5

    with on_cores(2):
        blocks.run_flowgraph(graph, poll, TIMEOUT_S)
    start, end = next(mark for mark in marks if mark[0] > marks[0][0] + 1), marks[-1]
    return (end[1] - start[1]) / (end[0] - start[0])


def _one_period(frame_format: FrameFormat) -> Values:
    """What a user's radio sends in one period."""
    graph, sink = gr.top_block(), stock.vector_sink_c()
    graph.connect(
        blocks.pilot_transmitter(frame_format, frames=1),
        radio.framer_block(frame_format, False, start_time_s=1),
        sink,
    )
    blocks.run_flowgraph(graph, timeout_s=TIMEOUT_S)
    return np.roll(np.pad(sink.data(), (0, frame_format.period - len(sink.data()))), 1000)


def receiver() -> None:
    channels, sample_rate_hz, rng = 8, 20e6, np.random.default_rng(0)
    link = Link(ula(channels).array, UPLINK_HZ)
    frame_format = FrameFormat(link, sample_rate_hz=sample_rate_hz, period_s=1e-3)
    air = np.outer(link.array.steering(20, UPLINK_HZ), _one_period(frame_format))
    air += sim.noise(rng, air.shape, 0.003)
    # Every chain needs a fractional delay, which is the dear case.
    chains = Calibration(
        "receive",
        UPLINK_HZ,
        np.ones(channels, complex),
        rng.uniform(0.1, 0.4, channels),
        sample_rate_hz,
    )

    copying, receiving = gr.top_block(), gr.top_block()
    corrected = radio.calibration_block(chains, channels, UPLINK_HZ, sample_rate_hz)
    sync, estimates = blocks.frame_sync(frame_format, [True] * channels), blocks.Tap((1, channels))
    for channel, samples in enumerate(air):
        copy = stock.copy(gr.sizeof_gr_complex)
        copying.connect(
            stock.vector_source_c(samples, True), copy, stock.null_sink(gr.sizeof_gr_complex)
        )
        receiving.connect(
            stock.vector_source_c(samples, True), (corrected, channel), (sync, channel)
        )
    receiving.connect(sync, blocks.ls_estimator(link, frame_format), estimates.block)

    copied = _rate(copying, lambda: copy.nitems_read(0))
    received = _rate(receiving, lambda: sync.counts()["detected"] * frame_format.period)
    print_table(
        "8 channels at one frame per 20,000 samples, on two cores",
        ("", "MS/s per channel", "times 20 MS/s", "of the copying graph"),
        [
            (name, f"{rate / 1e6:.0f}", f"{rate / sample_rate_hz:.1f}", f"{rate / copied:.0%}")
            for name, rate in (("copy only", copied), ("calibration, sync and LS", received))
        ],
    )


class StalledConsumer(gr.basic_block):
    def __init__(self) -> None:
        super().__init__("stalled", None, None)
        self.released, self.port = threading.Event(), pmt.intern("in")
        self.message_port_register_in(self.port)
        self.set_msg_handler(self.port, self.stall)

    def stall(self, _: object) -> None:
        self.released.wait()


def long_run() -> None:
    graph = SimulatedLoopback(
        LoopbackSettings(array=ula(8).array, frames=0, link_options={"method": "ic-pccm"})
    )
    stalled, resident, queued = StalledConsumer(), {}, []
    graph.msg_connect(graph.terminals[0], "feedback", stalled, "in")

    def poll() -> bool:
        tenths = 10 * graph.probes["downlink"].frames() // LONG_RUN_FRAMES
        if tenths not in resident:
            resident[tenths] = resident_bytes()
            queued.append(stalled.to_basic_block().nmsgs(stalled.port))
        if tenths >= 10:
            stalled.released.set()
        return tenths >= 10

    blocks.run_flowgraph(graph, poll, TIMEOUT_S)
    print_table(
        "A million frames of the closed loop, with a consumer that has stalled",
        ("resident MiB after 100,000", "after 500,000", "after 1,000,000", "longest queue"),
        [[*(f"{resident[tenths] / 2**20:.1f}" for tenths in (1, 5, 10)), max(queued)]],
    )
