"""Estimates without a memory of earlier frames."""

from functools import partial
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._core import checks, intake, interruptible
from ._core.attributes import cached
from ._core.checks import Values
from ._core.engine import (
    BEARING,
    BLANK_BEARING,
    NOISE_SOURCES,
    Batch,
    Engine,
    row_info,
    scale_for,
    single_precision,
)
from ._core.layout_search import find_layout
from ._core.options import LinkOptions, link_options
from .array import Array
from .link import Link
from .response_table import ResponseTable
from .result import Result, WidebandResult

# Rows per call of a kernel: enough to hide Python's share, few enough to stay in the cache.
ROWS_PER_CALL = 128
# LAPACK takes about a second for a matrix of this size.
SLOW_EIGENVALUES = 800
LARGEST_COVARIANCE = 2048


def _antenna_kinds(array: Array) -> Values:
    """A number for each active antenna, which those of one slant, facing and pattern share."""
    if isinstance(array.pattern, ResponseTable):
        return np.arange(array.active.sum())
    traits = [each for each in (array.slant_deg, array.facing_deg) if each is not None]
    table = np.column_stack([np.zeros(array.antennas), *traits])[array.active]
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def _factors_of(covariance: Values, kinds: Values) -> tuple[Values, Values, Values]:
    """With the antennas levelled: its eigenvalues, snapshots that give it, and what they give."""
    # Sources reach antennas of one kind alike, so unequal powers among those are the chains' own.
    own = covariance.diagonal().real.clip(0)
    levels = np.sqrt(own / (np.bincount(kinds, own) / np.bincount(kinds))[kinds].clip(1e-300))
    levels[levels == 0] = 1
    powers, vectors = np.linalg.eigh(covariance / np.outer(levels, levels))
    powers = powers.clip(0)
    snapshots = (vectors * np.sqrt(powers * len(powers))).T.astype("c8")
    return powers, snapshots, snapshots.T @ snapshots.conj()


