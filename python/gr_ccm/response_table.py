"""What an array was measured to make of plane waves."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ._core import checks
from ._core.checks import Values

# Patterns and coupling change little within this share of a carrier.
CARRIER_TOLERANCE = 0.02


def _axis(name: str, given: ArrayLike) -> tuple[Values, Values]:
    """Its values in rising order, and their places."""
    values = checks.numeric(name, given, real=True).astype(float).ravel()
    rising, places = np.unique(values, return_index=True)
    if not values.size or len(rising) < len(values) or not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, and name no value twice")
    return rising, places


class ResponseTable:
    """A measured `pattern` for an `Array`, which takes in coupling too.

    Args:
        response: [carrier, azimuth, elevation, antenna]; an axis with one value may be left out.
            The phases include those of the antennas' places, in the sign of `Array.steering`.
    """

    def __init__(
        self,
        response: ArrayLike,
        carriers_hz: ArrayLike,
        azimuth_deg: ArrayLike,
        elevation_deg: ArrayLike = 0.0,
    ) -> None:
        names = ("carriers_hz", "azimuth_deg", "elevation_deg")
        axes, places = zip(
            *map(_axis, names, (carriers_hz, azimuth_deg, elevation_deg)), strict=True
        )
        self.carriers_hz, self.azimuth_deg, self.elevation_deg = axes
        values, shape = checks.numeric("response", response), tuple(map(len, axes))
        if [size for size in values.shape[:-1] if size > 1] != [size for size in shape if size > 1]:
            raise ValueError(f"response must have shape {[*shape, 'antennas']}, not {values.shape}")
        if not np.isfinite(values).all() or not values.any():
            raise ValueError("response must be finite, and not all zero")
        if not 10 < np.ptp(self.azimuth_deg) <= 360:
            raise ValueError("azimuth_deg must span from 10 to 360: it is in degrees")
        self.response: Values = values.reshape(*shape, -1)[np.ix_(*places)].astype(complex)
        self.path: Path | None = None  # of the file that it was read from

    def __repr__(self) -> str:
        return f"<ResponseTable {self.response.shape}>"

    def check_carrier(self, carrier_hz: float) -> None:
        if abs(self.carriers_hz / carrier_hz - 1).min() > CARRIER_TOLERANCE:
            measured = ", ".join(f"{hz / 1e6:g}" for hz in self.carriers_hz)
            raise ValueError(
                f"the response table is for {measured} MHz, not for {carrier_hz / 1e6:g} MHz"
            )

    def over(self, ideal: Values) -> Values:
        """Its ratio to such responses, which is smooth enough to interpolate."""
        if ideal.shape != self.response.shape:
            raise ValueError(
                f"the response table has {self.response.shape[-1]} antennas, but the array "
                f"{ideal.shape[-1]}"
            )
        gains = self.response * ideal.conj()
        # A measurement's phase centre is anywhere, so each direction is turned to suit the last.
        for axis, lead in ((2, gains), (1, gains[:, :, :1])):
            steps = np.angle(np.sum(lead * np.roll(lead, 1, axis).conj(), axis=-1, keepdims=True))
            np.moveaxis(steps, axis, 0)[0] = 0
            gains = gains * np.exp(-1j * np.cumsum(steps, axis))
        return np.ascontiguousarray(gains, "c8")
