"""Finds a known waveform s in the samples Y of an array, at any delay and carrier offset.

It is there where the best combination of the antennas is more like it than chance allows:

    t = cᴴ (YᴴY)⁻¹ c / ‖s‖²,   c = Yᴴs

For D streams of N independent samples t follows Beta(D, N - D), whatever direction other traffic
comes from. A quicker sum over the streams, by FFT, says where that test is worth making.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from .._core.checks import Values

CANDIDATE_CHANCE, FALSE_CHANCE = 1e-4, 1e-10
MOST_STREAMS, LEAST_INDEPENDENT_SAMPLES = 8, 10
# The first search takes only so many independent samples, since its offsets grow with them.
SEARCHED_SAMPLES = 512
OFFSET_STEP = 0.67  # in cycles over what is searched
TRIES_PER_LENGTH = 6
# The gains of its parts must agree so far, or only some of the waveform is there.
PARTS, LEAST_AGREEMENT = 4, 0.78
BAND_FLOOR = 0.02


@dataclass(frozen=True)
class Match:
    start: int
    offset: float
    power: float


def smoothed_spectrum(waveform: Values, size: int) -> Values:
    """In FFT order, over a 32nd of the band at the most and two of its own bins at the least."""
    powers = abs(fft.fft(waveform, size)) ** 2
    share = powers.sum() ** 2 / np.sum(powers**2) / size
    width = round(size * max(share / 16, 2 / len(waveform)))
    return ndimage.uniform_filter1d(powers, max(width, 1), mode="wrap").clip(0)


def independent_samples(waveform: Values) -> float:
    """Of a noise that has its spectrum and its envelope."""
    spectrum = smoothed_spectrum(waveform, 2 * len(waveform))
    sounding = np.count_nonzero(abs(waveform) > 0.01 * abs(waveform).max())
    return float(sounding * spectrum.mean() ** 2 / np.mean(spectrum**2))


def turned(samples: Values, offset: float) -> Values:
    """[stream, sample] without a carrier offset."""
    return samples * np.exp(-2j * np.pi * offset * np.arange(samples.shape[-1]))


class Search:
    """In pieces of `size` samples."""

    def __init__(self, waveform: Values, largest_offset: float, size: int) -> None:
        self._waveform, self._size = waveform, size
        self._independent = independent_samples(waveform)
        if self._independent < LEAST_INDEPENDENT_SAMPLES:
            raise ValueError(
                f"the waveform has only {self._independent:.0f} independent samples, too few to "
                "tell it from other signals: take a longer or wider one, or estimate without pilots"
            )
        self._head = waveform[: round(len(waveform) * SEARCHED_SAMPLES / self._independent)]
        spectrum = smoothed_spectrum(waveform, size)
        reach = int(np.ceil(largest_offset * size))
        self._band = ndimage.maximum_filter1d(
            spectrum > BAND_FLOOR * np.sum(spectrum**2) / spectrum.sum(), 2 * reach + 1, mode="wrap"
        )
        self._step = max(int(OFFSET_STEP * size / len(self._head)), 1)
        steps = round(reach / self._step)
        self._shifts = self._step * np.arange(-steps, steps + 1)
        self._filter = (fft.fft(self._head, size).conj() / np.linalg.norm(self._head)).astype("c8")

    def matches(self, piece: Values) -> list[Match]:
        """In [antenna, sample], in their order. None overlaps a better one."""
        streams, spectra = self._streams(piece)
        if not streams.any():
            return []
        found: list[Match] = []
        tried: list[int] = []
        length = len(self._waveform)
        for start, offset in self._candidates(streams, spectra):
            if sum(abs(start - other) < length for other in tried) < TRIES_PER_LENGTH:
                tried.append(start)
                found += filter(None, [self._tested(streams, start, offset)])
        kept: list[Match] = []
        for match in sorted(found, key=lambda match: -match.power):
            if all(abs(match.start - other.start) > 0.9 * length for other in kept):
                kept.append(match)
        return sorted(kept, key=lambda match: match.start)

    def _streams(self, piece: Values) -> tuple[Values, Values]:
        """The strongest directions within the band, so that other traffic has one to itself."""
        spectra = fft.fft(piece, self._size) * self._band
        spectra[:, 0] = 0  # each chain's DC offset
        count = int(np.clip(self._independent // 8, 1, MOST_STREAMS))
        directions = np.linalg.eigh(spectra @ spectra.conj().T)[1][:, -count:]
        spectra = directions.conj().T @ spectra
        return fft.ifft(spectra)[:, : piece.shape[1]], spectra

    def _candidates(self, streams: Values, spectra: Values) -> list[tuple[int, float]]:
        """Starts and offsets, the best first."""
        head, places = len(self._head), streams.shape[1] - len(self._waveform) + 1
        sums = np.cumsum(np.pad(abs(streams).astype(float) ** 2, [(0, 0), (1, 0)]), axis=1)
        energies = sums[:, head : head + places] - sums[:, :places]
        weights = (1 / (energies + 1e-9 * sums[:, -1].max())).astype("f4")
        best, shifts = np.zeros(places, "f4"), np.zeros(places, int)
        for shift in self._shifts:
            overlaps = fft.ifft(spectra * np.roll(self._filter, shift))[:, :places]
            score = np.einsum("sn,sn->n", overlaps.real**2 + overlaps.imag**2, weights)
            shifts[score > best] = shift
            best = np.maximum(best, score)
        independent = min(self._independent, SEARCHED_SAMPLES)
        threshold = min(special.gammainccinv(len(streams), CANDIDATE_CHANCE) / independent, 0.6)
        near = 2 * round(2 * head / independent) + 1
        peaks = np.flatnonzero((best > threshold) & (best == ndimage.maximum_filter1d(best, near)))
        return [(int(at), shifts[at] / self._size) for at in peaks[np.argsort(-best[peaks])]]

    def _tested(self, streams: Values, start: int, offset: float) -> Match | None:
        waveform, count = self._waveform, len(streams)
        window = streams[:, start : start + len(waveform)].astype(complex)
        covariance = window @ window.conj().T
        covariance += np.eye(count) * (1e-6 * covariance.trace().real + 1e-30)
        white = np.linalg.solve(np.linalg.cholesky(covariance), window)
        offset += self._finer_offset(turned(white * waveform.conj(), offset))
        products = turned(white * waveform.conj(), offset)
        overlaps, powers = products.sum(axis=1), np.cumsum(abs(waveform) ** 2)
        likeness = np.sum(abs(overlaps) ** 2) / powers[-1]
        if likeness < 1 - special.betaincinv(self._independent - count, count, FALSE_CHANCE):
            return None
        edges = np.searchsorted(powers, powers[-1] * np.arange(PARTS) / PARTS)
        parts = np.add.reduceat(overlaps.conj() @ products, edges)
        if abs(parts.sum()) ** 2 < LEAST_AGREEMENT * PARTS * np.sum(abs(parts) ** 2):
            return None
        # A weak echo is as like the waveform as the strongest path is, so the power ranks them.
        power = np.sum(abs(turned(window, offset) @ waveform.conj()) ** 2)
        return Match(start, offset, float(power))

    def _finer_offset(self, products: Values) -> float:
        size = fft.next_fast_len(8 * products.shape[1])
        reach = int(size * self._step / self._size) + 2
        bins = np.arange(-reach, reach + 1)
        powers = np.sum(abs(fft.fft(products, size)[:, bins]) ** 2, axis=0)
        peak = 1 + int(powers[1:-1].argmax())
        before, top, after = powers[peak - 1 : peak + 2]
        bend = 2 * top - before - after
        return (
            bins[peak] + (np.clip((after - before) / bend / 2, -1, 1) if bend > 0 else 0)
        ) / size
