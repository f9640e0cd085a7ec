"""From pieces of LS estimates to rows of results, for `estimate`."""

import argparse
import warnings
from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np

from .._core.checks import Values
from .._core.engine import NOISE_SOURCES
from .._core.layout_search import find_layout
from .._core.subcarriers import EXAMINED_ROWS, is_null
from ..estimator import Estimator
from ..io import ResultWriter
from ..io.atomic import check_writable
from ..io.results import link_constants
from ..link import IgnoredOptionWarning, Link
from ..result import Result, WidebandResult
from ..tracker import Tracker
from .chain_checks import EXAMINED_FRAMES, EstimateCheck
from .csi_input import describe_subcarriers
from .pieces import Input, Piece

SHOWN_ROWS, KEPT_CARRIERS = 20, 8
ANGLES = {"azimuth_deg", "elevation_deg", "interval_deg", "directions_deg", "range_m"}


def _columns(
    result: Result, piece: Piece, options: argparse.Namespace, source: Input
) -> dict[str, Values]:
    """One row per frame and user."""
    measured = source.measures_noise
    columns = {
        name: getattr(result, name)
        for name in ("valid", "azimuth_deg", "elevation_deg", "interval_deg", "predicted_nmse_db")
    }
    columns["noise_power"] = result.noise_power.astype(float)
    columns["noise_source"] = np.where(measured, "measured", result.noise_source)
    columns["frame"] = np.broadcast_to(piece.frames[:, None], piece.values.shape[:2]).reshape(
        result.valid.shape
    )
    columns["user"] = np.broadcast_to(
        np.arange(piece.values.shape[1]), piece.values.shape[:2]
    ).reshape(result.valid.shape)
    users = piece.values.shape[1]
    columns |= {name: values.repeat(users, axis=0) for name, values in piece.columns.items()}
    if len(options.files) > 1 and not measured:
        columns["file"] = np.full(result.valid.shape, piece.file)
    if source.retuned:
        columns["carrier_hz"] = np.full(result.valid.shape, result.link.uplink_hz)
    if result.link.nearest_m:
        columns["range_m"] = result.range_m * (1 if source.gives_ranges else np.nan)
    if options.sources:
        columns["directions_deg"] = result.directions(options.sources)
    if isinstance(result, WidebandResult):
        columns["path_delays"] = result.path_delays
    if piece.aimless is not None:
        for name in ANGLES & columns.keys():
            columns[name][np.repeat(piece.aimless, users)] = np.nan
    return columns


