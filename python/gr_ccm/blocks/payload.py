from typing import Any

from gnuradio import digital

from .._core import checks
from ..frame_format import PAYLOADS, FrameFormat
from .loader import native


def constellation(name: str | None) -> list[complex]:
    """gr-digital's Gray-coded points of "qpsk", "16qam" or "64qam", in the order of their bits."""
    if name is None:
        raise ValueError("the frame format has no payload: give it one, such as qpsk")
    if (bits := PAYLOADS[checks.choice("payload", name, PAYLOADS)]) == 2:
        return list(digital.constellation_qpsk().points())
    return list(digital.qam.make_non_differential_constellation(2**bits, True))


def data_source(frame_format: FrameFormat, user: int) -> list[Any]:
    """What goes behind a user's pilots: a `payload_transmitter`, if the frames have a payload."""
    if not frame_format.payload:
        return []
    return [native.payload_transmitter(frame_format, constellation(frame_format.payload), user)]
