"""IQ recordings: several channels from one file or from many, with all that those say of them."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import Values
from ..array import Array
from .containers import reading
from .formats import RAW, identify, raw
from .formats.sigmf_files import GEOMETRY, RECORDING_VERSION

__all__ = [
    "RECORDING_VERSION",
    "SIGMF_SUFFIXES",
    "Recording",
    "in_numbered_order",
    "is_recording",
    "open_recording",
    "side_by_side",
]
SIGMF_SUFFIXES = (".sigmf-meta", ".sigmf-data", ".sigmf", ".sigmf-collection")
# Sinks stop at slightly different samples. More is another recording, or another format.
LEAST_LENGTH_SHARE = 0.9


@dataclass(frozen=True)
class Recording:
    """Channels of equal length, read piece by piece."""

    streams: Sequence[Any]  # each a Stream or a SigMFFile, whose channels stand side by side

    @property
    def channels(self) -> int:
        return sum(map(_channels_of, self.streams))

    @property
    def samples(self) -> int:
        return min(stream.sample_count for stream in self.streams)

    @property
    def sample_rate_hz(self) -> float | None:
        return self.streams[0].get_global_field("core:sample_rate")

    @property
    def carrier_hz(self) -> float | None:
        return next(iter(self.carriers_hz.values()), None)

    @cached_property
    def carriers_hz(self) -> dict[int, float]:
        """The first carrier and each change of it, by index in the recording."""
        return _carriers_of(self.streams[0])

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

    @cached_property
    def calibrating(self) -> list[tuple[int, int]]:
        """The spans that hold a calibration signal, and not what the antennas hear."""
        return [
            span
            for stream in self.streams
            for span, capture in _spans(stream)
            if capture.get("spatial:calibration") not in (None, False)
        ]

    @property
    def array(self) -> Array | None:
        """From the extension `spatial`, if it has every antenna's place."""
        points = [point for stream in self.streams for point in _points_of(stream)]
        return Array(points) if len(points) == self.channels > 1 and None not in points else None

    @cached_property
    def _phase_offsets(self) -> dict[int, tuple[Values, Values]]:
        """Of the streams that have any: where each capture starts, and what undoes its offset."""
        found = {}
        for index, spans in enumerate(map(_spans, self.streams)):
            offsets_deg = [0, *(capture.get("spatial:phase_offset", 0) for _, capture in spans)]
            if any(offsets_deg):
                starts = np.array([0, *(span[0] for span, _ in spans)])
                found[index] = starts, np.exp(-1j * np.radians(offsets_deg)).astype("c8")
        return found

    def read(self, start: int, count: int) -> Values:
        """[sample, channel], with integers at a full scale of 1, and phase offsets undone."""
        parts = [stream.read_samples(start, count).reshape(count, -1) for stream in self.streams]
        for index, (starts, turns) in self._phase_offsets.items():
            places = np.searchsorted(starts, start + np.arange(count), "right") - 1
            parts[index] = parts[index] * turns[places, None]
        return np.hstack(parts)


def _channels_of(stream: Any) -> int:
    return stream.get_global_field("core:num_channels", 1)


def _spans(stream: Any) -> list[tuple[tuple[int, int], dict[str, Any]]]:
    captures = stream.get_captures()
    starts = [*(capture.get("core:sample_start", 0) for capture in captures), stream.sample_count]
    return list(zip(itertools.pairwise(starts), captures, strict=True))


def _carriers_of(stream: Any) -> dict[int, float]:
    carriers: dict[int, float] = {}
    last = None
    for (start, _), capture in _spans(stream):
        if (hz := capture.get("core:frequency")) and hz != last:
            carriers[start] = last = float(hz)
    return carriers


def _points_of(stream: Any) -> list[Any]:
    """The places of its own channels. A capture's go before the collection's."""
    given = [capture[GEOMETRY] for capture in stream.get_captures() if GEOMETRY in capture]
    if any(geometry != given[0] for geometry in given):
        raise ValueError(f"{GEOMETRY} changes within the recording: give --array")
    geometry = (given or [stream.get_global_field(GEOMETRY)])[0] or []
    if not isinstance(geometry, list):
        raise ValueError(f"{GEOMETRY} must be a list of points: give --array")
    first = stream.get_global_field("spatial:channel_index", 0) * (
        len(geometry) > _channels_of(stream)
    )
    own = geometry[first : first + _channels_of(stream)]
    return [point.get("point") if isinstance(point, dict) else point for point in own]


