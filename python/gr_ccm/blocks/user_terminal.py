from typing import Any

from gnuradio import gr

from ..frame_format import FrameFormat
from .loader import native
from .wiring import Assembly


class user_terminal(gr.hier_block2):
    """One user: it sends its pilot and answers the training.

    In: downlink frames. Out: uplink frames. Message out: `feedback`.
    Message in: `schedule`, for the base station's `schedule` and `timing`.

    Args:
        frames: how many pilots to send; 0 for no end.
        follows_beacon: send one pilot for each frame of a `frame_sync`, timed by its beacon.
        feedback_bits: per real part, from 2 to 8; 0 for no quantisation.
    """

    #: What `radio.stations` puts beside it if the frames have a payload
    payload_receiver: Any = None

    def __init__(
        self,
        frame_format: FrameFormat,
        user: int = 0,
        *,
        frames: int = 0,
        follows_beacon: bool = False,
        feedback_bits: int = 0,
    ) -> None:
        assembly = Assembly()
        transmitter = native.pilot_transmitter(frame_format, user, frames, follows_beacon)
        if follows_beacon:
            assembly.feed(transmitter, (None, 0))
        receiver = assembly.feed(
            native.training_receiver(frame_format, user, feedback_bits), (None, 0)
        )
        for block in (transmitter, receiver):
            assembly.message(None, "schedule", block, "schedule")
        assembly.message(receiver, "feedback", None, "feedback")
        assembly.build(self, "user_terminal", [gr.sizeof_gr_complex], [(transmitter, 0)])
        self.receiver = receiver
