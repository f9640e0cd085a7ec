"""Plans the search for a known waveform. `lib/dsp/signals/waveform_search.h` has its method."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from .. import _kernels
from .._core.checks import Values
from .._core.engine import single_precision
from .sighting import as_bytes, level_of

CANDIDATE_CHANCE, FALSE_CHANCE = 1e-4, 1e-10
MOST_STREAMS, LEAST_INDEPENDENT_SAMPLES = 8, 10
# The scan takes a head of so many independent samples. Its offsets grow with the head's length, so
# it takes no more than these offsets need, unless that leaves fewer than the least.
_LEAST_SEARCHED, SEARCHED_SAMPLES, _SCANNED_OFFSETS = 128, 512, 12
OFFSET_STEP = 0.67  # in cycles over what is searched
TRIES_PER_LENGTH = 6
# The gains of its parts must agree so far, or only some of the waveform is there.
PARTS, LEAST_AGREEMENT = 4, 0.78
BAND_FLOOR = 0.02
# The band may fill this share of a lowered sample rate.
_FULLEST = 0.7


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


def quick_size(least: int) -> int:
    """A size of DFT that is quick, and that many powers of two divide."""
    eighth = 1 << max((least - 1).bit_length() - 3, 0)
    return next(eighth * eighths for eighths in (5, 6, 8) if eighth * eighths >= least)


def _band_bins(waveform: Values, largest_offset: float, size: int) -> Values:
    """The DFT's bin for each of a lower rate's that holds the band, and -1 outside the band."""
    spectrum, reach = smoothed_spectrum(waveform, size), int(np.ceil(largest_offset * size))
    band = ndimage.maximum_filter1d(
        spectrum > BAND_FLOOR * np.sum(spectrum**2) / spectrum.sum(), 2 * reach + 1, mode="wrap"
    )
    inside = np.flatnonzero(band)
    gaps = np.diff(inside, append=inside[0] + size)
    width, count = size - gaps.max() + 1, size
    while count % 2 == 0 and width <= _FULLEST * count / 2:
        count //= 2
    centre = (inside[gaps.argmax()] - width // 2) * (count < size)
    bins = (centre + np.rint(fft.fftfreq(count) * count).astype(int)) % size
    return np.where(band[bins], bins, -1)


def _best_head(waveform: Values, length: int, lobe: float) -> tuple[int, int]:
    """Where the strong part begins that is least like the rest, and how often it comes again."""
    choices, spectrum = [], fft.fft(waveform, quick_size(len(waveform) + length))
    for start in range(0, len(waveform) - length + 1, max(length // 2, 1))[:8]:
        head = waveform[start : start + length]
        if not (energy := np.sum(abs(head) ** 2)):
            continue
        overlaps = abs(fft.ifft(spectrum * fft.fft(head, len(spectrum)).conj())) / energy
        peaks = overlaps == ndimage.maximum_filter1d(overlaps, round(8 * lobe), mode="wrap")
        repeats = max(int(np.sum(peaks & (overlaps > 0.7))) - 1, 0)
        choices.append((energy / (1 + repeats), -start, repeats))
    _, place, repeats = max(choices)
    return -place, repeats


class Search:
    """In pieces of `size` samples."""

    def __init__(self, waveform: Values, largest_offset: float, size: int) -> None:
        independent = independent_samples(waveform)
        if independent < LEAST_INDEPENDENT_SAMPLES:
            raise ValueError(
                f"the waveform has only {independent:.0f} independent samples, too few to "
                "tell it from other signals: take a longer or wider one, or estimate without pilots"
            )
        size = quick_size(size)
        bins = _band_bins(waveform, largest_offset, size)
        decimation = size // len(bins)
        samples = fft.ifft(fft.fft(waveform, size)[bins] * (bins >= 0))
        samples = samples[: -(-len(waveform) // decimation)] / abs(samples).max()
        offset, lobe = largest_offset * decimation, len(samples) / independent
        affordable = _SCANNED_OFFSETS * OFFSET_STEP / (2 * offset + 1e-9)
        head = min(affordable, len(samples) / 2, SEARCHED_SAMPLES * lobe)
        head = min(round(max(head, _LEAST_SEARCHED * lobe)), len(samples))
        head_start, repeats = _best_head(samples, head, lobe)
        streams = np.arange(np.clip(independent // 8, 1, MOST_STREAMS)) + 1
        self.design = {
            "size": size,
            "decimation": decimation,
            "bins": bins.tolist(),
            "samples": as_bytes(samples),
            "independent": independent,
            "head_start": head_start,
            "head_length": head,
            "offset_step": OFFSET_STEP / head,
            "largest_offset": offset,
            "head_thresholds": np.minimum(
                special.gammainccinv(streams, CANDIDATE_CHANCE) * lobe / head, 0.6
            ),
            "thresholds": 1 - special.betaincinv(independent - streams, streams, FALSE_CHANCE),
            "tries": TRIES_PER_LENGTH + repeats,
            "parts": PARTS,
            "least_agreement": LEAST_AGREEMENT,
        }

    def matches(self, piece: Values) -> list[Match]:
        """In [antenna, sample], in their order. None overlaps a better one."""
        samples = single_precision(piece, level_of(piece))
        return [Match(*each) for each in _kernels.find_waveform(self.design, samples, *piece.shape)]