def _stamps_of(stream: Any) -> dict[int, int]:
    return {
        capture["core:sample_start"]: capture["core:global_index"]
        for capture in stream.get_captures()
        if "core:global_index" in capture
    }


def is_recording(paths: Sequence[Path]) -> bool:
    kinds = {path: identify(path) for path in paths}
    if len({kind.variables is None for kind in kinds.values()}) > 1:
        listing = ", ".join(f"{path} is {kind.name}" for path, kind in kinds.items())
        raise ValueError(f"the files are of different kinds: {listing}")
    return kinds[paths[0]].variables is None


def in_numbered_order(paths: Sequence[Path]) -> list[Path]:
    """A shell puts ch10 before ch2. Any other order is the user's own."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a file is given twice")
    names = list(map(str, paths))
    # Locales differ on whether ch1.dat or ch10.dat comes first.
    alphabetical = [
        sorted(names, key=key) for key in (str, lambda name: re.sub(r"[\W_]", "", name))
    ]
    if names not in alphabetical or len({re.sub(r"\d+", "", name) for name in names}) > 1:
        return list(paths)
    return sorted(paths, key=lambda path: list(map(int, re.findall(r"\d+", str(path)))))


def _by_channel_index(streams: list[Any]) -> list[Any]:
    indices = [stream.get_global_field("spatial:channel_index") for stream in streams]
    if len(set(indices)) == 1:
        return streams
    if None in indices or len(set(indices)) < len(indices):
        raise ValueError(
            f"spatial:channel_index does not give each recording a place of its own: {indices}"
        )
    return [streams[place] for place in np.argsort(indices)]


def side_by_side(streams: list[Any]) -> Recording:
    """Refuses streams that are not of one moment."""
    lengths = [stream.sample_count for stream in streams]
    if not min(lengths, default=0):
        raise ValueError("the recording holds no samples")
    if min(lengths) < LEAST_LENGTH_SHARE * max(lengths):
        raise ValueError(
            f"the channels differ in length, from {min(lengths)} to {max(lengths)} samples: "
            "are they of one recording?"
        )
    for what, fact in (
        ("sample rate", lambda stream: stream.get_global_field("core:sample_rate")),
        ("gaps", _stamps_of),
        ("carrier", lambda stream: [round(hz, -3) for hz in _carriers_of(stream).values()] or None),
    ):
        facts = [fact(stream) for stream in streams if fact(stream) is not None]
        if any(each != facts[0] for each in facts):
            raise ValueError(
                f"the recordings differ in their {what}, so their channels are not aligned"
            )
    return Recording(_by_channel_index(streams))


def open_recording(
    paths: str | Path | Sequence[str | Path], sample_format: str = "cf32_le"
) -> Recording:
    """SigMF, File Meta Sink files, or raw files as File Sink writes them, in antenna order.

    `sample_format` is that of raw files, by SigMF's name or UHD's, or "auto".
    """
    given = list(map(Path, [paths] if isinstance(paths, str | Path) else paths))
    # A glob names both files of a pair.
    files = in_numbered_order([path for path in given if not _has_its_twin_among(path, given)])
    kinds = {path: identify(path) for path in files}
    plain = [path for path, kind in kinds.items() if kind is RAW]
    datatype = raw.checked_format(plain, sample_format) if plain else ""
    streams = []
    for path in files:
        if kinds[path].variables:
            raise ValueError(f"{path} holds variables of {kinds[path].name}, not a recording")
        with reading(path, "is not a valid recording"):
            read = kinds[path].streams
            streams += read(path) if read else raw.read(path, datatype)
    return side_by_side(streams)


def _has_its_twin_among(path: Path, paths: Sequence[Path]) -> bool:
    twin = {".sigmf-data": ".sigmf-meta", ".hdr": ""}.get(path.suffix)
    return twin is not None and path.with_suffix(twin) in paths
