""".npy and .npz. Nothing is ever unpickled."""

import shutil
import zipfile
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import IO

import numpy as np

from ..._core.checks import Values
from ..variable import Variable, Variables, is_numeric, scratch_file


def _variable(header: IO[bytes], stored: Callable[[], IO[bytes] | Path]) -> Variable | None:
    old = np.lib.format.read_magic(header) == (1, 0)
    read_header = (
        np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    )
    shape, fortran, dtype = read_header(header)
    offset = header.tell()

    def mapped() -> Values:
        # A new map for every piece, so that the pieces already read leave memory.
        if 0 in shape:
            return np.empty(shape, dtype)
        return np.memmap(
            stored(), dtype, "r", offset, shape or (1,), "F" if fortran else "C"
        ).reshape(shape)

    return Variable(shape, mapped, dtype=dtype) if is_numeric(dtype) else None


def read_npy(path: Path) -> Variables:
    with path.open("rb") as file:
        variable = _variable(file, lambda: path)
    if variable is None:
        raise ValueError("it holds text, or Python objects, which are never loaded")
    variable.source()  # fails if the file is cut short
    return {path.stem: variable}


def _unpacked(path: Path, member: str) -> IO[bytes]:
    scratch = scratch_file()
    try:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            shutil.copyfileobj(file, scratch, 1 << 20)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ValueError(f"{member[:-4]} in {path} is damaged: {error}") from error
    scratch.flush()
    return scratch


def read_npz(path: Path) -> Variables:
    variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                if variable := _variable(file, cache(partial(_unpacked, path, member))):
                    variables[member[:-4]] = variable
    return variables
