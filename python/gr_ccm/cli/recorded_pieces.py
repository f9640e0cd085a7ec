"""LS estimates from IQ samples: by gr-ccm's pilots, or of the strongest signal in each block."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..calibration import Calibration
from ..io import Recording
from .pieces import Input, Piece
from .strongest_signal import strongest_signal

if TYPE_CHECKING:
    from ..radio import Setup

BLOCKS_PER_PIECE = 16
# A smaller step moves no bearing up to 60° by a tenth of a degree.
NEGLIGIBLE_RETUNE = 1e-3


def _shift_of(
    recording: Recording, start: int, length: int, carrier_hz: float, fixed: bool
) -> float | str:
    """How far a block's carrier is from the first, or why the block does not count."""
    if any(first < start + length and start < end for first, end in recording.calibrating):
        return "it holds a calibration signal, not the antennas'"
    carriers, home = recording.carriers_hz, recording.carrier_hz or 0
    held = [hz for at, hz in carriers.items() if at <= start][-1:] or [home]
    held += [hz for at, hz in carriers.items() if start < at < start + length]
    for hz in held:
        if abs(hz - (before := home if fixed else held[0])) > NEGLIGIBLE_RETUNE * carrier_hz:
            return f"the carrier was retuned from {before / 1e3:.0f} to {hz / 1e3:.0f} kHz"
    return held[0] - home if abs(held[0] - home) > NEGLIGIBLE_RETUNE * carrier_hz else 0


def block_pieces(
    recording: Recording, length: int, calibration: Calibration | None, found: Input, fixed: bool
) -> Iterator[Piece]:
    """Without pilots, a block's strongest signal gives its channel, up to a common factor.

    Each block is at its capture's carrier, unless that is `fixed`, as it is by a calibration.
    """
    array, carrier_hz = found.link_settings["array"], found.link_settings["uplink_hz"]
    if not (blocks := recording.samples // length):
        raise ValueError(
            f"the recording has {recording.samples} samples, fewer than --block {length}"
        )
    for first in range(0, blocks, BLOCKS_PER_PIECE):
        shifts = {
            number: _shift_of(recording, number * length, length, carrier_hz, fixed)
            for number in range(first, min(first + BLOCKS_PER_PIECE, blocks))
        }
        for shift, group in itertools.groupby(shifts, shifts.get):
            numbers = np.array(list(group))
            values = np.zeros((len(numbers), 1, array.antennas, 1), complex)
            noise, interference = np.zeros((2, len(numbers), 1))
            for index, number in enumerate(numbers.tolist()):
                signal = (
                    shift
                    if isinstance(shift, str)
                    else strongest_signal(
                        recording.read(number * length, length), array.active, calibration
                    )
                )
                if isinstance(signal, str):
                    found.faults[signal] += 1
                else:
                    values[index, 0, :, 0], noise[index], interference[index] = signal
            own_hz = carrier_hz + shift if shift and not isinstance(shift, str) else None
            yield Piece(numbers, values, noise, (numbers[-1] + 1) / blocks, interference, own_hz)


def frame_pieces(
    recording: Recording,
    setup: "Setup",
    calibration: Calibration | None,
    found: Input,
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
            found.faults.update(cause for frame in frames for cause in frame.causes)
            found.warnings.update(frame.warning for frame in frames if frame.warning)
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
