"""Opens what `estimate` is given."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import Values
from .._core.layout_search import find_layout
from .._core.layouts import layout_named, readings
from .._core.subcarriers import LEAST_SUBCARRIERS
from ..calibration import Calibration
from ..estimator import Estimator
from ..io.atomic import naming
from ..io.axes import parse_axes
from ..io.containers import open_variables
from ..io.csi import named_csi
from ..io.facts import facts_in
from ..io.formats import identify
from ..io.iq import in_numbered_order, is_recording
from ..link import _unwarned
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
from .sample_input import open_samples, open_symbols

# In periods of 1 / bandwidth: it turns the band's edges by 5°.
NEGLIGIBLE_DELAY = 0.03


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


def _learn_with_delays(
    options: argparse.Namespace, found: Input, pieces: Iterator[Piece]
) -> tuple[Calibration, Values | None]:
    """Also each value's frequency. A file has no sample rate, so its band stands in for that."""
    first, settings = next(pieces), found.link_settings
    pieces = chain([first], pieces)
    if first.values.shape[-1] < LEAST_SUBCARRIERS:
        return learn(options, found, pieces), None
    with _unwarned():
        engine = Estimator(settings["array"], settings["uplink_hz"])._wideband_engine
    layout = find_layout(engine, first.values, found.layout or found.subcarriers)
    indices, order = np.array(layout.indices), np.argsort(layout.indices)
    frequencies = (indices - (indices.max() + indices.min()) / 2) / (np.ptp(indices) + 1)
    ordered = (replace(piece, values=layout.cleaned(piece.values)[..., order]) for piece in pieces)
    learnt = learn(options, found, ordered, subcarriers_hz=frequencies[order], sample_rate_hz=1.0)
    if np.ptp(learnt.delays_samples) < NEGLIGIBLE_DELAY:
        found.learnt = learnt = replace(learnt, delays_samples=0 * learnt.delays_samples)
    return learnt, frequencies


def open_estimates(options: argparse.Namespace, paths: list[Path]) -> Input:
    setup = setup_of(options, None)
    given = given_settings(options, setup)
    first, settings = _open_csi_file(options, paths[0], given, options.axes)
    found = Input(
        settings, [first.describe(identify(paths[0]).name), describe_link(settings, given)]
    )
    found.understood[0] += f" {len(paths) - 1} more files follow." * (len(paths) > 1)
    if options.subcarriers not in first.variables:
        found.layout = layout_named(options.subcarriers or "")
    if found.layout:
        readings(found.layout, first.csi.size("subcarrier"))
    elif not options.covariance:
        found.subcarriers = subcarriers_of(options.subcarriers, first)
    found.holds_estimates, frequencies = True, None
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
            for piece in file.pieces(options, calibration, frequencies):
                yield replace(piece, file=index, done=(index + piece.done) / len(paths))

    if options.self_calibrate:
        calibration, frequencies = _learn_with_delays(options, found, pieces(None))
    found.pieces, found.calibrated = pieces(calibration), bool(first.facts.calibrated)
    found.note_calibration(calibration)
    return found


def open_input(options: argparse.Namespace) -> Input:
    known_azimuths(options)
    if options.self_calibrate and (options.calibration or options.covariance):
        raise ValueError("--self-calibrate goes with neither --calibration nor --covariance")
    paths = in_numbered_order(options.files)
    recorded = is_recording(paths)
    sampled = (
        recorded or options.block or options.pilots or "sample" in parse_axes(options.axes or "")
    )
    if (options.grid or options.nr) and not sampled and (found := open_symbols(options, paths)):
        return found
    if sampled or options.grid or options.nr:
        return open_samples(options, paths, recorded)
    check_signal_options(options, sampled=False, framed=False)
    return open_estimates(options, paths)
