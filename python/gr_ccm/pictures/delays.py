"""A wideband channel in angle and delay."""

from collections.abc import Sequence

import numpy as np

from .._core.checks import Values
from ..link import Link
from .angles import AngleAxes

RANGE_DB = 25
STEPS_PER_BIN = 4
ELEVATIONS_DEG = (-45, -30, -15, 0, 15, 30, 45)


class AngleDelay:
    """A scan of tapered beams and delays over estimates [antenna, subcarrier].

    Args:
        subcarriers: each value's index.
        spacing_hz: of the indices. Without it, delays are in units of one over the bandwidth.
    """

    def __init__(
        self, link: Link, subcarriers: Sequence[int], spacing_hz: float | None = None
    ) -> None:
        self.axes, indices = AngleAxes(link), np.asarray(subcarriers)
        step = np.gcd.reduce(indices - indices.min())
        self._places = (indices - indices.min()) // step
        bins = int(self._places.max()) + 1
        self._taper = np.hamming(bins)[self._places]
        cycles = np.fft.fftshift(np.fft.fftfreq(STEPS_PER_BIN * bins))
        self.delays = cycles * (1e6 / (step * spacing_hz) if spacing_hz else bins)
        self.label = "Delay (µs)" if spacing_hz else "Delay (1 / bandwidth)"
        radii = np.linalg.norm(link.array.positions_m - link.array.positions_m.mean(axis=0), axis=1)
        self._steering = np.concatenate(
            [
                self.axes.steering(link, link.uplink_hz, elevation_deg)
                for elevation_deg in (ELEVATIONS_DEG if self.axes.has_map else [0])
            ]
        ).conj() * (0.54 + 0.46 * np.cos(np.pi * radii / radii.max())).astype("f4")

    def map(self, channels: Values) -> Values:
        """[delay, angle] the power of channels [user, antenna, subcarrier], at any elevation."""
        padded = np.zeros((*channels.shape[:2], len(self.delays)), complex)
        padded[..., self._places] = channels * self._taper
        taps = np.fft.fftshift(np.fft.ifft(padded), axes=-1).astype("c8")
        return np.sum([(abs(self._steering @ each) ** 2).max(axis=0).T for each in taps], axis=0)

    def span(self, levels: Values) -> tuple[float, float]:
        """The delays that a map in dB has anything to show at, with a margin."""
        shown = np.flatnonzero(levels.max(axis=1) >= levels.max() - RANGE_DB)
        ends = np.add(shown[[0, -1]], [-3 * STEPS_PER_BIN, 3 * STEPS_PER_BIN])
        first, last = self.delays[ends.clip(0, len(self.delays) - 1)]
        return float(first), float(last)
