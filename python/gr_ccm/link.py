"""The settings that every stage of one estimation chain shares."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._core import checks
from ._core.attributes import cached
from ._core.checks import Values
from ._core.pickling import Rebuilt, configured
from ._core.spacing import doubt_of_units
from .array import SPEED_OF_LIGHT, Array, direction
from .response_table import ResponseTable

METHOD_LABELS = {traits.name: traits.label for traits in _kernels.methods()}
METHODS = tuple(METHOD_LABELS)
METHOD_OPTIONS = {traits.name: tuple(traits.options) for traits in _kernels.methods()}
_WARNS = ContextVar("warns", default=True)


class AmbiguityWarning(UserWarning):
    """The array cannot tell some directions apart at its carrier, or a unit looks wrong."""


class SubcarrierWarning(UserWarning):
    """Some subcarriers of a wideband estimate do not hold one smooth channel."""


class IgnoredOptionWarning(UserWarning):
    """An option was given that has no effect with the other settings."""


@contextmanager
def _unwarned() -> Iterator[None]:
    """For links that gr-ccm derives from a user's own, which has had its warning."""
    token = _WARNS.set(False)
    try:
        yield
    finally:
        _WARNS.reset(token)


class Link(Rebuilt, _kernels.Link):
    """An array, its carriers and a method.

    Args:
        downlink_hz: None means TDD.
        method: one of `gr_ccm.METHODS`.
        beams: ν, the downlink training beams. "auto" trains only as many as the SNR pays for,
            up to `max_beams`. None suits the array's size.
        kappa: κ, the bins in the window of the paper's methods. None means ν.
        pas: how `ic-pccm` gets the PAS from the window: "dtft" or "ls".
        pas_shape: what `cf-iccm` and `mc-iccm` assume: "uniform" or "laplacian".
        mu: downlink over uplink power, or "auto" to estimate it from each feedback.
        users: in one frame.
        paths: the most paths that a wideband estimate is split into.
        memory: frames that `adaptive` fits the PAS to.
        threads: that share the users of a frame. Results do not depend on it.
        tracking: remember where users are, so that they can share pilots. None means if there
            are several.
        nearest_m: users may be this near, and `adaptive` then finds their range.
    """

    def __init__(
        self,
        array: Array,
        uplink_hz: float,
        downlink_hz: float | None = None,
        method: str = "adaptive",
        beams: int | str | None = None,
        *,
        max_beams: int | None = None,
        kappa: int | None = None,
        pas: str = "dtft",
        pas_shape: str = "uniform",
        mu: float | str = 1.0,
        users: int = 1,
        paths: int = 1,
        memory: int = 1,
        threads: int = 1,
        tracking: bool | None = None,
        nearest_m: float | None = None,
    ) -> None:
        if not isinstance(array, Array):
            raise ValueError(f"array must be a gr_ccm.Array, not {type(array).__name__}")
        self.array = array
        self.uplink_hz = checks.positive("uplink_hz", uplink_hz)
        self.downlink_hz = (
            None if downlink_hz is None else checks.positive("downlink_hz", downlink_hz)
        )
        self.method = checks.choice("method", method, METHODS)
        self.auto_beams = isinstance(beams, str) and bool(checks.choice("beams", beams, ["auto"]))
        if max_beams is not None and not self.auto_beams:
            raise ValueError('max_beams goes with beams="auto"')
        count = max_beams if self.auto_beams else beams
        self.mu = None if mu == "auto" else checks.positive("mu", mu)
        self.memory = checks.whole("memory", memory)
        self.nearest_m = None if nearest_m is None else checks.positive("nearest_m", nearest_m)
        for hz in (self.uplink_hz, self.downlink_hz):
            if hz and isinstance(array.pattern, ResponseTable):
                array.pattern.check_carrier(hz)
        self._settings = {
            "nearest_m": self.nearest_m,
            "uplink_hz": self.uplink_hz,
            "downlink_hz": self.downlink_hz,
            "method": self.method,
            "beams": None if count is None else checks.whole("beams", count),
            "auto_beams": self.auto_beams,
            "kappa": None if kappa is None else checks.whole("kappa", kappa),
            "pas_solver": checks.choice("pas", pas, _kernels.PasSolver.__members__),
            "pas_shape": checks.choice("pas_shape", pas_shape, _kernels.PasShape.__members__),
            "mu": self.mu,
            "users": checks.whole("users", users),
            "paths": checks.whole("paths", paths),
            "memory": self.memory,
            "threads": checks.whole("threads", threads),
            "tracking": users > 1 if tracking is None else bool(tracking),
        }
        self._build()
        if not _WARNS.get():
            return
        given = {
            "kappa": kappa,
            "pas": self._settings["pas_solver"] != "dtft",
            "pas_shape": self._settings["pas_shape"] != "uniform",
            "memory": memory > 1,
        }
        for name in (name for name, value in given.items() if value):
            if name not in METHOD_OPTIONS[self.method]:
                takers = ", ".join(each for each in METHODS if name in METHOD_OPTIONS[each])
                message = f"{name} has no effect with the method {self.method}: it is for {takers}"
                warnings.warn(message, IgnoredOptionWarning, stacklevel=2)
        if doubt := doubt_of_units(array, self.uplink_hz):
            warnings.warn(doubt, AmbiguityWarning, stacklevel=2)
        elif self._has_grating_lobes():
            harm = (
                "bearings"
                if self.downlink_hz in (None, self.uplink_hz)
                else "bearings and downlink beams"
            )
            warnings.warn(
                f"the array has grating lobes at the uplink carrier, so the {harm} of users "
                "far from "
                "boresight may point the wrong way: space the antennas at most "
                f"{SPEED_OF_LIGHT / self.uplink_hz / 2:.4g} m apart",
                AmbiguityWarning,
                stacklevel=2,
            )

    def _build(self) -> None:
        self.__dict__.pop("_cell_table", None)  # a pickle would make it writable
        antennas = {
            "positions_m": self.array.positions_m.tolist(),
            "active": self.array.active.tolist(),
            "elements": self.array._elements,
        }
        _kernels.Link.__init__(self, configured(_kernels.LinkConfig(), antennas | self._settings))

    def __repr__(self) -> str:
        return f"<Link: {self._summary()}, {self.users} users>"

    def _summary(self) -> str:
        downlink = "TDD" if self.downlink_hz is None else f"down {self.downlink_hz / 1e6:g} MHz"
        return (
            f"{self.method}, {self.antennas} antennas, {self.uplink_hz / 1e6:g} MHz, {downlink}, "
            f"{self.beams} beams"
        )

    @cached
    def _cell_table(self) -> Values:
        return np.frombuffer(self._describe_cells()).reshape(-1, 3)

    @property
    def grid_shape(self) -> tuple[int, int]:
        """The PAS's cells as rows and columns. A linear array has one row."""
        return self.axes[0].cells, self.axes[1].cells

    @property
    def cell_azimuth_deg(self) -> Values:
        return self._cell_table[:, 0]

    @property
    def cell_elevation_deg(self) -> Values:
        return self._cell_table[:, 1]

    @property
    def cell_visible(self) -> Values:
        """False for the cells that are no real direction. The PAS is zero there."""
        return self._cell_table[:, 2] > 0

    def _cell_match(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Values:
        """How alike [direction, cell] look to the array, from 0 to 1."""
        cells = self.array.steering(self.cell_azimuth_deg, self.uplink_hz, self.cell_elevation_deg)
        waves = self.array.steering(azimuth_deg, self.uplink_hz, elevation_deg)
        cells, waves = (
            each / np.linalg.norm(each, axis=-1, keepdims=True).clip(1e-30)
            for each in (cells, waves)
        )
        return abs(waves.conj() @ cells.T) * self.cell_visible

    @property
    def near_field_m(self) -> float:
        """Users who are nearer than this lose more than about 1 dB without `nearest_m`."""
        aperture_m = float(np.linalg.norm(np.ptp(self.array.positions_m, axis=0)))
        return aperture_m**2 * self.uplink_hz / SPEED_OF_LIGHT / 4

    def pas_of_rays(
        self, azimuth_deg: ArrayLike, power: ArrayLike, elevation_deg: ArrayLike = 0.0
    ) -> Values:
        """A known PAS on this link's grid: each ray's power goes to the cell most like it."""
        cells = self._cell_match(np.atleast_1d(azimuth_deg), elevation_deg).argmax(axis=-1)
        return np.bincount(cells, np.broadcast_to(power, cells.shape), self.cells).astype("f4")

    def _has_grating_lobes(self) -> bool:
        wavelength_m = SPEED_OF_LIGHT / self.uplink_hz
        if self.on_lattice:
            # At half a wavelength only the two endfire directions meet.
            return bool(max(axis.pitch_m for axis in self.axes) > 0.51 * wavelength_m)
        visible = np.flatnonzero(self.cell_visible)
        probes = visible[np.linspace(0, len(visible) - 1, 61).astype(int)]
        azimuth, elevation = self.cell_azimuth_deg, self.cell_elevation_deg
        alike = self._cell_match(azimuth[probes], elevation[probes]) > 0.92
        # A lobe is another one if the antennas' phases differ by whole turns between the two.
        units = direction(azimuth, elevation)
        first, second = np.nonzero(alike)
        turns = (units[probes[first]] - units[second]) @ self.array.positions_m.T / wavelength_m
        inside = np.linalg.norm(units[probes[first]] - units[second], axis=-1) < 1.9
        return bool(np.any(inside & (np.ptp(turns, axis=-1) > 0.9)))
