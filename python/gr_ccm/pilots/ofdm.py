"""LS estimates from the pilots of an OFDM grid."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from .._core import checks
from .._core.checks import Values
from ..fault import Fault
from .sighting import NOT_FINITE, Sighting

ABSENT = Fault.named("absent")
LEAST_PILOTS, FALSE_CHANCE = 12, 1e-7
# The window's side lobes are below this share of the strongest user's delay.
LEAKAGE = 1e-3
# A symbol is taken so far back into its prefix, for users who come early.
EARLY_SHARE = 1 / 8


def checked_prefixes(prefixes: ArrayLike, fft_size: int) -> list[int]:
    lengths = np.atleast_1d(checks.numeric("prefixes", prefixes, real=True)).tolist()
    return [checks.whole("a prefix", length, 0, fft_size) for length in lengths or [-1]]


def demodulate(samples: ArrayLike, fft_size: int, prefixes: ArrayLike) -> Values:
    """[..., symbol, fft_size], with the carrier in the middle, from samples [..., count].

    They begin with a symbol's prefix. `prefixes` is its length, or the lengths that take turns.
    """
    values, size = checks.numeric("samples", samples), checks.whole("fft_size", fft_size, 2)
    lengths = checked_prefixes(prefixes, size)
    ends = np.cumsum(np.resize(lengths, values.shape[-1] // size) + size)
    early = int(EARLY_SHARE * min(lengths))
    places = ends[ends <= values.shape[-1], None] - size - early + np.roll(np.arange(size), -early)
    return fft.fftshift(fft.fft(values[..., places], norm="ortho"), axes=-1)


class PilotPattern:
    """The pilots of an OFDM frame, [symbol, fft_size] or [user, symbol, fft_size].

    The carrier is in the middle, and there are zeros where there is no pilot. Several users' pilots
    must be alike but for their symbol, a shift in frequency, and their values.

    Args:
        delays: the earliest and the latest path, in samples. It is needed where users share
            their subcarriers, as cyclic shifts do.
        shifts: whole subcarriers by which the grid may be off.

    Attributes:
        subcarriers: those of the first user, counted from the carrier.
    """

    def __init__(
        self,
        grid: ArrayLike,
        delays: tuple[float, float] | None = None,
        shifts: Sequence[int] = (0,),
    ) -> None:
        values = checks.numeric("grid", grid).astype(complex)
        if not 1 <= values.ndim <= 3 or not values.size or not np.isfinite(values).all():
            raise ValueError(f"grid must be finite, [user, symbol, fft_size], not {values.shape}")
        self.grid: Values = values.reshape((1,) * (3 - values.ndim) + values.shape)
        self.users, self.symbols, self.fft_size = self.grid.shape
        bins = [np.flatnonzero(own.any(axis=0)) for own in self.grid]
        if min(map(len, bins)) < LEAST_PILOTS:
            raise ValueError(f"each user needs pilots on {LEAST_PILOTS} subcarriers or more")
        if any(not np.array_equal(own - own[0], bins[0] - bins[0][0]) for own in bins):
            raise ValueError("the users' pilots must be spaced alike: give each a pattern alone")
        self._bins, self.subcarriers = bins, bins[0] - self.fft_size // 2
        self._shifts = [checks.whole("a shift", shift) for shift in shifts] or [0]
        comb = np.gcd.reduce(np.diff(bins[0]))
        self._places = (bins[0] - bins[0][0]) // comb
        # In periods of the pilots' spacing.
        self._delays = None if delays is None else np.array(delays, float) * comb / self.fft_size
        if self._delays is not None and not 0 < np.diff(self._delays)[0] < 1:
            raise ValueError(f"delays must rise, by less than {self.fft_size / comb:g} samples")
        self._filters = [self._filter_of(user) for user in range(self.users)]

    def __repr__(self) -> str:
        return (
            f"<PilotPattern: {self.users} users on {len(self.subcarriers)} of {self.fft_size} "
            f"subcarriers, every {self.symbols} symbols>"
        )

    def _despread(self, user: int, grid: Values, shift: int = 0) -> Values:
        pilots = self.grid[user][:, self._bins[user]]
        sounded = np.flatnonzero(pilots.any(axis=1))
        heard = grid[..., sounded[:, None], (self._bins[user] + shift) % self.fft_size]
        heard = np.where(pilots[sounded] != 0, heard, 0)
        return np.sum(heard * pilots[sounded].conj(), axis=-2) / np.sum(abs(pilots) ** 2, axis=0)

    def _filter_of(self, user: int) -> Values | None:
        """A Wiener filter that keeps the user's delays, and rejects the others'."""
        seen = [part for part in self._despread(user, self.grid) if abs(part).max() > 1e-6]
        if self._delays is None:
            if len(seen) > 1:
                raise ValueError("users who share their subcarriers need `delays` to be parted")
            return None
        lags = np.subtract.outer(self._places, self._places)
        own = np.sinc(np.diff(self._delays) * lags) * np.exp(
            -2j * np.pi * self._delays.mean() * lags
        )
        total = sum(own * np.outer(part, part.conj()) for part in seen)
        return np.linalg.solve(total + 1e-3 * len(seen) * np.eye(len(lags)), own).conj()

    def _evidence(self, ls: Values) -> tuple[float, float]:
        """How far its strongest delay exceeds what noise or data give; and the noise's power."""
        size = self._places[-1] + 1
        taper = np.hanning(size + 2)[1:-1][self._places]
        spread = np.zeros((len(ls), size), complex)
        spread[:, self._places] = ls * taper / np.linalg.norm(taper)
        taps = fft.ifft(spread, 2 * size, norm="forward")
        powers = np.mean(abs(taps) ** 2, axis=0)
        if not powers.any():
            return 0, 0
        # Data from one direction vary more from delay to delay than noise on all antennas does.
        floor = max(np.median(powers), 1e-12 * powers.max())
        quiet = np.linalg.svd(taps[:, powers <= floor], compute_uv=False) ** 2 + 1e-9 * floor
        rank = quiet.sum() ** 2 / np.sum(quiet**2)
        # The taper and the median each halve the delays that the floor is known from.
        mean = floor * rank / special.gammainccinv(rank, 0.5)
        chance = special.fdtri(2 * rank, rank * len(taper) / 2, 1 - FALSE_CHANCE)
        own = powers
        if self._delays is not None:
            late = (np.arange(2 * size) / (2 * size) - self._delays[0]) % 1
            own = powers[late <= np.diff(self._delays) + 0.5 / size]
        threshold = max(mean * chance, LEAKAGE * powers.max())
        return own.max() / threshold, mean

    def _sighting(self, user: int, frame: Values, start: int) -> Sighting:
        trials = [self._despread(user, frame, shift).astype(complex) for shift in self._shifts]
        if not np.isfinite(trials).all():
            return Sighting(np.zeros_like(trials[0]), start=start, fault=NOT_FINITE)
        found = [self._evidence(ls) for ls in trials]
        best = int(np.argmax([excess for excess, _ in found]))
        (excess, noise), ls, parting = found[best], trials[best], self._filters[user]
        if excess < 1:
            return Sighting(np.zeros_like(ls), start=start, fault=ABSENT)
        # Without a filter, the estimator finds the noise better from what its paths leave.
        if parting is None:
            return Sighting(ls, np.nan, 0, start, self._shifts[best])
        return Sighting(ls @ parting, noise, 0, start, self._shifts[best])

    def estimate(self, grid: ArrayLike) -> list[list[Sighting]]:
        """[frame][user] from FFT outputs [M, symbol, fft_size] that begin with a frame."""
        values = checks.numeric("grid", grid)
        if values.ndim != 3 or values.shape[2] != self.fft_size:
            raise ValueError(f"grid must be [M, symbols, {self.fft_size}], not {values.shape}")
        return [
            [
                self._sighting(user, values[:, start : start + self.symbols], start)
                for user in range(self.users)
            ]
            for start in range(0, values.shape[1] - self.symbols + 1, self.symbols)
        ]
