"""The whole link through gr-uhd and virtual USRPs, calibration and synchronisation included."""

import math
import os
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import blocks, sim
from .._core import checks
from .._core.checks import Values
from .._core.units import decibels
from ..estimator import Estimator
from ..radio import Setup, array_sink, array_source, stations
from .loopback_settings import LoopbackOutcome, LoopbackSettings
from .scores import nmse, nmse_db, without_common_factor

# isort: split
from gnuradio import gr

SAMPLE_RATE_HZ = 1e6
SLOT_LENGTH = 16
LEAD_FRAMES = 12
GAIN_DB = 30
# Base station and users err in opposite directions.
CLOCK_ERROR_PPM = 2
REFERENCE_AZIMUTH_DEG = -10
NOISE_DRAWS = 8


class VirtualLink:
    """The radios of one loopback, on an ether of their own. `faults` are device arguments."""

    def __init__(self, settings: LoopbackSettings, faults: str = "") -> None:
        if settings.subcarriers or settings.doppler is not None or settings.shape != "uniform":
            raise ValueError(
                "the virtual radio has one uniform cluster with block fading: "
                "leave out --subcarriers, --doppler and --shape"
            )
        self.settings, link = settings, settings.link()
        snr_db = checks.finite("snr_db", settings.snr_db) - 10 * math.log10(SLOT_LENGTH)
        self._common = (
            f"type=ccm_sim,ether={os.getpid()}-{uuid.uuid4().hex[:8]},seed={settings.seed},"
            f"snr_db={snr_db}"
        )
        positions = "/".join(map(repr, link.array.positions_m.ravel().tolist()))
        base = (
            f"{self._common},channels={link.antennas},positions_m={positions},"
            f"ppm={CLOCK_ERROR_PPM},{faults}"
        )
        carriers = {"uplink_hz": link.uplink_hz} | (
            {"downlink_hz": link.downlink_hz} if link.downlink_hz else {}
        )
        scheduling = "live" if settings.adma and link.users > 1 else "fixed"
        training_s = (link.users * link.beams * (SLOT_LENGTH + 8) + 800) / SAMPLE_RATE_HZ
        self.setup = Setup(
            {
                "array": {
                    "positions_m": link.array.positions_m.tolist(),
                    "masked": link.array.masked,
                },
                "link": {"users": link.users, "mu": 1.0, **carriers, **settings.link_options},
                "frame": {
                    "period_s": 0.02 * math.ceil(2.5 * training_s / 0.02),
                    "lead_frames": LEAD_FRAMES,
                    "scheduling": scheduling,
                    "max_offset_hz": max(link.uplink_hz, link.downlink_hz or 0)
                    * 2.5e-6
                    * CLOCK_ERROR_PPM,
                },
                "base_radio": {
                    "args": base.rstrip(","),
                    "rx_gain_db": GAIN_DB,
                    "tx_gain_db": GAIN_DB,
                },
                "user_radio": {"args": self._common, "rx_gain_db": GAIN_DB, "tx_gain_db": GAIN_DB},
                "calibration": {"azimuth_deg": REFERENCE_AZIMUTH_DEG},
                "network": {"feedback_bits": settings.feedback_bits},
            }
        )
        radio = self.setup.radio("base")
        self.source, self.sink = (
            array_source(radio, link.uplink_hz),
            array_sink(radio, self.setup.downlink_hz),
        )

    def open_user(self, arguments: str) -> tuple[array_source, array_sink]:
        radio = self.setup.radio(
            "user", f"{self._common},role=user,ppm={-CLOCK_ERROR_PPM},{arguments}"
        )
        source = array_source(radio, self.setup.downlink_hz)
        return source, array_sink(radio, self.setup.link.uplink_hz)

    def calibrate(self) -> tuple[Any, Any]:
        """With a reference radio in plain sight, at a known angle."""
        source, sink = self.open_user(
            f"azimuth_deg={REFERENCE_AZIMUTH_DEG},half_width_deg=0,coherence_s=1e6,snr_db=20"
        )
        receive = stations.measure_calibration(self.setup, "receive", self.source, sink)
        return receive, stations.measure_calibration(self.setup, "transmit", source, self.sink)

    def run(
        self, receive: Any, transmit: Any, progress: Callable[[int], None] = lambda _: None
    ) -> dict[str, Any]:
        """The frames of the station's outputs. Frame 0 has the scenario's first channels."""
        setup, frames = self.setup, self.settings.frames
        link, period_s = setup.link, setup.frame_format.period_s
        # Time to open the users, and for beacon, pilots and schedule to go round once.
        first = (
            math.ceil((self.source.now_s() + 0.6 + 0.3 * link.users) / period_s)
            + (3 + 3 * (link.users > 1)) * LEAD_FRAMES
        )
        graph = gr.top_block("virtual loopback")
        sync, station = stations.add_base_station(
            graph, setup, self.source, self.sink, receive, transmit
        )
        terminals = []
        for index, user in enumerate(self.settings.scenario().users):
            radios = self.open_user(
                f"user={index},azimuth_deg={user.azimuth_deg!r},half_width_deg={self.settings.half_width_deg},drift_deg={user.drift_deg},"
                f"coherence_s={period_s},fading_start_s={first * period_s},"
                f"downlink_lag_s={LEAD_FRAMES * period_s}"
            )
            terminals.append(stations.add_user(graph, setup, index, *radios)[1])
            graph.msg_connect(terminals[-1], "feedback", station, "feedback")
            stations.connect_control(graph, station, terminals[-1], "schedule")

        ports = {
            "ls": station.LS,
            "uplink": station.UPLINK,
            "downlink": station.DOWNLINK,
            "pas": station.PAS,
        }
        taps = {
            name: blocks.Tap((link.users, link.cells), "f4")
            if name == "pas"
            else blocks.Tap((link.users, link.antennas), depth=1024)
            for name in ports
        }
        for name, port in ports.items():
            graph.connect((station, port), taps[name].block)
        heard: dict[str, Any] = {name: {} for name in ports}

        def collect() -> bool:
            if stall := sync.stall():
                raise RuntimeError(stall)
            newest = {name: tap.take() for name, tap in taps.items()}
            for name, taken in newest.items():
                heard[name].update(
                    {
                        frame.number - first: frame
                        for frame in taken
                        if 0 <= frame.number - first < frames
                    }
                )
            progress(len(heard["downlink"]))
            return any(frame.number - first >= frames - 1 for frame in newest["downlink"])

        try:
            blocks.run_flowgraph(graph, collect, 30 + 2 * frames * period_s)
        finally:
            graph.disconnect_all()
        return heard


