"""What a file is, by its content. A format is a short module and a line in this table."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..atomic import note_input
from ..journal import MARK
from ..stream import Stream
from ..text import decoded
from ..variable import Variables
from . import complex_csv, file_meta, hdf5, journals, matlab, numpy_files, sigmf_files

HEAD_BYTES = 4096


@dataclass(frozen=True)
class Head:
    path: Path
    data: bytes

    def has(self, *marks: bytes, at: int = 0) -> bool:
        return self.data.startswith(marks, at)

    def says(self, pattern: str) -> bool:
        """Whether it is text that matches."""
        text = decoded(self.data)
        plain = sum(" " <= letter <= "~" or letter in "\t\n" for letter in text)
        return (
            plain > 0.9 * len(text)
            and "\0" not in text
            and bool(re.search(pattern, text, re.I | re.S))
        )

    def zips(self, ending: str) -> bool:
        if not self.has(b"PK\3\4") or not zipfile.is_zipfile(self.path):
            return False
        with zipfile.ZipFile(self.path) as archive:
            return any(name.lower().endswith(ending) for name in archive.namelist())

    def is_named(self, *suffixes: str) -> bool:
        return self.path.suffix.lower() in suffixes


@dataclass(frozen=True)
class Format:
    name: str
    matches: Callable[[Head], bool]
    variables: Callable[[Path], Variables] | None = None
    streams: Callable[[Path], list[Stream]] | None = None
    advice: str = ""  # for one that is not read


def _foreign(name: str, matches: Callable[[Head], bool], advice: str) -> Format:
    return Format(name, matches, advice=advice)


def _is_intel_log(head: Head) -> bool:
    """Records of a length and a code, of which 0xbb is a channel's."""
    second = 2 + int.from_bytes(head.data[:2])
    return head.has(b"\xbb", at=2) and head.has(head.data[:3], at=second) and second > 60


TO_NPY = "and save the array with numpy.save"
WIFI = f"read it with the package csiread, {TO_NPY}"
RAW = Format("raw samples", lambda head: True)
FORMATS = (
    Format("SigMF", lambda head: head.is_named(".sigmf-data"), streams=sigmf_files.read),
    Format("rows of an interrupted run", lambda head: head.has(MARK), journals.read),
    Format("NumPy", lambda head: head.has(b"\x93NUMPY"), numpy_files.read_npy),
    Format(
        "SigMF archive", lambda head: head.zips(".sigmf-meta"), streams=sigmf_files.read_archive
    ),
    _foreign("a PyTorch file", lambda head: head.zips("data.pkl"), f"load it with torch, {TO_NPY}"),
    _foreign(
        "a workbook",
        lambda head: head.zips(".xml") or head.has(b"\xd0\xcf\x11\xe0"),
        "save it as CSV",
    ),
    Format("NumPy archive", lambda head: head.has(b"PK\3\4", b"PK\5\6"), numpy_files.read_npz),
    Format("MATLAB 7.3", lambda head: head.has(b"\x89HDF", at=512), hdf5.read),
    Format("HDF5", lambda head: head.has(b"\x89HDF"), hdf5.read),
    Format("MATLAB", lambda head: head.has(b"MATLAB"), matlab.read),
    _foreign(
        "in a format of Octave's own",
        lambda head: head.has(b"# Created by Octave", b"# name: ", b"Octave-1-"),
        "save it with `save -v7`",
    ),
    Format(
        "SigMF archive",
        lambda head: head.has(b"ustar", at=257)
        or head.has(b"\x1f\x8b\x08", b"\xfd7zXZ\0", b"BZh91AY"),
        streams=sigmf_files.read_archive,
    ),
    Format(
        "SigMF",
        lambda head: head.says(r'^\s*\{.*"\s*core:')
        or head.is_named(".sigmf-meta", ".sigmf-collection"),
        streams=sigmf_files.read,
    ),
    Format(
        "File Meta Sink",
        lambda head: file_meta.matches(head.path, head.data),
        streams=file_meta.read,
    ),
    _foreign(
        "a KrakenSDR (Heimdall) frame",
        lambda head: head.has(b"\x5a\xb9\xf7\x2b"),
        "drop each header of 1024 bytes, join the complex64 [channel, sample] that follow in one "
        ".npy, and give --block",
    ),
    _foreign("a WAV file", lambda head: head.has(b"WAVE", at=8), "convert it with `sigmf_convert`"),
    _foreign(
        "a MIDAS Blue file",
        lambda head: head.has(b"BLUEEEEI", b"BLUEIEEE"),
        "convert it with `sigmf_convert`",
    ),
    _foreign(
        "a packet capture, as from Nexmon",
        lambda head: head.has(
            b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n"
        ),
        WIFI,
    ),
    _foreign("a PicoScenes file", lambda head: head.has(b"\x15\x03\x15\x20", at=4), WIFI),
    _foreign("a log of the Intel 5300 CSI Tool", _is_intel_log, WIFI),
    _foreign("a TDMS file", lambda head: head.has(b"TDSm"), f"read it with npTDMS, {TO_NPY}"),
    _foreign("a Parquet file", lambda head: head.has(b"PAR1"), f"read it with pandas, {TO_NPY}"),
    _foreign(
        "a TFRecord file",
        lambda head: head.is_named(".tfrecord", ".tfrecords"),
        f"read it with TensorFlow, {TO_NPY}",
    ),
    _foreign(
        "a pickle, which could run any code and is never loaded",
        lambda head: head.has(b"\x80\4\x95", b"\x80\5\x95", b"\x80\2cnumpy", b"\x80\3cnumpy")
        or head.is_named(".pkl", ".pickle"),
        f"load it yourself if you trust it, {TO_NPY}",
    ),
    _foreign(
        "JSON, but not SigMF",
        lambda head: head.says(r'^\s*[{\[]\s*["{\[]'),
        f"read it in Python, {TO_NPY}",
    ),
    Format("CSV", lambda head: head.says(r"\d[,;\s)ij].*\d"), complex_csv.read),
    # Version 4 has no mark.
    Format("MATLAB", lambda head: head.is_named(".mat"), matlab.read),
    _foreign(
        "damaged, or not what its name says",
        lambda head: head.is_named(".npy", ".npz", ".h5", ".hdf5", ".sigmf"),
        "save or download it again",
    ),
    RAW,
)


def identify(path: Path) -> Format:
    """Refuses one that is known and not read, with the way to convert it."""
    note_input(path)
    with path.open("rb") as file:
        head = Head(path, file.read(HEAD_BYTES))
    if not head.data:
        raise ValueError(f"{path} is empty: it holds no samples and no variables")
    found = next(each for each in FORMATS if each.matches(head))
    if found.advice:
        raise ValueError(f"{path} is {found.name}: {found.advice}")
    return found
