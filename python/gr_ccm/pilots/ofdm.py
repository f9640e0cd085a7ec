"""LS estimates from the pilots of an OFDM grid."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._core import checks
from .._core.checks import Values
from .._core.engine import single_precision
from ..fault import Fault
from .combs import design_combs
from .sighting import NOT_FINITE as NOT_FINITE
from .sighting import Sighting, level_of, receive

ABSENT = Fault.named("absent")
LEAST_PILOTS, FALSE_CHANCE = 12, 1e-7
# A path below this share of the strongest one's power cannot be told from its distortion.
LEAKAGE = 1e-5
# A symbol is taken so far back into its prefix, for users who come early.
EARLY_SHARE = 1 / 8


def checked_prefixes(prefixes: ArrayLike, fft_size: int) -> list[int]:
    lengths = np.atleast_1d(checks.numeric("prefixes", prefixes, real=True)).tolist()
    return [checks.whole("a prefix", length, 0, fft_size) for length in lengths or [-1]]


def symbol_reader(
    fft_size: int, prefixes: list[int], carrier_hz: float | None, spacing_hz: float | None
) -> _kernels.OfdmSymbols:
    if carrier_hz is not None and spacing_hz is None:
        raise ValueError("carrier_hz needs the subcarriers' spacing_hz")
    rate_hz = fft_size * checks.positive("spacing_hz", 1 if spacing_hz is None else spacing_hz)
    cycles = checks.finite("carrier_hz", carrier_hz or 0) % rate_hz / rate_hz
    return _kernels.OfdmSymbols(fft_size, prefixes, int(EARLY_SHARE * min(prefixes)), cycles)


def demodulate(
    samples: ArrayLike,
    fft_size: int,
    prefixes: ArrayLike,
    carrier_hz: float | None = None,
    spacing_hz: float | None = None,
) -> Values:
    """[..., symbol, fft_size], with the carrier in the middle, from samples [..., count].

    They begin with a symbol's prefix. `prefixes` is its length, or the lengths that take turns.
    For 5G NR give the carrier and the subcarriers' spacing, to undo the phase of TS 38.211 §5.4.
    """
    values, size = checks.numeric("samples", samples), checks.whole("fft_size", fft_size, 2)
    lengths, count, scale = checked_prefixes(prefixes, size), values.shape[-1], level_of(values)
    symbols = int(np.sum(np.cumsum(np.resize(lengths, count // size) + size) <= count))
    bins = np.empty((*values.shape[:-1], symbols, size), "c8")
    symbol_reader(size, lengths, carrier_hz, spacing_hz)(
        int(np.prod(values.shape[:-1])), count, symbols, single_precision(values, scale), bins
    )
    return scale * bins.astype(np.result_type(values, "c8"))


class PilotPattern:
    """The pilots of an OFDM frame, [symbol, fft_size] or [user, symbol, fft_size].

    The carrier is in the middle, and there are zeros where there is no pilot. Several users' pilots
    must be alike but for their symbol, a shift in frequency, and their values.

    Args:
        delays: the earliest and the latest path, in samples. It is needed where users share
            their subcarriers, as cyclic shifts do. A user may be early or late by as much again.
        shifts: whole subcarriers by which the grid may be off.
        frames: so many frames follow each other in `grid`, if their sequences differ.

    Attributes:
        symbols: of one frame.
        subcarriers: those of the first user, counted from the carrier.
    """

    def __init__(
        self,
        grid: ArrayLike,
        delays: tuple[float, float] | None = None,
        shifts: Sequence[int] = (0,),
        frames: int = 1,
    ) -> None:
        values = checks.numeric("grid", grid).astype(complex)
        if not 1 <= values.ndim <= 3 or not values.size or not np.isfinite(values).all():
            raise ValueError(f"grid must be finite, [user, symbol, fft_size], not {values.shape}")
        self.grid: Values = values.reshape((1,) * (3 - values.ndim) + values.shape)
        self.users, symbols, self.fft_size = self.grid.shape
        self.frames = checks.whole("frames", frames, 1)
        if symbols % self.frames:
            raise ValueError(f"the grid's {symbols} symbols are not {frames} frames of one length")
        self.symbols = symbols // self.frames
        bins = [np.flatnonzero(own.any(axis=0)) for own in self.grid]
        if min(map(len, bins)) < LEAST_PILOTS:
            raise ValueError(f"each user needs pilots on {LEAST_PILOTS} subcarriers or more")
        if any(not np.array_equal(own - own[0], bins[0] - bins[0][0]) for own in bins):
            raise ValueError("the users' pilots must be spaced alike: give each a pattern alone")
        self.subcarriers = bins[0] - self.fft_size // 2
        steps = bins[0] - bins[0][0]
        period = self.fft_size / np.gcd.reduce(steps)
        window = None if delays is None else np.array(delays, float) / period
        if window is not None and not (window.shape == (2,) and 0 < window[1] - window[0] < 1):
            raise ValueError(f"delays must rise, by less than {period:g} samples")
        by_frames = self.grid.reshape(self.users, self.frames, self.symbols, self.fft_size)
        self._design = design_combs(by_frames, bins, window) | {
            "fft_size": self.fft_size,
            "symbols": self.symbols,
            "frames": self.frames,
            "subcarriers": steps.tolist(),
            "shifts": [checks.whole("a shift", shift) for shift in shifts] or [0],
            "false_chance": FALSE_CHANCE,
            "least_share": LEAKAGE,
        }

    def __repr__(self) -> str:
        return (
            f"<PilotPattern: {self.users} users on {len(self.subcarriers)} of {self.fft_size} "
            f"subcarriers, every {self.symbols} symbols>"
        )

    def receiver(self, active: Sequence[bool], frame: int = 0) -> _kernels.SignalReceiver:
        """For a stream that begins with this one of the pattern's frames."""
        design = self._design | {"first_frame": checks.whole("frame", frame) % self.frames}
        return _kernels.grid_receiver(design, list(active))

    def estimate(self, grid: ArrayLike, frame: int = 0) -> list[list[Sighting]]:
        """[frame][user] from FFT outputs [M, symbol, fft_size] that begin with that `frame`."""
        values = checks.numeric("grid", grid)
        if values.ndim != 3 or values.shape[2] != self.fft_size:
            raise ValueError(f"grid must be [M, symbols, {self.fft_size}], not {values.shape}")
        receiver = self.receiver([True] * len(values), frame)
        return [
            receive(receiver, values[:, start : start + self.symbols], start)[0]
            for start in range(0, values.shape[1] - self.symbols + 1, self.symbols)
        ]
