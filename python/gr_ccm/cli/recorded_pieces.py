"""LS estimates from IQ samples: by gr-ccm's pilots, by another link's, or without any."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._core.checks import Values
from ..calibration import Calibration
from ..fault import Fault
from ..io import Recording
from ..pilots import Sighting, Waveform
from ..pilots.unknown import block_receiver, in_block
from .grid_input import Frames
from .pieces import NEGLIGIBLE_RETUNE, Input, Piece

if TYPE_CHECKING:
    from ..radio import Setup

BLOCKS_PER_PIECE = 16
Band = tuple[float, float] | None


def _shift_of(
    recording: Recording, start: int, length: int, carrier_hz: float, fixed: bool
) -> float | Fault:
    """How far a block's carrier is from the first, or why the block does not count."""
    if any(first < start + length and start < end for first, end in recording.calibrating):
        return Fault.named("calibration_signal")
    carriers, home = recording.carriers_hz, recording.carrier_hz or 0
    held = [hz for at, hz in carriers.items() if at <= start][-1:] or [home]
    held += [hz for at, hz in carriers.items() if start < at < start + length]
    for hz in held:
        if abs(hz - (before := home if fixed else held[0])) > NEGLIGIBLE_RETUNE * carrier_hz:
            return Fault.named("retuned", round(before / 1e3), round(hz / 1e3))
    return held[0] - home if abs(held[0] - home) > NEGLIGIBLE_RETUNE * carrier_hz else 0


