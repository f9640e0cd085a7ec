"""What `estimate` reads, as pieces of LS estimates whatever the file is."""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.checks import Values
from ..array import Array
from ..calibration import Calibration
from ..io import Csi, Recording, open_csi, open_recording, parse_array
from ..io.iq import is_recording
from .arguments import known_azimuths, link_options
from .self_calibration import learn_from
from .strongest_signal import strongest_signal

if TYPE_CHECKING:
    from ..radio import Setup

BLOCKS_PER_PIECE = 16


@dataclass(frozen=True)
class Piece:
    frames: Values  # their numbers
    values: Values  # [frame, user, antenna, subcarrier]
    noise_power: Values | None  # [frame, user]
    done: float  # the share of the input, with this piece
    interference_power: Values | None = None

    def frame(self, index: int) -> "Piece":
        one = slice(index, index + 1)
        return Piece(
            self.frames[one],
            self.values[one],
            None if self.noise_power is None else self.noise_power[one],
            self.done,
            None if self.interference_power is None else self.interference_power[one],
        )


@dataclass
class Input:
    link_settings: dict[str, Any]
    pieces: Iterator[Piece]
    faults: Counter[str] = field(default_factory=Counter)
    warnings: Counter[str] = field(default_factory=Counter)
    measures_noise: bool = False
    learnt: Calibration | None = None


def _csi_pieces(
    csi: Csi, options: argparse.Namespace, calibration: Calibration | None
) -> Iterator[Piece]:
    first = 0
    for values in csi.pieces():
        if calibration:
            values = (
                values
                / calibration.gains[:, None]
                / (calibration.gains.conj() if options.covariance else 1)
            )
        noise = (
            None if options.noise_power is None else np.full(values.shape[:2], options.noise_power)
        )
        yield Piece(
            first + np.arange(len(values)), values, noise, (first + len(values)) / csi.size("frame")
        )
        first += len(values)


def _block_pieces(
    recording: Recording,
    array: Array,
    length: int,
    calibration: Calibration | None,
    faults: Counter[str],
) -> Iterator[Piece]:
    """Without pilots, a block's strongest signal gives its channel, up to a common factor."""
    blocks = recording.samples // length
    if not blocks:
        raise ValueError(
            f"the recording has {recording.samples} samples, fewer than --block {length}"
        )
    for first in range(0, blocks, BLOCKS_PER_PIECE):
        count = min(BLOCKS_PER_PIECE, blocks - first)
        values, (noise, interference) = (
            np.zeros((count, 1, array.antennas, 1), complex),
            np.zeros((2, count, 1)),
        )
        for index in range(count):
            start = (first + index) * length
            found = _retune_in(recording, start, length) or strongest_signal(
                recording.read(start, length), array.active, calibration
            )
            if isinstance(found, str):
                faults[found] += 1
            else:
                values[index, 0, :, 0], noise[index], interference[index] = found
        yield Piece(first + np.arange(count), values, noise, (first + count) / blocks, interference)


def _retune_in(recording: Recording, start: int, length: int) -> str:
    carriers = recording.carriers_hz
    held = [hz for at, hz in carriers.items() if at <= start][-1:]
    for hz in held + [hz for at, hz in carriers.items() if start < at < start + length]:
        if abs(hz - (home := next(iter(carriers.values())))) > 1e-3 * home:
            return f"the carrier was retuned from {home / 1e3:.0f} to {hz / 1e3:.0f} kHz"
    return ""


