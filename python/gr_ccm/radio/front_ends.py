"""An array that is larger than one host: front ends send LS estimates, and a joiner estimates."""

from dataclasses import replace

from gnuradio import gr

from .. import blocks
from ..array import Array
from ..blocks.receiver import Receiver
from ..calibration import Calibration
from .network import message_receiver, message_sender
from .settings import Radio
from .setup import Setup
from .usrp import array_source


def channels_of(setup: Setup) -> list[int]:
    channels = [front_end.channels for front_end in setup.front_ends]
    if (
        not all(isinstance(count, int) for count in channels)
        or sum(channels) != setup.link.antennas
    ):
        raise ValueError(
            f"the channels of [[front_ends]], {channels}, must add up to the array's "
            f"{setup.link.antennas} antennas"
        )
    if setup.frame_format.subcarriers or setup.frame_format.scheduling != "fixed":
        raise ValueError('front ends take narrowband pilots with scheduling = "fixed"')
    return channels


def radio_of(setup: Setup, index: int, args: str | None = None) -> Radio:
    """[base_radio], with the front end's own devices."""
    front_end = setup.front_ends[index]
    return replace(
        setup.radio("base", args or front_end.args), channels=front_end.channels, tx_gain_db=None
    )


class FrontEnd(gr.top_block):
    """`calibration` is that of the whole array."""

    def __init__(
        self, setup: Setup, index: int, radio: Radio, calibration: Calibration | None
    ) -> None:
        super().__init__("front end")
        first = sum(channels_of(setup)[:index])
        own = slice(first, first + radio.channels)
        whole = setup.link.array
        part = setup.with_array(
            Array(
                whole.positions_m[own],
                (~whole.active[own]).nonzero()[0],
                slant_deg=None if whole.slant_deg is None else whole.slant_deg[own],
            ),
            whole=False,
        )
        self._sender = message_sender(setup.front_ends[index].address)
        self.source = array_source(radio, setup.link.uplink_hz, unix_time=True)
        receiver, frames = (
            Receiver(part.link, part.frame_format, None),
            blocks.frame_sender(part.link),
        )
        self.connect(
            receiver.from_samples(self, self.source, calibration and calibration.part(own)), frames
        )
        self.sync = receiver.sync
        self.msg_connect(frames, "frames", self._sender, "in")


class Joiner(gr.top_block):
    def __init__(self, setup: Setup, learner: blocks.self_calibrator | None = None) -> None:
        super().__init__("joiner")
        channels = channels_of(setup)
        self._receivers = [message_receiver(front_end.address) for front_end in setup.front_ends]
        self.joiner = blocks.frame_joiner(setup.link, channels)
        for index, receiver in enumerate(self._receivers):
            self.msg_connect(
                receiver, "out", self.joiner, f"in{index}" if len(channels) > 1 else "in"
            )
        checks = Receiver(
            setup.link, setup.frame_format, setup.station.phase_tolerance_deg, learner
        )
        self.health, self.chain = checks.health, blocks.estimation_chain(setup.link)
        self.connect(checks.from_estimates(self, (self.joiner, 0)), self.chain)

    def malformed(self) -> int:
        return self.joiner.malformed() + sum(receiver.malformed() for receiver in self._receivers)
