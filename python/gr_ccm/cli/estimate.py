"""Estimate angles, channels and beams from a CSI file or an IQ recording."""

import argparse
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..io.results import result_kind
from .arguments import ARRAY_HELP, add_link_arguments, add_self_calibration, count, quantity
from .estimate_input import open_input
from .estimation import SHOWN_ROWS, Estimation, Outcome
from .foreign_signals import add_signal_arguments
from .output import Report, near_field_note, number, progress_bar, save, tally
from .pieces import Input
from .self_calibration import describe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help=".npy, .npz, .mat, HDF5 or CSV; SigMF; or a File Sink or File Meta Sink file "
        "per channel",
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
    add("--axes", help="its axes in order, from frame, user, antenna, subcarrier, part and sample")
    add(
        "--subcarriers",
        help="fft, ascending, wifi20, wifi40, wifi80, intel5300, a variable, or indices as in "
        "--subcarriers=-26:-1,1:26 (default: by the data)",
    )
    add("--paths", type=count, help="the most that a wideband row is split into (default: 32)")
    add("--covariance", action="store_true", help="it holds measured covariances")
    add = parser.add_argument_group("IQ recordings").add_argument
    add(
        "--sample-format",
        default="auto",
        help="of raw files, such as fc32, sc16 or ci16_le (default: by their content)",
    )
    add(
        "--block",
        type=count,
        help="without gr-ccm's pilots: samples per row (default: 4096). It makes a variable IQ",
    )
    add_signal_arguments(parser)
    add_self_calibration(parser, "row")
    add_link_arguments(parser)


def _noise_summary(sources: Counter[str]) -> str:
    if unknown := sources["not known"]:
        return (
            f"\nThe noise of {unknown} rows cannot be told from scattering, so it was not filtered "
            "out. Give --noise-power to gain on LS and to have the NMSE predicted."
        )
    return f"\nThe noise was {next(iter(sources))}." if sources else ""


def _table(data: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    header = (
        ["Row", "Azimuth", "Elevation", "Interval", "Predicted NMSE"]
        + ["Range"] * ("range_m" in data)
        + ["Directions (az/el)"] * ("directions_deg" in data)
    )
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
        if "range_m" in data:
            cells.append(
                "far" if np.isinf(data["range_m"][row]) else number(data["range_m"][row], " m")
            )
        if "directions_deg" in data:
            cells.append(
                "  ".join(f"{number(az)}/{number(el)}" for az, el in data["directions_deg"][row])
            )
        rows.append(cells)
    return header, rows


def _estimate_all(
    source: Input, estimation: Estimation, outcome: Outcome, out: Path | None
) -> None:
    try:
        with progress_bar("Estimating", 1) as progress:
            for piece in source.pieces:
                for part, result in estimation.results(piece):
                    outcome.add(part, result)
                progress(piece.done)
    except KeyboardInterrupt:
        if not (outcome.writer and outcome.writer.rows):
            raise
        save(outcome.writer)
        raise KeyboardInterrupt(f"the first {outcome.writer.rows} rows are in {out}") from None
    if not outcome.rows:
        raise ValueError("the recording is shorter than one frame")
    if outcome.writer:
        save(outcome.writer)


def execute(options: argparse.Namespace) -> Report:
    if options.out:
        result_kind(options.out)
    source = open_input(options)
    estimation = Estimation(source, options.covariance)
    link, outcome = estimation.link, Outcome(options, source, estimation.link)
    try:
        _estimate_all(source, estimation, outcome, options.out)
    except MemoryError:
        raise OSError(f"{options.files[0]}: there is not enough memory to estimate it") from None
    if options.plot:
        from ..evaluation.plots import plot_estimates

        plot_estimates(options.plot, link, np.concatenate(outcome.azimuths), outcome.total_pas)

    data: dict[str, Any] = {
        name: np.concatenate([part[name] for part in outcome.parts]) for name in outcome.parts[0]
    }
    rows, invalid = outcome.rows, outcome.rows - outcome.noise_sources.total()
    summary = (
        f"Read {' '.join(source.understood)}\n{rows} rows by {link.method}, {invalid} invalid."
        + f" The first {SHOWN_ROWS} are shown: --json and --out have all." * (rows > SHOWN_ROWS)
    )
    summary += _noise_summary(outcome.noise_sources) + tally(source.faults, source.warnings)
    summary += near_field_note(link)
    if source.learnt:
        summary += f"\n{describe(source.learnt)}"
        data["calibration"] = source.learnt.to_document()
    if source.subcarriers is not None:
        data["subcarriers"] = source.subcarriers
    if near_field_note(link):
        data["near_field_m"] = link.near_field_m
    cause = next(iter(source.faults.most_common()), ["every row is zero or not finite"])[0]
    data = {
        "method": link.method,
        "rows": rows,
        "understood": source.understood,
        "faults": dict(source.faults),
        "warnings": dict(source.warnings),
    } | data
    return Report(
        data, *_table(data), summary, f"no row is valid: {cause}" if invalid == rows else ""
    )
