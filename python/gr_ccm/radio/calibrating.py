"""Blocks that measure and apply calibrations."""

import threading
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import calibration as calibrations
from .._core.checks import Values
from ..array import Array
from ..blocks.lifetime import KeptAlive
from ..blocks.loader import native
from ..blocks.receiver import STALE_HOURS as STALE_HOURS
from ..blocks.receiver import CalibrationSource as CalibrationSource
from ..blocks.receiver import responses as responses
from ..blocks.receiver import sync_block as sync_block
from ..blocks.wiring import signature
from ..calibration import Calibration
from ..frame_format import FrameFormat


def calibration_block(
    source: CalibrationSource,
    channels: int,
    carrier_hz: float,
    sample_rate_hz: float,
    full_scale: float = 1.0,
) -> Any:
    """A `chain_calibration` from a file or a `Calibration`, which must be for these chains."""
    return native.chain_calibration(
        responses(source, "receive", channels, carrier_hz, sample_rate_hz), full_scale
    )


def framer_block(
    frame_format: FrameFormat,
    downlink: bool,
    source: CalibrationSource = None,
    amplitude: float = 0.25,
    start_time_s: float = 0.0,
) -> Any:
    """The `burst_framer` of the base station, with its transmit calibration, or of a user."""
    link = frame_format.link
    downlink_hz = link.downlink_hz or link.uplink_hz
    active = link.array.active.tolist() if downlink else [True]
    chains = responses(
        source,
        "transmit",
        len(active),
        downlink_hz if downlink else link.uplink_hz,
        frame_format.sample_rate_hz,
    )
    return native.burst_framer(
        frame_format,
        active,
        chains,
        downlink,
        amplitude,
        link.uplink_hz / downlink_hz,
        start_time_s,
    )


class probe_source(gr.hier_block2):
    """Out: the calibration probe without end, one port per channel."""

    def __init__(self, channels: int = 1, amplitude: float = 0.2) -> None:
        super().__init__(
            "probe_source", signature([]), signature([gr.sizeof_gr_complex] * channels)
        )
        for index, samples in enumerate(calibrations.probe(channels)):
            self.connect(blocks.vector_source_c(amplitude * samples, True), (self, index))


class calibrator(KeptAlive, gr.sync_block):
    """Measures a calibration once, and writes it to `path` if there is one.

    In: for "receive" the array's channels; for "transmit" the reference receiver.
    Afterwards `result` holds the calibration, or `error` says why there is none.
    `signal` is that of `from_received`.
    """

    def __init__(
        self,
        array: Array,
        direction: str,
        carrier_hz: float,
        sample_rate_hz: float,
        azimuth_deg: float | None = None,
        path: str | Path | None = None,
        samples: int = 1 << 17,
        settle_s: float = 0.5,
        signal: str = "auto",
    ) -> None:
        channels = array.antennas if direction == "receive" else 1
        super().__init__("calibrator", [np.complex64] * channels, None)
        self._measure = (
            partial(calibrations.from_received, signal=signal)
            if direction == "receive"
            else calibrations.from_transmitted
        )
        self._arguments = (array, carrier_hz, sample_rate_hz, azimuth_deg)
        self._path = path
        self._samples: Values = np.empty((channels, samples), "c8")
        self._filled = -round(settle_s * sample_rate_hz)
        self.result: Calibration | None = None
        self.error: Exception | None = None

    @property
    def done(self) -> bool:
        return bool(self.result or self.error)

    def work(self, input_items: list[Values], output_items: list[Values]) -> int:
        count = len(input_items[0])
        if self._filled == self._samples.shape[1]:
            return count
        if self._filled < 0:
            count = min(count, -self._filled)
        elif any(
            self.get_tags_in_window(port, 0, count, pmt.intern("rx_time"))
            for port in range(len(input_items))
        ):
            self._filled = -count  # samples were lost: begin again
        else:
            count = min(count, self._samples.shape[1] - self._filled)
            self._samples[:, self._filled : self._filled + count] = [
                items[:count] for items in input_items
            ]
        self._filled += count
        if self._filled == self._samples.shape[1]:
            # Beside the stream, which would overflow the radio if it had to wait.
            threading.Thread(target=self._finish, daemon=True).start()
        return count

    def _finish(self) -> None:
        try:
            result = self._measure(self._samples, *self._arguments)
            if self._path:
                result.save(self._path)
                self.logger.info(f"wrote {self._path}")
            self.result = result
        except (ValueError, OSError) as error:
            self.logger.warn(f"no calibration: {error}")
            self.error = error
