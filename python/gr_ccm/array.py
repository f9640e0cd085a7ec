"""Antenna arrays. Boresight is +x and azimuth is positive towards +y."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._core import checks
from ._core.checks import Values

SPEED_OF_LIGHT = 299_792_458.0


def direction(azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Values:
    """Unit vectors [..., 3] towards the given angles."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def _count(name: str, value: int, least: int = 2) -> int:
    return checks.whole(name, value, least, _kernels.max_antennas)


class Array:
    """Antenna positions [M, 3] in metres.

    Antennas listed in `masked` are ignored on input, and are zero in every result.
    """

    def __init__(self, positions_m: ArrayLike, masked: Iterable[int] = ()) -> None:
        positions = checks.numeric("positions_m", positions_m, real=True).astype(float)
        if positions.ndim != 2 or positions.shape[1] != 3:
            raise ValueError(f"positions_m must have shape [antennas, 3], not {positions.shape}")
        antennas = _count("the number of antennas in positions_m", len(positions))
        if not np.isfinite(positions).all():
            raise ValueError("positions_m must be finite")
        active = np.ones(antennas, bool)
        active[[checks.whole("a masked antenna", index, 0, antennas - 1) for index in masked]] = (
            False
        )
        if active.sum() < 2:
            raise ValueError("masked must leave at least two antennas")
        if len(np.unique(positions[active], axis=0)) < active.sum():
            raise ValueError("positions_m has two antennas in one place: mask one of them")
        positions.flags.writeable = active.flags.writeable = False
        self.positions_m: Values = positions
        self.active: Values = active
        self._response = _kernels.ArrayResponse(positions.tolist(), active.tolist())

    @classmethod
    def ula(cls, antennas: int, spacing_m: float, masked: Iterable[int] = ()) -> "Array":
        """A line along y, with antenna 0 at the lowest y."""
        return cls.ura(1, _count("antennas", antennas), spacing_m, masked=masked)

    @classmethod
    def ura(
        cls,
        rows: int,
        columns: int,
        spacing_m: float,
        row_spacing_m: float | None = None,
        masked: Iterable[int] = (),
    ) -> "Array":
        """Rows along y, stacked in z. Antennas are numbered row by row from the lowest y and z."""
        rows, columns = _count("rows", rows, 1), _count("columns", columns, 1)
        row, column = np.divmod(np.arange(_count("rows times columns", rows * columns)), columns)
        y = (column - (columns - 1) / 2) * checks.positive("spacing_m", spacing_m)
        row_spacing_m = spacing_m if row_spacing_m is None else row_spacing_m
        z = (row - (rows - 1) / 2) * checks.positive("row_spacing_m", row_spacing_m)
        return cls(np.stack([np.zeros_like(y), y, z], axis=-1), masked)

    @classmethod
    def uca(cls, antennas: int, radius_m: float, masked: Iterable[int] = ()) -> "Array":
        """A circle in the x-y plane, with antenna 0 on +x and the next towards +y."""
        azimuth_deg = np.linspace(0, 360, _count("antennas", antennas), endpoint=False)
        return cls(checks.positive("radius_m", radius_m) * direction(azimuth_deg), masked)

    @property
    def antennas(self) -> int:
        return len(self.positions_m)

    @property
    def masked(self) -> list[int]:
        return [int(index) for index in np.flatnonzero(~self.active)]

    def steering(
        self, azimuth_deg: ArrayLike, carrier_hz: float, elevation_deg: ArrayLike = 0.0
    ) -> Values:
        """The response [..., M] to plane waves."""
        units = direction(azimuth_deg, elevation_deg)
        # Several carriers broadcast against the result, whose last axis is the antennas'.
        units, carriers_hz = np.broadcast_arrays(units, np.asarray(carrier_hz, float))
        responses = np.empty((*units.shape[:-1], self.antennas), complex)
        self._response.respond(
            units.size // 3,
            np.ascontiguousarray(units, float),
            np.ascontiguousarray(carriers_hz[..., 0]),
            responses,
        )
        return responses

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.positions_m, self.masked)

    def __len__(self) -> int:
        return self.antennas

    def __repr__(self) -> str:
        masked = f", masked={self.masked}" if self.masked else ""
        return f"<Array of {self.antennas} antennas{masked}>"
