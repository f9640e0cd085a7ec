"""Blocks that record all channels to SigMF, and replay them with their time tags."""

import errno
import json
import os
from collections import deque
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import numpy as np
import pmt
from gnuradio import gr

from .._core.checks import Values
from ..blocks.lifetime import KeptAlive
from ..calibration import Calibration
from ..io.atomic import atomic_path, check_writable, naming
from ..io.iq import RECORDING_VERSION, Recording, open_recording

SAMPLES_PER_READ = 1 << 15


def recording_path(path: str | Path, suffix: str) -> Path:
    return Path(str(path).removesuffix(".sigmf-meta").removesuffix(".sigmf-data") + suffix)


class _MetadataFile:
    """SigMF metadata that takes a capture by one short write, over the brackets at its end."""

    END = b"\n]}\n"

    def __init__(self, path: Path, fields: dict[str, Any], first: dict[str, Any]) -> None:
        self._path, self._last = path, first
        head = json.dumps({"global": fields, "annotations": []}, indent=2)[:-2].encode()
        head += b',\n  "captures": [\n'
        self._last_offset, self._last_text = len(head), json.dumps(first).encode()
        with atomic_path(path) as draft:
            draft.write_bytes(head + self._last_text + self.END)

    def add(self, capture: dict[str, Any]) -> None:
        """One that begins where the last does amends it."""
        amends = capture["core:sample_start"] == self._last["core:sample_start"]
        capture = self._last | capture if amends else capture
        text = json.dumps(capture).encode().ljust(len(self._last_text) * amends)
        before = b"" if amends else self._last_text + b",\n"
        with naming(self._path), self._path.open("r+b", buffering=0) as file:
            file.seek(self._last_offset)
            written = 0
            try:
                written = file.write(whole := before + text + self.END)
            finally:
                if written < len(whole):
                    file.seek(self._last_offset)
                    file.write(self._last_text + self.END)
                    file.truncate()
            if written < len(whole):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._last, self._last_text = capture, text
        self._last_offset += len(before)


class recording_sink(KeptAlive, gr.sync_block):
    """In: one port per channel. Writes interleaved SigMF, with a capture at each gap or retune.

    The metadata is on disk before the samples that it describes, so a recording that is cut
    short at any moment still opens. An earlier recording stays until the first samples come.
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
        self._fields = SigMFFile(
            global_info=fields | {key: value for key, value in extras.items() if value}
        ).get_global_info()
        self._data_path = recording_path(path, ".sigmf-data")
        self._files: tuple[_MetadataFile, IO[bytes]] | None = None
        self.samples = self._gaps = 0
        self.error: Exception | None = None
        check_writable(self._data_path)
        if not self._data_path.exists():
            self._open()

    def _open(self) -> tuple[_MetadataFile, IO[bytes]]:
        data = self._data_path.open("wb")
        self._files = _MetadataFile(self._meta_path, self._fields, self._capture(0)), data
        return self._files

    def _capture(self, start: int) -> dict[str, Any]:
        return {
            "core:sample_start": start,
            "core:frequency": self._carrier_hz,
            "spatial:element_geometry": self._geometry,
        }

    @property
    def gaps(self) -> int:
        return self._gaps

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
            carriers, (metadata, data) = self._carriers(count), self._files or self._open()
            for start in sorted(stamps.keys() | carriers.keys()):
                before, self._carrier_hz = self._carrier_hz, carriers.get(start, self._carrier_hz)
                if start in stamps:
                    metadata.add(self._capture(start) | {"core:global_index": stamps[start]})
                    self._gaps += start > 0
                elif self._carrier_hz != before:
                    metadata.add(self._capture(start))
            with naming(self._data_path):
                data.write(np.stack(input_items, axis=1).astype("<c8", copy=False).data)
                data.flush()
        except OSError as error:
            self.logger.error(str(error))
            self.error = error
            return -1
        self.samples += count
        return count

    def stop(self) -> bool:
        """Every sample is already with the operating system."""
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
        self._recording = opened
        self._stamps, self._carriers = (
            deque(sorted(each.items())) for each in (opened.stamps, opened.carriers_hz)
        )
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
        while self._stamps and self._stamps[0][0] < self.samples + count:
            start, index = self._stamps.popleft()
            seconds, fraction = divmod(Fraction(index) / self._sample_rate, 1)
            stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(float(fraction)))
            self._tag_all(start, "rx_time", stamp)
        while self._carriers and self._carriers[0][0] < self.samples + count:
            start, carrier_hz = self._carriers.popleft()
            self._tag_all(start, "rx_freq", pmt.from_double(carrier_hz))
        self._piece = self._piece[count:]
        self.samples += count
        return count or -1
