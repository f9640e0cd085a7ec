"""Blocks that record all channels to SigMF, and replay them with their time tags."""

from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._core.checks import Values
from ..blocks.lifetime import KeptAlive
from ..calibration import Calibration
from ..io.atomic import atomic_path
from ..io.iq import RECORDING_VERSION, Recording, open_recording

SAMPLES_PER_READ = 1 << 15


def recording_path(path: str | Path, suffix: str) -> Path:
    return Path(str(path).removesuffix(".sigmf-meta").removesuffix(".sigmf-data") + suffix)


class recording_sink(KeptAlive, gr.sync_block):
    """In: one port per channel. Writes interleaved SigMF, with a capture at each gap or retune.

    The metadata is on disk before the samples that it describes, so a recording that is cut
    short at any moment still opens.
    """

    def __init__(
        self,
        path: str | Path,
        channels: int,
        sample_rate_hz: float,
        carrier_hz: float,
        setup: dict[str, Any] | None = None,
        calibration: Calibration | None = None,
        most_samples: int | None = None,
    ) -> None:
        from sigmf import SigMFFile

        super().__init__("recording_sink", [np.complex64] * channels, None)
        self._meta_path = recording_path(path, ".sigmf-meta")
        self._sample_rate_hz, self._carrier_hz = sample_rate_hz, carrier_hz
        self._most_samples = most_samples
        self._first_hz: tuple[float, float] | None = None
        fields = {
            "core:datatype": "cf32_le",
            "core:num_channels": channels,
            "core:sample_rate": sample_rate_hz,
            "core:recorder": "gr-ccm",
            "core:extensions": [
                {"name": "ccm", "version": f"{RECORDING_VERSION}.0.0", "optional": True},
                {"name": "spatial", "version": "1.1.0", "optional": True},
            ],
            "ccm:version": RECORDING_VERSION,
            "spatial:num_elements": channels,
            "spatial:channel_index": 0,
        }
        positions = (setup or {}).get("array", {}).get("positions_m", [])
        points: list[dict[str, Any]] = [{"point": list(point)} for point in positions]
        self._geometry = points or [{"unknown": True}] * channels
        extras = {"ccm:setup": setup, "ccm:calibration": calibration and calibration.to_document()}
        self._metadata = SigMFFile(
            global_info=fields | {key: value for key, value in extras.items() if value}
        )
        self._add_capture(0, {})
        self._file = recording_path(path, ".sigmf-data").open("wb")
        self.samples = 0
        self.error: Exception | None = None

    def _add_capture(self, start: int, fields: dict[str, int]) -> None:
        always = {"core:frequency": self._carrier_hz, "spatial:element_geometry": self._geometry}
        self._metadata.add_capture(start, always | fields)
        with atomic_path(self._meta_path) as draft:
            draft.write_text(self._metadata.dumps() + "\n")

    @property
    def gaps(self) -> int:
        return sum("core:global_index" in capture for capture in self._metadata.get_captures()[1:])

    def _stamps(self, port: int, count: int) -> dict[int, int]:
        stamps = {}
        for tag in self.get_tags_in_window(port, 0, count, pmt.intern("rx_time")):
            seconds, fraction = pmt.to_python(tag.value)
            stamps[tag.offset] = round(
                (int(seconds) + Fraction(fraction)) * Fraction(self._sample_rate_hz)
            )
        return stamps

    def _carriers(self, count: int) -> dict[int, float]:
        """The radio's first report stands for the carrier that was given, as behind a converter."""
        carriers = {}
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("rx_freq")):
            if pmt.is_real(tag.value):
                tuned_hz = pmt.to_double(tag.value)
                self._first_hz = self._first_hz or (tuned_hz, self._carrier_hz)
                carriers[tag.offset] = self._first_hz[1] + (tuned_hz - self._first_hz[0])
        return carriers

    def work(self, input_items: list[Values], output_items: list[Values]) -> int:
        if self._most_samples is not None:
            input_items = [items[: self._most_samples - self.samples] for items in input_items]
        if not (count := len(input_items[0])):
            return -1
        stamps = self._stamps(0, count)
        try:
            for port in range(1, len(input_items)):
                if self._stamps(port, count) != stamps:
                    raise OSError(
                        f"channel {port} lost other samples than channel 0, so the recording ends "
                        "here"
                    )
            carriers = self._carriers(count)
            for start in sorted(stamps.keys() | carriers.keys()):
                before, self._carrier_hz = self._carrier_hz, carriers.get(start, self._carrier_hz)
                if start in stamps:
                    self._add_capture(start, {"core:global_index": stamps[start]})
                elif self._carrier_hz != before:
                    self._add_capture(start, {})
            self._file.write(np.stack(input_items, axis=1).astype("<c8", copy=False).data)
        except OSError as error:
            self.logger.error(str(error))
            self.error = error
            return -1
        self.samples += count
        return count

    def stop(self) -> bool:
        try:
            self._file.flush()
        except OSError as error:
            self.error = error
        return True


class recording_source(KeptAlive, gr.sync_block):
    """Out: one port per channel of a recording, with its `rx_time` and `rx_freq` tags."""

    def __init__(
        self,
        recording: Recording | str | Path | Sequence[str | Path],
        sample_rate_hz: float | None = None,
    ) -> None:
        opened = recording if isinstance(recording, Recording) else open_recording(recording)
        super().__init__("recording_source", None, [np.complex64] * opened.channels)
        self._recording, self._stamps = opened, opened.stamps
        self._sample_rate = Fraction(sample_rate_hz or opened.sample_rate_hz or 1)
        self._piece: Values = np.empty((0, opened.channels), "c8")
        self.samples = 0
        self.error: Exception | None = None

    def _tag_all(self, offset: int, key: str, value: Any) -> None:
        for port in range(self._recording.channels):
            self.add_item_tag(port, offset, pmt.intern(key), value)

    def work(self, input_items: list[Values], output_items: list[Values]) -> int:
        left = min(self._recording.samples - self.samples, SAMPLES_PER_READ)
        try:
            if left and not len(self._piece):
                self._piece = self._recording.read(self.samples, left)
        except (OSError, ValueError) as error:
            self.logger.error(str(error))
            self.error = error
        count = min(len(output_items[0]), len(self._piece))
        for port, samples in enumerate(output_items):
            samples[:count] = self._piece[:count, port]
        for start, index in self._stamps.items():
            if self.samples <= start < self.samples + count:
                seconds, fraction = divmod(index / self._sample_rate, 1)
                stamp = pmt.make_tuple(
                    pmt.from_uint64(int(seconds)), pmt.from_double(float(fraction))
                )
                self._tag_all(start, "rx_time", stamp)
        for start, carrier_hz in self._recording.carriers_hz.items():
            if self.samples <= start < self.samples + count:
                self._tag_all(start, "rx_freq", pmt.from_double(carrier_hz))
        self._piece = self._piece[count:]
        self.samples += count
        return count or -1
