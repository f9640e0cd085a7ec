"""What an array's samples of one reference say of its chains."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from .._core.checks import Values
from ..calibration import Calibration
from ..calibration.generator import Segments
from ..calibration.probing import sound_with_probe
from ..calibration.sounding import LEAST_SNR, Sounding
from .references import Check, named
from .settings import Radio

if TYPE_CHECKING:
    from .setup import Setup

# 5° of error cost an estimate 1 to 5 dB, and the measurement itself may err by 2°.
LARGEST_TURN_DEG = 8.0
# Cables and filters differ by less. A board on another clock edge differs by more.
LARGEST_DELAY_SAMPLES = 3.0
# Two chains have their own noise, which is never 60 dB below the signal.
COPY_RESIDUAL = 1e-6


def _on(channels: Values) -> str:
    return named("channel", np.flatnonzero(channels))


def copied(samples: Values, active: Values) -> Check:
    values = samples.astype(complex) - samples.mean(axis=1, keepdims=True)
    products = values @ values.conj().T
    powers = products.diagonal().real + 1e-30
    residuals = 1 - np.tril(abs(products) ** 2 / np.outer(powers, powers), -1) * np.outer(
        active, active
    )
    pairs = [f"channel {m} copies {n}" for m, n in np.argwhere(residuals < COPY_RESIDUAL)]
    if pairs:
        return Check("Copied channels", ", ".join(pairs), "check subdev and the channels in args")
    figure = f"any two differ by {10 * np.log10(residuals.min()):.0f} dB of their power, or more"
    return Check("Copied channels", figure)


def clipping(samples: Values, active: Values) -> Check:
    peaks = np.maximum(abs(samples.real), abs(samples.imag))
    if (clipped := active & (np.mean(peaks >= 0.99, axis=1) > 1e-3)).any():
        return Check("Level", f"clipping on {_on(clipped)}", "lower the gains")
    return Check("Level", f"the peak is {20 * np.log10(peaks[active].max() + 1e-9):.0f} dBFS")


def _sound(samples: Values, active: Values) -> Sounding | None:
    """By the probe, or else by any signal that the channels have in common."""
    if sounding := sound_with_probe(samples, active, transmit=False):
        return sounding
    with suppress(ValueError):
        return Segments(samples, active).sound()
    return None


def _gains(sounding: Sounding | None, channels: int) -> Values:
    if sounding is None:
        return np.zeros(channels, complex)
    return np.exp(-1j * np.angle(sounding.parts @ sounding.parts[0].conj())) @ sounding.parts


class Heard:
    """The reference in [channel, sample], on the channels that have it with either spectrum."""

    def __init__(self, samples: Values, active: Values) -> None:
        self._active = active
        self.mirrored = Segments(samples, active).mirrored() & active
        sounding = _sound(self._righted(samples), active)
        # That test is relative to the first channel, which may be mirrored itself.
        if not sound_with_probe(self._righted(samples), active, False) and (
            other := sound_with_probe(self._righted(samples).conj(), active, False)
        ):
            sounding, self.mirrored = other, ~self.mirrored & active
        self._snr = sounding.snr if sounding else np.zeros(len(active))
        self._delays = sounding.delays if sounding else np.zeros(len(active))
        self.usable = active & (self._snr > LEAST_SNR)
        self.gains = _gains(sounding, len(active))

    def _righted(self, samples: Values) -> Values:
        return np.where(self.mirrored[:, None], samples.conj(), samples)

    def again(self, samples: Values) -> Values:
        """The usable chains' gains in other samples."""
        return _gains(_sound(self._righted(samples), self._active), len(samples)) * self.usable

    def strength(self) -> Check:
        if (deaf := self._active & ~self.usable).any():
            cure = "check the antenna cables, rx_antenna and any LO cables, or raise the gains"
            return Check("Signal", f"the reference is not heard on {_on(deaf)}", cure)
        weakest_db = 10 * np.log10(self._snr[self.usable].min())
        return Check("Signal", f"the weakest chain is measured {weakest_db:.0f} dB above its noise")

    def mirroring(self) -> Check:
        if (mirrored := self.mirrored & self.usable).any():
            cure = "I and Q are swapped there: check the profile and the subdev"
            return Check("Mirrored channels", f"the spectrum is mirrored on {_on(mirrored)}", cure)
        return Check("Mirrored channels", f"0 of {self.usable.sum()}")

    def alignment(self) -> Check:
        return _alignment("Receive delays", self._delays, self.usable)


