"""A numeric variable of a file, which is read only as far as asked."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from .._core.checks import Values

_PART_NAMES = ({"real": 1, "imag": 1j}, {"r": 1, "i": 1j}, {"re": 1, "im": 1j})


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    source: Callable[[], Any]  # gives something that can be sliced
    reversed_axes: bool = False  # MATLAB stores column-major
    dtype: np.dtype[Any] | None = None  # if it is known without reading

    def read(self, index: tuple[slice, ...] | None = None) -> Values:
        index = index or (slice(None),) * len(self.shape)
        values = np.asarray(self.source()[index[::-1] if self.reversed_axes else index])
        if values.dtype.names:
            factors = _part_factors(values.dtype)
            values = np.sum([values[name] * factor for name, factor in factors.items()], axis=0)
        return values.T if self.reversed_axes else values

    @property
    def is_complex(self) -> bool:
        dtype = self.read((slice(1),) * len(self.shape)).dtype if self.dtype is None else self.dtype
        return dtype.kind == "c" or bool(dtype.names)


Variables = dict[str, Variable]


def _part_factors(dtype: np.dtype[Any]) -> dict[str, complex]:
    return next((parts for parts in _PART_NAMES if set(parts) == set(dtype.names or ())), {})


def is_numeric(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iufc" or bool(_part_factors(dtype))


def held(values: Values) -> Variable:
    return Variable(values.shape, lambda: values, dtype=values.dtype)


class _Computed:
    def __init__(self, read: Callable[[tuple[slice, ...]], Values]) -> None:
        self._read = read

    def __getitem__(self, index: tuple[slice, ...]) -> Values:
        return self._read(index)


def computed(shape: tuple[int, ...], read: Callable[[tuple[slice, ...]], Values]) -> Variable:
    return Variable(shape, lambda: _Computed(read))


def from_parts(real: Variable, imaginary: Variable) -> Variable:
    both = computed(real.shape, lambda index: real.read(index) + 1j * imaginary.read(index))
    return replace(both, dtype=np.dtype(complex))


def from_elements(name: str, elements: Sequence[Mapping[str, Variable]]) -> Variables:
    """Of a cell or struct array. What all elements have alike gets a first axis across them."""

    def stacked(parts: list[Variable]) -> Variable:
        return computed(
            (len(parts), *parts[0].shape),
            lambda index: np.stack([part.read(index[1:]) for part in parts[index[0]]]),
        )

    if len(elements) == 1:
        return {name + key: variable for key, variable in elements[0].items()}
    found = {}
    for key in dict.fromkeys(key for element in elements for key in element):
        parts = {place: element[key] for place, element in enumerate(elements, 1) if key in element}
        if len(parts) == len(elements) and len({part.shape for part in parts.values()}) == 1:
            found[name + key] = stacked(list(parts.values()))
        else:
            found |= {f"{name}{{{place}}}{key}": part for place, part in parts.items()}
    return found


def scratch_file() -> IO[bytes]:
    """For what is compressed: unpacked once, it can be read in any order and in pieces."""
    return tempfile.TemporaryFile(prefix="gr-ccm-")
