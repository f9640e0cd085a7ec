"""Result files: .npz, .mat or CSV."""

import csv
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from ..link import Link
from .atomic import atomic_path, check_writable, naming
from .spool import PIECE_BYTES, Spool

# Version 2 says whether the estimates are `calibrated`, and has `active` and `subcarriers`.
RESULT_VERSION = 2
LARGEST_MAT_BYTES = 2**31 - 1024
CSV_ROWS_PER_PIECE = 1024
# A CSV row has the angles and the channel, but no matrices.
CSV_LEFT_OUT = ("beams", "pas", "ls")


def _as_text(text: str) -> str:
    """Keeps a spreadsheet from running a file's name as a formula."""
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text


def result_kind(path: Path) -> str:
    if (kind := path.suffix.lower()) not in (".npz", ".mat", ".csv"):
        raise ValueError(f"cannot write {path}: results go to a .npz, .mat or .csv file")
    return kind


class ResultWriter:
    """Collects columns row by row on disk, and writes the file atomically on `close`."""

    def __init__(self, path: str | Path, constants: Mapping[str, Any]) -> None:
        self._path = Path(path)
        self._kind = result_kind(self._path)
        check_writable(self._path)
        self.constants = {"format_version": RESULT_VERSION, **constants}
        self._spools: dict[str, Spool] = {}
        self.rows = 0  # that all columns have: Ctrl-C may come between two of them

    def append(self, columns: Mapping[str, ArrayLike]) -> None:
        values = np.empty(0)
        with naming(self._path):
            for name, column in columns.items():
                values = np.asarray(column)
                if self._kind == ".csv" and (
                    name in CSV_LEFT_OUT or values.ndim > 2 + (name == "directions_deg")
                ):
                    continue
                if name not in self._spools:
                    self._spools[name] = Spool(self._path.parent, values)
                self._spools[name].append(values)
        self.rows += len(values)

    def close(self) -> None:
        too_large = any(
            self.rows * spool.row_bytes > LARGEST_MAT_BYTES for spool in self._spools.values()
        )
        try:
            if self._kind == ".mat" and too_large:
                with atomic_path(rescue := self._path.with_name(self._path.name + ".npz")) as draft:
                    self._write_npz(draft)
                raise ValueError(
                    f"the results exceed the 2 GiB of a .mat variable, and went to {rescue} instead"
                )
            with atomic_path(self._path) as draft:
                {".npz": self._write_npz, ".mat": self._write_mat, ".csv": self._write_csv}[
                    self._kind
                ](draft)
        finally:
            for spool in self._spools.values():
                spool.close()

    def _write_npz(self, path: Path) -> None:
        with zipfile.ZipFile(path, "w") as archive:
            for name in [*self.constants, *self._spools]:
                file: IO[bytes]
                with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                    if name in self._spools:
                        self._spools[name].write_npy(file, self.rows)
                    else:
                        np.save(file, self.constants[name], allow_pickle=False)

    def _write_mat(self, path: Path) -> None:
        from scipy.io import savemat

        large = {
            name: spool
            for name, spool in self._spools.items()
            if self.rows * spool.row_bytes > PIECE_BYTES and spool.suits_mat
        }
        small = {
            name: spool.read(0, self.rows)
            for name, spool in self._spools.items()
            if name not in large
        }
        with path.open("wb") as file:
            savemat(file, {**self.constants, **small}, oned_as="column")
            for name, spool in large.items():
                spool.write_mat(file, name, self.rows)

    def _write_csv(self, path: Path) -> None:
        constants = {
            name: _as_text(value) if isinstance(value, str) else value
            for name, value in self.constants.items()
            if np.ndim(value) == 0
        }
        header: list[str] = []
        for name, spool in self._spools.items():
            indices = ["".join(f"_{i}" for i in index) for index in np.ndindex(spool.shape)]
            parts = ("_real", "_imag") if spool.dtype.kind == "c" else ("",)
            header += [name + index + part for index in indices for part in parts]
        with path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
            writer = csv.writer(file)
            writer.writerow([*header, *constants])
            for first in range(0, self.rows * bool(self._spools), CSV_ROWS_PER_PIECE):
                pieces = [
                    spool.read(first, min(CSV_ROWS_PER_PIECE, self.rows - first))
                    for spool in self._spools.values()
                ]
                cells = [
                    piece.reshape(len(piece), -1).view(piece.real.dtype).astype(str)
                    for piece in pieces
                ]
                writer.writerows([*row, *constants.values()] for row in np.hstack(cells))


def link_constants(link: Link, calibrated: bool) -> dict[str, Any]:
    """What every result file says of where it comes from."""
    array = link.array
    details = {"slant_deg": array.slant_deg, "facing_deg": array.facing_deg}
    return {
        **{name: values for name, values in details.items() if values is not None},
        **({"measured_pattern": 1} if array.pattern not in (None, "tr38901") else {}),
        "software": f"gr-ccm {__version__}",
        "method": link.method,
        "uplink_hz": link.uplink_hz,
        "downlink_hz": link.downlink_hz or link.uplink_hz,
        "positions_m": link.array.positions_m,
        "active": link.array.active.astype("u1"),
        "calibrated": int(calibrated),
    }