def _alignment(name: str, delays: Values, usable: Values) -> Check:
    late = abs(delays - np.median(delays[usable])) * usable
    figure = f"the chains are within {late.max():.1f} samples of their median"
    if (far := late > LARGEST_DELAY_SAMPLES).any():
        cure = f"check the PPS of {_on(far)}; a calibration with a reference corrects up to 48"
        return Check(name, figure, cure)
    return Check(name, figure)


def _turns_deg(gains: Values, earlier: Values) -> Values:
    """Each chain's change of phase, beside the one that most chains share."""
    usable = (gains != 0) & (earlier != 0)
    if not usable.any():
        return np.where(earlier != 0, 180.0, 0.0)
    phases = np.angle(gains * earlier.conj())[usable]
    differences = abs(np.angle(np.exp(1j * (phases[:, None] - phases))))
    turns = np.zeros(len(gains))
    turns[usable] = np.degrees(differences[differences.sum(axis=1).argmin()])
    return turns


def _turned(name: str, turns_deg: Values, when: str, cure: str, essential: bool = True) -> Check:
    if not (turned := turns_deg > LARGEST_TURN_DEG).any():
        return Check(name, f"within {turns_deg.max():.1f}° {when}")
    return Check(name, f"up to {turns_deg.max():.0f}° {when}, on {_on(turned)}", cure, essential)


def steadiness(heard: Heard, later: Values, seconds: float) -> Check:
    cure = "check their reference and LO cables, let the radios warm up, and keep still"
    turns_deg = _turns_deg(later, heard.gains * heard.usable)
    return _turned("Phases hold", turns_deg, f"over {seconds:g} s", cure)


def repetition(first: Values, later: Sequence[Values], radio: Radio) -> Check:
    """It is essential only where the radio's profile promises it."""
    turns_deg = np.max([_turns_deg(gains, first) for gains in later], axis=0)
    cure = "a stored calibration will not hold: run with --calibrate or --self-calibrate"
    when = f"over {len(later)} retunes"
    found = _turned("Phases repeat", turns_deg, when, cure, radio.phase_repeats)
    # A master clock that does not follow the reference's phase shows only from start to start.
    if not found.cure and radio.traits.phase_repeats and radio.phase_doubt:
        return Check(found.name, f"{found.figure}, but {radio.phase_doubt}", cure, False)
    return found


def against_calibration(heard: Heard, stored: Calibration, setup: "Setup", radio: Radio) -> Check:
    azimuth_deg, link = setup.calibration.azimuth_deg, setup.link
    wave = 1 if azimuth_deg is None else link.array.steering(azimuth_deg, link.uplink_hz)
    turns_deg = _turns_deg(heard.gains * heard.usable, stored.gains * wave)
    cure = "check the order of the cables and the reference's place, then calibrate again"
    return _turned("Stored calibration", turns_deg, "of the file", cure, radio.phase_repeats)


def transmit_chains(samples: Values, active: Values) -> Check:
    """From what one receiver heard of the probe."""
    sounding = sound_with_probe(samples, active, transmit=True)
    if sounding is None or (active & ~(sounding.snr > LEAST_SNR)).any():
        silent = active & ~(sounding.snr > LEAST_SNR) if sounding else active
        cure = "check the antenna cables, tx_antenna and any LO cables, or raise the gains"
        return Check("Transmit chains", f"the reference does not hear {_on(silent)}", cure)
    return _alignment("Transmit chains", sounding.delays, active)
