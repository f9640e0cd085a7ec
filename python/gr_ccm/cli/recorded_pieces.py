"""LS estimates from IQ samples: by gr-ccm's pilots, by a known waveform, or without either."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._core.checks import Values
from ..calibration import Calibration
from ..fault import Fault
from ..io import Recording
from ..pilots import Sighting, Waveform, strongest_signal
from .pieces import Input, Piece

if TYPE_CHECKING:
    from ..radio import Setup

BLOCKS_PER_PIECE = 16
# A smaller step moves no bearing up to 60° by a tenth of a degree.
NEGLIGIBLE_RETUNE = 1e-3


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


def block_pieces(
    recording: Recording,
    length: int,
    calibration: Calibration | None,
    found: Input,
    fixed: bool,
    band: tuple[float, float] | None = None,
    squelch_db: float | None = None,
) -> Iterator[Piece]:
    """Without pilots, a block's strongest signal gives its channel, up to a common factor.

    Each block is at its capture's carrier, unless that is `fixed`, as it is by a calibration.
    """
    array, carrier_hz = found.link_settings["array"], found.link_settings["uplink_hz"]
    if not (blocks := recording.samples // length):
        raise ValueError(
            f"the recording has {recording.samples} samples, fewer than --block {length}"
        )
    active = array.active
    if calibration:
        calibration = replace(
            calibration,
            gains=calibration.gains[active],
            delays_samples=calibration.delays_samples[active],
        )

    def hear(number: int, shift: float | Fault) -> Sighting:
        if isinstance(shift, Fault):
            return Sighting(np.zeros(len(active)), fault=shift)
        samples = recording.read(number * length, length).T[active]
        return strongest_signal(samples, band, squelch_db, calibration).among(active)

    for first in range(0, blocks, BLOCKS_PER_PIECE):
        shifts = {
            number: _shift_of(recording, number * length, length, carrier_hz, fixed)
            for number in range(first, min(first + BLOCKS_PER_PIECE, blocks))
        }
        for shift, group in itertools.groupby(shifts, shifts.__getitem__):
            numbers = np.array(list(group))
            heard = [hear(number, shift) for number in numbers.tolist()]
            own_hz = carrier_hz + shift if shift and not isinstance(shift, Fault) else None
            yield replace(
                _piece_of(heard, numbers, (numbers[-1] + 1) / blocks, found), carrier_hz=own_hz
            )


def _piece_of(heard: list[Sighting], numbers: Values, done: float, found: Input) -> Piece:
    found.faults.update(seen.fault for seen in heard if seen.fault)
    values = np.array([seen.h_ls * (not seen.fault) for seen in heard], complex)
    noise, interference = np.transpose(
        [(seen.noise_power, seen.interference_power) for seen in heard]
    )
    return Piece(
        numbers,
        values.reshape(len(heard), 1, values.shape[1], -1),
        noise[:, None],
        done,
        interference[:, None],
    )


def waveform_pieces(
    recording: Recording,
    waveform: Waveform,
    calibration: Calibration | None,
    found: Input,
    rate_hz: float | None,
) -> Iterator[Piece]:
    """A row for each time that the waveform is found."""
    active, carrier_hz = found.link_settings["array"].active, found.link_settings["uplink_hz"]
    chains, rows = np.ones((len(active), 1)), 0
    if calibration:
        chains = calibration.response(waveform.subcarriers / waveform.taps)
    gain = float(np.mean(abs(chains[active]) ** -2))

    def corrected(seen: Sighting) -> Sighting:
        shift = _shift_of(recording, max(seen.start, 0), len(waveform.samples), carrier_hz, True)
        return replace(
            seen,
            h_ls=seen.among(active).h_ls / chains,
            noise_power=gain * seen.noise_power,
            interference_power=gain * seen.interference_power,
            fault=shift if isinstance(shift, Fault) else seen.fault,
        )

    for heard in waveform.in_stream(
        lambda start, end: recording.read(start, end - start).T[active], recording.samples
    ):
        if not heard:
            continue
        numbers, rows = rows + np.arange(len(heard)), rows + len(heard)
        piece = _piece_of(
            list(map(corrected, heard)), numbers, heard[-1].start / recording.samples, found
        )
        offsets = np.array([seen.offset for seen in heard])
        columns = {"sample": np.array([seen.start for seen in heard])}
        columns |= {"offset_hz": offsets * rate_hz} if rate_hz else {"offset_cycles": offsets}
        yield replace(piece, columns=columns)
    if not rows:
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