def centre_of_signal(recording: Recording, length: int, active: Values, band: Band) -> float:
    """Of the first blocks' strongest signal, or else of the band, as a share of the sample rate."""
    receiver = block_receiver(active.tolist(), length, band)
    blocks = range(min(recording.samples // length, BLOCKS_PER_PIECE))
    found = [in_block(receiver, recording.read(number * length, length).T) for number in blocks]
    centres = sorted(seen.centre for seen in found if not seen.fault)
    return centres[len(centres) // 2] if centres else float(np.mean(band or 0))


def block_pieces(
    recording: Recording,
    length: int,
    calibration: Calibration | None,
    found: Input,
    fixed: bool,
    band: Band = None,
    squelch_db: float | None = None,
    rate_hz: float | None = None,
) -> Iterator[Piece]:
    """Without pilots, a block's strongest signal gives its channel, up to a common factor.

    Each block is at its capture's carrier, unless that is `fixed`, as it is by a calibration.
    """
    active, carrier_hz = found.link_settings["array"].active, found.link_settings["uplink_hz"]
    if not (blocks := recording.samples // length):
        raise ValueError(
            f"the recording has {recording.samples} samples, fewer than --block {length}"
        )
    receiver = block_receiver(active.tolist(), length, band, squelch_db, calibration)

    def receive(number: int) -> tuple[int, Sighting, float]:
        """With how far the signal is from the link's carrier."""
        shift = _shift_of(recording, number * length, length, carrier_hz, fixed)
        if isinstance(shift, Fault):
            return number, Sighting(np.zeros(len(active)), fault=shift), 0
        seen = in_block(receiver, recording.read(number * length, length).T)
        step_hz = 2 * NEGLIGIBLE_RETUNE * carrier_hz
        beside_hz = 0 if seen.fault else seen.centre * (rate_hz or 0) - found.centre_hz
        return number, seen, shift + step_hz * round(beside_hz / step_hz)

    for first in range(0, blocks, BLOCKS_PER_PIECE):
        received = map(receive, range(first, min(first + BLOCKS_PER_PIECE, blocks)))
        for shift, group in itertools.groupby(received, lambda each: each[2]):
            numbers, frames, _ = zip(*group, strict=True)
            piece = _piece_of(
                [[seen] for seen in frames], np.array(numbers), (numbers[-1] + 1) / blocks, found
            )
            chains = [seen.chains for seen in frames]
            yield replace(piece, carrier_hz=carrier_hz + shift if shift else None, chains=chains)


def _piece_of(frames: list[list[Sighting]], numbers: Values, done: float, found: Input) -> Piece:
    """From [frame][user]."""
    for users in frames:
        faults = [seen.fault for seen in users]
        named = [fault.of_user(user) for user, fault in enumerate(faults) if fault]
        found.faults.update(faults[:1] if all(faults) and len(set(faults)) == 1 else named)
        if (warning := users[0].warning).code in ("copied", "at_dc"):
            found.warnings[warning] += 1
    values = np.array(
        [[seen.h_ls * (not seen.fault) for seen in users] for users in frames], complex
    )
    noise, interference = (
        np.array([[getattr(seen, name) for seen in users] for users in frames])
        for name in ("noise_power", "interference_power")
    )
    return Piece(numbers, values.reshape(*values.shape[:3], -1), noise, done, interference)


def pilot_pieces(
    received: Iterable[tuple[Frames, float]],
    frequencies: Values,
    calibration: Calibration | None,
    found: Input,
    columns_of: Callable[[Frames], dict[str, list[float]]],
    fault_at: Callable[[int], Fault | float] = lambda start: 0,
) -> Iterator[Piece]:
    """`frequencies` is [user, subcarrier]. `fault_at` says why a frame does not count, if so."""
    active, rows = found.link_settings["array"].active, 0
    chains = np.ones((len(frequencies), len(active), 1))
    if calibration:
        chains = np.array([calibration.response(own) for own in frequencies])
    gain = float(np.mean(abs(chains[:, active]) ** -2))

    def corrected(start: int, users: list[Sighting]) -> list[Sighting]:
        fault = fault_at(max(start, 0))
        return [
            replace(
                seen,
                h_ls=seen.h_ls / own,
                noise_power=gain * seen.noise_power,
                interference_power=gain * seen.interference_power,
                fault=fault if isinstance(fault, Fault) else seen.fault,
            )
            for seen, own in zip(users, chains, strict=True)
        ]

    def shown(seen: Sighting) -> Sequence[tuple[float, float]]:
        """Behind a calibration, the chains' delays are looked for in the corrected estimates."""
        return (
            []
            if calibration and not any(abs(offset) > 0 for _, offset in seen.chains)
            else seen.chains
        )

    for frames, done in received:
        if not frames:
            continue
        numbers, rows = rows + np.arange(len(frames)), rows + len(frames)
        yield replace(
            _piece_of([corrected(*frame) for frame in frames], numbers, done, found),
            chains=[shown(users[0]) for _, users in frames],
            columns={name: np.array(values) for name, values in columns_of(frames).items()},
        )


def starts_as(name: str) -> Callable[[Frames], dict[str, list[float]]]:
    return lambda frames: {name: [start for start, _ in frames]}


def retune_fault(recording: Recording, length: int, found: Input) -> Callable[[int], Fault | float]:
    return lambda start: _shift_of(recording, start, length, found.link_settings["uplink_hz"], True)


def waveform_pieces(
    recording: Recording,
    waveform: Waveform,
    calibration: Calibration | None,
    found: Input,
    rate_hz: float | None,
) -> Iterator[Piece]:
    """A row for each time that the waveform is found."""
    received = (
        ([(seen.start, [seen]) for seen in each], each[-1].start / recording.samples)
        for each in waveform.in_stream(
            lambda start, end: recording.read(start, end - start).T,
            recording.samples,
            found.link_settings["array"].active.tolist(),
        )
        if each
    )
    frequencies, piece = waveform.subcarriers[None] / waveform.taps, None
    fault_at = retune_fault(recording, len(waveform.samples), found)

    def columns_of(frames: Frames) -> dict[str, list[float]]:
        offsets = [users[0].offset * (rate_hz or 1) for _, users in frames]
        return starts_as("sample")(frames) | {"offset_hz" if rate_hz else "offset_cycles": offsets}

    for piece in pilot_pieces(received, frequencies, calibration, found, columns_of, fault_at):
        yield piece
    if piece is None:
        raise ValueError(
            "the waveform of --pilots was not found: is it at the recording's sample rate, and "
            "the carrier within --max-offset-hz?"
        )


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
    from ..blocks.receiver import Receiver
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
    corrector = None
    if learning and calibration:
        corrector = blocks.chain_corrector(link, frame_format.values)
        corrector.set_gains(calibration.response(frame_format.frequencies).ravel().tolist())
    judged = calibration or not learning
    receiver = Receiver(
        link, frame_format, setup.station.phase_tolerance_deg if judged else None, corrector
    )
    tap = blocks.Tap((link.users, link.antennas, frame_format.values), depth=64, lossless=True)
    graph.connect(
        receiver.from_samples(graph, source, None if learning else calibration), tap.block
    )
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
