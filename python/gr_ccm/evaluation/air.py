"""Bursts on the air, made in NumPy, and what a base station's blocks make of them.

The channel is a filter in time, so that echoes, late users and faults of the radio act as they do
on a real burst. Only the bursts' waveforms are shared with the receiver.
"""

import tempfile
from collections import Counter
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import blocks
from .._core.checks import Values
from .._core.units import decibels
from ..array import SPEED_OF_LIGHT, Array
from ..blocks.loader import native
from ..blocks.receiver import Receiver
from ..blocks.wiring import item_size
from ..frame_format import FrameFormat
from ..link import Link
from ..radio import framer_block

# isort: split
from gnuradio import blocks as stock
from gnuradio import gr

CARRIER_HZ = 2.4e9
SAMPLE_RATE_HZ = 1e6
LEVEL = 0.01
SILENCE = 64  # that the framer puts before a burst
TOLERANCE_DEG = 25
TIMEOUT_S = 120


def half_wave_line(antennas: int) -> Array:
    return Array.ula(antennas, SPEED_OF_LIGHT / CARRIER_HZ / 2)


@cache
def _burst(user: int, users: int, settings: tuple[tuple[str, Any], ...]) -> Values:
    frame_format = FrameFormat(Link(half_wave_line(2), CARRIER_HZ, users=users), **dict(settings))
    graph, sink = gr.top_block(), stock.vector_sink_c()
    framer = framer_block(frame_format, False, amplitude=0.25, start_time_s=1)
    graph.connect(blocks.pilot_transmitter(frame_format, user, 1), framer, sink)
    blocks.run_flowgraph(graph, None, TIMEOUT_S)
    return 4 * np.array(sink.data(), "c8")


@dataclass(frozen=True)
class Reception:
    """Tables are [frame, user]. The error forgives a frame's common phase and delay. In a row
    that has no bearing because the chains turn, it forgives each chain's phase."""

    valid: Values
    nmse: Values
    predicted_nmse: Values
    azimuth_deg: Values
    delay_samples: Values
    causes: Counter[str]
    warnings: Counter[str]

    @property
    def wrong(self) -> Values:
        """Valid, with an error above -15 dB that is 10 dB worse than predicted."""
        return self.valid & (self.nmse > 10**-1.5) & ~(self.nmse <= 10 * self.predicted_nmse)

    @property
    def optimism_db(self) -> float:
        """How far the valid rows' error is above its prediction."""
        return float(
            decibels(self.nmse[self.valid].mean() / self.predicted_nmse[self.valid].mean())
        )

    def told(self, words: str) -> int:
        return sum(times for cause, times in self.causes.items() if words in cause)


