"""Where the frames of a pilot pattern begin in samples, and how far their carrier is off."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from .._core.checks import Values
from .ofdm import PilotPattern

FALSE_CHANCE, MOST_USERS, MOST_ANTENNAS = 1e-9, 4, 8


@dataclass(frozen=True)
class Timing:
    start: int  # of a frame's first prefix, which may lie before the samples
    frame: int  # which of the pattern's frames that is


class FrameTiming:
    """It correlates the samples with each user's pilot symbols, one by one."""

    def __init__(self, pattern: PilotPattern, prefixes: list[int]) -> None:
        self._pattern, self._size = pattern, pattern.fft_size
        if pattern.symbols % len(prefixes) and len(prefixes) % pattern.symbols:
            raise ValueError(
                f"{len(prefixes)} prefixes do not fit frames of {pattern.symbols} symbols"
            )
        #: The pattern's frames and the prefixes both come round after so many frames.
        self.cycle = int(np.lcm(pattern.frames, max(len(prefixes) // pattern.symbols, 1)))
        self._prefixes = np.resize(prefixes, (self.cycle, pattern.symbols))
        self.longest = int(self._prefixes.sum(axis=1).max()) + pattern.symbols * self._size

    def prefixes_of(self, frame: int) -> Values:
        return self._prefixes[frame % self.cycle]

    def length_of(self, frame: int) -> int:
        return int(np.sum(self.prefixes_of(frame) + self._size))

    def _symbols(self, frame: int) -> list[tuple[int, Values]]:
        """Where each pilot symbol begins in the frame, and its samples at unit energy."""
        pattern, prefixes = self._pattern, self.prefixes_of(frame)
        first = frame % pattern.frames * pattern.symbols
        starts, found = np.cumsum(prefixes + self._size) - prefixes - self._size, []
        for own in pattern.grid[:MOST_USERS, first : first + pattern.symbols]:
            for symbol in np.flatnonzero(own.any(axis=1))[:2]:
                body = fft.ifft(fft.ifftshift(own[symbol]))
                sent = np.concatenate([body[self._size - prefixes[symbol] :], body])
                found.append((int(starts[symbol]), sent / np.linalg.norm(sent)))
        return found

    def find(self, samples: Values, near: Timing | None = None) -> Timing | None:
        """In [antenna, sample], anywhere, or within a prefix of where it is `near`."""
        samples = np.nan_to_num(samples[:MOST_ANTENNAS], posinf=0, neginf=0).astype(complex)
        samples -= samples.mean(axis=1, keepdims=True)
        if not (level := abs(samples).max()):
            return None
        samples = np.pad(samples / level, [(0, 0), (self.longest, self.longest)]).astype("c8")
        count, length = samples.shape[1] - self.longest, fft.next_fast_len(samples.shape[1])
        spectra = fft.fft(samples, length)
        sums = np.cumsum(np.pad(np.sum(abs(samples) ** 2, axis=0, dtype=float), (1, length)))
        best, found = 0.0, None
        for frame in [near.frame] if near else range(self.cycle):
            score, symbols = np.zeros(count), self._symbols(frame)
            for start, sent in symbols:
                overlaps = fft.ifft(spectra * fft.fft(sent.astype("c8"), length).conj())
                energies = sums[start + len(sent) :][:count] - sums[start:][:count]
                powers = np.sum(abs(overlaps[:, start : start + count]) ** 2, axis=0)
                score += powers / (energies + 1e-6 * sums[-1])
            if near:
                score[
                    abs(np.arange(count) - self.longest - near.start) > self._prefixes.max() + 1
                ] = 0
            # Data on the pilots' band are as likely to match as noise on so many subcarriers.
            span = np.ptp(self._pattern.subcarriers) + 1
            least = min(special.gammainccinv(len(symbols), FALSE_CHANCE) / span, 0.35)
            if score.max() > max(best, least):
                best, found = score.max(), Timing(int(score.argmax()) - self.longest, frame)
        return found

    def carrier_offset(self, samples: Values, frame: int) -> complex:
        """The pilots' prefixes correlated with their ends. Its phase is the turn in one symbol."""
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
        samples = samples - samples.mean(axis=1, keepdims=True)
        spans = {(start, len(sent) - self._size) for start, sent in self._symbols(frame)}
        return complex(
            sum(
                np.vdot(
                    samples[:, at + prefix // 4 : at + prefix],
                    samples[:, self._size :][:, at + prefix // 4 : at + prefix],
                )
                for at, prefix in spans
            )
        )