def _unimpaired(settings: LoopbackSettings, uplink: Values, downlink: Values) -> dict[str, Values]:
    """Estimates [draw, frame, user, M] with nothing but noise, from single frames on own pilots."""
    options = {key: value for key, value in settings.link_options.items() if key != "memory"}
    estimator = Estimator(settings.array, settings.uplink_hz, settings.downlink_hz, **options)
    rng, noise_power = np.random.default_rng(settings.seed), 10 ** (-settings.snr_db / 10)
    uplink, downlink = (
        np.broadcast_to(channels, (NOISE_DRAWS, *channels.shape)) for channels in (uplink, downlink)
    )
    result = estimator.estimate(uplink + sim.noise(rng, uplink.shape, noise_power), noise_power)
    heard = downlink + sim.noise(rng, downlink.shape, noise_power)
    feedback = np.einsum("...mb,...m->...b", result.beams.conj(), heard)
    return {"uplink": result.channel, "downlink": result.downlink_channel(feedback, noise_power)}


def run_virtual_loopback(
    settings: LoopbackSettings,
    progress: Callable[[int], None] = lambda _: None,
    calibrate: bool = True,
    faults: str = "",
) -> LoopbackOutcome:
    frames = checks.whole("frames", settings.frames, 1)
    radios = VirtualLink(settings, faults)
    receive, transmit = radios.calibrate() if calibrate else (None, None)
    heard = radios.run(receive, transmit, progress)

    link, scenario = radios.setup.link, settings.scenario()
    truths = {
        name: np.array([scenario.channels(frame, name == "downlink") for frame in range(frames)])
        * link.array.active
        for name in ("uplink", "downlink")
    }
    unimpaired = _unimpaired(settings, truths["uplink"], truths["downlink"])
    figures: dict[str, Any] = {"frames": len(heard["downlink"])}
    traces = {}
    for name in ("ls", "uplink", "downlink"):
        truth = truths["downlink" if name == "downlink" else "uplink"]
        estimates, valid = np.zeros_like(truth), np.zeros(truth.shape[:2], bool)
        for number, frame in heard[name].items():
            estimates[number], valid[number] = frame.data, frame.valid
        # A row that was lost is no better than a guess of zero.
        errors = np.ones(valid.shape)
        errors[valid] = nmse(without_common_factor(estimates[valid], truth[valid]), truth[valid])
        figures[f"{name}_nmse_db"] = float(decibels(errors.mean()))
        traces[name] = decibels(errors.mean(axis=1))
        if name != "ls":
            figures[f"invalid{'_downlink' * (name == 'downlink')}"] = int(np.sum(~valid))
            rows = truth.reshape(-1, link.antennas)
            draws = [
                without_common_factor(draw.reshape(rows.shape), rows) for draw in unimpaired[name]
            ]
            figures[f"unimpaired_{name}_nmse_db"] = nmse_db(
                np.vstack(draws), np.tile(rows, (NOISE_DRAWS, 1))
            )
    uplink = list(heard["uplink"].values())
    if not uplink or not heard["pas"]:
        raise RuntimeError(
            "no frame came through: the machine is too busy for the virtual radios' real time"
        )
    faults_seen = [frame.fault for frame in uplink if frame.fault]
    figures |= {
        "beams": link.beams,
        "pilots": round(float(np.mean([frame.info["pilot"].max() + 1 for frame in uplink])), 2),
        "fault": max(set(faults_seen), key=faults_seen.count, default=""),
    }
    return LoopbackOutcome(link, figures, traces, heard["pas"][max(heard["pas"])].data)
