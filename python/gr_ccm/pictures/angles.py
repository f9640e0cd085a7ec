"""From a link's cells, which are even in sines or on a sphere, to even angles."""

from typing import Any

import numpy as np
from scipy import ndimage, sparse, spatial

from .._core.attributes import cached
from .._core.checks import Values
from .._core.units import decibels
from ..array import direction
from ..link import Link

RANGE_DB = 40
AZIMUTH = "Azimuth (°)"


def levels_db(powers: Values, axis: int | tuple[int, ...] | None = -1) -> Values:
    """Below the peak along that axis, down to RANGE_DB."""
    return decibels(powers / powers.max(axis, keepdims=True).clip(1e-37)).clip(-RANGE_DB)


def _edges(centres: Values) -> Values:
    between = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - between[0], between, 2 * centres[-1] - between[-1]]


def resampled(powers: Values, angles: Values, new_angles: Values) -> Values:
    """[..., new angle] the power within each step. Both kinds of angle rise."""
    totals = np.cumsum(np.insert(powers, 0, 0, axis=-1), axis=-1, dtype=float)
    places = np.interp(_edges(new_angles), _edges(angles), np.arange(len(angles) + 1))
    whole = places.astype(int).clip(max=len(angles) - 1)
    return np.diff(totals[..., whole] + (places - whole) * powers[..., whole]).clip(0)


def _nearest(candidates: Values, points: Values) -> Values:
    # Away from 0, where SciPy's tree aborts if some library has left subnormals flushed to zero.
    return spatial.KDTree(candidates + 2).query(points + 2)[1]


class AngleAxes:
    """The directions that a link's array tells apart, in even steps, and a PAS on them.

    Each step holds the power that comes from within it, so the sum stays that of the PAS.
    """

    def __init__(self, link: Link) -> None:
        self._cells = np.flatnonzero(link.cell_visible)
        azimuths, elevations = (
            link.cell_azimuth_deg[self._cells],
            link.cell_elevation_deg[self._cells],
        )
        self._directions = direction(azimuths, elevations)
        self.has_map = link.grid_shape[0] > 1
        #: An upright line measures elevation, which then takes the place of azimuth.
        self.upright_line = not self.has_map and np.ptp(elevations) > np.ptp(azimuths)
        self.label = "Elevation (°)" if self.upright_line else AZIMUTH
        self._cell_angles = elevations if self.upright_line else azimuths
        limit = 180 if abs(self._cell_angles).max() > 91 else 90
        self.angles_deg = np.linspace(-limit, limit, 2 * limit + 1 if self.has_map else 361)
        # A level array cannot tell below from above.
        self.elevations_deg = np.arange(0.0 if elevations.min() > -1 else -90.0, 91)

    @cached
    def _spreading(self) -> Any:
        """[pixel, cell]: each cell's power goes to the pixels that are nearest to it."""
        azimuths, elevations = np.meshgrid(self.angles_deg, self.elevations_deg)
        pixels, cells = direction(azimuths, elevations).reshape(-1, 3), self._directions
        rows = np.r_[np.arange(len(pixels)), _nearest(pixels, cells)]
        columns = np.r_[_nearest(cells, pixels), np.arange(len(cells))]
        areas = np.cos(np.radians(elevations)).ravel().clip(0.01)[rows]
        areas[len(pixels) :] *= 1e-3  # only for a cell that is smaller than a pixel
        shares = areas / np.bincount(columns, areas)[columns]
        return sparse.csr_matrix((shares, (rows, columns)))

    def map(self, pas: Values) -> Values:
        """[..., elevation, azimuth] from [..., cell], if the array `has_map`."""
        pixels = self._spreading @ pas[..., self._cells].reshape(-1, len(self._cells)).T
        maps = pixels.T.reshape(-1, len(self.elevations_deg), len(self.angles_deg))
        # A third of a cell's width, so that their edges do not show.
        blur = max(np.degrees(np.sqrt(2 * np.pi / len(self._cells))) / 3, 0.7)
        return ndimage.gaussian_filter(maps, (0, blur, blur)).reshape(
            *pas.shape[:-1], *maps.shape[1:]
        )

    def profile(self, pas: Values) -> Values:
        """[..., angle] from [..., cell], summed over the elevations."""
        if self.has_map:
            return self.map(pas).sum(axis=-2)
        angles, first = np.unique(self._cell_angles, return_index=True)
        return resampled(pas[..., self._cells[first]], angles, self.angles_deg)

    def interval(self, bearing: Any) -> Values:
        """Five points of a line that shows a bearing's interval, in two parts if it wraps."""
        low, high = bearing["elevation_interval_deg" if self.upright_line else "interval_deg"]
        limit = self.angles_deg[-1]
        if low <= high and max(-low, high) > limit + 1:
            low, high = (np.array([low, high]) + 180) % 360 - 180
        return np.array(
            [low, limit, np.nan, -limit, high] if low > high else [low, high, *[np.nan] * 3]
        )

    def steering(self, link: Link, carrier_hz: float, elevation_deg: float = 0.0) -> Values:
        """[slant, angle, antenna] along `angles_deg`, with each slant's antennas apart."""
        angles = (0.0, self.angles_deg) if self.upright_line else (self.angles_deg, elevation_deg)
        waves, slants = link.array.steering(angles[0], carrier_hz, angles[1]), link.array.slant_deg
        if slants is None:
            return waves[None].astype("c8")
        return (waves * (slants % 180 == np.unique(slants % 180)[:, None, None])).astype("c8")


def beam_gains(steering: Values, beams: Values) -> Values:
    """[angle] of beams [beam, antenna] together, for the `steering` of `AngleAxes`."""
    return (abs(steering @ beams.conj().T) ** 2).sum(axis=(0, 2))
