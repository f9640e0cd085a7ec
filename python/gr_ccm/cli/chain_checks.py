"""The checks of `chain_health`, on estimates that come through no flowgraph."""

from collections.abc import Iterator
from dataclasses import replace

from .. import _kernels
from .._core.engine import row_info, scale_for, single_precision
from ..fault import Fault
from ..link import Link, _unwarned
from .pieces import Input, Piece

TOLERANCE_DEG = 25


def checked(pieces: Iterator[Piece], found: Input, strict: bool) -> Iterator[Piece]:
    """A dead chain flags its rows. So does any other fault if `strict`, and else it is a warning.

    Phases prove a fault only behind a calibration, and in rows that are all of one transmitter.
    """
    settings, monitor, monitor_hz, scale = found.link_settings, None, None, 1.0
    for piece in pieces:
        if piece.noise_power is None or not piece.values.any():
            yield piece
            continue
        if monitor is None or monitor_hz != piece.carrier_hz:
            monitor_hz, scale = piece.carrier_hz, scale_for(piece.values)
            with _unwarned():
                carrier_hz = monitor_hz or settings["uplink_hz"]
                link = Link(settings["array"], carrier_hz, nearest_m=settings.get("nearest_m"))
            monitor = _kernels.ChainMonitor(link, piece.values.shape[-1], TOLERANCE_DEG)
        values = piece.values.copy()
        for frame, noise_power in zip(values, piece.noise_power, strict=True):
            if not frame.any():
                continue
            sentence, code, channels, warning = monitor(
                row_info(noise_power, scale), single_precision(frame, scale)
            )
            if (fault := Fault(sentence, code, channels)) and (
                strict or fault.code == "dead_chain"
            ):
                found.faults[fault] += 1
                frame[:] = 0
            elif fault or warning:
                found.warnings[fault or warning] += 1
        yield replace(piece, values=values)
