"""Result files: .npz, .mat or CSV."""

import csv
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Values
from .atomic import atomic_path, check_writable

RESULT_VERSION = 1
LARGEST_MAT_BYTES = 2**31 - 1024
CSV_ROWS_PER_PIECE = 1024
# A CSV row has the angles and the channel, but no matrices.
CSV_LEFT_OUT = ("beams", "pas", "ls")


def _as_text(text: str) -> str:
    """Keeps a spreadsheet from running a file's name as a formula."""
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text


class ResultWriter:
    """Collects columns row by row on disk, and writes the file atomically on `close`."""

    def __init__(self, path: str | Path, constants: Mapping[str, Any]) -> None:
        self._path = Path(path)
        self._kind = self._path.suffix.lower()
        if self._kind not in (".npz", ".mat", ".csv"):
            raise ValueError(f"cannot write {path}: results go to a .npz, .mat or .csv file")
        check_writable(self._path)
        self._constants = {"format_version": RESULT_VERSION, **constants}
        self._spools: dict[str, tuple[IO[bytes], np.dtype[Any], tuple[int, ...]]] = {}

    def append(self, columns: Mapping[str, ArrayLike]) -> None:
        for name, column in columns.items():
            values = np.asarray(column)
            if self._kind == ".csv" and (
                name in CSV_LEFT_OUT or values.ndim > 2 + (name == "directions_deg")
            ):
                continue
            if name not in self._spools:
                spool = tempfile.TemporaryFile(dir=self._path.parent)  # noqa: SIM115 (closed in close)
                self._spools[name] = (spool, values.dtype, values.shape[1:])
            self._spools[name][0].write(values.astype(self._spools[name][1]).tobytes())

    def close(self) -> None:
        columns: dict[str, Any] = {}
        for name, (spool, dtype, shape) in self._spools.items():
            spool.flush()
            columns[name] = np.memmap(spool, dtype, "r").reshape(-1, *shape)
            spool.close()
        with atomic_path(self._path) as draft:
            if self._kind == ".csv":
                self._write_csv(draft, columns)
                return
            with draft.open("wb") as file:
                if self._kind == ".npz":
                    np.savez(file, **self._constants, **columns)
                else:
                    self._write_mat(file, columns)

    def _write_mat(self, file: IO[bytes], columns: dict[str, Any]) -> None:
        from scipy.io import savemat

        if any(column.nbytes > LARGEST_MAT_BYTES for column in columns.values()):
            rescue = self._path.with_name(self._path.name + ".npz")
            with atomic_path(rescue) as draft:
                np.savez(draft, **self._constants, **columns)
            raise ValueError(
                f"the results exceed the 2 GiB of a .mat variable, and went to {rescue} instead"
            )
        savemat(file, {**self._constants, **columns}, oned_as="column")

    def _write_csv(self, path: Path, columns: dict[str, Values]) -> None:
        constants = {
            name: _as_text(value) if isinstance(value, str) else value
            for name, value in self._constants.items()
            if np.ndim(value) == 0
        }
        header: list[str] = []
        for name, column in columns.items():
            indices = ["".join(f"_{i}" for i in index) for index in np.ndindex(column.shape[1:])]
            parts = ("_real", "_imag") if np.iscomplexobj(column) else ("",)
            header += [name + index + part for index in indices for part in parts]
        with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
            writer = csv.writer(file)
            writer.writerow([*header, *constants])
            for first in range(0, min(map(len, columns.values()), default=0), CSV_ROWS_PER_PIECE):
                pieces = [
                    np.array(column[first : first + CSV_ROWS_PER_PIECE])
                    for column in columns.values()
                ]
                cells = [
                    piece.reshape(len(piece), -1).view(piece.real.dtype).astype(str)
                    for piece in pieces
                ]
                writer.writerows([*row, *constants.values()] for row in np.hstack(cells))
