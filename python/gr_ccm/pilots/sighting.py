import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._core import checks
from .._core.checks import Values
from .._core.engine import single_precision
from ..fault import Fault

NOT_FINITE, NO_FAULT = Fault.named("not_finite"), Fault()


def checked_streams(samples: ArrayLike) -> Values:
    values = checks.numeric("samples", samples)
    if values.ndim != 2 or len(values) < 2 or not values.size:
        raise ValueError(f"samples must be [M, count] for 2 antennas or more, not {values.shape}")
    return values


@dataclass(frozen=True)
class Sighting:
    """One user's LS estimate, with what the `Estimator` wants to know of it.

    Attributes:
        h_ls: [M, subcarriers], or [M] of an unknown signal. It is zero if there is a `fault`.
        noise_power, interference_power: per value.
        start: the sample or symbol at which it begins.
        offset: the carrier offset: in cycles per sample, or for a pattern in subcarriers.
        warning: names chains that are late, off in frequency or silent. The estimate is then of
            the channel with those chains, and its bearing is in doubt.
        centre: of the signal's band, as a share of the sample rate. A bearing is right if the
            estimator's carrier is moved by as much.
        chains: each chain's delay in samples and offset in cycles per sample, from most others.
            Either is 0 unless it stands out, and NaN if it may be hidden.
    """

    h_ls: Values
    noise_power: float = 0.0
    interference_power: float = 0.0
    start: int = 0
    offset: float = math.nan
    fault: Fault = NO_FAULT
    warning: Fault = NO_FAULT
    centre: float = 0.0
    chains: tuple[tuple[float, float], ...] = field(default=(), repr=False)

    def among(self, active: Values) -> "Sighting":
        """With zeros for the antennas that were left out."""
        h_ls = np.zeros((len(active), *self.h_ls.shape[1:]), self.h_ls.dtype)
        h_ls[active] = self.h_ls
        return replace(self, h_ls=h_ls)


def as_bytes(values: ArrayLike) -> bytes:
    """A complex table, for the design of a `SignalReceiver`."""
    return np.ascontiguousarray(values, "c8").tobytes()


def level_of(samples: Values) -> float:
    """A power of two that brings samples into the range of single precision, else 1.

    It goes by the largest but a few, since bursts may lie in silence, or beside a wild value.
    """
    sizes = abs(samples).ravel()
    if 1e-5 < sizes.max(initial=0) < 1e5:
        return 1.0
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    place = max(len(sizes) - 16, len(sizes) // 2)
    return (
        float(2 ** np.round(np.log2(float(np.partition(sizes, place)[place]))))
        if len(sizes)
        else 1.0
    )


def receive(receiver: _kernels.SignalReceiver, piece: Values, first: int) -> list[list[Sighting]]:
    """[frame][user] in [channel, item, ...], whose first item is `first` in its stream."""
    scale, frames = level_of(piece), []
    for start, values, users, chains, warning in receiver.receive(
        single_precision(piece, scale), piece.shape[1]
    ):
        rows = scale * np.frombuffer(values, "c8").astype(complex).reshape(
            len(users), len(piece), -1
        )
        frames.append(
            [
                Sighting(
                    row,
                    noise * scale**2,
                    interference * scale**2,
                    first + start,
                    offset,
                    Fault(*fault),
                    Fault(*warning),
                    centre,
                    tuple(chains),
                )
                for row, (fault, noise, interference, offset, centre) in zip(
                    rows, users, strict=True
                )
            ]
        )
    return frames
