"""MAT-files before version 7.3, with their structs and cells."""

import math
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..variable import Variable, Variables, from_elements, held, is_numeric

# A variable of such a file can only be read whole.
LARGEST_WHOLE_VALUES = 1 << 28


def _load(path: Path, name: str, shape: tuple[int, ...]) -> Any:
    from scipy.io import loadmat

    if math.prod(shape) > LARGEST_WHOLE_VALUES:
        raise ValueError(
            f"{name} in {path} has over {LARGEST_WHOLE_VALUES} values: "
            "save it with -v7.3, which is read in pieces"
        )
    try:
        return loadmat(path, variable_names=[name])[name]
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{name} in {path} is damaged: {error}") from error


def _within(name: str, value: Any) -> Variables:
    if not isinstance(value, np.ndarray):
        return {}
    if value.dtype.names:
        fields = value.dtype.names
        structs = [
            {
                key: variable
                for field in fields
                for key, variable in _within(f".{field}", one[field]).items()
            }
            for one in value.ravel("F")
        ]
        return from_elements(name, structs)
    if value.dtype == object:
        return from_elements(name, [_within("", cell) for cell in value.ravel("F")])
    return {name: held(value)} if is_numeric(value.dtype) else {}


def read(path: Path) -> Variables:
    from scipy.io import whosmat

    variables: Variables = {}
    for name, shape, kind in whosmat(str(path)):
        if kind in ("struct", "cell"):
            variables |= _within(name, _load(path, name, shape))
        elif kind in ("double", "single") or "int" in kind:
            variables[name] = Variable(shape, cache(partial(_load, path, name, shape)))
    return variables
