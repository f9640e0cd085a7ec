"""An `Air` in which the users send signals that are not gr-ccm's own, for the same scenes."""

from typing import Any

import numpy as np

from .. import blocks, pilots
from .._core.checks import Values
from ..array import Array
from ..frame_format import srs_sequence
from ..link import Link
from .air import CARRIER_HZ, LEVEL, SAMPLE_RATE_HZ, SILENCE, Air

# isort: split
from gnuradio import blocks as stock


def _band_noise(seed: int, count: int, low: float, high: float) -> Values:
    """At unit power, between two shares of the sample rate."""
    at, phases = np.fft.fftfreq(count), np.random.default_rng(seed).random(count)
    wave = np.fft.ifft(np.exp(2j * np.pi * phases) * ((at >= low) & (at <= high)))
    return wave / np.sqrt(np.mean(abs(wave) ** 2))


class _ForeignAir(Air):
    def _sound(self, subcarriers: Values, size: int, noise_gain: float, snr_db: float) -> None:
        """On these subcarriers of `size`, with `noise_gain` times the noise of a sample."""
        self.subcarriers, self._size = subcarriers.tolist(), size
        paths = 4 if len(subcarriers) > 1 else 1
        self.link = Link(self.array, CARRIER_HZ, users=self.link.users, paths=paths)
        self.noise_power = LEVEL**2 / noise_gain * 10 ** (-snr_db / 10)
        self.truth = np.zeros((*self.truth.shape[:3], len(subcarriers)), "c8")

    def _frequencies(self, user: int) -> Values:
        return np.array(self.subcarriers) / self._size

    def _listener(self, graph: Any, samples: Any) -> Any:
        raise NotImplementedError

    def _estimates(self, graph: Any, samples: Any, tolerance_deg: float) -> Any:
        health = blocks.chain_health(self.link, len(self.subcarriers), tolerance_deg)
        graph.connect(self._listener(graph, samples), health)
        return health


class WaveformAir(_ForeignAir):
    """One user sends 512 known samples that fill three quarters of the band, and then data."""

    pilot_length = 256

    def __init__(self, array: Array, snr_db: float, **settings: Any) -> None:
        super().__init__(array, snr_db, **settings)
        known = self._waveform = pilots.Waveform(_band_noise(0, 512, -0.375, 0.375))
        self._sound(known.subcarriers, known.taps, len(known.subcarriers) / 448, snr_db)

    def burst(self, user: int = 0, **frame: Any) -> Values:
        known = _band_noise(1, 512, -0.375, 0.375) if frame else self._waveform.samples
        return np.concatenate([np.zeros(SILENCE), known, _band_noise(2, 100, -0.375, 0.375)])

    def _listener(self, graph: Any, samples: Any) -> Any:
        listener = blocks.waveform_estimator(
            self.link, self._waveform, SAMPLE_RATE_HZ, vectors=True
        )
        graph.connect(samples, listener)
        return listener

    def _number_of(self, frame: blocks.Frame) -> int:
        return round((frame.time_s * SAMPLE_RATE_HZ - self.burst_start) / self.period)


class GridAir(_ForeignAir):
    """Users send two SRS symbols on one comb of 144 subcarriers, with opposite cyclic shifts."""

    FFT_SIZE, PREFIX, TONES = 560, 40, slice(136, 424, 2)  # the prefix has the share of 5G NR's
    pilot_length = 2 * (FFT_SIZE + PREFIX) - 256

    def __init__(self, array: Array, snr_db: float, **settings: Any) -> None:
        super().__init__(array, snr_db, **settings)
        length, users = self.FFT_SIZE + self.PREFIX, range(self.link.users)
        grid = np.zeros((len(users), self.period // length, self.FFT_SIZE), complex)
        first = self.burst_start // length
        grid[:, first : first + 2] = np.array([self._symbol(user, 0) for user in users])[:, None]
        self._pattern = pilots.PilotPattern(grid, (-self.PREFIX / 5, self.PREFIX))
        self._sound(self._pattern.subcarriers, self.FFT_SIZE, 144 / self.FFT_SIZE / 2, snr_db)

    def _symbol(self, user: int, group: int) -> Values:
        bins = np.zeros(self.FFT_SIZE, complex)
        bins[self.TONES] = srs_sequence(144, group, 0, np.pi * user) * np.sqrt(self.FFT_SIZE / 144)
        return bins

    def burst(self, user: int = 0, **frame: Any) -> Values:
        body = np.fft.ifft(np.fft.ifftshift(self._symbol(user, 11 * bool(frame))), norm="ortho")
        return np.concatenate([np.zeros(SILENCE), *[body[-self.PREFIX :], body] * 2])

    def _listener(self, graph: Any, samples: Any) -> Any:
        start = self.burst_start % (self.FFT_SIZE + self.PREFIX)
        symbols = blocks.ofdm_demodulator(len(self.array), self.FFT_SIZE, self.PREFIX, start, True)
        listener = blocks.ofdm_estimator(self.link, self._pattern, vectors=True)
        graph.connect(samples, symbols, listener)
        return listener


class SignalAir(_ForeignAir):
    """One user sends noise in a quarter of the band. Whatever else is sent is a signal too, so an
    estimate is compared with the nearest of all, at any gain."""

    pilot_length = 2000

    def __init__(self, array: Array, snr_db: float, **settings: Any) -> None:
        super().__init__(array, snr_db, **settings)
        # A sample then has the SNR that it has in gr-ccm's narrowband pilots.
        self._sound(np.zeros(1, int), 1, 1 / 16, snr_db)
        self._sources: list[Values] = []

    def burst(self, user: int = 0, **frame: Any) -> Values:
        return np.concatenate(
            [np.zeros(SILENCE), _band_noise(bool(frame), self.period, -0.05, 0.2)]
        )

    def send(self, taps: Any, delays: Any = 0.0, **arrival: Any) -> None:
        super().send(taps, delays, **arrival)
        gains = np.asarray(taps).reshape(-1, np.size(delays), len(self.array))
        self._sources += list(gains.swapaxes(0, 1))

    def radiate(self, signature: Values, waveform: Values, power_db: float) -> None:
        super().radiate(signature, waveform, power_db)
        if np.ptp(waveform.real):
            self._sources.append(signature[None])

    def _listener(self, graph: Any, samples: Any) -> Any:
        listener = blocks.signal_estimator(self.link, self.period, SAMPLE_RATE_HZ, vectors=True)
        graph.connect(samples, stock.skiphead(8 * len(self.array), self.burst_start), listener)
        return listener

    def _errors(self, found: Values, coherent: Values) -> Values:
        rows = found[:, 0, :, 0] / np.linalg.norm(found, axis=2)[:, 0].clip(1e-30)
        matches = [
            abs(np.sum(rows * each.conj(), axis=1)) / np.linalg.norm(each, axis=1).clip(1e-30)
            for each in self._sources
        ]
        return 1 - np.max(matches, axis=0)[:, None] ** 2


SOURCES: dict[str, type[Air]] = {
    "a known waveform": WaveformAir,
    "an OFDM grid": GridAir,
    "an unknown signal": SignalAir,
}