def _frame_pieces(
    recording: Recording,
    setup: "Setup",
    calibration: Calibration | None,
    faults: Counter[str],
    warnings: Counter[str],
    learning: bool,
) -> Iterator[Piece]:
    """Replays the recording through the blocks that a base station has.

    For `learning` the chains are not judged at first, and then corrected frame by frame.
    """
    from .. import blocks
    from ..radio import recording_source, stations

    link, frame_format = setup.link, setup.frame_format
    if frame_format.scheduling != "fixed":
        raise ValueError('a recording holds no schedule: replay needs scheduling = "fixed"')
    if recording.sample_rate_hz not in (None, frame_format.sample_rate_hz):
        raise ValueError(
            f"the recording has {recording.sample_rate_hz:g} S/s, but the set-up "
            f"{frame_format.sample_rate_hz:g} S/s"
        )
    graph, source = (
        stations.new_graph("replay"),
        recording_source(recording, frame_format.sample_rate_hz),
    )
    sync = stations.add_receiver(graph, frame_format, source, None if learning else calibration)
    stages: list[Any] = [blocks.ls_estimator(link, frame_format)]
    if learning and calibration:
        stages.append(corrector := blocks.chain_corrector(link, frame_format.values))
        corrector.set_gains(calibration.gains.tolist())
    if calibration or not learning:
        stages.append(
            blocks.chain_health(link, frame_format.values, setup.station.phase_tolerance_deg)
        )
    tap = blocks.Tap((link.users, link.antennas, frame_format.values), depth=64, lossless=True)
    graph.connect(sync, *stages, tap.block)
    for _ in blocks.running(graph):
        if frames := tap.take():
            faults.update(cause for frame in frames for cause in frame.causes)
            warnings.update(frame.warning for frame in frames if frame.warning)
            values = np.array(
                [np.where(frame.valid[:, None, None], frame.data, 0) for frame in frames]
            )
            noise, interference = (
                np.nan_to_num([frame.info[name] for frame in frames], posinf=0)
                for name in ("noise_power", "interference_power")
            )
            yield Piece(
                np.array([frame.number for frame in frames]),
                values,
                noise,
                source.samples / recording.samples,
                interference,
            )
    if source.error:
        raise source.error


def _setup_of(options: argparse.Namespace, recording: Recording | None) -> "Setup | None":
    if not options.setup and not (recording and recording.setup):
        return None
    from ..radio import Setup

    return (
        Setup.load(options.setup)
        if options.setup or not recording
        else Setup(recording.setup or {})
    )


def open_input(options: argparse.Namespace) -> Input:
    iq = is_recording(options.files)
    recording = open_recording(options.files, options.sample_format) if iq else None
    setup = _setup_of(options, recording)
    settings = (
        {key: value for key, value in setup.link_settings.items() if key != "users"}
        if setup
        else {}
    )
    if options.array:
        settings["array"] = parse_array(options.array)
    if recording and recording.carrier_hz:
        settings.setdefault("uplink_hz", recording.carrier_hz)
    settings |= {
        name: getattr(options, name)
        for name in ("uplink_hz", "downlink_hz")
        if getattr(options, name) is not None
    }
    for name in ("array", "uplink_hz"):
        if name not in settings:
            raise ValueError(f"give --{name.replace('_', '-')}, or a set-up file with --setup")
    array = settings["array"] = Array(
        settings["array"].positions_m, [*settings["array"].masked, *options.masked]
    )
    settings |= link_options(options)
    if options.covariance and settings.get("method", "adaptive") != "adaptive":
        raise ValueError("--covariance works with the adaptive method only")

    known = known_azimuths(options)
    if options.self_calibrate and (options.calibration or options.covariance):
        raise ValueError("--self-calibrate goes with neither --calibration nor --covariance")
    if recording:
        _check_recording(recording, options, array)

    def opened(calibration: Calibration | None) -> Input:
        if not recording:
            csi = open_csi(
                options.files[0], array.antennas, options.variable, options.axes, options.covariance
            )
            return Input(settings, _csi_pieces(csi, options, calibration))
        faults: Counter[str] = Counter()
        warnings: Counter[str] = Counter()
        pieces = (
            _frame_pieces(
                recording,
                setup.with_array(array),
                calibration,
                faults,
                warnings,
                options.self_calibrate,
            )
            if setup
            else _block_pieces(recording, array, options.block, calibration, faults)
        )
        return Input(settings, pieces, faults, warnings, measures_noise=True)

    if options.self_calibrate:
        learnt = learn_from(
            (piece.values for piece in opened(None).pieces), array, settings["uplink_hz"], known
        )
        return replace(opened(learnt), learnt=learnt)
    path = options.calibration or (setup.calibration_path("receive") if setup else None)
    calibration = Calibration.load(path) if path else _calibration_in(recording)
    rate_hz = recording.sample_rate_hz if recording else None
    return opened(
        calibration and calibration.check("receive", array.antennas, settings["uplink_hz"], rate_hz)
    )


def _check_recording(recording: Recording, options: argparse.Namespace, array: Array) -> None:
    for name in ("variable", "axes", "covariance", "noise_power"):
        if getattr(options, name):
            raise ValueError(f"--{name.replace('_', '-')} is for CSI files, not for IQ recordings")
    if recording.channels != array.antennas:
        raise ValueError(
            f"the recording has {recording.channels} channels, but the array has {array.antennas} "
            "antennas"
        )


def _calibration_in(recording: Recording | None) -> Calibration | None:
    if not recording or not recording.calibration:
        return None
    return Calibration.from_document(recording.calibration, "the recording's calibration")
