"""Runs the C++ stages of one link over NumPy batches of any length."""

import math
import os
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .. import _kernels
from ..link import Link
from . import interruptible
from .checks import Values

Stage = TypeVar("Stage")
# From about this many operations a row, one row alone may keep Ctrl-C waiting.
SLOW_ROW = 2**25


def _blank_record(description: Any, defaults: bytes) -> Values:
    return np.frombuffer(defaults, np.dtype(description))


BLANK_ROW = _blank_record(*_kernels.row_info_record())
BLANK_BEARING = _blank_record(*_kernels.bearing_record())
#: The fields of the `ccm_frame` tag that have one value per row
ROW_INFO = BLANK_ROW.dtype
#: By their numbers in the field `noise_source`
NOISE_SOURCES = ("given", "measured", "inferred", "not known")
#: One row of a stream of bearings
BEARING = BLANK_BEARING.dtype


@dataclass
class LsFrame:
    """LS estimates as the kernels take them. A narrowband frame has one subcarrier."""

    values: Values  # [user, antenna, subcarrier], over `scale`
    info: Values  # [user], with the pilots and the noise
    subcarriers: tuple[int, ...]  # each value's index
    scale: float


@dataclass
class Batch:
    """What the uplink stages found, as [user, path, ...] in the kernels' scale."""

    info: Values
    bearings: Values
    pas: Values
    scale: float
    measured: Values | None = None  # [user, M, M], if the input was covariances
    delays: Values | None = None  # [user, path]


def typical_size(values: Values) -> float:
    """The median magnitude of the values that are finite and not zero, or 0 if there are none."""
    # A prime stride, so that the sample does not keep to one antenna or one subcarrier.
    sample = values.flat[np.arange(min(values.size, 509)) * 2654435761 % max(values.size, 1)]
    for part in (sample, values):
        sizes = abs(part.astype(complex))
        if (sizes := sizes[np.isfinite(sizes) & (sizes > 0)]).size:
            return float(np.partition(sizes, sizes.size // 2)[sizes.size // 2])
    return 0.0


def scale_for(values: Values) -> float:
    """A power of two that brings extreme values into the range of single precision, else 1."""
    places = (0, values.size // 2 + 1, -1) if values.size > 2 else range(values.size)
    # Not `abs`, which may raise on a complex NaN.
    if all(1e-5 < math.hypot(each.real, each.imag) < 1e5 for each in map(values.item, places)):
        return 1.0
    typical = typical_size(values) or 1
    return 1.0 if 1e-5 < typical < 1e5 else float(2 ** np.round(np.log2(typical)))


def single_precision(values: Values, scale: float) -> Values:
    if scale == 1 and values.dtype == np.complex64:
        return np.ascontiguousarray(values)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ascontiguousarray(values if scale == 1 else values.astype(complex) / scale, "c8")


def scaled_powers(powers: Values, scale: float) -> Values:
    # The kernels flag a power this large; single precision would overflow with a warning.
    return np.minimum(powers if scale == 1 else powers / scale / scale, 1e30)


def row_info(noise_power: Values, scale: float, pilots: Values | None = None) -> Values:
    # As bytes, since NumPy takes microseconds to copy a record field by field.
    info = np.frombuffer(bytearray(BLANK_ROW.tobytes()) * len(noise_power), ROW_INFO)
    info["pilot"] = np.arange(len(info)) if pilots is None else pilots
    info["noise_power"] = scaled_powers(noise_power, scale)
    return info


class Engine:
    """A pickle of it holds the link alone."""

    def __init__(self, link: Link) -> None:
        self.link = link
        # A large memory is slow to set up.
        self.slow = (
            link.antennas * max(link.antennas * link.cells, 8 * link.rows * link.memory) > SLOW_ROW
        )
        self._stages: dict[tuple[Any, ...], Any] = {}
        _ENGINES.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.link,)

    def stage(self, kind: Callable[..., Stage], *arguments: Any) -> Stage:
        """Stages are made when first needed: many programs never ask for beams."""
        key = (kind, *arguments)
        if key not in self._stages:
            self._stages.setdefault(key, interruptible.call(self.slow, kind, self.link, *arguments))
        return self._stages[key]

    def memories(self) -> dict[tuple[Any, ...], bytes]:
        """What the stages remember, by their names and arguments."""
        return {
            (kind.__name__, *arguments): stage.save()
            for (kind, *arguments), stage in self._stages.items()
            if hasattr(stage, "save")
        }

    def drop_busy_stages(self) -> None:
        self._stages = {key: stage for key, stage in self._stages.items() if not stage.busy()}

    def run(self, stage: Any, *tables: Values | None, slow: bool = False) -> None:
        """Calls a stage on as many users at a time as the link has room for."""
        assert tables[0] is not None
        users, step = len(tables[0]), self.link.users
        if 0 < users <= step:
            if slow or self.slow:
                interruptible.call(True, stage, users, *tables)
            else:
                stage(users, *tables)
            return
        # Parts of one size, since the rows of a part infer their noise together.
        step = -(-users // max(-(-users // step), 1)) or 1
        for first in range(0, users, step):
            parts = [None if table is None else table[first : first + step] for table in tables]
            self.run(stage, *parts, slow=slow)

    def is_slow(self, subcarriers: tuple[int, ...]) -> bool:
        link = self.link
        return link.antennas * len(subcarriers) * link.paths * link.memory > SLOW_ROW

    def estimate(self, frame: LsFrame) -> tuple[Batch, Values]:
        """What is found of each path, and the estimate of the frame's values."""
        shape, channel = (len(frame.info), self.link.paths), np.empty_like(frame.values)
        found = (
            np.empty(shape, ROW_INFO),
            np.empty(shape, BEARING),
            np.empty((*shape, self.link.cells), "f4"),
            np.empty(shape, "f4"),
        )
        stage, slow = (
            self.stage(_kernels.UplinkChain, frame.subcarriers),
            self.is_slow(frame.subcarriers),
        )
        self.run(stage, frame.info, frame.values, channel, *found, slow=slow)
        return Batch(*found[:3], frame.scale, delays=found[3]), channel

    def uplink(self, rows: Values, info: Values, scale: float) -> tuple[Batch, Values]:
        """The same for [user, path, antenna] rows, as release 0.1.0 had it."""
        return self.estimate(LsFrame(rows, info, (), scale))

    def wideband(self, ls: Values, info: Values, scale: float) -> tuple[Batch, Values, Any]:
        """The same for ascending subcarriers, with the paths' delays, as that release had it."""
        batch, channel = self.estimate(LsFrame(ls, info, tuple(range(ls.shape[-1])), scale))
        return batch, channel, batch.delays


_ENGINES: weakref.WeakSet[Engine] = weakref.WeakSet()


def _after_fork() -> None:
    """The threads that were using a stage do not exist in the child, and would never leave it."""
    for engine in _ENGINES:
        engine.drop_busy_stages()


os.register_at_fork(after_in_child=_after_fork)
