"""A base station and its users on virtual USRPs, through gr-uhd."""

import math
import os
import uuid
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .. import blocks
from .._core import checks
from ..blocks.wiring import item_size
from ..frame_format import FrameFormat
from ..io.arrays import table_of
from ..radio import PROFILES, Setup, array_sink, array_source, stations
from ..radio.whole_arrays import antenna_args
from .loopback_settings import TOO_BUSY, LoopbackSettings
from .virtual_air import VirtualAir

# isort: split
from gnuradio import blocks as stock
from gnuradio import gr

SAMPLE_RATE_HZ = 1e6
SLOT_LENGTH = 16
LEAD_FRAMES = 12
GAIN_DB = 30
# Base station and users err in opposite directions.
CLOCK_ERROR_PPM = 2
REFERENCE_AZIMUTH_DEG = -10
B210_CHANNELS = 2
LEARNING_FRAMES = 1500
SCORED_FRAMES = 400
#: It connects views to a graph's ports, and returns a call that says whether they are still open
Watch = Callable[[Any, FrameFormat, dict[str, Any]], Callable[[], bool]]


def _count_late(sinks: list[array_sink]) -> int:
    return sum(sink.counts()["late"] for sink in sinks)


class VirtualLink:
    """The radios of one loopback, on an ether of their own. `faults` are device arguments.

    With a `profile` the base station is that device, on an external reference, and users are B210s.
    """

    def __init__(
        self,
        settings: LoopbackSettings,
        faults: str = "",
        profile: str = "generic",
        ideal_air: bool = True,
    ) -> None:
        if settings.shape != "uniform":
            raise ValueError("the virtual USRP has uniform clusters: leave out --shape")
        self.settings, link = settings, settings.link()
        # No one place in plain sight suits every slant and facing.
        self._cabled = link.array.dual_polarised or link.array.pattern is not None
        self.age_frames = math.nan  # of the downlink estimates that the last run's data had
        self.late_bursts = 0  # of the last run, at all radios
        profile = checks.choice("profile", profile, PROFILES)
        snr_db = checks.finite("snr_db", settings.snr_db) - 10 * math.log10(SLOT_LENGTH)
        self._common = (
            f"type=ccm_sim,ether={os.getpid()}-{uuid.uuid4().hex[:8]},seed={settings.seed},"
            f"snr_db={snr_db}"
        )
        wideband = {"subcarriers": settings.subcarriers, "wideband_beams": settings.wideband_beams}
        frame: dict[str, Any] = wideband if settings.subcarriers else {}
        training = FrameFormat(link, payload=settings.payload, **frame).training_length
        training_s = (training + 800) / SAMPLE_RATE_HZ
        period_s = 0.02 * math.ceil(2.5 * training_s / 0.02)
        self.air = VirtualAir(settings, period_s, ideal_air)
        carriers = {"uplink_hz": link.uplink_hz} | (
            {"downlink_hz": link.downlink_hz} if link.downlink_hz else {}
        )
        gains = {"rx_gain_db": GAIN_DB, "tx_gain_db": GAIN_DB}
        reference = "internal" if profile == "generic" else "external"
        self.setup = Setup(
            {
                "array": table_of(link.array),
                "link": {
                    "users": link.users,
                    "paths": link.paths,
                    "mu": 1.0,
                    **carriers,
                    **settings.link_options,
                },
                "frame": {
                    **frame,
                    "period_s": period_s,
                    "lead_frames": LEAD_FRAMES,
                    "scheduling": "live" if settings.adma and link.users > 1 else "fixed",
                    "max_offset_hz": max(link.uplink_hz, link.downlink_hz or 0)
                    * 2.5e-6
                    * CLOCK_ERROR_PPM,
                },
                "base_radio": {
                    "args": self._base_devices(profile, faults),
                    "profile": profile,
                    "clock_source": reference,
                    "time_source": reference,
                    **gains,
                },
                "user_radio": {
                    "args": self._common,
                    "profile": "generic" if profile == "generic" else "b210",
                    **gains,
                },
                "calibration": {} if self._cabled else {"azimuth_deg": REFERENCE_AZIMUTH_DEG},
                "network": {"feedback_bits": settings.feedback_bits},
            }
        ).with_payload(settings.payload)
        radio = self.setup.radio("base")
        if not radio.traits.transmits and link.users > 1:
            raise ValueError(f"the {profile} only receives, and without a beacon only one user")
        self.source = array_source(radio, link.uplink_hz)
        self.sink = array_sink(radio, self.setup.downlink_hz) if radio.traits.transmits else None

    def _base_devices(self, profile: str, faults: str) -> list[str]:
        array = self.settings.array
        share = B210_CHANNELS if profile == "b210" else len(array)
        if len(array) % share:
            raise ValueError("B210s have two channels each: give an even number of antennas")
        return [
            f"{self._common},model={profile},channels={share},first_antenna={first},"
            f"{antenna_args(array)},ppm={CLOCK_ERROR_PPM},{self.air.radio_arguments()},{faults}"
            for first in range(0, len(array), share)
        ]

    def open_user(self, arguments: str) -> tuple[array_source, array_sink]:
        radio = self.setup.radio("user")
        radio = replace(
            radio,
            args=f"{self._common},role=user,model={radio.profile},ppm={-CLOCK_ERROR_PPM},{arguments}",
        )
        source = array_source(radio, self.setup.downlink_hz)
        return source, array_sink(radio, self.setup.link.uplink_hz)

    def calibrate(self) -> tuple[Any, Any]:
        """With a reference radio in plain sight at a known angle, or cabled through a splitter."""
        source, sink = self.open_user(
            f"azimuth_deg={REFERENCE_AZIMUTH_DEG},half_width_deg=0,coherence_s=1e6,snr_db=20,"
            f"splitter={int(self._cabled)},{self.air.radio_arguments(0)}"
        )
        receive = stations.measure_calibration(self.setup, "receive", self.source, sink)
        return receive, self.sink and stations.measure_calibration(
            self.setup, "transmit", source, self.sink
        )

    def learn(self) -> tuple[Any, Any]:
        """From the users' traffic alone, on other fades than those that `run` has."""
        learner, period_s = (
            blocks.self_calibrator(self.setup.link, self.setup.frame_format.values),
            self.setup.frame_format.period_s,
        )
        graph, sync, _ = self._graph(
            None, None, learner, self._first_frame() + 2 * LEARNING_FRAMES, drift=False
        )
        try:
            blocks.run_flowgraph(
                graph, lambda: learner.settled or sync.stall(), LEARNING_FRAMES * period_s
            )
        except TimeoutError:
            raise RuntimeError(f"the chains were not learnt: {learner.status()}") from None
        finally:
            graph.disconnect_all()
        if stall := sync.stall():
            raise RuntimeError(stall)
        return learner.receive, learner.transmit

    def _first_frame(self) -> int:
        """Time to open the users, and for beacon, pilots, timing and schedule to go round."""
        users, period_s = self.setup.link.users, self.setup.frame_format.period_s
        return (
            math.ceil((self.source.now_s() + 0.6 + 0.3 * users) / period_s)
            + (3 + 5 * (users > 1)) * LEAD_FRAMES
        )

    def _graph(
        self, receive: Any, transmit: Any, learner: Any, first: int, drift: bool = True
    ) -> tuple[Any, Any, Any]:
        setup, graph = self.setup, gr.top_block("virtual loopback")
        period_s = setup.frame_format.period_s
        sync, station = stations.add_base_station(
            graph, setup, self.source, self.sink, receive, transmit, learner
        )
        graph.terminals, graph.sinks = [], [self.sink] if self.sink else []
        for index in range(setup.link.users):
            arguments = self.air.user_arguments(index, first * period_s, LEAD_FRAMES * period_s)
            source, sink = self.open_user(arguments + ",drift_deg=0" * (not drift))
            graph.sinks.append(sink)
            if not self.sink:
                # Its pilots come where those of a user with a beacon would.
                due_s = (
                    self.source.now_s() // period_s + 15
                ) * period_s + setup.frame_format.burst_start(False) / SAMPLE_RATE_HZ
                stations.add_free_user(
                    graph, setup, index, sink, sink.now_s() + due_s - self.source.now_s()
                )
                continue
            graph.terminals.append(
                terminal := stations.add_user(graph, setup, index, source, sink)[1]
            )
            graph.msg_connect(terminal, "feedback", station, "feedback")
            stations.connect_control(graph, station, terminal, "schedule")
        return graph, sync, station

    def pilot_time_s(self, downlink: bool) -> float:
        """Within a period: the middle of the pilots, or of the training."""
        frame_format = self.setup.frame_format
        length = frame_format.training_length if downlink else frame_format.uplink_length
        length -= frame_format.data_length
        return (
            frame_format.burst_start(downlink) + frame_format.payload_start(downlink) + length / 2
        ) / SAMPLE_RATE_HZ

    def run(
        self,
        receive: Any,
        transmit: Any,
        progress: Callable[[int], None] = lambda _: None,
        follow: bool = False,
        watch: Watch | None = None,
    ) -> dict[str, Any]:
        """The frames of the station's outputs. Frame 0 has the scenario's first channels.

        To `follow` is to go on learning from these calibrations. With a `watch` and no frames in
        the settings, it runs for as long as that is open, and keeps the first frames.
        """
        link, frames, first = (
            self.setup.link,
            self.settings.frames or SCORED_FRAMES,
            self._first_frame(),
        )
        learner = (
            blocks.self_calibrator(
                link, self.setup.frame_format.values, receive=receive, transmit=transmit
            )
            if follow
            else None
        )
        receive, transmit = (None, None) if follow else (receive, transmit)
        graph, sync, station = self._graph(receive, transmit, learner, first)
        ports = {"ls": station.LS, "pas": station.PAS, "uplink": station.UPLINK}
        ports |= {"downlink": station.DOWNLINK} if self.sink else {}
        frame_format = self.setup.frame_format
        values = {"downlink": frame_format.downlink_values}
        taps = {
            name: blocks.Tap((link.rows, link.cells), "f4")
            if name == "pas"
            else blocks.Tap(
                (link.users, link.antennas * values.get(name, frame_format.values)), depth=1024
            )
            for name in ports
        }
        for name, port in ports.items():
            graph.connect((station, port), taps[name].block)
        taps = self._score_taps(graph, station) | taps
        heard: dict[str, Any] = {name: {} for name in taps}
        earlier = _count_late(graph.sinks)
        is_open = watch(graph, frame_format, station.ports()) if watch else lambda: True

        def collect() -> bool:
            if stall := sync.stall():
                raise RuntimeError(TOO_BUSY if _count_late(graph.sinks) > earlier else stall)
            # The last port's frames come last, so that the others' are in when it is done.
            newest = {name: tap.take() for name, tap in reversed(taps.items())}
            for name, taken in newest.items():
                heard[name].update(
                    {
                        frame.number - first: frame
                        for frame in taken
                        if 0 <= frame.number - first < frames
                    }
                )
            last = next(reversed(ports))
            progress(len(heard[last]))
            done = any(frame.number - first >= frames - 1 for frame in newest[last])
            return bool((not is_open() and heard[last]) or (done and self.settings.frames))

        try:
            blocks.run_flowgraph(
                graph, collect, None if watch else 30 + 2 * frames * frame_format.period_s
            )
        finally:
            graph.disconnect_all()
        self.late_bursts = _count_late(graph.sinks) - earlier
        if watch:
            # Only what had passed all ports when the views were closed.
            frames = 1 + max(heard[next(reversed(ports))], default=0)
            heard = {
                name: {at: frame for at, frame in kept.items() if at < frames}
                for name, kept in heard.items()
            }
            self.settings = replace(self.settings, frames=frames)
        if station.payload_precoder:
            self.age_frames = station.payload_precoder.age_frames()
        return heard

    def _score_taps(self, graph: Any, station: blocks.base_station) -> dict[str, blocks.Tap]:
        """Of every receiver of a payload."""
        if not self.settings.payload:
            return {}
        receivers = {"uplink_data": station.payload_receiver} | {
            f"downlink_data{user}": terminal.payload_receiver
            for user, terminal in enumerate(graph.terminals)
        }
        taps = {}
        for name, receiver in receivers.items():
            users = self.setup.link.users if name == "uplink_data" else 1
            taps[name] = blocks.Tap((users, 3), "f4", 1024)
            graph.connect((receiver, 0), stock.null_sink(item_size((receiver, 0))))
            graph.connect((receiver, 1), taps[name].block)
        return taps
