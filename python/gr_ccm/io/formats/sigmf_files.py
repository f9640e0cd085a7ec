"""SigMF: a pair of files, a collection, or an archive, which may be compressed."""

import io
import shutil
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

import numpy as np

from ..._core import checks
from ..atomic import note_input
from ..stream import Stream
from ..text import LARGEST_TEXT_BYTES, check_version, decoded, parse_json
from ..variable import scratch_file
from . import raw

RECORDING_VERSION = 1
META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
GEOMETRY = "spatial:element_geometry"


def _count(name: str, value: object) -> int:
    """An index since 1970 is more than a float holds exactly."""
    rounded = checks.whole(name, value, 0, 2**63)
    return value if isinstance(value, int) else rounded


NUMBERS: dict[str, Callable[[str, object], float]] = {
    "core:num_channels": partial(checks.whole, low=1, high=1 << 16),
    "core:sample_rate": checks.positive,
    "core:frequency": checks.finite,
    "spatial:phase_offset": checks.finite,
    **dict.fromkeys(("core:offset", "core:sample_start", "core:global_index"), _count),
    **dict.fromkeys(("core:header_bytes", "core:trailing_bytes"), _count),
    **dict.fromkeys(("spatial:num_elements", "spatial:channel_index"), _count),
}

# A file by its name, as where it is stored, its offset there and its size.
Finder = Callable[[str], tuple[raw.Storage, int, int]]


def _checked(table: dict[str, Any]) -> dict[str, Any]:
    for key in NUMBERS:
        for wrong in table.keys() & {
            key.partition(":")[2],
            key.replace(":", "_"),
            key.replace("_", "-"),
        } - {key}:
            raise ValueError(f"the key {wrong} must be {key}")
    return {
        key: NUMBERS[key](key, value) if key in NUMBERS else value
        for key, value in table.items()
        if value is not None
    }


def _document(find: Finder, name: str) -> Any:
    storage, offset, size = find(name)
    if not 0 < size <= LARGEST_TEXT_BYTES:
        raise ValueError(f"{name} is empty, or too large for metadata")
    return parse_json(decoded(np.memmap(storage, "u1", "r", offset, (size,)).tobytes()))


def _recording(find: Finder, name: str, metadata: dict[str, Any]) -> Stream:
    fields = _checked(metadata["global"])
    check_version(name, fields.get("ccm:version", RECORDING_VERSION), RECORDING_VERSION)
    captures = [{"core:sample_start": 0} | _checked(each) for each in metadata.get("captures", [])]
    captures.sort(key=lambda capture: capture["core:sample_start"])
    if captures and captures[0]["core:sample_start"] >= fields.get("core:offset", 0):
        for capture in captures:
            capture["core:sample_start"] -= fields.get("core:offset", 0)
    storage, position, size = find(
        PurePath(fields.get("core:dataset") or PurePath(name).stem + DATA).name
    )
    datatype, channels = fields["core:datatype"], fields.get("core:num_channels", 1)
    step, end = (
        2 * raw.part_type(datatype).itemsize * channels,
        position + size - fields.get("core:trailing_bytes", 0),
    )
    segments, start = [], 0
    for capture in (capture for capture in captures if capture.get("core:header_bytes")):
        length = (capture["core:sample_start"] - start) * step
        segments.append((position, min(length, end - position)))
        position, start = (
            position + length + capture["core:header_bytes"],
            capture["core:sample_start"],
        )
    return Stream(
        *raw.reader(storage, datatype, channels, [*segments, (position, end - position)]),
        fields,
        captures,
    )


def _streams(find: Finder, name: str) -> list[Stream]:
    if "collection" not in (document := _document(find, name)):
        return [_recording(find, name, document)]
    collection, streams = document["collection"], []
    for entry in collection["core:streams"]:
        member = (entry["name"] if isinstance(entry, dict) else entry[0]).removesuffix(META) + META
        streams.append(_recording(partial(_beside, find, member), member, _document(find, member)))
        streams[-1].fields.setdefault(GEOMETRY, collection.get(GEOMETRY))
    return streams


def _beside(find: Finder, member: str, name: str) -> tuple[raw.Storage, int, int]:
    return find(str(PurePath(member).with_name(name)))


def read(path: Path) -> list[Stream]:
    def find(name: str) -> tuple[raw.Storage, int, int]:
        note_input(found := path.parent / name)
        return found, 0, found.stat().st_size

    return _streams(find, path.stem + META if path.suffix.lower() == DATA else path.name)


def _copied(file: IO[bytes] | None) -> tuple[raw.Storage, int, int]:
    assert file is not None
    shutil.copyfileobj(file, scratch := scratch_file(), 1 << 20)
    scratch.flush()
    return scratch, 0, scratch.tell()


def _members(path: Path) -> Iterator[tuple[str, tuple[raw.Storage, int, int]]]:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as zipped:
            yield from ((name, _copied(zipped.open(name))) for name in zipped.namelist())
        return
    if not tarfile.is_tarfile(path):
        raise ValueError("it is compressed, but no SigMF archive: unpack it")
    with tarfile.open(path) as archive:
        plain = isinstance(archive.fileobj, io.BufferedReader)
        for member in (member for member in archive if member.isfile()):
            place = (path, member.offset_data, member.size)
            yield (
                member.name,
                place if plain and not member.issparse() else _copied(archive.extractfile(member)),
            )


def read_archive(path: Path) -> list[Stream]:
    # macOS adds a hidden twin to every file.
    members = {
        PurePath(name).name: place
        for name, place in _members(path)
        if not PurePath(name).name.startswith("._")
    }
    for suffix in (COLLECTION, META):
        if len(names := [name for name in members if name.endswith(suffix)]) == 1:
            return _streams(lambda name: members[PurePath(name).name], names[0])
    raise ValueError(
        "it holds neither one recording nor one collection: unpack it, and give the files"
    )
