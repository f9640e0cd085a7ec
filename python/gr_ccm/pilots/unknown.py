"""The channel of the strongest signal in a block of samples that has no pilots."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .._core import checks
from .._core.checks import Values
from ..calibration import Calibration
from ..fault import Fault
from .sighting import NOT_FINITE, Sighting, checked_streams

NO_SIGNAL = Fault.named("no_signal")
# The largest eigenvalue of noise passes this many Tracy-Widom widths in under one block of 10⁷.
WIDTHS = 5
LEAST_BINS = 4


def _independent_samples(spectra: Values) -> float:
    """Noise that a filter has narrowed has fewer. The median in each band ignores a tone."""
    parts = np.array_split(abs(spectra) ** 2, max(min(64, len(spectra) // 16), 1))
    levels = np.array([np.median(part) for part in parts])
    flatness = levels.mean() ** 2 / np.mean(levels**2) if levels.any() else 1
    return float(len(spectra) * max(flatness, 0.05))


def noise_edge(antennas: int, samples: float) -> float:
    """What the largest eigenvalue of their correlation matrix stays below."""
    root = np.sqrt(antennas) + np.sqrt(samples)
    width = root * (1 / np.sqrt(antennas) + 1 / np.sqrt(samples)) ** (1 / 3)
    return float((root**2 + WIDTHS * width) / samples)


def bins_in(band: tuple[float, float] | None, count: int) -> Values:
    """Those of an FFT that lie in the band. DC is left out: each chain has an offset of its own."""
    frequencies = fft.fftfreq(count)
    low, high = (checks.finite("band", edge) for edge in band or (-0.5, 0.5))
    if not -0.5 <= low < high <= 0.5:
        raise ValueError(f"band must rise within ±0.5 of the sample rate, not from {low} to {high}")
    bins = np.flatnonzero((frequencies >= low) & (frequencies <= high) & (frequencies != 0))
    if band and len(bins) < LEAST_BINS:
        raise ValueError(f"the band is too narrow for blocks of {count} samples: take longer ones")
    return bins


def strongest_signal(
    samples: ArrayLike,
    band: tuple[float, float] | None = None,
    squelch_db: float | None = None,
    calibration: Calibration | None = None,
) -> Sighting:
    """The channel, up to a common phase, of the strongest signal in samples [M, count].

    Args:
        band: its lowest and highest frequency, as shares of the sample rate.
        squelch_db: the SNR in that band, per antenna, below which it is a fault. Without it, a
            signal need only be more than the noise could give.
        calibration: of the receive chains, to be undone.
    """
    values = checked_streams(samples).astype(complex)
    bins, (antennas, length) = bins_in(band, values.shape[1]), values.shape
    nothing = np.zeros(antennas, complex)
    if not np.isfinite(values).all():
        return Sighting(nothing, fault=NOT_FINITE)
    spectra = fft.fft(values, norm="ortho")[:, bins]
    if calibration:
        turns = np.outer(calibration.delays_samples, fft.fftfreq(length)[bins])
        spectra *= np.exp(2j * np.pi * turns) / calibration.gains[:, None]
    covariance = spectra @ spectra.conj().T / length
    levels = np.sqrt(covariance.diagonal().real)
    if not levels.max() > 1e-6 * abs(values).max():
        return Sighting(nothing, fault=Fault.named("all_dead"))
    # Correlations, so that a chain with more noise than the others is no signal.
    levels[levels == 0] = 1
    count = _independent_samples(spectra.T)
    largest = np.linalg.eigvalsh(covariance / np.outer(levels, levels))[-1]
    if largest < min(noise_edge(antennas, count), 0.99 * antennas) or length < LEAST_BINS:
        return Sighting(nothing, fault=NO_SIGNAL)

    powers, vectors = np.linalg.eigh(covariance)
    rest = powers[:-1].clip(0)
    signal = powers[-1] - rest.mean()
    if squelch_db is not None and signal < antennas * rest.mean() * 10 ** (squelch_db / 10):
        return Sighting(nothing, fault=Fault.named("squelched"))
    # An eigenvector leans towards each other one by λ₁ λ / (N (λ₁ − λ)²).
    leaning = powers[-1] * rest / (count * np.maximum(powers[-1] - rest, 1e-3 * powers[-1]) ** 2)
    noise = signal * min(np.median(leaning), 1)
    # A second source is mixed into the first unless their directions are orthogonal.
    second = max(rest[-1] - np.median(rest) * noise_edge(antennas, count), 0)
    return Sighting(vectors[:, -1] * np.sqrt(signal), noise, second**2 / signal / antennas**2)
