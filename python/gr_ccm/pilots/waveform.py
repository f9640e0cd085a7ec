"""LS estimates from any known waveform.

The channel is fitted as a filter of T taps, of which a quarter come before the strongest path. Its
DFT gives T subcarriers, and those that the waveform sounds well enough are kept.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .. import _kernels
from .._core import checks
from .._core.checks import Values
from ..fault import Fault
from .search import Search, independent_samples, quick_size
from .sighting import NOT_FINITE as NOT_FINITE
from .sighting import Sighting, as_bytes, checked_streams, receive

MOST_SUBCARRIERS, MOST_TAPS, LONGEST = 64, 512, 1 << 17
# A subcarrier with more than this times the usual noise is outside the band.
NOISIEST = 4
DROWNED = Fault.named("drowned")


def _trimmed(samples: ArrayLike) -> Values:
    values = np.squeeze(checks.numeric("the waveform", samples)).astype(complex)
    if values.ndim != 1 or not np.isfinite(values).all() or not values.any():
        raise ValueError("the waveform must be one row of finite samples that are not all zero")
    values = np.trim_zeros(values)
    if len(values) > LONGEST:
        raise ValueError(f"the waveform has {len(values)} samples: take at most {LONGEST} of them")
    return values


class Waveform:
    """Samples that a user sends, at the receiver's sample rate.

    Args:
        largest_offset: of the carrier, as a share of the sample rate.

    Attributes:
        subcarriers: those of the estimates, in steps of 1 / `taps` of the sample rate.
    """

    def __init__(self, samples: ArrayLike, largest_offset: float = 0.02) -> None:
        self.samples = _trimmed(samples)
        if not 0 <= checks.finite("largest_offset", largest_offset) <= 0.5:
            raise ValueError(f"largest_offset must be from 0 to 0.5, not {largest_offset}")
        length = len(self.samples)
        #: A piece has `step` starts of its own, after a `margin` and before two.
        self.margin, size = length, quick_size(max(10 * length, min(16 * length, 1 << 16), 8192))
        self.step = size - 3 * length
        search = Search(self.samples / abs(self.samples).max(), largest_offset, size)
        widest = MOST_SUBCARRIERS * length / independent_samples(self.samples)
        self.taps = 2 ** int(math.log2(max(min(length / 4, widest, MOST_TAPS), 1)))
        self._design = self._fit_design() | {
            "search": search.design,
            "margin": self.margin,
            "step": self.step,
        }

    def __repr__(self) -> str:
        return f"<Waveform of {len(self.samples)} samples on {len(self.subcarriers)} subcarriers>"

    def _fit_design(self) -> dict[str, Any]:
        """It sets `subcarriers`. `lib/dsp/signals/waveform_fit.h` has the model."""
        taps = self.taps
        bins, delays = np.arange(taps) - taps // 2, np.arange(taps)[::-1] - taps // 4
        to_taps = np.exp(2j * np.pi * np.outer(delays, bins) / taps) / taps
        rows = sliding_window_view(self.samples, taps)
        parts = map(np.ascontiguousarray, np.array_split(rows, 1 + len(rows) // 4096))
        gram = to_taps.conj().T @ sum(part.conj().T @ part for part in parts) @ to_taps
        inverse = np.linalg.inv(gram + 1e-3 * gram.diagonal().real.max() * np.eye(taps))
        variances, gains = (inverse @ gram @ inverse).diagonal().real, (inverse @ gram).diagonal()
        sounded = gains.real > 0.95
        if not sounded.any():
            raise ValueError("the waveform's spectrum is too uneven to sound a channel with")
        kept = sounded & (variances < NOISIEST * np.quantile(variances[sounded], 0.25))
        self.subcarriers: Values = bins[kept]
        solver = inverse @ to_taps.conj().T
        return {
            "samples": as_bytes(self.samples),
            "taps": taps,
            "subcarriers": self.subcarriers.tolist(),
            "tap_solver": as_bytes((to_taps @ solver).T),
            "response_solver": as_bytes(solver[kept].T),
            "noise_gain": variances[kept].mean(),
        }

    def receiver(self, active: Sequence[bool], follows: bool = False) -> _kernels.SignalReceiver:
        """One that `follows` searches only one beam while it keeps finding the same user."""
        return _kernels.waveform_receiver(self._design, list(active), follows)

    def in_piece(self, piece: Values, first: int) -> list[Sighting]:
        """Of [antenna, sample] from sample `first` - `margin`: those within `step` of `first`."""
        own = piece[:, : self.step + 3 * self.margin]
        frames = receive(self.receiver([True] * len(piece)), own, first - self.margin)
        return [seen for (seen,) in frames]

    def in_stream(
        self, read: Callable[[int, int], Values], count: int, active: Sequence[bool] | None = None
    ) -> Iterator[list[Sighting]]:
        """Piece by piece, in `count` samples. `read` gives [antenna, sample] from start to end."""
        receiver = None
        for first in range(0, count, self.step):
            start = first - self.margin
            piece = read(max(start, 0), min(first + self.step + 2 * self.margin, count))
            receiver = receiver or self.receiver([True] * len(piece) if active is None else active)
            piece = np.pad(piece, [(0, 0), (-start, 0)]) if start < 0 else piece
            yield [seen for (seen,) in receive(receiver, piece, start)]

    def find(self, samples: ArrayLike) -> list[Sighting]:
        """Every time that it is in samples [M, count]."""
        values = checked_streams(samples)
        pieces = self.in_stream(lambda start, end: values[:, start:end], values.shape[1])
        return [seen for found in pieces for seen in found]
