"""Opens what `estimate` is given."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration import Calibration
from ..io.atomic import naming
from ..io.axes import parse_axes
from ..io.containers import open_variables
from ..io.csi import named_csi
from ..io.facts import facts_in
from ..io.formats import identify
from ..io.iq import in_numbered_order, is_recording
from .arguments import known_azimuths
from .csi_input import CsiFile, subcarriers_of
from .estimate_settings import (
    calibration_for,
    describe_link,
    given_settings,
    is_same_array,
    learn,
    settled,
    setup_of,
)
from .foreign_signals import check_signal_options
from .pieces import Input, Piece
from .sample_input import open_samples


def _open_csi_file(
    options: argparse.Namespace, path: Path, given: dict[str, Any], axes: str | None
) -> tuple[CsiFile, dict[str, Any]]:
    variables = open_variables(path)
    with naming(path):
        facts = facts_in(path, variables, "array" not in given)
        if facts.result_version and options.variable == "downlink_channel":
            facts = replace(facts, uplink_hz=facts.downlink_hz, calibrated=True)
            given = given | {"uplink_hz": options.uplink_hz or facts.downlink_hz}
        settings = settled(given, facts, path, options.masked)
        csi = named_csi(
            path, variables, len(settings["array"]), options.variable, axes, options.covariance
        )
    return CsiFile(path, variables, facts, csi), settings


def open_estimates(options: argparse.Namespace, paths: list[Path]) -> Input:
    setup = setup_of(options, None)
    given = given_settings(options, setup)
    first, settings = _open_csi_file(options, paths[0], given, options.axes)
    found = Input(
        settings, [first.describe(identify(paths[0]).name), describe_link(settings, given)]
    )
    found.understood[0] += f" {len(paths) - 1} more files follow." * (len(paths) > 1)
    found.subcarriers = None if options.covariance else subcarriers_of(options.subcarriers, first)
    calibration = calibration_for(options, setup, found, first.facts)

    def pieces(calibration: Calibration | None) -> Iterator[Piece]:
        for index, path in enumerate(paths):
            file, own = (
                _open_csi_file(options, path, given, options.axes) if index else (first, settings)
            )
            file.check(own["array"], options.axes is not None)
            if (
                file.csi.size("subcarrier") != first.csi.size("subcarrier")
                or file.facts.calibrated != first.facts.calibrated
                or np.any(file.facts.subcarriers != first.facts.subcarriers)
                or not is_same_array(own["array"], settings["array"])
                or own["uplink_hz"] != settings["uplink_hz"]
            ):
                raise ValueError(
                    f"{path} differs from {paths[0]} in its subcarriers, array, carrier or "
                    "calibration: estimate them apart"
                )
            for piece in file.pieces(options, calibration):
                yield replace(piece, file=index, done=(index + piece.done) / len(paths))

    if options.self_calibrate:
        calibration = learn(options, found, pieces(None))
    found.pieces, found.calibrated = pieces(calibration), bool(first.facts.calibrated)
    found.note_calibration(calibration)
    return found


def open_input(options: argparse.Namespace) -> Input:
    known_azimuths(options)
    if options.self_calibrate and (options.calibration or options.covariance):
        raise ValueError("--self-calibrate goes with neither --calibration nor --covariance")
    paths = in_numbered_order(options.files)
    recorded = is_recording(paths)
    if recorded or options.block or options.pilots or "sample" in parse_axes(options.axes or ""):
        return open_samples(options, paths, recorded)
    check_signal_options(options, sampled=False, framed=False)
    return open_estimates(options, paths)
