"""Separate directions in a PAS."""

from itertools import product

import numpy as np

from ..link import Link
from .checks import Values


def _between_cells(smooth: Values, cell: Values) -> Values:
    point = cell.astype(float)
    for axis, step in enumerate(np.eye(2, dtype=int)):
        before, at, after = (smooth[tuple((cell + k * step) % smooth.shape)] for k in (-1, 0, 1))
        if before + after < 2 * at:
            point[axis] += (before - after) / (2 * (before - 2 * at + after))
    return point


def _on_the_beam_peak(
    link: Link, covariance: Values, range_m: float | None, point: Values, per_bin: Values
) -> Values:
    """Moves by under half a bin to where a beam gathers the most of a measured covariance."""
    steps = np.array(list(product((0, -1, 1), repeat=2))) * per_bin
    for bins in 0.25 / 2 ** np.arange(6):
        trials = point + bins * steps
        azimuth_deg, elevation_deg = np.transpose([link.angles_at(*trial) for trial in trials])
        powers = np.zeros(len(trials))
        for slant in (0, 90) if link.array.dual_polarised else (None,):
            waves = link.array.steering(
                azimuth_deg, link.uplink_hz, elevation_deg, range_m=range_m, slant_deg=slant
            )
            powers += np.sum((waves.conj() @ covariance) * waves, axis=1).real
        point = trials[powers.argmax()]
    return point


def strongest_directions(
    link: Link,
    pas: Values,
    count: int,
    covariance: Values | None = None,
    range_m: float | None = None,
) -> Values:
    """[count, 2] azimuth and elevation, strongest first.

    A weak source over a diffuse sky is blurred in the PAS, so a `covariance` refines the peaks.
    """
    from scipy import ndimage  # slow to import, and only needed here

    per_bin = np.array([axis.cells_per_bin if axis.cells > 1 else 0 for axis in link.axes])
    # What lies within a bin is one source to the array, however the PAS divides it.
    smooth = ndimage.gaussian_filter(
        pas.reshape(link.grid_shape).astype(float), per_bin / 3, mode="wrap"
    )
    is_peak = (smooth == ndimage.maximum_filter(smooth, 2 * per_bin + 1, mode="wrap")) & (
        smooth > 0
    )
    found = np.full((count, 2), np.nan)
    for index, cell in enumerate(np.argwhere(is_peak)[np.argsort(-smooth[is_peak])[:count]]):
        point = _between_cells(smooth, cell)
        if covariance is not None:
            point = _on_the_beam_peak(link, covariance, range_m, point, per_bin)
        found[index] = link.angles_at(*point)
    return found
