"""The whole link through the simulated channel and GNU Radio's scheduler."""

from collections.abc import Callable

import numpy as np

from .. import blocks, sim
from .._core import checks
from .._core.units import decibels
from ..blocks.payload import data_source
from ..frame_format import FrameFormat
from .data_link import DataLink, with_knowledge
from .loopback_settings import LoopbackOutcome, LoopbackSettings
from .scores import ageing_nmse_db

# isort: split
from gnuradio import blocks as stock
from gnuradio import gr

ESTIMATES = ("ls", "uplink", "downlink")
TRACED_FRAMES, COMPARED_FRAMES = 4096, 1024


class SimulatedLoopback(gr.top_block):
    """With no frames in the settings it runs until stopped."""

    def __init__(
        self,
        settings: LoopbackSettings,
        scenario: sim.Scenario | None = None,
        phase_tolerance_deg: float = 0.0,
        frames_per_second: float | None = None,
    ) -> None:
        super().__init__("loopback")
        self.settings, self.link = settings, settings.link()
        link, frames = self.link, checks.whole("frames", settings.frames, 0)
        scheduling = "lockstep" if settings.adma and link.users > 1 else "fixed"
        # Long slots only measure the noise better, which a large array does anyway.
        slot_length = 16 if link.antennas < 32 else 4
        guard = 16 if settings.subcarriers else 0
        frame_format = FrameFormat(
            link,
            slot_length=slot_length,
            guard=guard,
            subcarriers=settings.subcarriers,
            scheduling=scheduling,
            payload=settings.payload,
            wideband_beams=settings.wideband_beams,
        )
        scenario = scenario or settings.scenario()
        self.frame_format, self.scenario = frame_format, scenario
        self.channels = [
            blocks.simulated_channel(scenario, frame_format, downlink, settings.snr_db)
            for downlink in (False, True)
        ]
        uplink, downlink = self.channels
        station = self.station = blocks.base_station(
            link, frame_format, lockstep=True, phase_tolerance_deg=phase_tolerance_deg
        )
        pace = (
            [
                stock.throttle(
                    gr.sizeof_gr_complex * link.antennas,
                    frames_per_second * frame_format.uplink_length,
                )
            ]
            if frames_per_second
            else []
        )
        for throttle in pace:
            throttle.set_max_noutput_items(frame_format.uplink_length)
        self.connect(uplink, *pace, station)
        self.connect((station, station.TRAINING), downlink)
        # Python must hold on to a hierarchical block for as long as it runs.
        self.terminals = [
            blocks.user_terminal(
                frame_format, user, frames=frames, feedback_bits=settings.feedback_bits
            )
            for user in range(link.users)
        ]
        for user, terminal in enumerate(self.terminals):
            sender = data_source(frame_format, user)
            self.connect((downlink, user), terminal, *sender, (uplink, user))
            self.msg_connect(terminal, "feedback", station, "feedback")
            if station.scheduler:
                self.msg_connect(station, "schedule", terminal, "schedule")
        self.data = None
        if settings.payload:
            self.data = DataLink(
                self,
                scenario,
                frame_format,
                settings.snr_db,
                received=(uplink, 0),
                training=(station, station.TRAINING),
                estimates=[(station, station.UPLINK), (station, station.DOWNLINK)],
                age_frames=settings.age_frames,
            )
            self.channels.append(self.data.channel)

        self.probes, self._scores = {}, {}
        truths = ((uplink, 1), (uplink, 1), (downlink, link.users))
        for name, port, truth in zip(
            ESTIMATES, (station.LS, station.UPLINK, station.DOWNLINK), truths, strict=True
        ):
            probe = self.probes[name] = blocks.nmse_probe(
                link,
                frame_format.downlink_values if name == "downlink" else frame_format.values,
                # A user of wideband beams takes their timing for its own.
                free_phase=name == "downlink" and bool(settings.wideband_beams),
            )
            self._scores[name] = blocks.Tap((link.users,), "f4", TRACED_FRAMES)
            self.connect((station, port), probe, self._scores[name].block)
            self.connect(truth, (probe, 1))
        self._pas = blocks.Tap((link.rows, link.cells), "f4")
        self.connect((station, station.PAS), self._pas.block)

    def outcome(self) -> LoopbackOutcome:
        """The traces, and the figures drawn from tags, are of the last `TRACED_FRAMES` frames."""
        link, scores = self.link, {name: tap.take() for name, tap in self._scores.items()}
        uplink, downlink = (
            np.array([frame.info for frame in scores[name]]) for name in ESTIMATES[1:]
        )
        figures = {
            "frames": self.probes["downlink"].frames(),
            **{f"{name}_nmse_db": probe.nmse_db() for name, probe in self.probes.items()},
            "predicted_uplink_nmse_db": float(decibels(_mean(uplink["predicted_nmse"]))),
            "beams": round(_mean(downlink["beam_count"][downlink["valid"] != 0]), 2),
            "pilots": round(_mean(uplink["pilot"].max(axis=1) + 1), 2),
            "invalid": self.probes["uplink"].invalid(),
        }
        if link.nearest_m:
            ranges = np.nan_to_num(uplink["range_m"], nan=np.inf, posinf=np.inf)
            figures["range_m"] = np.median(ranges, axis=0).tolist()
        figures |= self.data.figures() if self.data else {}
        traces = {
            name: decibels(np.array([_mean(10 ** (frame.data / 10)) for frame in frames]))
            for name, frames in scores.items()
        }
        return LoopbackOutcome(link, figures, traces, self._pas.take()[-1].data)


def _mean(values: checks.Values) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else np.nan


def _beside_other_knowledge(graph: SimulatedLoopback) -> dict[str, float]:
    settings, figures = graph.settings, dict[str, float]()
    for name, age_frames in (("ls", settings.age_frames), ("perfect", 0)):
        found = with_knowledge(
            graph.scenario,
            graph.frame_format,
            settings.snr_db,
            min(settings.frames, COMPARED_FRAMES),
            name == "perfect",
            age_frames,
        )
        figures |= {f"{name}_{key}": value for key, value in found.items()}
        figures[f"{name}_sum_rate"] = figures.pop(f"{name}_downlink_sum_rate")
    link, doppler = graph.link, settings.doppler or 0
    cycles = doppler * settings.age_frames * (link.downlink_hz or link.uplink_hz) / link.uplink_hz
    return figures | {"age_frames": settings.age_frames, "ageing_nmse_db": ageing_nmse_db(cycles)}


def run_loopback(
    settings: LoopbackSettings,
    progress: Callable[[int], None] = lambda _: None,
    timeout_s: float | None = None,
) -> LoopbackOutcome:
    checks.whole("frames", settings.frames, 1)
    graph = SimulatedLoopback(settings)
    blocks.run_flowgraph(graph, lambda: progress(graph.probes["downlink"].frames()), timeout_s)
    outcome = graph.outcome()
    if settings.payload:
        outcome.figures.update(_beside_other_knowledge(graph))
    return outcome
