"""The rows of a result file while they are measured. It can be read whenever it is cut off.

It is the line `gr-ccm rows 1`, a NumPy file of one record with the constants, a NumPy file of no
records that gives the rows' type, and then the rows.
"""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import Values
from .text import check_version

MARK, VERSION, SUFFIX = b"gr-ccm rows ", 1, ".rows"


def _records(columns: Mapping[str, Values], dtype: Any = None) -> Values:
    records = np.empty(
        len(next(iter(columns.values()))),
        dtype or [(name, values.dtype, values.shape[1:]) for name, values in columns.items()],
    )
    for name in records.dtype.names or ():
        records[name] = columns[name]
    return records


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            check_version(path, int(file.readline(64).removeprefix(MARK)), VERSION)
            constants, self.dtype = np.lib.format.read_array(file), np.load(file).dtype
            self._offset = file.tell()
        self.constants = {name: constants[name][0] for name in constants.dtype.names or ()}

    @classmethod
    def create(
        cls, beside: Path, constants: Mapping[str, Any], columns: Mapping[str, Values]
    ) -> "Journal":
        """Under a name that is free: an earlier journal may hold a measurement."""
        names = (beside.name + f".{n}" * (n > 1) + SUFFIX for n in itertools.count(1))
        path = next(each for each in map(beside.with_name, names) if not each.exists())
        file = path.open("xb")
        try:
            with file:
                file.write(MARK + b"%d\n" % VERSION)
                np.save(
                    file, _records({name: np.array([each]) for name, each in constants.items()})
                )
                np.save(file, _records(columns)[:0])
        except BaseException:
            path.unlink()
            raise
        return cls(path)

    @property
    def rows(self) -> int:
        """The whole ones."""
        return (self.path.stat().st_size - self._offset) // self.dtype.itemsize

    def append(self, columns: Mapping[str, Values]) -> None:
        with self.path.open("r+b") as file:
            file.seek(self._offset + self.rows * self.dtype.itemsize)
            file.write(_records(columns, self.dtype).tobytes())

    def column(self, name: str) -> Values:
        """A new map for every call, so that the rows already read leave memory."""
        if not self.rows:
            return np.empty(0, self.dtype)[name]
        return np.memmap(self.path, self.dtype, "r", self._offset, (self.rows,))[name]
