"""IQ recordings: SigMF in all its forms, or one raw file per channel."""

import json
import tarfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import Values
from .text import check_version, read_text

RECORDING_VERSION = 1
SIGMF_SUFFIXES = (".sigmf-meta", ".sigmf-data", ".sigmf", ".sigmf-collection")


@dataclass(frozen=True)
class Recording:
    """Channels of equal length, read piece by piece."""

    streams: Sequence[Any]  # SigMF files, whose channels stand side by side

    @property
    def channels(self) -> int:
        return sum(stream.get_global_field("core:num_channels", 1) for stream in self.streams)

    @property
    def samples(self) -> int:
        return min(stream.sample_count for stream in self.streams)

    @property
    def sample_rate_hz(self) -> float | None:
        return self.streams[0].get_global_field("core:sample_rate")

    @property
    def carrier_hz(self) -> float | None:
        return next(
            (capture.get("core:frequency") for capture in self.streams[0].get_captures()), None
        )

    @cached_property
    def carriers_hz(self) -> dict[int, float]:
        """The first carrier and each change of it, by index in the recording."""
        carriers: dict[int, float] = {}
        last = None
        for capture in self.streams[0].get_captures():
            if (hz := capture.get("core:frequency")) and hz != last:
                carriers[capture.get("core:sample_start", 0)] = last = float(hz)
        return carriers

    @property
    def setup(self) -> dict[str, Any] | None:
        """The array, link and frame that `gr-ccm record` stored."""
        return self.streams[0].get_global_field("ccm:setup")

    @property
    def calibration(self) -> dict[str, Any] | None:
        """The receive calibration that held then. The samples are stored without it."""
        return self.streams[0].get_global_field("ccm:calibration")

    @property
    def stamps(self) -> dict[int, int]:
        """The radio's sample index at the start and after each gap, by index in the recording."""
        return _stamps_of(self.streams[0])

    def read(self, start: int, count: int) -> Values:
        """[sample, channel], with integers scaled to a full scale of 1."""
        return np.hstack(
            [stream.read_samples(start, count).reshape(count, -1) for stream in self.streams]
        )


def _stamps_of(stream: Any) -> dict[int, int]:
    return {
        capture["core:sample_start"]: capture["core:global_index"]
        for capture in stream.get_captures()
        if "core:global_index" in capture
    }


def _attached(metadata: dict[str, Any], data: Path) -> Any:
    """Leaves out a last sample that a recording cut short holds only in part."""
    from sigmf import SigMFFile

    stream = SigMFFile(metadata=metadata)
    if any(capture.get("core:header_bytes") for capture in stream.get_captures()[1:]):
        raise ValueError(f"{data} has headers between its samples, which are not supported")
    header = next((capture.get("core:header_bytes", 0) for capture in stream.get_captures()), 0)
    step = stream.get_sample_size() * stream.get_global_field("core:num_channels", 1)
    size = data.stat().st_size - header - stream.get_global_field("core:trailing_bytes", 0)
    if size < step:
        raise ValueError(f"{data} holds no samples")
    stream.set_data_file(data, skip_checksum=True, offset=header, size_bytes=size - size % step)
    return stream


def _sigmf_streams(path: Path) -> list[Any]:
    import sigmf

    if path.suffix.lower() == ".sigmf":
        with tarfile.open(path) as archive:
            if sum(name.endswith(".sigmf-meta") for name in archive.getnames()) != 1:
                raise ValueError(
                    f"{path} does not hold exactly one recording: "
                    "unpack it with tar and give its collection"
                )
        return [sigmf.fromarchive(str(path), skip_checksum=True)]
    if path.suffix.lower() == ".sigmf-collection":
        streams = json.loads(read_text(path))["collection"]["core:streams"]
        names = [stream["name"] if isinstance(stream, dict) else stream[0] for stream in streams]
        return [
            stream
            for name in names
            for stream in _sigmf_streams(
                path.parent / f"{name.removesuffix('.sigmf-meta')}.sigmf-meta"
            )
        ]
    metadata = json.loads(
        read_text(path if path.suffix.lower() == ".sigmf-meta" else path.with_suffix(".sigmf-meta"))
    )
    check_version(path, metadata["global"].get("ccm:version", RECORDING_VERSION), RECORDING_VERSION)
    dataset = metadata["global"].get("core:dataset")
    return [
        _attached(
            metadata,
            path.with_name(Path(dataset).name) if dataset else path.with_suffix(".sigmf-data"),
        )
    ]


def is_recording(paths: Sequence[Path]) -> bool:
    return len(paths) > 1 or paths[0].suffix.lower() in SIGMF_SUFFIXES


def open_recording(
    paths: str | Path | Sequence[str | Path], sample_format: str = "cf32_le"
) -> Recording:
    """SigMF files, or raw files as File Sink writes them, in antenna order.

    `sample_format` is that of raw files, as a SigMF datatype.
    """
    from sigmf.error import SigMFError

    streams = []
    for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if path.suffix.lower() in SIGMF_SUFFIXES:
                    streams += _sigmf_streams(path)
                else:
                    streams.append(
                        _attached(
                            {
                                "global": {"core:datatype": sample_format},
                                "captures": [],
                                "annotations": [],
                            },
                            path,
                        )
                    )
        except (
            SigMFError,
            KeyError,
            TypeError,
            AttributeError,
            json.JSONDecodeError,
            tarfile.TarError,
        ) as error:
            raise ValueError(f"{path} is not a valid recording: {error!r}") from error
    if not streams or not all(stream.is_complex_data for stream in streams):
        raise ValueError("a recording must hold complex samples")
    if any(
        stream.get_global_field("core:sample_rate")
        != streams[0].get_global_field("core:sample_rate")
        or _stamps_of(stream) != _stamps_of(streams[0])
        for stream in streams
    ):
        raise ValueError(
            "the recordings differ in sample rate or in their gaps, so their channels are not "
            "aligned"
        )
    return Recording(streams)
