"""What the chains did to a signal, in each part of a measurement, and the checks of that."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Values

MOST_PARTS = 8
LARGEST_DELAY_SAMPLES = 48
# Over the noise in a chain's estimate: 25 dB is a phase error of about 2°.
LEAST_SNR = 10**2.5
# From part to part, beyond the noise: 6° of phase, or 0.9 dB.
LARGEST_CHANGE = 0.1


def refuse(channels: ArrayLike, cause: str) -> None:
    if np.any(channels):
        raise ValueError(f"channel {', '.join(map(str, np.flatnonzero(channels)))} {cause}")


def best_delay(spectrum: Values, around: float, reach: float) -> float:
    frequencies = np.fft.fftfreq(len(spectrum))
    for step in (0.5, 0.05, 0.005):
        trials = around + np.arange(-reach, reach + step / 2, step)
        around, reach = (
            trials[abs(np.exp(2j * np.pi * np.outer(trials, frequencies)) @ spectrum).argmax()],
            step,
        )
    return float(around)


def delay_of(spectrum: Values) -> float:
    """Anywhere in its period, as the nearest to 0."""
    length = len(spectrum)
    whole = (abs(np.fft.ifft(spectrum)).argmax() + length // 2) % length - length // 2
    return best_delay(spectrum, float(whole), 1)


@dataclass(frozen=True)
class Sounding:
    parts: Values  # [part, channel] gains, each part with a phase of its own
    delays: Values
    snr: Values  # of each channel's gain, over the whole measurement

    def checked_gains(self, active: Values, deaf: str) -> Values:
        """The parts' mean, if every channel heard the same throughout. Else `deaf` is one cause."""
        refuse(active & ~(self.snr > LEAST_SNR), deaf)
        late = self.delays - np.sort(self.delays[active])[(active.sum() - 1) // 2]
        furthest = late[active][abs(late[active]).argmax()]
        refuse(
            active & (abs(late) > LARGEST_DELAY_SAMPLES),
            f"is {abs(furthest):.0f} samples {'late' if furthest > 0 else 'early'}, and no more "
            f"than {LARGEST_DELAY_SAMPLES} can be corrected: check the PPS",
        )
        parts = np.where(active, self.parts, 0)
        levels = np.linalg.norm(parts, axis=1)
        if levels.min() < 0.5 * levels.max():
            raise ValueError("the reference was not heard throughout: did it start late, or stop?")

        ratios = np.ones_like(parts)
        ratios[:, active] = parts[:, active] / parts[levels.argmax(), active]
        # Against the channel that moves like most others, so that the right ones are named.
        units = ratios[:, active] / abs(ratios[:, active])
        typical = abs(units.conj().T @ units).sum(axis=1).round(1).argmax()
        ratios /= ratios[:, active][:, [typical]]
        scatter = np.sqrt(len(parts) * (1 / self.snr.clip(1) + 1 / self.snr[active][typical]))
        refuse(
            active
            & (abs(ratios - ratios.mean(axis=0)).max(axis=0) > LARGEST_CHANGE + 3.5 * scatter),
            "changed during the measurement: is it locked, has it settled, and does nothing move?",
        )
        turns = np.exp(-1j * np.angle(parts @ parts[levels.argmax()].conj()))
        return turns @ parts / len(parts)
