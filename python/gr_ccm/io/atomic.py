"""Writing that loses nothing: neither an input, nor the old file if the new one fails."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_INPUTS: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Meanwhile no file that has been read is replaced, under whatever name."""
    token = _INPUTS.set([])
    try:
        yield
    finally:
        _INPUTS.reset(token)


def note_input(path: Path) -> None:
    if (inputs := _INPUTS.get()) is not None:
        inputs.append(path)


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Makes a full disk or too little memory an error of this file."""
    try:
        yield
    except MemoryError as error:
        raise OSError(errno.ENOMEM, "there is not enough memory for it", str(path)) from error
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EIO):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error


def check_writable(path: Path) -> None:
    """Lets a command fail before its work, not after."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: give a file name")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: the folder {path.parent} is missing or read-only")
    if path.exists() and any(read.exists() and path.samefile(read) for read in _INPUTS.get() or []):
        raise ValueError(f"this would overwrite the input {path}: choose another name")


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """A file to write in place of `path`, which replaces it only once it is whole."""
    target = Path(os.path.realpath(path))
    check_writable(target)
    draft = target.with_name(f".{target.stem}.{os.getpid()}{target.suffix}")
    try:
        with naming(path):
            yield draft
            with draft.open("rb") as file:
                os.fsync(file.fileno())
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
