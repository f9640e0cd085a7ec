"""Spatial rotation and the spatial basis expansion model (SBEM)."""

from dataclasses import dataclass

import numpy as np

from .._core.checks import Values


def steering(antennas: int, steps: Values) -> Values:
    """A = [a(ω_0), a(ω_1), …]"""
    return np.exp(1j * np.outer(np.arange(antennas), steps))


def wrapped(steps: Values) -> Values:
    return (steps + np.pi + 1e-12) % (2 * np.pi) - np.pi - 1e-12


@dataclass(frozen=True)
class Window:
    """The rotation ψ and the contiguous DFT bins Q. Bin q looks at ω = 2π q / M - ψ."""

    antennas: int
    rotation: float
    bins: Values

    @property
    def steps(self) -> Values:
        return 2 * np.pi * self.bins / self.antennas - self.rotation

    def samples(self, per_bin: int) -> Values:
        """The interval from the first bin to the last, on a grid with `per_bin` angles a bin."""
        cell = 2 * np.pi / (self.antennas * per_bin)
        first = np.floor(self.steps[0] / cell + 0.5)
        return wrapped(cell * (first + np.arange((len(self.bins) - 1) * per_bin + 1)))


def find_window(h_ls: Values, kappa: int, rotations: int = 16) -> Window:
    """argmax over ψ and Q of ‖[F Φ(ψ) h]_Q‖², with |Q| = κ."""
    antennas = len(h_ls)
    candidates = 2 * np.pi / antennas * (np.arange(rotations) / rotations - 0.5)
    energies = abs(np.fft.fft(steering(antennas, candidates).T * h_ls)) ** 2
    windows = (np.arange(antennas)[:, None] + np.arange(kappa)) % antennas
    held = energies[:, windows].sum(axis=-1)
    rotation, first = np.unravel_index(held.argmax(), held.shape)
    return Window(antennas, float(candidates[rotation]), windows[first])


def sbem(h_ls: Values, window: Window) -> Values:
    """Φ(ψ)ᴴ [Fᴴ]_Q [F Φ(ψ) h]_Q"""
    basis = steering(window.antennas, window.steps) / np.sqrt(window.antennas)
    return basis @ (basis.conj().T @ h_ls)
