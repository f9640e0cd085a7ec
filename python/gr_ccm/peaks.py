"""Separate directions in a PAS."""

import numpy as np

from .checks import Values
from .link import Link


def strongest_directions(link: Link, pas: Values, count: int) -> Values:
    """[count, 2] azimuth and elevation, strongest first."""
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
        point = cell.astype(float)
        for axis, step in enumerate(np.eye(2, dtype=int)):
            before, at, after = (
                smooth[tuple((cell + k * step) % smooth.shape)] for k in (-1, 0, 1)
            )
            if before + after < 2 * at:
                point[axis] += (before - after) / (2 * (before - 2 * at + after))
        found[index] = link.angles_at(*point)
    return found
