"""LS estimates from any known waveform.

The channel is fitted as a filter of T taps, of which a quarter come before the strongest path. Its
DFT gives T subcarriers, and those that the waveform sounds well enough are kept.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft

from .._core import checks
from .._core.checks import Values
from ..fault import Fault
from .search import Match, Search, independent_samples, turned
from .sighting import NOT_FINITE, Sighting, checked_streams
from .unknown import noise_edge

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
        self.margin, size = length, fft.next_fast_len(max(10 * length, 8192))
        self.step = size - 3 * length
        self._search = Search(self.samples / abs(self.samples).max(), largest_offset, size)
        widest = MOST_SUBCARRIERS * length / independent_samples(self.samples)
        self.taps = 2 ** int(math.log2(max(min(length / 4, widest, MOST_TAPS), 1)))
        self._design()

    def __repr__(self) -> str:
        return f"<Waveform of {len(self.samples)} samples on {len(self.subcarriers)} subcarriers>"

    def _design(self) -> None:
        """Only samples that the waveform alone reaches are fitted, since data may surround it."""
        taps, early = self.taps, self.taps // 4
        bins = np.arange(taps) - taps // 2
        delays = np.arange(taps)[::-1] - early
        model = sliding_window_view(self.samples, taps) @ np.exp(
            2j * np.pi * np.outer(delays, bins) / taps
        )
        model /= taps
        gram = model.conj().T @ model
        inverse = np.linalg.inv(gram + 1e-3 * gram.diagonal().real.max() * np.eye(taps))
        variances, gains = (inverse @ gram @ inverse).diagonal().real, (inverse @ gram).diagonal()
        sounded = gains.real > 0.95
        if not sounded.any():
            raise ValueError("the waveform's spectrum is too uneven to sound a channel with")
        kept = sounded & (variances < NOISIEST * np.quantile(variances[sounded], 0.25))
        self.subcarriers: Values = bins[kept]
        self._first, self._kept, self._variance = taps - 1 - early, kept, variances[kept].mean()
        self._model, self._solver = model.T.astype("c8"), (inverse @ model.conj().T).T.astype("c8")
        nearest = np.rint(fft.fftfreq(len(model)) * taps + taps // 2).astype(int) % taps
        self._in_band = kept[nearest]

    def _window(self, piece: Values, match: Match) -> Values:
        window = piece[:, match.start + self._first :][:, : self._model.shape[1]]
        return turned(window, match.offset).astype("c8")

    def _at_strongest_path(self, piece: Values, match: Match) -> Match:
        taps = fft.ifft(self._window(piece, match) @ self._solver * self._kept)
        delay = (
            np.sum(abs(taps) ** 2, axis=0).argmax() + self.taps // 4
        ) % self.taps - self.taps // 4
        last = piece.shape[1] - len(self.samples)
        return replace(match, start=int(np.clip(match.start + delay, 0, last)))

    def _fitted(self, piece: Values, match: Match, first: int) -> Sighting:
        window = self._window(piece, match)
        response = window @ self._solver
        left = fft.fft(window - response @ self._model, norm="ortho")[:, self._in_band]
        freedom = max(left.shape[1] - len(self.subcarriers), 1)
        powers = np.linalg.svd(left, compute_uv=False).astype(float) ** 2 / freedom
        # What stands out of the residue comes from one direction, and no filter removes it.
        antennas, sources = len(piece), 0
        while sources < min(len(powers) - 1, 3) and powers[sources] > noise_edge(
            antennas, freedom
        ) * powers[sources + 1 :].sum() / (antennas - sources - 1):
            sources += 1
        noise = self._variance * powers[sources:].sum() / (antennas - sources)
        interference = max(self._variance * powers.sum() / antennas - noise, 0)
        h_ls = response[:, self._kept]
        fault = DROWNED if interference > np.mean(abs(h_ls) ** 2) / 2 else Fault()
        return Sighting(
            h_ls * (not fault), noise, interference, first + match.start, match.offset, fault
        )

    def in_piece(self, piece: Values, first: int) -> list[Sighting]:
        """Of [antenna, sample] from sample `first` - `margin`: those within `step` of `first`."""
        sound = np.asarray(np.isfinite(piece).all(axis=0))
        piece = np.where(sound, piece, 0)
        if not (scale := float(abs(piece).max(initial=0))) or piece.shape[1] < len(self.samples):
            return []
        piece = (piece / scale).astype("c8")
        found = []
        for match in (self._at_strongest_path(piece, each) for each in self._search.matches(piece)):
            if not self.margin <= match.start < self.margin + self.step:
                continue
            seen = self._fitted(piece, match, first - self.margin)
            whole = sound[match.start : match.start + len(self.samples)].all()
            found.append(
                replace(
                    seen,
                    h_ls=seen.h_ls.astype(complex) * scale * whole,
                    noise_power=seen.noise_power * scale**2,
                    interference_power=seen.interference_power * scale**2,
                    fault=seen.fault if whole else NOT_FINITE,
                )
            )
        return found

    def in_stream(self, read: Callable[[int, int], Values], count: int) -> Iterator[list[Sighting]]:
        """Piece by piece, in `count` samples. `read` gives [antenna, sample] from start to end."""
        for first in range(0, count, self.step):
            start = first - self.margin
            piece = read(max(start, 0), min(first + self.step + 2 * self.margin, count))
            yield self.in_piece(np.pad(piece, [(0, 0), (max(-start, 0), 0)]), first)

    def find(self, samples: ArrayLike) -> list[Sighting]:
        """Every time that it is in samples [M, count]."""
        values = checked_streams(samples)
        pieces = self.in_stream(lambda start, end: values[:, start:end], values.shape[1])
        return [seen for found in pieces for seen in found]
