"""Samples as they lie in a file, and which format they have where nothing says so."""

import bisect
import itertools
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._core.checks import Values
from ..stream import Stream

# UHD's names, and NumPy's.
ALIASES = {
    **dict.fromkeys(("fc32", "float", "complex64", "cf32"), "cf32_le"),
    **dict.fromkeys(("fc64", "double", "complex128", "cf64"), "cf64_le"),
    **dict.fromkeys(("sc16", "short", "int16", "ci16", "cs16"), "ci16_le"),
    **dict.fromkeys(("sc8", "int8", "cs8"), "ci8"),
    "uint8": "cu8",
}
EXAMINED_BYTES, EXAMINED_PLACES = 1 << 14, 8
# Nearly all samples of floating point lie between these. Other bytes, read as such, seldom do.
USUAL_SIZES, USUAL_SHARE = (1e-15, 1e10), 0.9

Storage = Path | IO[bytes]


def part_type(datatype: object) -> np.dtype[Any]:
    """That of a real or imaginary part, for a SigMF datatype."""
    match = re.fullmatch(r"([cr])([fiu])(8|16|32|64)(?:_([lb])e)?", str(datatype).strip().lower())
    if not match or (match[2] == "f" and int(match[3]) < 32):
        raise ValueError(
            f"{datatype!r} is no sample format, such as cf32_le, ci16_le, fc32 or sc16"
        )
    if match[1] == "r":
        raise ValueError(f"a recording must hold complex samples, not {datatype}")
    return np.dtype(f"{'>' if match[4] == 'b' else '<'}{match[2]}{int(match[3]) // 8}")


def scaled(parts: Values) -> Values:
    """Integers, to a full scale of 1."""
    half = 2.0 ** (8 * parts.dtype.itemsize - 1)
    return parts if parts.dtype.kind == "f" else (parts - half * (parts.dtype.kind == "u")) / half


def reader(
    storage: Storage, datatype: str, channels: int, segments: Sequence[tuple[int, int]]
) -> tuple[int, Callable[[int, int], Values]]:
    """The count of the samples in segments of an offset and a size, and what reads them.

    It leaves out a last sample that a recording cut short holds only in part.
    """
    part = part_type(datatype)
    step = 2 * part.itemsize * channels
    starts = [0, *itertools.accumulate(max(size, 0) // step for _, size in segments)]

    def read(start: int, count: int) -> Values:
        if not 0 <= start <= start + count <= starts[-1]:
            raise ValueError(f"the recording has {starts[-1]} samples, and not {start + count}")
        pieces, end = [np.empty(0, part)], start + count
        while start < end:
            index = bisect.bisect_right(starts, start) - 1
            offset, taken = (
                segments[index][0] + (start - starts[index]) * step,
                min(end, starts[index + 1]) - start,
            )
            pieces.append(np.memmap(storage, part, "r", offset, (2 * taken * channels,)))
            start += taken
        return scaled(np.concatenate(pieces)).astype("f4").view("c8").reshape(count, channels)

    return starts[-1], read


def _is_float(data: Values, datatype: str) -> bool:
    with np.errstate(invalid="ignore"):
        sizes = abs(data.view(part_type(datatype)))
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    return bool(
        sizes.size and np.mean((sizes > USUAL_SIZES[0]) & (sizes < USUAL_SIZES[1])) > USUAL_SHARE
    )


def likely_format(path: Path) -> str | None:
    """Empty if the bytes fit none in particular, and None if they are too few or all alike."""
    size = path.stat().st_size // 16 * 16
    places = np.unique(
        np.linspace(0, max(size - EXAMINED_BYTES, 0), EXAMINED_PLACES, dtype=int) // 16 * 16
    )
    data = np.concatenate(
        [np.fromfile(path, "u1", min(size, EXAMINED_BYTES), offset=place) for place in places]
    )
    if size < 256 or not np.ptp(data.reshape(-1, 8), axis=0).any():
        return None
    for datatype in ("cf32_le", "cf64_le", "cf32_be", "cf64_be"):
        if _is_float(data, datatype):
            return datatype
    # Signals are mostly small. So is the upper byte of 16 bits, while the lower is anything.
    lower, upper = np.mean(abs(data.view("i1").reshape(-1, 2) + 0.5), axis=0)
    if max(lower, upper) > 1.3 * min(lower, upper) or max(lower, upper) < 2:
        return "ci16_le" if lower > upper else "ci16_be"
    return "ci8" if upper < 48 else "cu8" if upper > 80 else ""


def checked_format(paths: Sequence[Path], given: str) -> str:
    """The SigMF datatype of raw files. `given` may be "auto"."""
    likely = {path: found for path in paths if (found := likely_format(path)) is not None}
    if len(set(filter(None, likely.values()))) > 1 and given == "auto":
        kinds = ", ".join(f"{path} like {found}" for path, found in likely.items() if found)
        raise ValueError(
            f"the files' samples look unlike each other ({kinds}): give --sample-format"
        )
    path, found = max(likely.items(), key=lambda item: bool(item[1]), default=(paths[0], None))
    if given == "auto":
        if found == "":
            raise ValueError(
                f"{path} is of no known format; if it holds raw samples, give --sample-format"
            )
        return found or "cf32_le"
    datatype = ALIASES.get(given.strip().lower(), given.strip().lower())
    if found is not None and (not found or part_type(found) != part_type(datatype)):
        doubt = f"{path} does not look like {datatype}" + f", but like {found}" * bool(found)
        if "f" in datatype + found:
            raise ValueError(f"{doubt}: correct --sample-format")
        if found:
            warnings.warn(doubt, stacklevel=3)
    return datatype


def read(path: Path, datatype: str, channels: int = 1, planar: bool = False) -> list[Stream]:
    """`planar` channels come one after the other, and others sample by sample."""
    size, parts = path.stat().st_size, channels if planar else 1
    if planar and size % (2 * part_type(datatype).itemsize * channels):
        raise ValueError(f"{path} does not hold {channels} channels of equal length")
    fields = {"core:datatype": datatype, "core:num_channels": channels // parts}
    return [
        Stream(
            *reader(path, datatype, channels // parts, [(index * size // parts, size // parts)]),
            fields,
        )
        for index in range(parts)
    ]
