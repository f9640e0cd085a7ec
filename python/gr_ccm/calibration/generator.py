"""Receive chains from a signal generator, whose signal is not known."""

import numpy as np

from .._core.checks import Values
from .sounding import MOST_PARTS, Sounding, delay_of, refuse

SEGMENT_LENGTH = 1024
# The main lobe of the window, and a little drift.
CARRIER_BINS = 7
# Of the first signal's power: more would turn a phase by 2°.
SECOND_SIGNAL = 0.03


def rank_one_factor(covariance: Values) -> Values:
    """g of g gᴴ plus noise, whose power may differ from chain to chain."""
    matrix = covariance.copy()
    for _ in range(100 if len(matrix) > 2 else 1):
        powers, vectors = np.linalg.eigh(matrix)
        factor = vectors[:, -1] * np.sqrt(powers[-1])
        np.fill_diagonal(matrix, abs(factor) ** 2)
    return factor


class Segments:
    """The short spectra of [channel, sample], and what they have in common with the first."""

    def __init__(self, values: Values, active: Values) -> None:
        values = values[:, : values.shape[1] // SEGMENT_LENGTH * SEGMENT_LENGTH]
        values = values - values.mean(axis=1, keepdims=True)
        self._active = active
        self._spectra = np.fft.fft(
            values.reshape(len(values), -1, SEGMENT_LENGTH) * np.hanning(SEGMENT_LENGTH)
        )
        self._anchor = self._spectra[np.argmax(active)]
        self._cross = (self._spectra * self._anchor.conj()).sum(axis=1)
        self._common = abs(np.delete(self._cross, np.argmax(active), axis=0)).sum(axis=0) ** 2
        self._peak = (
            self._common.argmax() + np.arange(CARRIER_BINS) - CARRIER_BINS // 2
        ) % SEGMENT_LENGTH
        self.is_carrier = self._common[self._peak].sum() > 0.9 * self._common.sum()

    def mirrored(self) -> Values:
        """Whether each channel is more like the first one's mirror image than like the first."""
        image = (self._spectra * np.roll(self._anchor[:, ::-1], 1, axis=1)).sum(axis=1)
        return abs(np.fft.ifft(image)).max(axis=1) > 3 * abs(np.fft.ifft(self._cross)).max(axis=1)

    def refuse_mirrored(self) -> None:
        refuse(self.mirrored(), "has a mirrored spectrum: I and Q are swapped")

    def sound(self) -> Sounding:
        """A narrow signal gives no delays."""
        active, ranked = self._active, np.sort(self._common)
        wide = ranked[-SEGMENT_LENGTH // 16 :].sum() < 0.9 * ranked.sum()
        delays = np.array([delay_of(row) if wide else 0 for row in self._cross])
        turns = np.exp(2j * np.pi * np.outer(delays, np.fft.fftfreq(SEGMENT_LENGTH)))
        aligned = (self._spectra * turns[:, None])[active]
        aligned = aligned[..., self._peak] if self.is_carrier else aligned
        pieces = [
            piece.reshape(len(piece), -1) for piece in np.array_split(aligned, MOST_PARTS, axis=1)
        ]
        covariances = np.array([piece @ piece.conj().T / piece.shape[1] for piece in pieces])
        parts, snr = np.ones((MOST_PARTS, len(active)), complex), np.ones(len(active))
        parts[:, active] = [rank_one_factor(covariance) for covariance in covariances]

        # From each part by itself, so that a chain which moves is not taken for a deaf one.
        powers = covariances.diagonal(0, 1, 2).real + 1e-300
        likeness = abs(covariances) ** 2 / (powers[:, :, None] * powers[:, None]) - np.eye(
            active.sum()
        )
        coherence = likeness.mean(axis=0).max(axis=1).clip(1e-12, 1 - 1e-9)
        snr[active] = aligned[0].size / 2 * coherence / (1 - coherence)
        self._refuse_second_signal(covariances[0], parts[0, active], pieces[0].shape[1])
        return Sounding(parts, delays, snr)

    @staticmethod
    def _refuse_second_signal(covariance: Values, factor: Values, count: int) -> None:
        rest = covariance - np.outer(factor, factor.conj())
        scatter = 4 * abs(rest.diagonal()).max() * np.sqrt(len(rest) / count)
        np.fill_diagonal(rest, 0)
        if np.linalg.norm(rest, 2) > SECOND_SIGNAL * np.sum(abs(factor) ** 2) + scatter:
            raise ValueError(
                "a second signal is heard beside the reference: switch it off, or send the probe"
            )
