"""The numeric variables of a file, whatever its format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .atomic import naming
from .formats import identify
from .formats.matlab import LARGEST_WHOLE_VALUES
from .variable import Variable, Variables, from_parts

__all__ = ["LARGEST_WHOLE_VALUES", "SUFFIXES", "Variable", "open_variables", "reading"]
SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".hdf")
_PAIRS = (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q"))


@contextmanager
def reading(path: Path, complaint: str) -> Iterator[None]:
    """Each library has errors of its own for a damaged file."""
    try:
        with naming(path):
            yield
    except Exception as error:
        if isinstance(error, ImportError) or getattr(error, "filename", None):
            raise
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} {complaint}: {cause}") from error


def _with_parts_joined(variables: Variables) -> Variables:
    """H_r and H_i, or real and imag, are also one complex variable."""
    by_name, joined = {name.lower(): variable for name, variable in variables.items()}, {}
    for name, real in variables.items():
        for own, other in _PAIRS:
            match = re.fullmatch(rf"(.*){own}()|((?:.*[./])?){own}(.*)", name, re.IGNORECASE)
            before, after = (match[1] or match[3] or "", match[4] or "") if match else ("", "")
            imaginary = match and by_name.get((before + other + after).lower())
            if (
                imaginary
                and imaginary.shape == real.shape
                and not (real.is_complex or imaginary.is_complex)
            ):
                joined[(before + after.lstrip("_")).rstrip("_./") or "h"] = from_parts(
                    real, imaginary
                )
    return joined | variables


def open_variables(path: Path) -> Variables:
    """The file's kind is told by its content, not its name."""
    kind = identify(path)
    if kind.variables is None:
        raise ValueError(f"{path} is not a .npy, .npz, .mat, HDF5 or CSV file, but {kind.name}")
    with reading(path, f"is damaged, or cannot be read as {kind.name}"):
        return _with_parts_joined(kind.variables(path))
