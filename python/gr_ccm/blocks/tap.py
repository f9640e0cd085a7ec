"""Frames from a running flowgraph, for Python, without Python on the data path."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from .._core.checks import Values
from .._core.engine import ROW_INFO
from ..fault import Fault
from .loader import native


@dataclass(frozen=True)
class Frame:
    """One item of a stream, with what its tag says."""

    number: int
    time_s: float
    fault: Fault
    info: Values  # per row, with the fields of the tag
    data: Values
    arrival_s: float  # on the clock of time.monotonic
    warning: str = ""

    @property
    def valid(self) -> Values:
        return self.info["valid"] != 0

    @property
    def causes(self) -> list[Fault]:
        """Why rows are invalid: the frame's fault, or else each such user's own cause."""
        if self.fault:
            return [self.fault]
        return [
            Fault.of_row(cause).of_user(user)
            for user, cause in enumerate(self.info["cause"])
            if cause
        ]


class Tap:
    """Connect `block` to a stream whose items have `shape`; the first axis is the tag's rows.

    It keeps the newest `depth` frames. Only if `lossless` does it hold the stream back instead.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        dtype: DTypeLike = "c8",
        depth: int = 1,
        lossless: bool = False,
        rows: int | None = None,
    ) -> None:
        self._shape, self._dtype = shape, np.dtype(dtype)
        size = int(np.prod(shape)) * self._dtype.itemsize
        self.block = native.frame_tap(size, rows or shape[0], depth, lossless)

    def __repr__(self) -> str:
        return f"<Tap of {self._dtype} {self._shape}, {self.block.frames()} frames so far>"

    def take(self) -> list[Frame]:
        """The frames since the last call, oldest first."""
        return [
            Frame(
                number,
                time_s,
                fault,
                np.frombuffer(info, ROW_INFO),
                np.frombuffer(data, self._dtype).reshape(self._shape),
                arrival_s,
                warning,
            )
            for number, time_s, fault, info, data, arrival_s, warning in self.block.take()
        ]