class Air:
    """`samples` is [antenna, time]. `snr_db` is that of one LS estimate of a channel of power 1.

    Further arguments are those of the `FrameFormat`.
    """

    def __init__(
        self,
        array: Array,
        snr_db: float,
        *,
        users: int = 1,
        frames: int = 32,
        seed: int = 0,
        period: int = 2400,
        **frame: Any,
    ) -> None:
        self.link = Link(array, CARRIER_HZ, users=users, paths=4 if frame.get("subcarriers") else 1)
        self._settings = frame | {"period_s": period / SAMPLE_RATE_HZ}
        self.format = FrameFormat(self.link, **self._settings)
        self.subcarriers = list(range(self.format.subcarriers))
        self.array, self.frames, self.period = array, frames, period
        self.rng = np.random.default_rng(seed)
        # What the correlator gains over one sample.
        gain = (
            2 * self.format.fft_size / self.format.subcarriers
            if self.format.subcarriers
            else frame.get("slot_length", 16)
        )
        self.noise_power = LEVEL**2 * gain * 10 ** (-snr_db / 10)
        self.samples = np.zeros((array.antennas, (frames + 1) * period), "c8")
        self.truth = np.zeros((frames, users, array.antennas, self.format.values), "c8")

    @property
    def periods(self) -> Values:
        """A view of the samples, as [antenna, frame, time]."""
        return self.samples.reshape(len(self.samples), -1, self.period)

    @property
    def pilot_length(self) -> int:
        """The samples of a burst after its first 256, which are gr-ccm's preamble."""
        return self.format.uplink_length

    @property
    def burst_start(self) -> int:
        """Of the preamble, within a period."""
        return self.period // 2 + self.period // 16

    def gaussian(self, *shape: int) -> Values:
        parts = self.rng.standard_normal((*shape, 2), "f4")
        return parts.view("c8")[..., 0] * np.float32(0.5**0.5)

    def rays(self, azimuth_deg: ArrayLike) -> Values:
        return self.array.steering(azimuth_deg, CARRIER_HZ)

    def tone(self, cycles_per_sample: float) -> Values:
        return np.exp(2j * np.pi * cycles_per_sample * np.arange(self.samples.shape[1])).astype(
            "c8"
        )

    def burst(self, user: int = 0, **frame: Any) -> Values:
        """What a user sends, in this frame format or in one that differs."""
        return _burst(user, self.link.users, tuple((self._settings | frame).items())).copy()

    def send(
        self,
        taps: ArrayLike,
        delays: ArrayLike = 0.0,
        *,
        user: int = 0,
        late: ArrayLike = 0.0,
        offset_hz: float = 0.0,
        burst: Values | None = None,
    ) -> None:
        """`taps` is [antenna], [frame, antenna] or [frame, tap, antenna]; `late` may be [frame]."""
        gains = LEVEL * np.asarray(taps, "c8")
        gains = gains if gains.ndim == 3 else gains.reshape(-1, 1, self.array.antennas)
        gains = np.broadcast_to(gains, (self.frames, *gains.shape[1:])).swapaxes(1, 2)
        burst = self.burst(user) if burst is None else burst
        margin, lags = 300, np.broadcast_to(delays, gains.shape[2])
        padded = np.pad(burst, [(0, 0)] * (burst.ndim - 1) + [(margin, margin)])
        size = padded.shape[-1]
        shifts = np.add.outer(np.broadcast_to(late, self.frames), lags)
        spectra = np.fft.fft(padded).reshape(-1, 1, size) * np.exp(
            -2j * np.pi * shifts[..., None] * np.fft.fftfreq(size)
        )
        turns = offset_hz / SAMPLE_RATE_HZ * np.arange(size) + self.rng.random((self.frames, 1, 1))
        heard = gains @ (np.fft.ifft(spectra) * np.exp(2j * np.pi * turns)).astype("c8")
        for frame, arrival in enumerate(heard):
            first = frame * self.period + self.burst_start - SILENCE - margin
            self.samples[:, first : first + size] += arrival
        self.truth[:, user] = gains @ np.exp(-2j * np.pi * np.outer(lags, self._frequencies(user)))

    def _frequencies(self, user: int) -> Values:
        return self.format.frequencies + user % self.format.comb / (self.format.fft_size or np.inf)

    def radiate(self, signature: Values, waveform: Values, power_db: float) -> None:
        """Another signal, beside a user of power 1."""
        self.samples += np.outer(
            (LEVEL * 10 ** (power_db / 20) * signature).astype("c8"), waveform.astype("c8")
        )

    def add_noise(self) -> None:
        self.samples += np.float32(self.noise_power**0.5) * self.gaussian(*self.samples.shape)

    def _estimates(self, graph: Any, samples: Any, tolerance_deg: float) -> Any:
        """The LS estimates, with their chains judged, from a stream of antenna vectors."""
        streams = stock.vector_to_streams(8, self.link.antennas)
        graph.connect(samples, streams)
        return Receiver(self.link, self.format, tolerance_deg).from_samples(graph, streams)

    def _number_of(self, frame: blocks.Frame) -> int:
        return frame.number

    def receive(self, tolerance_deg: float = TOLERANCE_DEG) -> Reception:
        link, values = self.link, self.truth.shape[-1]
        channels = blocks.Tap((link.users, link.antennas, values), depth=self.frames + 2)
        bearings = blocks.Tap((link.rows,), blocks.BEARING, depth=self.frames + 2)
        with tempfile.NamedTemporaryFile() as file:
            np.ascontiguousarray(self.samples.T).tofile(file.name)
            graph, samples = gr.top_block(), stock.file_source(8 * link.antennas, file.name)
            # Not `estimation_chain`: GNU Radio never frees a hier block with a message port.
            chain = native.uplink_chain(link, self.subcarriers)
            graph.connect(self._estimates(graph, samples, tolerance_deg), chain, channels.block)
            graph.connect((chain, 1), stock.null_sink(item_size((chain, 1))))
            graph.connect((chain, 2), bearings.block)
            blocks.run_flowgraph(graph, None, TIMEOUT_S)
        return self._scored(channels.take(), bearings.take())

    def _scored(self, channels: list[blocks.Frame], bearings: list[blocks.Frame]) -> Reception:
        users = np.arange(self.link.users)
        valid, found = np.zeros(self.truth.shape[:2], bool), np.zeros(self.truth.shape, complex)
        predicted, azimuth, delay = np.full((3, *valid.shape), np.nan)
        coherent = np.ones_like(valid)
        causes: Counter[str] = Counter()
        warnings: Counter[str] = Counter()
        for frame, bearing in zip(channels, bearings, strict=True):
            if not 0 <= (at := self._number_of(frame)) < self.frames:
                continue
            paths = bearing.data.reshape(len(users), -1)
            valid[at], found[at], coherent[at] = frame.valid, frame.data, frame.info["coherent"]
            predicted[at], delay[at] = frame.info["predicted_nmse"], frame.info["delay_samples"]
            azimuth[at] = paths["azimuth_deg"][users, paths["peak_power"].argmax(axis=1)]
            causes.update(frame.causes)
            warnings.update([frame.warning] if frame.warning else [])
        nmse = self._errors(found, coherent)
        return Reception(valid, nmse, predicted, azimuth, delay, causes, warnings)

    def _errors(self, found: Values, coherent: Values) -> Values:
        products, steps = found * self.truth.conj(), 8192 if len(self.subcarriers) > 1 else 1
        overlap = abs(np.fft.fft(products.sum(axis=2), steps)).max(axis=-1)
        overlap[~coherent] = abs(np.fft.fft(products[~coherent], steps)).sum(axis=1).max(axis=-1)
        power, found_power = (
            np.sum(abs(x.astype(complex)) ** 2, (2, 3)) for x in (self.truth, found)
        )
        # Where nobody sent, whatever is valid is wrong.
        return np.where(power > 0, (power + found_power - 2 * overlap) / power.clip(1e-300), np.inf)