class Estimator:
    """Estimates channels, angles, covariances and beams from LS estimates.

    Args:
        array: the antennas.
        uplink_hz, downlink_hz: the carriers. No `downlink_hz` means TDD.
        method: one of `gr_ccm.METHODS`.
        beams: ν, the downlink training beams, or "auto". None suits the array's size.
        paths: the most paths that a wideband estimate is split into.
        options: `max_beams`, `kappa`, `pas`, `pas_shape`, `mu`, `threads` and `nearest_m`,
            as in `Link`.
    """

    def __init__(
        self,
        array: Array,
        uplink_hz: float,
        downlink_hz: float | None = None,
        method: str = "adaptive",
        beams: int | str | None = None,
        *,
        paths: int = 32,
        **options: Unpack[LinkOptions],
    ) -> None:
        self._make_link = partial(
            Link,
            array,
            uplink_hz,
            downlink_hz,
            method,
            beams,
            memory=1,
            tracking=False,
            **link_options(Estimator, options),
        )
        self._paths = checks.whole("paths", paths, 1, _kernels.max_paths)
        self.link = self._make_link(users=ROWS_PER_CALL)
        self._engine = Engine(self.link)

    def __repr__(self) -> str:
        return f"<Estimator: {self.link._summary()}>"

    @cached
    def _wideband_engine(self) -> Engine:
        return Engine(self._make_link(users=ROWS_PER_CALL // self._paths, paths=self._paths))

    def estimate(
        self,
        h_ls: ArrayLike,
        noise_power: ArrayLike | None = None,
        *,
        interference_power: ArrayLike | None = None,
    ) -> Result:
        """From LS estimates [..., M]. `noise_power` is one antenna's.

        Without it the rows infer their noise together; where they cannot, they are left as they
        are, and the result's `noise_source` says so. `interference_power` is an error of the rows
        that no filter removes, and counts in the predicted NMSE.
        """
        values = intake.checked_estimates(h_ls, self.link.antennas)
        return intake.estimate(
            self._engine, values, None, scale_for(values), noise_power, interference_power
        )

    def estimate_wideband(
        self,
        h_ls: ArrayLike,
        noise_power: ArrayLike | None = None,
        *,
        interference_power: ArrayLike | None = None,
        subcarriers: ArrayLike | None = None,
    ) -> WidebandResult:
        """From LS estimates [..., M, subcarriers].

        `subcarriers` gives each value's index, in any order and with gaps, or names a layout:
        "wifi20", "wifi40", "wifi80" or "intel5300". Without it they ascend, unless the rows show
        another order. A subcarrier that is 0 or NaN on every antenna is a null, and 0 in the
        result. A `SubcarrierWarning` tells of junk, of steps of phase, and of what fits no paths.
        """
        values = intake.checked_estimates(h_ls, self.link.antennas, wideband=True)
        engine = self._engine if values.shape[-1] == 1 else self._wideband_engine
        layout = find_layout(engine, values, subcarriers)
        scale = scale_for(values)
        result = intake.estimate(engine, values, layout, scale, noise_power, interference_power)
        return cast(WidebandResult, result)

    def azimuth_deg(self, h_ls: ArrayLike) -> Values:
        """The strongest direction alone, by the paper's spatial rotation. The quickest call."""
        values = intake.checked_estimates(h_ls, self.link.antennas)
        if self.link.array.dual_polarised or self.link.nearest_m:
            return self.estimate(values).azimuth_deg
        rows = single_precision(values, scale_for(values)).reshape(-1, self.link.antennas)
        bearings = np.empty(len(rows), BEARING)
        stage = self._engine.stage(_kernels.AngleEstimator)
        self._engine.run(
            stage, row_info(np.zeros(len(rows)), 1), rows, bearings, np.empty_like(rows)
        )
        return bearings["azimuth_deg"].astype(float).reshape(values.shape[:-1])

    def estimate_with_pas(self, h_ls: ArrayLike, pas: ArrayLike, noise_power: ArrayLike) -> Result:
        """MMSE with a PAS [..., cells] that is known, as from `link.pas_of_rays`: the bound."""
        result = self.estimate(h_ls, noise_power)
        known = checks.numeric("pas", pas, real=True)
        if known.shape not in (result.pas.shape, (self.link.cells,)) or not np.all(known >= 0):
            raise ValueError(
                f"pas must be non-negative, with shape {result.pas.shape} or ({self.link.cells},)"
            )
        batch, shape = result._batch, result.valid.shape
        batch.pas[:, 0] = known.reshape(-1, self.link.cells) / batch.scale**2
        batch.info["white_power"] = batch.info["pas_doubt"] = batch.info["lost_power"] = 0
        rows = single_precision(np.asarray(h_ls), batch.scale).reshape(-1, self.link.antennas)
        channel = np.empty_like(rows)
        self._engine.run(
            self._engine.stage(_kernels.UplinkMmse), batch.info, rows, batch.pas, channel
        )
        return Result(self._engine, shape, batch, channel, batch.info[:, 0])

    def estimate_covariance(
        self, covariance: ArrayLike, noise_power: ArrayLike | None = None
    ) -> Result:
        """The adaptive PAS, angles and beams of measured covariances [..., M, M].

        `channel` is the principal eigenvector, at its own power. Without `noise_power`, the
        median of the smaller half of the eigenvalues is taken.
        """
        link = self.link
        if link.antennas > LARGEST_COVARIANCE:
            raise ValueError(
                f"a covariance of {link.antennas} antennas would take minutes: at most "
                f"{LARGEST_COVARIANCE} can be decomposed"
            )
        matrices = checks.numeric("covariance", covariance).astype(complex)
        if matrices.shape[-2:] != (link.antennas, link.antennas):
            raise ValueError(
                f"covariance must have shape [..., {link.antennas}, {link.antennas}], not "
                f"{matrices.shape}"
            )
        shape, active = matrices.shape[:-2], np.flatnonzero(link.array.active)
        matrices = matrices.reshape(-1, link.antennas, link.antennas)[:, active[:, None], active]
        scale = scale_for(np.sqrt(matrices.diagonal(0, 1, 2)))
        info = row_info(checks.noise_powers(noise_power, shape), scale)
        batch = Batch(
            info[:, None],
            BLANK_BEARING.repeat(len(info))[:, None],
            np.zeros((len(info), 1, link.cells), "f4"),
            scale,
        )
        batch.measured = np.zeros((len(info), link.antennas, link.antennas), "c8")
        channel = np.zeros((len(info), link.antennas), "c8")
        kinds = _antenna_kinds(link.array)
        for row, matrix in enumerate(matrices / scale**2):
            info["valid"][row] = np.isfinite(matrix).all() and matrix.trace().real > 0
            if not info["valid"][row]:
                continue
            if abs(matrix - matrix.conj().T).max() > 1e-3 * abs(matrix).max():
                raise ValueError(f"covariance {row} is not Hermitian")
            powers, factors, batch.measured[row][np.ix_(active, active)] = (
                interruptible.call_lapack(
                    len(active) > SLOW_EIGENVALUES, _factors_of, matrix, kinds
                )
            )
            if noise_power is None:
                info["noise_power"][row] = np.median(powers[: len(powers) // 2])
                info["noise_source"][row] = NOISE_SOURCES.index("inferred")
            snapshots = np.zeros((len(active), link.antennas), "c8")
            snapshots[:, active] = factors
            channel[row] = snapshots[-1] / np.sqrt(len(active))
            fit = self._engine.stage(_kernels.SnapshotFit)
            interruptible.call(
                self._engine.slow,
                fit,
                len(active),
                snapshots,
                batch.info[row],
                batch.pas[row],
                batch.bearings[row],
            )
        return Result(self._engine, shape, batch, channel, info)
