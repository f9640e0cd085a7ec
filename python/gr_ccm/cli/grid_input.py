"""The pilots of an OFDM grid, for `estimate`: their options, and their frames in a file."""

import argparse
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.checks import Values
from .._core.options import refuse_unknown
from ..io import Csi, Recording, parse_quantity
from ..io.containers import open_variables
from ..pilots import (
    PilotPattern,
    Sighting,
    demodulate,
    nr_dmrs_pattern,
    nr_prefixes,
    nr_srs_pattern,
)
from ..pilots.ofdm import checked_prefixes
from ..pilots.sighting import receive
from ..pilots.timing import FrameTiming, Timing

NR_SIGNALS: dict[str, Callable[..., PilotPattern]] = {
    "srs": nr_srs_pattern,
    "dmrs": nr_dmrs_pattern,
}
# The timing and the carrier offset are measured anew after about so many samples.
SAMPLES_PER_PIECE = 1 << 19


@dataclass(frozen=True)
class Grid:
    pattern: PilotPattern
    prefixes: list[int]
    nr_spacing_hz: float | None = None

    @property
    def frequencies(self) -> Values:
        """[user, subcarrier], as shares of the sample rate."""
        bins = [np.flatnonzero(own.any(axis=0)) for own in self.pattern.grid]
        return (np.array(bins) - self.pattern.fft_size // 2) / self.pattern.fft_size


def _whole_numbers(text: str, name: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{name} must be whole numbers with commas between, not {text}") from None


def _nr_grid(words: list[str], rate_hz: float | None, bins: int | None) -> Grid:
    kind, *settings = words
    if (make := NR_SIGNALS.get(kind.lower().replace("-", ""))) is None:
        raise ValueError(f"--nr must begin with srs or dmrs, not {kind}")
    if odd := [word for word in settings if "=" not in word]:
        raise ValueError(f"--nr takes settings such as resource_blocks=51, not {odd[0]}")
    texts = {
        name.replace("-", "_"): text for name, _, text in (word.partition("=") for word in settings)
    }
    names = list(inspect.signature(make).parameters)
    try:
        refuse_unknown(f"--nr {kind}", texts, [*names, "spacing_hz"])
    except TypeError as error:
        raise ValueError(str(error)) from None
    spacing_hz = parse_quantity(texts.pop("spacing_hz", "30k"), "Hz", "spacing_hz")
    lists = {name: _whole_numbers(text, name) for name, text in texts.items()}
    given: dict[str, Any] = {name: each if each[1:] else each[0] for name, each in lists.items()}
    if "resource_blocks" not in given:
        raise ValueError("--nr needs the carrier's resource_blocks, as in resource_blocks=51")
    if bins:
        given.setdefault("fft_size", bins if bins % 12 else max(1 << bins.bit_length(), 128))
    elif rate_hz:
        if given.setdefault("fft_size", round(rate_hz / spacing_hz)) != rate_hz / spacing_hz:
            raise ValueError(
                f"{rate_hz:g} S/s is not {given['fft_size']} subcarriers of {spacing_hz:g} Hz: "
                "give spacing_hz, or resample the recording"
            )
    elif "fft_size" not in given:
        raise ValueError("the files do not say their sample rate, so --nr needs --sample-rate-hz")
    pattern = make(**given | ({"spacing_hz": spacing_hz} if "spacing_hz" in names else {}))
    return Grid(pattern, [] if bins else nr_prefixes(pattern.fft_size, spacing_hz), spacing_hz)


def grid_of(options: argparse.Namespace, rate_hz: float | None, bins: int | None = None) -> Grid:
    """For IQ samples, or for a file of FFT outputs with so many `bins`."""
    if options.nr:
        return _nr_grid(options.nr, rate_hz, bins)
    variables = open_variables(options.grid)
    if len(variables) != 1:
        raise ValueError(
            f"{options.grid} must hold one grid, not {' and '.join(variables) or 'none'}"
        )
    edges: Any = None
    if options.delays:
        edges = [parse_quantity(each, name="--delays") for each in options.delays.split(":")]
    try:
        pattern = PilotPattern(next(iter(variables.values())).read(), edges)
    except ValueError as error:
        raise ValueError(f"{options.grid}: {error}".replace("`delays`", "--delays")) from error
    if (options.prefix is None) != bool(bins):
        raise ValueError("--grid needs --prefix for IQ samples, and takes none for FFT outputs")
    lengths = [] if bins else _whole_numbers(options.prefix, "--prefix")
    return Grid(pattern, lengths and checked_prefixes(lengths, pattern.fft_size))


Frames = list[tuple[int, list[Sighting]]]


def frames_in_symbols(csi: Csi, grid: Grid, active: Values) -> Iterator[tuple[Frames, float]]:
    """Each frame's first symbol and users, and the progress. The file begins with a frame."""
    pattern, bins = grid.pattern, csi.size("subcarrier")
    spare = pattern.fft_size - bins
    if spare and not (grid.nr_spacing_hz and spare > 0):
        raise ValueError(
            f"{csi.name} has {bins} subcarriers, but the pilots' grid {pattern.fft_size}"
        )
    receiver, first = pattern.receiver(active.tolist()), 0
    held = np.zeros((len(active), 0, pattern.fft_size), "c8")
    for piece in csi.pieces():
        symbols = piece.reshape(-1, len(active), bins).swapaxes(0, 1)
        held = np.hstack(
            [held, np.pad(symbols, [(0, 0), (0, 0), (spare // 2, spare - spare // 2)])]
        )
        frames = []
        while held.shape[1] >= pattern.symbols:
            frames.append((first, receive(receiver, held[:, : pattern.symbols], first)[0]))
            held, first = held[:, pattern.symbols :], first + pattern.symbols
        yield frames, first / csi.size("frame") / csi.size("user")


def _first_frame(recording: Recording, timing: FrameTiming, active: Values) -> Timing:
    for first in range(0, recording.samples, timing.longest):
        count = min(2 * timing.longest, recording.samples - first)
        if found := timing.find(recording.read(first, count).T[active]):
            start, frame = first + found.start, found.frame
            while start >= timing.length_of(frame - 1) - timing.prefixes_of(0).max():
                start, frame = start - timing.length_of(frame - 1), frame - 1
            return Timing(start, frame % timing.cycle)
    raise ValueError(
        "the grid's pilots were not found: check their configuration and the sample rate, or give "
        "--start if they are weak"
    )


def _padded(recording: Recording, start: int, count: int) -> Values:
    first, end = np.clip([start, start + count], 0, recording.samples).tolist()
    before = min(max(-start, 0), count)
    return np.pad(
        recording.read(first, end - first).T, [(0, 0), (before, count - before - end + first)]
    )


def frames_in_samples(
    recording: Recording, grid: Grid, active: Values, start: int | None, carrier_hz: float
) -> Iterator[tuple[Frames, float]]:
    """Each frame's first sample and users; and the progress. A given `start` fixes the timing."""
    pattern, timing = grid.pattern, FrameTiming(grid.pattern, grid.prefixes)
    found = _first_frame(recording, timing, active) if start is None else Timing(start, 0)
    at, frame, slack = found.start, found.frame, max(grid.prefixes)
    receiver = pattern.receiver(active.tolist(), frame)
    carrier = (carrier_hz, grid.nr_spacing_hz) if grid.nr_spacing_hz else ()
    while at + timing.length_of(frame) <= recording.samples + slack:
        if start is None:
            samples = _padded(recording, at - slack, timing.longest + 2 * slack)[active]
            near = timing.find(samples, Timing(slack, frame))
            at += near.start - slack if near else 0
        parts: list[tuple[int, int, Values]] = []
        while at + timing.length_of(frame) <= recording.samples + slack and (
            len(parts) * timing.longest < SAMPLES_PER_PIECE
        ):
            parts.append((at, frame, _padded(recording, at, timing.length_of(frame))))
            at, frame = at + timing.length_of(frame), frame + 1
        turns = np.array([timing.carrier_offset(part[active], number) for _, number, part in parts])
        # Frames without a user have a phase at random, and little weight.
        offset = np.angle(turns.sum()) / (2 * np.pi * pattern.fft_size)
        undoing, frames = np.exp(-2j * np.pi * offset * np.arange(timing.longest)), []
        for first, number, part in parts:
            samples = (part - part.mean(axis=1, keepdims=True)) * undoing[: part.shape[1]]
            symbols = demodulate(samples, pattern.fft_size, timing.prefixes_of(number), *carrier)
            frames.append((first, receive(receiver, symbols, first)[0]))
        yield frames, at / recording.samples
