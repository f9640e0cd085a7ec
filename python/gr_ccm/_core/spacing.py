"""Whether an array's positions look as if they were in metres."""

import numpy as np

from ..array import SPEED_OF_LIGHT, Array

# In wavelengths.
USUAL_SPACINGS, ABSURD_SPACING = (0.15, 1.1), 20
PROBED_ANTENNAS = 32


def doubt_of_units(array: Array, carrier_hz: float) -> str:
    """Empty if there is none."""
    positions, wavelength_m = array.positions_m[array.active], SPEED_OF_LIGHT / carrier_hz
    distances = np.linalg.norm(positions[:PROBED_ANTENNAS, None] - positions, axis=-1)
    spacing_m = float(np.median(np.where(distances > 0, distances, np.inf).min(axis=1)))
    spacing, (low, high) = spacing_m / wavelength_m, USUAL_SPACINGS
    units = {"millimetres": 1e-3, "centimetres": 1e-2, "wavelengths": wavelength_m}
    likely = [name for name, metres in units.items() if low <= spacing * metres <= high]
    if spacing > ABSURD_SPACING or (spacing > high and likely):
        return (
            f"the antennas are {spacing:.3g} wavelengths apart ({spacing_m:.4g} m), so "
            "grating lobes "
            "make bearings ambiguous: positions are in metres"
            + f", but these look like {' or '.join(likely)}"
            * bool(likely)
        )
    return ""
