"""HDF5, also as MATLAB 7.3 and Octave write it."""

import itertools
import math
import os
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..variable import Variable, Variables, from_elements, held, is_numeric, scratch_file

VALUES_PER_COPY = 1 << 20
DEEPEST_NESTING = 16


def _mapped(scratch: IO[bytes], dataset: Any) -> Any:
    return np.memmap(scratch, dataset.dtype, "r+", shape=dataset.shape)


def _unpacked(dataset: Any) -> IO[bytes]:
    """Chunk by chunk, since pieces of frames might cut across every chunk."""
    block, scratch = list(dataset.chunks), scratch_file()
    for axis in reversed(range(len(block))):
        block[axis] = min(
            block[axis] * max(VALUES_PER_COPY // math.prod(block), 1), dataset.shape[axis]
        )
    # Written through a map, a full disk would be a crash.
    os.posix_fallocate(scratch.fileno(), 0, dataset.size * dataset.dtype.itemsize)
    for corner in itertools.product(*map(range, [0] * len(block), dataset.shape, block)):
        index = tuple(slice(first, first + size) for first, size in zip(corner, block, strict=True))
        _mapped(scratch, dataset)[index] = dataset[index]
    return scratch


def _variable(dataset: Any, reversed_axes: bool) -> Variable:
    unpacked = cache(lambda: _unpacked(dataset))
    return Variable(
        dataset.shape[::-1] if reversed_axes else dataset.shape,
        lambda: _mapped(unpacked(), dataset) if dataset.compression and dataset.size else dataset,
        reversed_axes,
        dataset.dtype,
    )


def _within(name: str, item: Any, octave: bool, depth: int) -> Variables:
    import h5py

    def inside(key: str, child: Any) -> Variables:
        return _within(key, child, octave, depth + 1) if depth < DEEPEST_NESTING else {}

    matlab_class = item.attrs.get("MATLAB_class")
    if isinstance(item, h5py.Dataset):
        # A data set that is stored in other files could read any file of this machine.
        if (
            item.shape is None
            or item.external
            or item.is_virtual
            or matlab_class in (b"char", b"logical")
        ):
            return {}
        if h5py.check_dtype(ref=item.dtype):
            return from_elements(
                name, [inside("", item.file[ref]) for ref in np.ravel(item[()]) if ref]
            )
        return (
            {name: _variable(item, octave or matlab_class is not None)}
            if is_numeric(item.dtype)
            else {}
        )
    if not isinstance(item, h5py.Group):
        return {}
    children = {
        key: item[key]
        for key in item
        if isinstance(item.get(key, getlink=True), h5py.HardLink) and key[0] != "#"
    }
    if "OCTAVE_NEW_FORMAT" in item.attrs and "value" in children:
        octave = True
        if children["type"][()] == b"cell":
            cells = sorted(key for key in children["value"] if key.startswith("_"))
            return from_elements(name, [inside("", children["value"][key]) for key in cells])
        return inside(name, children["value"])
    prefix = (name + ("." if octave or matlab_class else "/")) * (depth > 0)
    found = {
        prefix + key: held(np.asarray(value))
        for key, value in item.attrs.items()
        if isinstance(value, np.floating | np.integer) and not key.startswith(("MATLAB", "OCTAVE"))
    }
    for key, child in children.items():
        found |= inside(prefix + key, child)
    return found


def read(path: Path) -> Variables:
    import h5py

    return _within("", h5py.File(path, "r"), False, 0)
