"""Three ways into the estimator from a link that is not gr-ccm's own.

Each runs as a compiled block. A subclass runs in Python, so that its own methods are called.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _kernels
from .._core import checks
from .._core.checks import Values
from ..link import Link
from ..pilots import PilotPattern, Sighting, Waveform, strongest_signal
from ..pilots.ofdm import checked_prefixes, symbol_reader
from ..pilots.unknown import bins_in, block_receiver
from .lifetime import KeptAlive
from .listener import Listener, antenna_ports, gathered, scatter
from .loader import native


class waveform_estimator(Listener):
    """Finds a known waveform, and gives an LS estimate each time, on its `subcarriers`.

    In: one stream per antenna, or `vectors` of all.
    Out: LS [antenna][subcarrier]; with `pass_through` also the
    streams, with a `ccm_frame` tag on each waveform, for a `combiner`.
    """

    def __init__(
        self,
        link: Link,
        waveform: Waveform | ArrayLike,
        sample_rate_hz: float = 1e6,
        pass_through: bool = False,
        vectors: bool = False,
    ) -> None:
        known = self._waveform = waveform if isinstance(waveform, Waveform) else Waveform(waveform)
        self._sample_rate_hz = checks.positive("sample_rate_hz", sample_rate_hz)
        self.subcarriers: list[int] = known.subcarriers.tolist()
        super().__init__(
            "waveform_estimator",
            link,
            1,
            len(self.subcarriers),
            step=known.step,
            margins=(known.margin, 2 * known.margin),
            pass_through=pass_through,
            vectors=vectors,
        )
        if type(self) is waveform_estimator:
            self._compile(known.receiver(self._active.tolist(), True), self._sample_rate_hz)

    def hear(self, piece: Values, first: int) -> Sequence[Sequence[Sighting]]:
        return [[seen] for seen in self._waveform.in_piece(piece[..., 0], first)]

    def describe(self, users: Sequence[Sighting]) -> dict[str, Any]:
        rate_hz, (seen,) = self._sample_rate_hz, users
        return {"time": seen.start / rate_hz, "offset_hz": float(seen.offset * rate_hz)}


class ofdm_estimator(Listener):
    """LS estimates from the pilots of an OFDM grid, on its `subcarriers`.

    In: FFT outputs with the carrier in the middle, from the start of a frame: one stream per
    antenna, or `vectors` of all.
    Out: LS [user][antenna][subcarrier]; with `pass_through` also the streams, with a
    `ccm_frame` tag on each frame, for a `combiner`.

    Args:
        spacing_hz: of the subcarriers, so that pilots far from the carrier get the right bearing.
    """

    def __init__(
        self,
        link: Link,
        pattern: PilotPattern,
        pass_through: bool = False,
        vectors: bool = False,
        spacing_hz: float | None = None,
    ) -> None:
        if not isinstance(pattern, PilotPattern):
            raise ValueError(f"pattern must be a PilotPattern, not {type(pattern).__name__}")
        self._pattern = pattern
        self.subcarriers: list[int] = pattern.subcarriers.tolist()
        super().__init__(
            "ofdm_estimator",
            link,
            pattern.users,
            len(self.subcarriers),
            step=pattern.symbols,
            item_length=pattern.fft_size,
            pass_through=pass_through,
            vectors=vectors,
        )
        spacing_hz = np.nan if spacing_hz is None else checks.positive("spacing_hz", spacing_hz)
        if type(self) is ofdm_estimator:
            self._compile(pattern.receiver(self._active.tolist()), pattern.fft_size * spacing_hz)

    def hear(self, piece: Values, first: int) -> Sequence[Sequence[Sighting]]:
        frames = self._pattern.estimate(piece, first // self._pattern.symbols)
        return [[replace(seen, start=first) for seen in users] for users in frames]


class signal_estimator(Listener):
    """The channel of the strongest signal in each `block` of samples, without any pilot.

    In: one stream per antenna, or `vectors` of all.
    Out: LS [antenna], flagged where there is no signal; with
    `pass_through` also the streams, with a `ccm_frame` tag on each block, for a `combiner`.

    Args:
        band_hz: the lowest and the highest frequency to listen to, from the carrier.
        squelch_db: the SNR in that band, per antenna, that a signal must have.
    """

    def __init__(
        self,
        link: Link,
        block: int = 4096,
        sample_rate_hz: float = 1e6,
        band_hz: tuple[float, float] | None = None,
        squelch_db: float | None = None,
        pass_through: bool = False,
        vectors: bool = False,
    ) -> None:
        self._block = checks.whole("block", block, 16, 1 << 22)
        self._sample_rate_hz = checks.positive("sample_rate_hz", sample_rate_hz)
        self._compiled = False
        self.set_band_hz(band_hz)
        self.set_squelch_db(squelch_db)
        super().__init__(
            "signal_estimator",
            link,
            1,
            1,
            step=self._block,
            pass_through=pass_through,
            vectors=vectors,
        )
        if type(self) is signal_estimator:
            self._compile(self._receiver(), self._sample_rate_hz)

    def _receiver(self) -> _kernels.SignalReceiver:
        return block_receiver(self._active.tolist(), self._block, self._band, self._squelch_db)

    def _renew(self) -> None:
        if self._compiled:
            self.gateway.set_receiver(self._receiver())

    def set_band_hz(self, band_hz: tuple[float, float] | None) -> None:
        rate_hz = self._sample_rate_hz
        band = None if band_hz is None else (band_hz[0] / rate_hz, band_hz[1] / rate_hz)
        bins_in(band, self._block)
        self._band = band
        self._renew()

    def set_squelch_db(self, squelch_db: float | None) -> None:
        self._squelch_db = None if squelch_db is None else checks.finite("squelch_db", squelch_db)
        self._renew()

    def hear(self, piece: Values, first: int) -> Sequence[Sequence[Sighting]]:
        if piece.shape[1] < self._block:
            return []
        return [
            [replace(strongest_signal(piece[..., 0], self._band, self._squelch_db), start=first)]
        ]

    def describe(self, users: Sequence[Sighting]) -> dict[str, Any]:
        return {"time": users[0].start / self._sample_rate_hz}


class ofdm_demodulator(KeptAlive, gr.basic_block):
    """Removes cyclic prefixes and takes FFTs, with the carrier in the middle, on several streams.

    In: samples, of which the first `start` are skipped. Out: symbols of `fft_size`.
    With `vectors` all channels share one port on each side.
    `prefixes` is one length, or those that take turns, as from `pilots.nr_prefixes`.
    For 5G NR give the carrier and the subcarriers' spacing, to undo the phase of TS 38.211 §5.4.
    """

    def __init__(
        self,
        channels: int,
        fft_size: int,
        prefixes: ArrayLike,
        start: int = 0,
        vectors: bool = False,
        carrier_hz: float | None = None,
        spacing_hz: float | None = None,
    ) -> None:
        channels, self._size = (
            checks.whole("channels", channels, 1),
            checks.whole("fft_size", fft_size, 2),
        )
        self._prefixes = np.array(checked_prefixes(prefixes, self._size))
        self._channels, self._skip = channels, checks.whole("start", start, 0)
        super().__init__(
            "ofdm_demodulator", *(antenna_ports(channels, n, vectors) for n in (1, self._size))
        )
        self.set_relative_rate(1, self._size + int(self._prefixes.max()))
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._reader = symbol_reader(self._size, self._prefixes.tolist(), carrier_hz, spacing_hz)
        if type(self) is ofdm_demodulator:
            self.gateway = native._ofdm_demodulator(channels, self._reader, self._skip, vectors)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self._skip else self._size + int(self._prefixes[0])] * ninputs

    def general_work(self, inputs: Sequence[Values], outputs: Sequence[Values]) -> int:
        count = min(map(len, inputs))
        if skipped := min(self._skip, count):
            self._skip -= skipped
            self.consume_each(skipped)
            return 0
        ends = np.cumsum(np.resize(self._prefixes, len(outputs[0])) + self._size)
        ends = ends[ends <= count]
        samples = gathered(inputs, ends[-1], self._channels, 1)[..., 0]
        symbols = np.empty((self._channels, len(ends), self._size), "c8")
        self._reader(self._channels, int(ends[-1]), len(ends), samples, symbols)
        scatter(symbols, outputs)
        self._prefixes = np.roll(self._prefixes, -len(ends))
        self.consume_each(int(ends[-1]))
        return len(ends)
