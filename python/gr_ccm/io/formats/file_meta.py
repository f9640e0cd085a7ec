"""GNU Radio's File Meta Sink: segments of samples, with headers before them or in NAME.hdr."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..atomic import note_input
from ..stream import Stream
from . import raw

HEADER_BYTES = 149
# By gr_file_types.
PARTS = {0: "i8", 1: "i16_le", 2: "i32_le", 5: "f32_le", 6: "f64_le"}


def _is_header(data: bytes) -> bool:
    return all(key in data[:HEADER_BYTES] for key in (b"rx_rate", b"rx_time", b"strt"))


def _detached(path: Path) -> Path:
    return path.with_name(path.name + ".hdr")


def matches(path: Path, head: bytes) -> bool:
    if not _detached(path).is_file():
        return _is_header(head)
    with _detached(path).open("rb") as file:
        return _is_header(file.read(HEADER_BYTES))


def _headers(path: Path, attached: bool) -> Iterator[dict[str, Any]]:
    import pmt  # GNU Radio's own reader exits the program at a bad header

    note_input(path)
    with path.open("rb") as file:
        while _is_header(data := file.read(HEADER_BYTES)) and len(data) == HEADER_BYTES:
            header = pmt.to_python(pmt.deserialize_str(data))
            extras = file.read(min(max(header["strt"] - HEADER_BYTES, 0), 1 << 20))
            carrier = pmt.dict_ref(
                pmt.deserialize_str(extras or b"\6"), pmt.intern("rx_freq"), pmt.PMT_NIL
            )
            yield header | {"offset": file.tell(), "rx_freq": pmt.to_python(carrier)}
            file.seek(header["bytes"] * attached, 1)


def _segments(path: Path) -> list[dict[str, Any]]:
    """The headers that have samples, with the true `offset` and `bytes` of those."""
    attached, size, position = not _detached(path).is_file(), path.stat().st_size, 0
    headers = list(_headers(path if attached else _detached(path), attached))
    for header in headers:
        position = header["offset"] = header["offset"] if attached else position
        # A sink that was killed has not noted the size of its last segment.
        header["bytes"] = min(header["bytes"] or size * (header is headers[-1]), size - position)
        position += header["bytes"]
    return [header for header in headers if header["bytes"] >= header["size"] > 0]


def read(path: Path) -> list[Stream]:
    path = path.with_suffix("") if path.suffix == ".hdr" else path
    if not (segments := _segments(path)):
        raise ValueError("it holds no samples")
    first, captures, samples, lead = segments[0], [], 0, None
    if any(segment["rx_rate"] != first["rx_rate"] for segment in segments):
        raise ValueError("its sample rate changes")
    for segment in segments:
        seconds, fraction = segment["rx_time"]
        index = round((seconds + Fraction(fraction)) * Fraction(first["rx_rate"]))
        captures.append({"core:sample_start": samples, "core:frequency": segment["rx_freq"]})
        if lead is None or abs(index - samples - lead) > 1:
            captures[-1]["core:global_index"], lead = index, index - samples
        samples += segment["bytes"] // first["size"]
    datatype = ("c" if first["cplx"] else "r") + PARTS[first["type"]]
    channels = max(first["size"] // (2 * raw.part_type(datatype).itemsize), 1)
    fields = {
        "core:datatype": datatype,
        "core:num_channels": channels,
        "core:sample_rate": first["rx_rate"],
    }
    places = [(segment["offset"], segment["bytes"]) for segment in segments]
    return [Stream(*raw.reader(path, datatype, channels, places), fields, captures)]
