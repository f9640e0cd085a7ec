"""Antenna arrays. Boresight is +x and azimuth is positive towards +y."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._core import checks
from ._core.checks import Values
from .response_table import ResponseTable

SPEED_OF_LIGHT = 299_792_458.0


def direction(azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Values:
    """Unit vectors [..., 3] towards the given angles."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], axis=-1)


def _count(name: str, value: int, least: int = 2) -> int:
    return checks.whole(name, value, least, _kernels.max_antennas)


def _per_antenna(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Values:
    values = checks.numeric(name, given, real=True).astype(float)
    if not np.isfinite(values).all() or values.shape not in ((), shape[:1], shape):
        raise ValueError(
            f"{name} must be finite, with one value or one for each of {shape[0]} antennas"
        )
    if len(shape) > 1 and values.ndim < 2:
        values = np.stack([values, 0 * values], axis=-1)
    return np.broadcast_to(values, shape)


class Array:
    """Antenna positions [M, 3] in metres.

    Args:
        masked: antennas that are ignored on input, and are zero in every result.
        slant_deg: each antenna's polarisation. Two in one place need different ones, and every
            place then has the same two.
        pattern: None for isotropic antennas, "tr38901", or a `ResponseTable`.
        facing_deg: for "tr38901", each antenna's azimuth [M], or with its elevation [M, 2].
    """

    def __init__(
        self,
        positions_m: ArrayLike,
        masked: Iterable[int] = (),
        *,
        slant_deg: ArrayLike | None = None,
        pattern: str | ResponseTable | None = None,
        facing_deg: ArrayLike | None = None,
    ) -> None:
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
        slants = _per_antenna("slant_deg", 0 if slant_deg is None else slant_deg, (antennas,))
        if (
            len(np.unique(np.column_stack([positions, slants % 180])[active], axis=0))
            < active.sum()
        ):
            raise ValueError(
                "positions_m has two antennas in one place: mask one, or give them "
                "different slant_deg"
            )
        positions.flags.writeable = active.flags.writeable = False
        self.positions_m: Values = positions
        self.active: Values = active
        self.slant_deg: Values | None = None if slant_deg is None else slants
        self.pattern = (
            pattern
            if pattern is None or isinstance(pattern, ResponseTable)
            else checks.choice("pattern", pattern, ["tr38901"])
        )
        self.facing_deg: Values | None = None
        if self.pattern == "tr38901":
            self.facing_deg = _per_antenna(
                "facing_deg", 0 if facing_deg is None else facing_deg, (antennas, 2)
            )
        elif facing_deg is not None:
            raise ValueError('facing_deg goes with pattern="tr38901"')
        self._elements = self._make_elements()
        self._response = _kernels.ArrayResponse(positions.tolist(), active.tolist(), self._elements)

    def _make_elements(self) -> _kernels.Elements:
        elements = _kernels.Elements(
            [] if self.slant_deg is None else self.slant_deg.tolist(),
            [] if self.facing_deg is None else direction(*self.facing_deg.T).tolist(),
        )
        if isinstance(table := self.pattern, ResponseTable):
            axes = (table.carriers_hz, table.azimuth_deg, table.elevation_deg)
            carriers, azimuths, elevations = (axis.tolist() for axis in axes)
            elements.set_table(carriers, azimuths, elevations, self._table_gains())
        return elements

    def _table_gains(self) -> Values:
        """The measured response over that of ideal antennas in the same places."""
        table = self.pattern
        assert isinstance(table, ResponseTable)
        metres = direction(table.azimuth_deg[:, None], table.elevation_deg) @ self.positions_m.T
        cycles = np.multiply.outer(table.carriers_hz / SPEED_OF_LIGHT, metres)
        return table.over(np.exp(2j * np.pi * cycles))

    @property
    def _details(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("slant_deg", "pattern", "facing_deg")}

    def with_masked(self, masked: Iterable[int]) -> "Array":
        """With these antennas masked too."""
        return Array(self.positions_m, [*self.masked, *masked], **self._details)

    @property
    def dual_polarised(self) -> bool:
        return self.slant_deg is not None and len(set(self.slant_deg % 180)) > 1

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
        *,
        dual_polarised: bool = False,
        pattern: str | ResponseTable | None = None,
    ) -> "Array":
        """Rows along y, stacked in z. Antennas are numbered row by row from the lowest y and z.

        A `dual_polarised` panel has all its ports of +45°, and then all of −45°.
        """
        rows, columns = _count("rows", rows, 1), _count("columns", columns, 1)
        row, column = np.divmod(np.arange(_count("rows times columns", rows * columns)), columns)
        y = (column - (columns - 1) / 2) * checks.positive("spacing_m", spacing_m)
        row_spacing_m = spacing_m if row_spacing_m is None else row_spacing_m
        z = (row - (rows - 1) / 2) * checks.positive("row_spacing_m", row_spacing_m)
        places = np.tile(
            np.stack([np.zeros_like(y), y, z], axis=-1), (2 if dual_polarised else 1, 1)
        )
        slants = np.repeat([45, -45], len(y)) if dual_polarised else None
        return cls(places, masked, slant_deg=slants, pattern=pattern)

    @classmethod
    def uca(
        cls,
        antennas: int,
        radius_m: float,
        masked: Iterable[int] = (),
        *,
        pattern: str | ResponseTable | None = None,
    ) -> "Array":
        """A circle in the x-y plane, facing outwards: antenna 0 is on +x, the next towards +y."""
        azimuth_deg = np.linspace(0, 360, _count("antennas", antennas), endpoint=False)
        return cls(
            checks.positive("radius_m", radius_m) * direction(azimuth_deg),
            masked,
            pattern=pattern,
            facing_deg=azimuth_deg if isinstance(pattern, str) else None,
        )

    @property
    def antennas(self) -> int:
        return len(self.positions_m)

    @property
    def masked(self) -> list[int]:
        return [int(index) for index in np.flatnonzero(~self.active)]

    def steering(
        self,
        azimuth_deg: ArrayLike,
        carrier_hz: float,
        elevation_deg: ArrayLike = 0.0,
        *,
        range_m: float | None = None,
        slant_deg: float | None = None,
    ) -> Values:
        """The response [..., M] to plane waves, or to sources `range_m` from the array's centre.

        Without a `slant_deg` of their own, the waves suit every antenna's.
        """
        units = direction(azimuth_deg, elevation_deg)
        # Several carriers broadcast against the result, whose last axis is the antennas'.
        units, carriers_hz = np.broadcast_arrays(units, np.asarray(carrier_hz, float))
        responses = np.empty((*units.shape[:-1], self.antennas), complex)
        self._response.respond(
            units.size // 3,
            np.ascontiguousarray(units, float),
            np.ascontiguousarray(carriers_hz[..., 0]),
            responses,
            np.inf if range_m is None else checks.positive("range_m", range_m),
            np.nan if slant_deg is None else checks.finite("slant_deg", slant_deg),
        )
        return responses

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._details), (self.positions_m, self.masked)

    def __len__(self) -> int:
        return self.antennas

    def __repr__(self) -> str:
        slants = " of two slants" * self.dual_polarised
        masked = f", masked={self.masked}" if self.masked else ""
        return f"<Array of {self.antennas} antennas{slants}{masked}>"
