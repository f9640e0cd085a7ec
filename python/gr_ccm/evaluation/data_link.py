"""Test data over the simulated channel, and what other knowledge of the channel would give."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import blocks, sim
from .._core.checks import Values
from .._core.units import decibels
from ..blocks.wiring import Port
from ..frame_format import FrameFormat

# isort: split
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

TIMEOUT_S = 600


def data_figures(direction: str, receivers: Sequence[Any], rows: int) -> dict[str, float]:
    """Of `rows` frames of single users. Data that were not heard count as guessed."""
    heard = [found for found in (each.figures() for each in receivers) if found["heard"]]
    lost = rows - sum(found["heard"] for found in heard)
    errors = sum(found["heard"] * found["ber"] for found in heard) + lost / 2
    power = sum(found["heard"] * 10 ** (found["evm_db"] / 10) for found in heard) + lost
    return {
        f"{direction}_ber": errors / max(rows, 1),
        f"{direction}_evm_db": float(decibels(power / max(rows, 1))),
        f"{direction}_sum_rate": sum(found["sum_rate"] for found in heard),
    }


class DataLink:
    """Receivers of the payload in both directions, and the downlink that leads to them.

    The downlink's estimates are used `age_frames` after their training.
    """

    def __init__(
        self,
        graph: Any,
        scenario: sim.Scenario,
        frame_format: FrameFormat,
        snr_db: float,
        *,
        received: Port,
        training: Port,
        estimates: Sequence[Port],
        age_frames: int = 0,
    ) -> None:
        link, points = frame_format.link, blocks.constellation(frame_format.payload)
        self._users = link.users
        self.uplink = blocks.payload_receiver(link, frame_format, points)
        self.downlink = [
            blocks.payload_receiver(link, frame_format, points, user) for user in range(link.users)
        ]
        self.channel = blocks.simulated_channel(scenario, frame_format, True, snr_db)
        precoder = blocks.payload_precoder(
            link, frame_format, points, matched=True, age_frames=age_frames
        )
        graph.connect(received, self.uplink)
        graph.connect(training, precoder, self.channel)
        for port, target in zip(estimates, (self.uplink, precoder), strict=True):
            graph.connect(port, (target, 1))
        for user, receiver in enumerate(self.downlink):
            graph.connect((self.channel, user), receiver)

    def figures(self) -> dict[str, float]:
        return {
            name: value
            for direction, receivers in (("uplink", [self.uplink]), ("downlink", self.downlink))
            for name, value in data_figures(
                direction, receivers, receivers[0].figures()["frames"] * self._users
            ).items()
        }


def _source_of(channels: Values, noise_power: float, nmse: float) -> Port:
    known = pmt.to_pmt({"noise_power": noise_power, "predicted_nmse": nmse})
    tags = [
        gr.tag_utils.python_to_tag((frame, pmt.intern("ccm_frame"), known, pmt.PMT_F))
        for frame in range(len(channels))
    ]
    return stock.vector_source_c(channels.ravel().tolist(), False, channels[0].size, tags), 0


def with_knowledge(
    scenario: sim.Scenario,
    frame_format: FrameFormat,
    snr_db: float,
    frames: int,
    perfect: bool,
    age_frames: int = 0,
) -> dict[str, float]:
    """With the true channels, or with LS from a pilot for each user and a beam for each antenna."""
    link, graph, noise_power = frame_format.link, gr.top_block(), 10 ** (-snr_db / 10)
    own_pilots = FrameFormat(
        link,
        slot_length=4,
        guard=0,
        payload=frame_format.payload,
        payload_symbols=frame_format.payload_symbols,
    )
    points, rng = blocks.constellation(frame_format.payload), np.random.default_rng(scenario.seed)
    uplink = blocks.simulated_channel(scenario, own_pilots, False, snr_db)
    for user in range(link.users):
        graph.connect(
            blocks.pilot_transmitter(own_pilots, user, frames),
            blocks.payload_transmitter(own_pilots, points, user),
            (uplink, user),
        )
    error, estimates = 0 if perfect else noise_power, []
    for downlink in (False, True):
        channels = np.array([scenario.channels(frame, downlink) for frame in range(frames)])
        known = (channels + sim.noise(rng, channels.shape, error)) * link.array.active
        estimates.append(_source_of(known, noise_power, error / (1 + error)))
    size = gr.sizeof_gr_complex * link.antennas
    silence = stock.head(size, frames * own_pilots.training_length)
    graph.connect(stock.null_source(size), silence)
    data = DataLink(
        graph,
        scenario,
        own_pilots,
        snr_db,
        received=(uplink, 0),
        training=(silence, 0),
        estimates=estimates,
        age_frames=age_frames,
    )
    blocks.run_flowgraph(graph, timeout_s=TIMEOUT_S)
    return data.figures()
