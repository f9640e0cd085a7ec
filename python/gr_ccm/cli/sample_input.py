"""Files of IQ samples, for `estimate`."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import Values
from ..array import Array
from ..calibration import Calibration
from ..io import Recording, open_recording
from ..io.axes import parse_axes
from ..io.containers import open_variables
from ..io.csi import choose_variable, named_csi
from ..io.facts import Facts, facts_in
from ..io.formats import RAW, identify, raw
from ..io.iq import side_by_side
from ..pilots.timing import FrameTiming
from .chain_checks import checked
from .estimate_settings import (
    calibration_for,
    describe_link,
    given_settings,
    learn,
    settled,
    setup_of,
)
from .foreign_signals import band_of, check_signal_options, waveform_of
from .grid_input import frames_in_samples, frames_in_symbols, grid_of
from .pieces import Input, Piece
from .recorded_pieces import (
    block_pieces,
    centre_of_signal,
    frame_pieces,
    pilot_pieces,
    retune_fault,
    starts_as,
    waveform_pieces,
)

BLOCK_SAMPLES = 4096


def _samples_in_variables(
    options: argparse.Namespace, paths: list[Path], given: dict[str, Any]
) -> tuple[Recording, Facts, str]:
    """Each file has an equal share of the channels."""
    streams = []
    for path in paths:
        variables = open_variables(path)
        facts = facts_in(path, variables, "array" not in given)
        antennas = len(settled(given, facts, path, [])["array"]) // len(paths)
        axes = options.axes or ("sample" if antennas == 1 else None)
        csi = named_csi(path, variables, antennas, options.variable, axes, False)
        if "sample" not in csi.axes:
            lengths = [
                size * (axis in ("frame", "subcarrier"))
                for size, axis in zip(csi.variable.shape, csi.axes, strict=True)
            ]
            csi.axes[int(np.argmax(lengths))] = "sample"
        streams.append(csi.as_stream())
    return side_by_side(streams), facts, f"IQ samples of {csi.name}"


def _samples_in_one_file(options: argparse.Namespace, path: Path, antennas: int) -> Recording:
    if (axes := parse_axes(options.axes or "")) not in (
        ["antenna", "sample"],
        ["sample", "antenna"],
    ):
        raise ValueError(
            f"{path} is of no known format. If it holds the raw samples of all {antennas} "
            "channels, give "
            "--axes antenna,sample for one after the other, or --axes sample,antenna if "
            "they are interleaved"
        )
    datatype = raw.checked_format([path], options.sample_format)
    return side_by_side(raw.read(path, datatype, antennas, planar=axes[0] == "antenna"))


def open_samples(options: argparse.Namespace, paths: list[Path], recorded: bool) -> Input:
    kind = identify(paths[0])
    lone = kind is RAW and len(paths) == 1
    unused = (
        ["covariance", "noise_power", "subcarriers"]
        + ["variable"] * recorded
        + ["axes"] * (recorded and not lone)
    )
    for name in (name for name in unused if getattr(options, name)):
        raise ValueError(f"--{name.replace('_', '-')} is for CSI files, not for IQ recordings")
    recording = open_recording(paths, options.sample_format) if recorded and not lone else None
    setup = setup_of(options, recording.setup if recording else None)
    given, facts, what = given_settings(options, setup), Facts(), kind.name
    if recording:
        facts = Facts(recording.carrier_hz, array=_array_of(recording, "array" in given))
    elif not recorded:
        recording, facts, what = _samples_in_variables(options, paths, given)
    settings = settled(given, facts, paths[0], options.masked)
    array = settings["array"]
    recording = recording or _samples_in_one_file(options, paths[0], len(array))
    if recording.channels != len(array):
        raise ValueError(
            f"the recording has {recording.channels} channels, but the array has "
            f"{len(array)} antennas"
        )
    block = options.block or BLOCK_SAMPLES
    found = Input(
        settings,
        [_describe_samples(what, paths, recording), describe_link(settings, given)],
        measures_noise=True,
    )
    check_signal_options(options, sampled=True, framed=bool(setup))
    rate_hz = options.sample_rate_hz or recording.sample_rate_hz
    waveform, band = (
        waveform_of(options, rate_hz) if options.pilots else None,
        band_of(options, rate_hz),
    )
    grid = grid_of(options, rate_hz) if options.grid or options.nr else None
    rate_hz = (
        rate_hz
        or (grid and grid.nr_spacing_hz and grid.nr_spacing_hz * grid.pattern.fft_size)
        or None
    )
    framed, tuned_hz = bool(setup and not (waveform or grid)), settings["uplink_hz"]
    if waveform:
        found.subcarriers, frequencies = waveform.subcarriers, waveform.subcarriers / waveform.taps
        rows = f"each time that the {len(waveform.samples)} samples of {options.pilots} are found"
    elif grid:
        found.subcarriers, frequencies = grid.pattern.subcarriers, grid.frequencies[0]
        rows = (
            f"each frame of {grid.pattern.symbols} symbols and each of {grid.pattern.users} users"
        )
    elif setup:
        frequencies, rows = (
            setup.frame_format.frequencies,
            "each frame and user, from gr-ccm's pilots",
        )
    else:
        frequencies, rows = None, f"the strongest signal in each {block} samples"
    found.understood.append(f"A row for {rows}.")
    found.retuned = frequencies is None and len(set(recording.carriers_hz.values())) > 1
    calibration = calibration_for(options, setup, found, facts)
    if not calibration and recording.calibration and not options.self_calibrate:
        calibration = Calibration.from_document(
            recording.calibration, "the recording's calibration"
        )
        found.understood.append("Calibrated as the recording says.")
    if calibration:
        calibration.check("receive", len(array), settings["uplink_hz"], recording.sample_rate_hz)
    if rate_hz and not framed:
        centre = (
            centre_of_signal(recording, block, array.active, band)
            if frequencies is None
            else frequencies.mean()
        )
        found.steer_at(centre * rate_hz)

    def pieces(calibration: Calibration | None) -> Iterator[Piece]:
        if waveform:
            return waveform_pieces(recording, waveform, calibration, found, rate_hz)
        if grid:
            received = frames_in_samples(recording, grid, array.active, options.start, tuned_hz)
            fault_at = retune_fault(
                recording, FrameTiming(grid.pattern, grid.prefixes).longest, found
            )
            return pilot_pieces(
                received, grid.frequencies, calibration, found, starts_as("sample"), fault_at
            )
        if setup:
            return frame_pieces(
                recording, setup.with_array(array), calibration, found, options.self_calibrate
            )
        return block_pieces(
            recording,
            block,
            calibration,
            found,
            bool(calibration or settings.get("downlink_hz")),
            band,
            options.squelch_db,
            rate_hz,
        )

    _calibrate(options, found, pieces, calibration, frequencies, rate_hz)
    if not framed:
        found.pieces = checked(
            found.pieces, found, strict=frequencies is not None and found.calibrated
        )
    return found


def _calibrate(
    options: argparse.Namespace,
    found: Input,
    pieces: Callable[[Calibration | None], Iterator[Piece]],
    calibration: Calibration | None,
    frequencies: Values | None,
    rate_hz: float | None,
) -> None:
    """Gives the input its pieces, behind the calibration or one that is learnt from them."""
    if options.self_calibrate:
        # Estimates on known subcarriers show the chains' delays too.
        wide: dict[str, Any] = {"sample_rate_hz": rate_hz or 1.0}
        if frequencies is not None:
            wide["subcarriers_hz"] = frequencies * wide["sample_rate_hz"]
        calibration = learn(options, found, pieces(None), **wide)
    found.pieces = pieces(calibration)
    found.note_calibration(calibration)


def open_symbols(options: argparse.Namespace, paths: list[Path]) -> Input | None:
    """FFT outputs, for the pilots of --grid or --nr. None if the file has samples instead."""
    path, setup = paths[0], setup_of(options, None)
    given, variables = given_settings(options, setup), open_variables(path)
    facts = facts_in(path, variables, "array" not in given)
    settings = settled(given, facts, path, options.masked)
    antennas = len(settings["array"])
    if (
        len(paths) > 1
        or len(
            shape := variables[choose_variable(path, variables, options.variable, antennas)].shape
        )
        < 3
    ):
        return None
    usual = "antenna,frame,subcarrier" if shape[0] == antennas and len(shape) == 3 else None
    axes = options.axes.replace("symbol", "frame") if options.axes else usual
    csi = named_csi(path, variables, antennas, options.variable, axes, False)
    for name in (
        name for name in ("covariance", "noise_power", "subcarriers") if getattr(options, name)
    ):
        raise ValueError(f"--{name.replace('_', '-')} is for CSI files, not for an OFDM grid")
    check_signal_options(options, sampled=False, framed=False)
    grid = grid_of(options, None, csi.size("subcarrier"))
    read = (
        f"{csi.name}, as {csi.size('frame')} OFDM symbols of {csi.size('subcarrier')} subcarriers."
    )
    found = Input(
        settings,
        [read, describe_link(settings, given)],
        subcarriers=grid.pattern.subcarriers,
        measures_noise=True,
    )
    calibration = calibration_for(options, setup, found, facts)
    rate_hz = options.sample_rate_hz or (grid.nr_spacing_hz or 0) * grid.pattern.fft_size
    found.steer_at(grid.frequencies[0].mean() * rate_hz)

    def pieces(calibration: Calibration | None) -> Iterator[Piece]:
        received = frames_in_symbols(csi, grid, settings["array"].active)
        return pilot_pieces(received, grid.frequencies, calibration, found, starts_as("symbol"))

    _calibrate(options, found, pieces, calibration, grid.frequencies[0], rate_hz)
    found.pieces = checked(found.pieces, found, strict=found.calibrated)
    return found


def _array_of(recording: Recording, is_given: bool) -> Array | None:
    try:
        return recording.array
    except ValueError as error:
        if is_given:
            return None
        raise ValueError(
            f"the recording's spatial:element_geometry is unusable: {error}"
        ) from error


def _describe_samples(what: str, paths: list[Path], recording: Recording) -> str:
    datatype, rate_hz = (
        recording.streams[0].get_global_field("core:datatype"),
        recording.sample_rate_hz,
    )
    names = ", ".join(map(str, paths if len(paths) < 17 else [*paths[:3], Path("…"), paths[-1]]))
    carriers = len(set(recording.carriers_hz.values()))
    return (
        f"{names} ({what}), as {recording.channels} channels of {recording.samples} samples"
        + f" in {datatype}" * bool(datatype)
        + (f" at {rate_hz / 1e6:g} MS/s" if rate_hz else "")
        + f", on {carriers} carriers" * (carriers > 1)
        + "."
    )
