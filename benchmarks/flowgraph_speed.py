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
from gr_ccm._core.checks import Values
from gr_ccm.calibration import Calibration
from gr_ccm.evaluation.loopback import SimulatedLoopback
from gr_ccm.evaluation.loopback_settings import UPLINK_HZ, LoopbackSettings
from gr_ccm.radio.stations import connect_all
from gr_ccm.radio.usrp import BUFFERED_SAMPLES
from measuring import ROUNDS, Job, on_cores, print_table, resident_bytes
from workload import NOISE_POWER, USERS, Workload, ula

SLOT_LENGTH = 4
RUN_S = 1.0
RATE_S, RATE_ROUNDS = 3, 5
TIMEOUT_S = 1200
PACED_FRAMES, PACED_FRAMES_PER_SECOND = 10_000, 1000
LONG_RUN_FRAMES = 1_000_000


class Station(gr.top_block):
    """A user a frame: LS estimates or pilot samples in, the uplink estimate and the beams out."""

    def __init__(self, work: Workload, method: str, from_pilots: bool, *pace: Any) -> None:
        super().__init__()
        link = work.link(method)
        self.chain, self.beamformer = blocks.estimation_chain(link), blocks.eigen_beamformer(link)
        if from_pilots:
            tone = np.exp(2j * np.pi * np.arange(SLOT_LENGTH) / 8)
            pilots = work.frames(1)[0][:, None] * tone[:, None]
            pilots += sim.noise(np.random.default_rng(0), pilots.shape, SLOT_LENGTH * NOISE_POWER)
            self.ls = blocks.ls_estimator(link, FrameFormat(link, slot_length=SLOT_LENGTH, guard=0))
            self.connect(stock.vector_source_c(pilots.ravel(), True, link.antennas), *pace, self.ls)
        else:
            known = pmt.intern("ccm_frame"), pmt.to_pmt({"noise_power": NOISE_POWER}), pmt.PMT_F
            tags = [gr.tag_utils.python_to_tag((frame, *known)) for frame in range(USERS)]
            self.ls = stock.vector_source_c(work.ls.ravel(), True, link.antennas, tags)
        self.sink = stock.null_sink(gr.sizeof_gr_complex * link.beams * link.antennas)
        self.connect(self.ls, self.chain)
        self.connect((self.chain, 1), self.beamformer, self.sink)


def flowgraph(work: Workload, method: str, from_pilots: bool = False) -> Job:
    """Starting and stopping count against it, and so do the frames that are under way."""
    # A new one for each round and the warm-up, since GNU Radio restarts on smaller buffers.
    graphs = iter([Station(work, method, from_pilots) for _ in range(ROUNDS + 1)])

    def job() -> int:
        graph = next(graphs)
        graph.start()
        time.sleep(RUN_S)
        graph.stop()
        graph.wait()
        return graph.sink.nitems_read(0)

    return job


def latency() -> None:
    rows = []
    for method in ("ic-pccm", "adaptive"):
        throttle = stock.throttle(gr.sizeof_gr_complex * 128, PACED_FRAMES_PER_SECOND * SLOT_LENGTH)
        throttle.set_max_noutput_items(SLOT_LENGTH)
        head = stock.head(gr.sizeof_gr_complex * 128, PACED_FRAMES * SLOT_LENGTH)
        graph = Station(ula(128), method, True, head, throttle)
        first, last = (blocks.Tap((1, size), depth=PACED_FRAMES) for size in (128, 16 * 128))
        graph.connect(graph.ls, first.block)
        graph.connect(graph.beamformer, last.block)
        with on_cores(2):
            blocks.run_flowgraph(graph, timeout_s=TIMEOUT_S)
        waits = [
            end.arrival_s - start.arrival_s
            for start, end in zip(first.take(), last.take(), strict=True)
        ]
        rows.append((method, *(f"{1e6 * value:,.0f}" for value in np.percentile(waits, (50, 99)))))
    print_table(
        "From LS estimate to beams at 1000 frames a second, on two cores",
        ("", "median µs", "99th percentile µs"),
        rows,
    )


def rate_of(graph: Any, progress: Callable[[], float]) -> float:
    """Per second, after a second to settle."""
    marks: list[tuple[float, float]] = []

    def poll() -> bool:
        marks.append((time.monotonic(), progress()))
        return marks[-1][0] > marks[0][0] + RATE_S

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


