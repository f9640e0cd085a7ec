"""Result files: .npz, .mat or CSV."""

import csv
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import __version__
from .._core.checks import Values
from ..link import Link
from .atomic import atomic_path, check_writable, naming
from .journal import Journal
from .spool import PIECE_BYTES, Column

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
    """Collects rows in a journal beside the file, and writes the file atomically on `close`.

    If that never happens, the journal keeps the rows: see `recover`. An earlier file is replaced
    only by one that has a valid row.
    """

    def __init__(self, path: str | Path, constants: Mapping[str, Any]) -> None:
        self._path = Path(path)
        self._kind = result_kind(self._path)
        check_writable(self._path)
        self.constants = {"format_version": RESULT_VERSION, **constants}
        self._journal: Journal | None = None
        self._spools: dict[str, Column] = {}
        self._closed_rows: int | None = None

    @classmethod
    def recover(cls, journal: str | Path, path: str | Path) -> "ResultWriter":
        """A writer that has an interrupted run's rows. Closing it removes their journal."""
        found = Journal(Path(journal))
        writer = cls(path, found.constants)
        writer._journal = found
        return writer

    @property
    def rows(self) -> int:
        if self._closed_rows is not None:
            return self._closed_rows
        return self._journal.rows if self._journal else 0

    @property
    def rescue(self) -> str:
        """Where the rows are, for as long as they are not in the file."""
        if self._journal is None or not self._journal.path.exists():
            return ""
        return f"the first {self.rows} rows are in {self._journal.path}: see `gr-ccm recover`"

    def _is_kept(self, name: str, values: Values) -> bool:
        return self._kind != ".csv" or not (
            name in CSV_LEFT_OUT or values.ndim > 2 + (name == "directions_deg")
        )

    @contextmanager
    def _naming_the_rescue(self) -> Iterator[None]:
        try:
            with naming(self._path):
                yield
        except OSError as error:
            if self._journal and not self.rows:
                self._journal.path.unlink()
                self._journal = None
            if not self.rescue or self.rescue in str(error):
                raise
            raise OSError(
                error.errno, f"{error.strerror}; {self.rescue}", error.filename
            ) from error

    def append(self, columns: Mapping[str, ArrayLike]) -> None:
        values = {name: np.asarray(column) for name, column in columns.items()}
        # A CSV file has no wideband channel, but gr-ccm needs one to read the journal.
        values = {
            name: each
            for name, each in values.items()
            if self._is_kept(name, each) or name == "channel"
        }
        with self._naming_the_rescue():
            self._journal = self._journal or Journal.create(self._path, self.constants, values)
            self._journal.append(values)

    def close(self, progress: Callable[[float], None] = lambda _: None) -> None:
        """`progress` is called with the share that has been written."""
        if self._closed_rows is not None:
            return
        journal, path = self._journal, self._path
        self._closed_rows = self.rows
        names = (journal.dtype.names or ()) if journal else ()
        if path.exists() and not (
            journal and self.rows and ("valid" not in names or journal.column("valid").any())
        ):
            warnings.warn(f"there is no valid row, so the earlier {path} is kept", stacklevel=2)
        else:
            self._spools = self._columns(journal, progress) if journal else {}
            if self._kind == ".mat" and any(
                self.rows * spool.row_bytes > LARGEST_MAT_BYTES for spool in self._spools.values()
            ):
                path = path.with_name(path.name + ".npz")
            write = {".npz": self._write_npz, ".mat": self._write_mat, ".csv": self._write_csv}
            with self._naming_the_rescue(), atomic_path(path) as draft:
                write[result_kind(path)](draft)
        if journal:
            journal.path.unlink()
        if path != self._path:
            raise ValueError(
                f"the results exceed the 2 GiB of a .mat variable, and went to {path} instead"
            )

    def _columns(self, journal: Journal, progress: Callable[[float], None]) -> dict[str, Column]:
        done_bytes, all_bytes = 0, max(self.rows * journal.dtype.itemsize, 1)

        def read(name: str, first: int, count: int) -> Values:
            nonlocal done_bytes
            values = np.array(journal.column(name)[first : first + count])
            done_bytes += values.nbytes
            progress(min(done_bytes / all_bytes, 1))
            return values

        return {
            name: Column(journal.column(name), partial(read, name))
            for name in journal.dtype.names or ()
            if self._is_kept(name, journal.column(name))
        }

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
