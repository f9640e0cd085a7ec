"""The numeric variables of .npy, .npz, .mat and HDF5 files, read only as far as asked."""

import math
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import Values

SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf")
# A variable of a .npz or an old .mat file can only be read whole.
LARGEST_WHOLE_VALUES = 1 << 28
_PART_NAMES = ({"real": 1, "imag": 1j}, {"r": 1, "i": 1j}, {"re": 1, "im": 1j})


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    source: Callable[[], Any]  # gives something that can be sliced
    reversed_axes: bool = False  # MATLAB stores column-major

    def read(self, index: tuple[slice, ...] | None = None) -> Values:
        index = index or (slice(None),) * len(self.shape)
        values = np.asarray(self.source()[index[::-1] if self.reversed_axes else index])
        if values.dtype.names:
            factors = _part_factors(values.dtype)
            values = np.sum([values[name] * factor for name, factor in factors.items()], axis=0)
        return values.T if self.reversed_axes else values


def _part_factors(dtype: np.dtype[Any]) -> dict[str, complex]:
    return next((parts for parts in _PART_NAMES if set(parts) == set(dtype.names or ())), {})


def _is_numeric(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iufc" or bool(_part_factors(dtype))


def _read_whole(name: str, shape: tuple[int, ...], load: Callable[[], Any]) -> Variable:
    @cache
    def source() -> Any:
        if math.prod(shape) > LARGEST_WHOLE_VALUES:
            raise ValueError(
                f"{name} has over {LARGEST_WHOLE_VALUES} values: "
                "save it as .npy or HDF5, which are read in pieces"
            )
        try:
            return load()
        except Exception as error:
            raise ValueError(f"{name} is damaged: {error}") from error

    return Variable(shape, source)


def _npy(path: Path) -> dict[str, Variable]:
    def mapped() -> Any:
        # A new map for every piece, so that the pieces already read leave memory.
        return np.load(path, mmap_mode="r", allow_pickle=False)

    values = mapped()
    return {path.stem: Variable(values.shape, mapped)} if _is_numeric(values.dtype) else {}


def _npz(path: Path) -> dict[str, Variable]:
    def load(name: str) -> Values:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in (name for name in archive.namelist() if name.endswith(".npy")):
            with archive.open(member) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                shape, _, dtype = (
                    np.lib.format.read_array_header_1_0
                    if old
                    else np.lib.format.read_array_header_2_0
                )(file)
            if _is_numeric(dtype):
                variables[member[:-4]] = _read_whole(
                    f"{member[:-4]} in {path}", shape, partial(load, member[:-4])
                )
    return variables


def _mat(path: Path) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Values:
        return loadmat(path, variable_names=[name])[name]

    return {
        name: _read_whole(f"{name} in {path}", shape, partial(load, name))
        for name, shape, kind in whosmat(str(path))
        if kind in ("double", "single") or "int" in kind
    }


def _hdf5(path: Path) -> dict[str, Variable]:
    import h5py

    variables = {}

    def visit(name: str, item: Any) -> None:
        # A dataset that is stored in other files could read any file of this machine.
        if (
            isinstance(item, h5py.Dataset)
            and item.shape
            and _is_numeric(item.dtype)
            and not (item.external or item.is_virtual)
        ):
            matlab = "MATLAB_class" in item.attrs
            variables[name] = Variable(
                item.shape[::-1] if matlab else item.shape, lambda: item, matlab
            )

    h5py.File(path, "r").visititems(visit)
    return variables


def open_variables(path: Path) -> dict[str, Variable]:
    """The file's kind is told by its content, not its name."""
    with path.open("rb") as file:
        head = file.read(520)
    if head.startswith(b"\x93NUMPY"):
        reader = _npy
    elif head.startswith(b"PK"):
        reader = _npz
    elif b"\x89HDF" in (head[:4], head[512:516]):
        reader = _hdf5
    elif head.startswith(b"MATLAB") or (head and path.suffix.lower() == ".mat"):
        reader = _mat
    else:
        raise ValueError(
            f"{path} is {'not' if head else 'empty, and so not'} a .npy, .npz, .mat or HDF5 file"
        )
    try:
        return reader(path)
    except Exception as error:  # each library has errors of its own for a damaged file
        raise ValueError(
            f"{path} is damaged or holds Python objects, which are never loaded: {error}"
        ) from error