def print_rates(title: str, sample_rate_hz: float, rates: dict[str, float]) -> None:
    copied = rates["copy only"]
    print_table(
        title,
        ("", "MS/s per channel", "times 20 MS/s", "of the copying graph"),
        [
            (
                name,
                f"{rate / 1e6:.{int(rate < 1e7)}f}",
                f"{rate / sample_rate_hz:.1f}",
                f"{rate / copied:.0%}",
            )
            for name, rate in rates.items()
        ],
    )


def receiver() -> None:
    channels, sample_rate_hz, rng = 8, 20e6, np.random.default_rng(0)
    link = Link(ula(channels).array, UPLINK_HZ)
    frame_format = FrameFormat(link, sample_rate_hz=sample_rate_hz, period_s=1e-3)
    air = np.outer(link.array.steering(20, UPLINK_HZ), _one_period(frame_format))
    # Every chain has a fractional delay to be undone, which is the dear case.
    delays = rng.uniform(0.1, 0.4, channels)
    turns = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(frame_format.period)))
    air = np.fft.ifft(np.fft.fft(air) * turns) + sim.noise(rng, air.shape, 0.003)
    chains = Calibration(
        "receive",
        UPLINK_HZ,
        np.ones(channels, complex),
        delays,
        sample_rate_hz,
    )

    def feed(graph: Any, block: Any) -> None:
        for channel, samples in enumerate(air):
            # Every graph has the buffers of an `array_source`.
            source = stock.vector_source_c(samples, True)
            source.set_min_output_buffer(0, BUFFERED_SAMPLES)
            graph.connect(source, (block, channel))

    def copied() -> float:
        graph, copy = gr.top_block(), stock.copy(gr.sizeof_gr_complex)
        feed(graph, copy)
        for channel in range(channels):
            copy.set_min_output_buffer(channel, BUFFERED_SAMPLES)
        connect_all(graph, copy, stock.null_sink(gr.sizeof_gr_complex), channels)
        return rate_of(graph, lambda: copy.nitems_read(0))

    def received(apart: bool) -> float:
        graph, estimates = gr.top_block(), blocks.Tap((1, channels))
        if apart:
            first = radio.calibration_block(chains, channels, UPLINK_HZ, sample_rate_hz)
            sync = blocks.frame_sync(frame_format, [True] * channels)
            connect_all(graph, first, sync, channels)
        else:
            first = sync = radio.sync_block(frame_format, False, chains)
        feed(graph, first)
        graph.connect(sync, blocks.ls_estimator(link, frame_format), estimates.block)
        return rate_of(graph, lambda: sync.counts()["detected"] * frame_format.period)

    graphs = {
        "copy only": copied,
        "calibration, sync and LS": lambda: received(False),
        "the same, with a calibration block of its own": lambda: received(True),
    }
    rounds = [[rate() for rate in graphs.values()] for _ in range(RATE_ROUNDS)]
    print_rates(
        "8 channels at one frame per 20,000 samples, on two cores",
        sample_rate_hz,
        dict(zip(graphs, np.median(rounds, axis=0), strict=True)),
    )


def combining() -> None:
    channels, users, sample_rate_hz, frame_length = 8, 4, 20e6, 20_000
    link, rng = Link(ula(channels).array, UPLINK_HZ, users=users), np.random.default_rng(0)
    copying, combining = gr.top_block(), gr.top_block()
    copy = stock.copy(gr.sizeof_gr_complex)
    combiner = blocks.combiner(link, frame_length=frame_length, noise_power=NOISE_POWER)
    estimates = sim.noise(rng, (16 * users * channels,), 1)
    combining.connect(stock.vector_source_c(estimates, True, users * channels), combiner)
    for graph, block, first, outputs in (
        (copying, copy, 0, channels),
        (combining, combiner, 1, users),
    ):
        drain = stock.null_sink(gr.sizeof_gr_complex)
        for channel in range(channels):
            source = stock.vector_source_c(sim.noise(rng, (frame_length,), 1), True)
            source.set_min_output_buffer(0, BUFFERED_SAMPLES)
            graph.connect(source, (block, first + channel))
        for port in range(outputs):
            block.set_min_output_buffer(port, BUFFERED_SAMPLES)
            graph.connect((block, port), (drain, port))
    copied = rate_of(copying, lambda: copy.nitems_read(0))
    combined = rate_of(combining, lambda: combiner.nitems_read(1))
    print_rates(
        "8 channels combined for 4 users, with new weights every 20,000 samples, on two cores",
        sample_rate_hz,
        {"copy only": copied, "MMSE combiner": combined},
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
