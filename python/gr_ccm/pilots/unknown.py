"""The channel of the strongest signal in a block of samples that has no pilots."""

import numpy as np

from .._core.checks import Values
from ..calibration import Calibration

NO_SIGNAL = "no signal stands out of the noise"
# The largest eigenvalue of noise passes this many Tracy-Widom widths in under one block of 10⁷.
WIDTHS = 5


def _independent_samples(spectra: Values) -> float:
    """Noise that a filter has narrowed has fewer. The median in each band ignores a tone."""
    parts = np.array_split(abs(spectra) ** 2, max(min(64, len(spectra) // 16), 1))
    levels = np.array([np.median(part) for part in parts])
    flatness = levels.mean() ** 2 / np.mean(levels**2) if levels.any() else 1
    return float(len(spectra) * max(flatness, 0.05))


def _noise_edge(antennas: int, samples: float) -> float:
    """What the largest eigenvalue of their correlation matrix stays below."""
    root = np.sqrt(antennas) + np.sqrt(samples)
    width = root * (1 / np.sqrt(antennas) + 1 / np.sqrt(samples)) ** (1 / 3)
    return float((root**2 + WIDTHS * width) / samples)


def strongest_signal(
    block: Values, active: Values, calibration: Calibration | None
) -> tuple[Values, float, float] | str:
    """From [sample, antenna]: channel, noise power and interference power, or why there is none."""
    samples = block[:, active].astype(complex)
    if not np.isfinite(samples).all():
        return "samples are not finite"
    spectra = np.fft.fft(samples, axis=0, norm="ortho")
    spectra[0] = 0  # each chain has a DC offset of its own
    if calibration:
        turns = np.outer(np.fft.fftfreq(len(block)), calibration.delays_samples[active])
        spectra *= np.exp(2j * np.pi * turns) / calibration.gains[active]
    covariance = spectra.T @ spectra.conj() / len(block)
    levels = np.sqrt(covariance.diagonal().real)
    if not levels.max() > 1e-6 * abs(samples).max():
        return "the input is dead"
    # Correlations, so that a chain with more noise than the others is no signal.
    levels[levels == 0] = 1
    antennas, count = len(covariance), _independent_samples(spectra)
    largest = np.linalg.eigvalsh(covariance / np.outer(levels, levels))[-1]
    if largest < min(_noise_edge(antennas, count), 0.99 * antennas) or len(block) < 4:
        return NO_SIGNAL

    powers, vectors = np.linalg.eigh(covariance)
    rest = powers[:-1].clip(0)
    signal = powers[-1] - rest.mean()
    # An eigenvector leans towards each other one by λ₁ λ / (N (λ₁ − λ)²).
    leaning = powers[-1] * rest / (count * np.maximum(powers[-1] - rest, 1e-3 * powers[-1]) ** 2)
    noise = signal * min(np.median(leaning), 1)
    # A second source is mixed into the first unless their directions are orthogonal.
    second = max(rest[-1] - np.median(rest) * _noise_edge(antennas, count), 0)
    channel = np.zeros(len(active), complex)
    channel[active] = vectors[:, -1] * np.sqrt(signal)
    return channel, noise, second**2 / signal / antennas**2
