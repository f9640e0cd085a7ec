"""A column of results on disk, and the ways to copy it out in little memory."""

import math
import struct
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from .._core.checks import Values

PIECE_BYTES = 1 << 22
# By NumPy's name: the class of a MAT-file's variable, and the type of its values.
_MAT_TYPES = {
    "float64": (6, 9),
    "float32": (7, 7),
    "int64": (14, 12),
    "int32": (12, 5),
    "bool": (9, 2),
}
_MAT_MATRIX, _MAT_COMPLEX, _MAT_LOGICAL = 14, 1 << 11, 1 << 9


class Column:
    """Rows of one type and shape, of which `read` gives `count` from `first` on."""

    def __init__(self, like: Values, read: Callable[[int, int], Values]) -> None:
        self.dtype, self.shape, self._read = like.dtype, like.shape[1:], read
        self.row_bytes = math.prod(self.shape) * like.itemsize

    def read(self, first: int, count: int) -> Values:
        return self._read(first, count)

    def _pieces(self, rows: int) -> Iterator[tuple[int, Values]]:
        step = max(PIECE_BYTES // max(self.row_bytes, 1), 1)
        return (
            (first, self.read(first, min(step, rows - first))) for first in range(0, rows, step)
        )

    def write_npy(self, file: IO[bytes], rows: int) -> None:
        header = np.lib.format.header_data_from_array_1_0(np.empty(0, self.dtype))
        np.lib.format.write_array_header_1_0(file, header | {"shape": (rows, *self.shape)})
        for _, piece in self._pieces(rows):
            file.write(piece.tobytes())

    def write_mat(self, file: IO[bytes], name: str, rows: int) -> None:
        """Appends a variable to a MAT-file. SciPy would first copy it whole, to transpose it."""

        def element(kind: int, data: bytes) -> bytes:
            return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)

        part, parts = np.empty(0, self.dtype).real.dtype, 1 + (self.dtype.kind == "c")
        (kind, value_kind), shape = _MAT_TYPES[part.name], (rows, *(self.shape or (1,)))
        flags = kind | _MAT_COMPLEX * (parts > 1) | _MAT_LOGICAL * (part.kind == "b")
        head = (
            element(6, struct.pack("=II", flags, 0))
            + element(5, np.array(shape, "i4").tobytes())
            + element(1, name.encode())
        )
        size = math.prod(shape) * part.itemsize
        padded = size + -size % 8
        file.write(struct.pack("=II", _MAT_MATRIX, len(head) + parts * (8 + padded)) + head)
        for take in (np.real, np.imag)[:parts]:
            file.write(struct.pack("=II", value_kind, size))
            start = file.tell()
            for first, piece in self._pieces(rows):
                for index, column in enumerate(take(piece).T.reshape(-1, len(piece))):
                    file.seek(start + (index * rows + first) * part.itemsize)
                    file.write(column.tobytes())
            file.seek(start + size)
            file.write(bytes(padded - size))

    @property
    def suits_mat(self) -> bool:
        return np.empty(0, self.dtype).real.dtype.name in _MAT_TYPES


class Spool(Column):
    """A column that grows in a temporary file."""

    def __init__(self, folder: Path, like: Values) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (see close)
        super().__init__(like, self._stored)

    def append(self, values: Values) -> None:
        self._file.write(values.astype(self.dtype).tobytes())

    def close(self) -> None:
        self._file.close()

    def _stored(self, first: int, count: int) -> Values:
        self._file.seek(first * self.row_bytes)
        values = np.fromfile(self._file, self.dtype, count * math.prod(self.shape))
        return values.reshape(count, *self.shape)
