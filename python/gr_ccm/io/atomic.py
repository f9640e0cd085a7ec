import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def check_writable(path: Path) -> None:
    """Lets a command fail before its work, not after."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: give a file name")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: the folder {path.parent} is missing or read-only")


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """A file to write in place of `path`, which replaces it only once it is whole."""
    target = Path(os.path.realpath(path))
    check_writable(target)
    draft = target.with_name(f".{target.stem}.{os.getpid()}{target.suffix}")
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