class Estimation:
    def __init__(self, source: Input, covariance: bool) -> None:
        settings = dict(source.link_settings)
        memory = settings.pop("memory", 1)
        if memory > 1 and covariance:
            raise ValueError("--memory does not go with --covariance")
        self._source, self._covariance, self._described = source, covariance, False
        self._check = EstimateCheck(source) if source.holds_estimates and not covariance else None
        self._estimator = lru_cache(KEPT_CARRIERS)(
            lambda hz: Estimator(**settings | {"uplink_hz": hz})
        )
        # Another file or carrier has other users.
        self._tracker = lru_cache(1)(
            lambda hz, _: Tracker(**settings | {"uplink_hz": hz}, memory=memory)
        )
        self.link = self._estimator(settings["uplink_hz"]).link
        self._remembers = memory > 1 and self.link.locates_users
        if memory > 1 and not self._remembers:
            message = f"memory has no effect with the method {self.link.method}: it is for adaptive"
            warnings.warn(message, IgnoredOptionWarning, stacklevel=1)

    def _settle_subcarriers(self, piece: Piece, estimator: Estimator) -> None:
        """By the first piece that has any, for all."""
        source, rows = self._source, piece.values.reshape(-1, *piece.values.shape[2:])
        nulls = is_null(rows[:, self.link.array.active])
        if self._described or self._covariance or rows.shape[-1] == 1 or nulls.all():
            return
        given, self._described = source.layout or source.subcarriers, True
        examined = rows[~nulls.all(axis=1)][:EXAMINED_ROWS]
        source.subcarriers = np.array(
            find_layout(estimator._wideband_engine, examined, given).indices
        )
        source.understood.insert(
            1, describe_subcarriers(source.subcarriers, nulls.all(axis=0).sum(), given is None)
        )

    def results(self, piece: Piece) -> list[tuple[Piece, Result]]:
        carrier_hz = piece.carrier_hz or self.link.uplink_hz
        estimator = self._estimator(carrier_hz)
        self._settle_subcarriers(piece, estimator)
        if self._check:
            values, given = (
                piece.values[:EXAMINED_FRAMES],
                self._source.layout or self._source.subcarriers,
            )
            if values.shape[-1] > 1:
                values = find_layout(estimator._wideband_engine, values, given).cleaned(values)
            piece = self._check(piece, values)
        if self._remembers:
            tracker, frames = (
                self._tracker(carrier_hz, piece.file),
                map(piece.frame, range(len(piece.frames))),
            )
            return [(frame, tracker.update(**self._rows(frame))) for frame in frames]
        rows = self._rows(piece)
        if self._covariance:
            return [(piece, estimator.estimate_covariance(rows["h_ls"], rows["noise_power"]))]
        return [
            (
                piece,
                (estimator.estimate_wideband if rows["h_ls"].ndim == 3 else estimator.estimate)(
                    **rows
                ),
            )
        ]

    def _rows(self, piece: Piece) -> dict[str, Any]:
        rows = piece.values.reshape(-1, *piece.values.shape[2:])
        powers = {"noise_power": piece.noise_power, "interference_power": piece.interference_power}
        found: dict[str, Any] = (
            {"h_ls": rows[..., 0]}
            if rows.shape[-1] == 1
            else {"h_ls": rows, "subcarriers": self._source.layout or self._source.subcarriers}
        )
        return found | {
            name: None if power is None else power.ravel() for name, power in powers.items()
        }


class Outcome:
    """It keeps all rows only for JSON, so that memory stays flat otherwise."""

    def __init__(self, options: argparse.Namespace, source: Input, link: Link) -> None:
        self._options, self._source, self._link = options, source, link
        self.parts: list[dict[str, Values]] = []
        self.rows, self.noise_sources = 0, Counter[str]()
        self.azimuths: list[Values] = []
        self.total_pas = np.zeros(link.cells)
        self.writer: ResultWriter | None = None
        for path in (path for path in (options.out, options.plot) if path):
            check_writable(path)

    def add(self, piece: Piece, result: Result) -> None:
        options = self._options
        columns = _columns(result, piece, options, self._source)
        if options.out:
            self._write(columns, result)
        if options.json or self.rows < SHOWN_ROWS:
            self.parts.append(columns)
        self.rows += len(columns["valid"])
        self.noise_sources.update(columns["noise_source"][columns["valid"]].tolist())
        if options.plot:
            self.azimuths.append(columns["azimuth_deg"])
        if options.plot and piece.carrier_hz is None:
            pas = result.pas[result.valid]
            totals = pas.sum(axis=1, keepdims=True)
            self.total_pas += (pas / np.where(totals > 0, totals, 1)).sum(axis=0)

    def _write(self, columns: dict[str, Values], result: Result) -> None:
        if self.writer is None:
            constants = {"source": " ".join(path.name for path in self._options.files)}
            self.writer = ResultWriter(
                self._options.out, constants | link_constants(self._link, self._source.calibrated)
            )
        if self._source.subcarriers is not None:
            self.writer.constants["subcarriers"] = self._source.subcarriers
        # With beams="auto" the pieces differ in ν.
        spare = self._link.beams - result.beams.shape[-1]
        self.writer.append(
            columns
            | {
                "noise_source": [NOISE_SOURCES.index(name) for name in columns["noise_source"]],
                "channel": result.channel.astype(complex),
                "beams": np.pad(result.beams, [(0, 0), (0, 0), (0, spare)]),
                "eigenvalues": np.pad(result.eigenvalues, [(0, 0), (0, spare)]).astype(float),
            }
        )
