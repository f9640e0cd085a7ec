"""What `estimate` reads, as pieces of LS estimates whatever the file is."""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.checks import Values
from ..array import Array
from ..calibration import Calibration
from ..io import Csi, Recording, open_csi, open_recording, parse_array
from ..io.iq import is_recording
from .arguments import link_options

if TYPE_CHECKING:
    from ..radio import Setup

BLOCKS_PER_PIECE = 16


@dataclass(frozen=True)
class Piece:
    frames: Values  # their numbers
    values: Values  # [frame, user, antenna, subcarrier]
    noise_power: Values | None  # [frame, user]
    done: float  # the share of the input, with this piece

    def frame(self, index: int) -> "Piece":
        one = slice(index, index + 1)
        return Piece(
            self.frames[one],
            self.values[one],
            None if self.noise_power is None else self.noise_power[one],
            self.done,
        )


@dataclass
class Input:
    link_settings: dict[str, Any]
    pieces: Iterator[Piece]
    faults: Counter[str] = field(default_factory=Counter)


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
    recording: Recording, array: Array, length: int, calibration: Calibration | None
) -> Iterator[Piece]:
    """Without pilots, a block's strongest signal gives its channel, up to a common factor."""
    blocks = recording.samples // length
    if not blocks:
        raise ValueError(
            f"the recording has {recording.samples} samples, fewer than --block {length}"
        )
    for first in range(0, blocks, BLOCKS_PER_PIECE):
        count = min(BLOCKS_PER_PIECE, blocks - first)
        values, noise = np.zeros((count, 1, array.antennas, 1), complex), np.zeros((count, 1))
        for index in range(count):
            samples = np.where(
                array.active, recording.read((first + index) * length, length), 0
            ).astype(complex)
            if not np.isfinite(samples).all():
                continue
            if calibration:
                advance = np.exp(
                    2j * np.pi * np.outer(np.fft.fftfreq(length), calibration.delays_samples)
                )
                samples = (
                    np.fft.ifft(np.fft.fft(samples, axis=0) * advance, axis=0) / calibration.gains
                )
            powers, vectors = np.linalg.eigh(samples.T @ samples.conj() / length)
            values[index, 0, :, 0] = vectors[:, -1] * np.sqrt(powers[-1])
            noise[index] = max(powers[:-1].sum(), 0) / (array.active.sum() - 1) / length
        yield Piece(first + np.arange(count), values, noise, (first + count) / blocks)


def _frame_pieces(
    recording: Recording, setup: "Setup", calibration: Calibration | None, faults: Counter[str]
) -> Iterator[Piece]:
    """Replays the recording through the blocks that a base station has."""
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
    sync = stations.add_receiver(graph, frame_format, source, calibration)
    health = blocks.chain_health(link, frame_format.values, setup.station.phase_tolerance_deg)
    tap = blocks.Tap((link.users, link.antennas, frame_format.values), depth=64, lossless=True)
    graph.connect(sync, blocks.ls_estimator(link, frame_format), health, tap.block)
    for _ in blocks.running(graph):
        if frames := tap.take():
            faults.update(frame.fault for frame in frames if frame.fault)
            values = np.array(
                [np.where(frame.valid[:, None, None], frame.data, 0) for frame in frames]
            )
            noise = np.nan_to_num([frame.info["noise_power"] for frame in frames], posinf=0)
            yield Piece(
                np.array([frame.number for frame in frames]),
                values,
                noise,
                source.samples / recording.samples,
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

    path = options.calibration or (setup.calibration_path("receive") if setup else None)
    calibration = Calibration.load(path) if path else _calibration_in(recording)
    if calibration:
        calibration.check(
            "receive",
            array.antennas,
            settings["uplink_hz"],
            recording.sample_rate_hz if recording else None,
        )
    if not recording:
        csi = open_csi(
            options.files[0], array.antennas, options.variable, options.axes, options.covariance
        )
        return Input(settings, _csi_pieces(csi, options, calibration))

    for name in ("variable", "axes", "covariance", "noise_power"):
        if getattr(options, name):
            raise ValueError(f"--{name.replace('_', '-')} is for CSI files, not for IQ recordings")
    if recording.channels != array.antennas:
        raise ValueError(
            f"the recording has {recording.channels} channels, but the array has {array.antennas} "
            "antennas"
        )
    if not setup:
        return Input(settings, _block_pieces(recording, array, options.block, calibration))
    faults: Counter[str] = Counter()
    return Input(
        settings, _frame_pieces(recording, setup.with_array(array), calibration, faults), faults
    )


def _calibration_in(recording: Recording | None) -> Calibration | None:
    if not recording or not recording.calibration:
        return None
    return Calibration.from_document(recording.calibration, "the recording's calibration")
