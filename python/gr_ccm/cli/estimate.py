"""Estimate angles, channels and beams from a CSI file or an IQ recording."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._core.checks import Values
from .._core.engine import NOISE_SOURCES
from ..estimator import Estimator
from ..io import ResultWriter
from ..result import Result, WidebandResult
from ..tracker import Tracker
from .arguments import ARRAY_HELP, add_link_arguments, add_self_calibration, count, quantity
from .estimate_input import Input, Piece, open_input
from .output import Report, number, progress_bar, tally
from .self_calibration import describe

SHOWN_ROWS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help=".npy, .npz, .mat or HDF5; SigMF; or one raw file per channel",
    )
    add("--array", help=ARRAY_HELP)
    add(
        "--masked",
        type=int,
        nargs="+",
        default=[],
        metavar="N",
        help="antennas to ignore, counted from 0",
    )
    add("--uplink-hz", type=quantity("Hz"), help="the carrier")
    add("--downlink-hz", type=quantity("Hz"), help="the carrier of the beams (default: TDD)")
    add("--setup", type=Path, metavar="TOML", help="take array, link and frame from a set-up file")
    add("--calibration", type=Path, metavar="FILE", help="a receive calibration to apply")
    add(
        "--noise-power",
        type=quantity(),
        help="of one antenna's estimate (default: inferred, where the rows allow)",
    )
    add("--sources", type=count, metavar="N", help="also report the N strongest directions")
    add("--out", type=Path, metavar="FILE", help="write the results to .npz, .mat or .csv")
    add = parser.add_argument_group("CSI files").add_argument
    add("--variable", help="the variable that holds the CSI")
    add("--axes", help="its axes in order, from frame, user, antenna, subcarrier and part")
    add("--covariance", action="store_true", help="it holds measured covariances")
    add = parser.add_argument_group("IQ recordings").add_argument
    add(
        "--sample-format",
        default="cf32_le",
        help="of raw files, as a SigMF datatype such as ci16_le",
    )
    add(
        "--block",
        type=count,
        default=4096,
        help="without gr-ccm's pilots: samples per row (default: 4096)",
    )
    add_self_calibration(parser, "row")
    add_link_arguments(parser)


def _columns(
    result: Result, piece: Piece, options: argparse.Namespace, measured: bool
) -> dict[str, Values]:
    """One row per frame and user."""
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
    if options.sources:
        columns["directions_deg"] = result.directions(options.sources)
    if isinstance(result, WidebandResult):
        columns["path_delays"] = result.path_delays
    return columns


class _Estimation:
    def __init__(self, source: Input, covariance: bool) -> None:
        settings = dict(source.link_settings)
        memory = settings.pop("memory", 1)
        if memory > 1 and covariance:
            raise ValueError("--memory does not go with --covariance")
        self._covariance = covariance
        self._estimator = Estimator(**settings)
        self._tracker = Tracker(**settings, memory=memory) if memory > 1 else None
        self.link = self._estimator.link

    def results(self, piece: Piece) -> list[tuple[Piece, Result]]:
        if self._tracker:
            frames = [piece.frame(index) for index in range(len(piece.frames))]
            return [(frame, self._tracker.update(**self._rows(frame))) for frame in frames]
        rows = self._rows(piece)
        if self._covariance:
            return [(piece, self._estimator.estimate_covariance(rows["h_ls"], rows["noise_power"]))]
        wideband = rows["h_ls"].ndim == 3
        estimate = self._estimator.estimate_wideband if wideband else self._estimator.estimate
        return [(piece, estimate(**rows))]

    @staticmethod
    def _rows(piece: Piece) -> dict[str, Any]:
        rows = piece.values.reshape(-1, *piece.values.shape[2:])
        powers = {"noise_power": piece.noise_power, "interference_power": piece.interference_power}
        return {"h_ls": rows[..., 0] if rows.shape[-1] == 1 else rows} | {
            name: None if power is None else power.ravel() for name, power in powers.items()
        }


def _noise_summary(data: dict[str, Any]) -> str:
    sources = data["noise_source"][data["valid"]]
    if unknown := np.count_nonzero(sources == "not known"):
        return (
            f"\nThe noise of {unknown} rows cannot be told from scattering, so it was not filtered "
            "out. Give --noise-power to gain on LS and to have the NMSE predicted."
        )
    return f"\nThe noise was {sources[0]}." if len(sources) else ""


def _table(data: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    header = ["Row", "Azimuth", "Elevation", "Interval", "Predicted NMSE"] + [
        "Directions (az/el)"
    ] * ("directions_deg" in data)
    rows = []
    for row in range(min(len(data["valid"]), SHOWN_ROWS)):
        low, high = data["interval_deg"][row]
        cells = [
            str(row),
            number(data["azimuth_deg"][row], "°"),
            number(data["elevation_deg"][row], "°"),
        ]
        cells += [
            f"{number(low)} to {number(high, '°')}" if data["valid"][row] else "invalid",
            number(data["predicted_nmse_db"][row], " dB"),
        ]
        if "directions_deg" in data:
            cells.append(
                "  ".join(f"{number(az)}/{number(el)}" for az, el in data["directions_deg"][row])
            )
        rows.append(cells)
    return header, rows


def execute(options: argparse.Namespace) -> Report:
    if (
        options.out
        and options.out.exists()
        and any(options.out.samefile(path) for path in options.files if path.exists())
    ):
        raise ValueError(f"--out would overwrite the input {options.out}")
    source = open_input(options)
    estimation = _Estimation(source, options.covariance)
    link = estimation.link
    constants = {
        "source": " ".join(path.name for path in options.files),
        "software": f"gr-ccm {__version__}",
        "method": link.method,
        "uplink_hz": link.uplink_hz,
        "downlink_hz": link.downlink_hz or link.uplink_hz,
        "positions_m": link.array.positions_m,
    }
    writer = ResultWriter(options.out, constants) if options.out else None
    parts: list[dict[str, Values]] = []
    total_pas = np.zeros(link.cells)
    with progress_bar("Estimating", 1) as progress:
        for piece in source.pieces:
            for part, result in estimation.results(piece):
                parts.append(_columns(result, part, options, source.measures_noise))
                if options.plot:
                    pas = result.pas[result.valid]
                    totals = pas.sum(axis=1, keepdims=True)
                    total_pas += (pas / np.where(totals > 0, totals, 1)).sum(axis=0)
                if writer:
                    # With beams="auto" the pieces differ in ν.
                    spare = link.beams - result.beams.shape[-1]
                    beams, eigenvalues = (
                        np.pad(result.beams, [(0, 0), (0, 0), (0, spare)]),
                        np.pad(result.eigenvalues, [(0, 0), (0, spare)]),
                    )
                    writer.append(
                        parts[-1]
                        | {
                            "noise_source": [
                                NOISE_SOURCES.index(name) for name in parts[-1]["noise_source"]
                            ],
                            "channel": result.channel.astype(complex),
                            "beams": beams,
                            "eigenvalues": eigenvalues.astype(float),
                        }
                    )
            progress(piece.done)
    if not parts:
        raise ValueError("the recording is shorter than one frame")
    data: dict[str, Any] = {
        name: np.concatenate([part[name] for part in parts]) for name in parts[0]
    }
    if writer:
        writer.close()
    if options.plot:
        from ..evaluation.plots import plot_estimates

        plot_estimates(options.plot, link, data["azimuth_deg"], total_pas)

    rows, invalid = len(data["valid"]), int(np.sum(~data["valid"]))
    summary = (
        f"{rows} rows by {link.method}, {invalid} invalid."
        + f" The first {SHOWN_ROWS} are shown: --json and --out have all." * (rows > SHOWN_ROWS)
    )
    summary += _noise_summary(data) + tally(source.faults, source.warnings)
    if source.learnt:
        summary += f"\n{describe(source.learnt)}"
        data["calibration"] = source.learnt.to_document()
    cause = next(iter(source.faults.most_common()), ["every row is zero or not finite"])[0]
    data = {
        "method": link.method,
        "rows": rows,
        "faults": dict(source.faults),
        "warnings": dict(source.warnings),
    } | data
    return Report(
        data, *_table(data), summary, f"no row is valid: {cause}" if invalid == rows else ""
    )
