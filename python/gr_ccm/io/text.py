"""Text files as editors and spreadsheets save them."""

import codecs
import json
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from .atomic import note_input

LARGEST_TEXT_BYTES = 64 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:64]:
        encoding = "utf-16-le" if data[1:64:2].count(0) > data[:64:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Numbers and keys are ASCII, which all legacy code pages agree on.
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path) -> str:
    if path.stat().st_size > LARGEST_TEXT_BYTES:
        raise ValueError(
            f"{path} is over {LARGEST_TEXT_BYTES >> 20} MiB, too large for this kind of file"
        )
    note_input(path)
    return decoded(path.read_bytes())


def parse_json(text: str) -> Any:
    """With keys in lower case, and none of them twice."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key.strip().lower() for key, _ in pairs]
        for key in (key for key, times in Counter(keys).items() if times > 1):
            raise json.JSONDecodeError(
                f"the key {key} is given twice", text, max(text.rfind(key), 0)
            )
        return dict(zip(keys, (value for _, value in pairs), strict=True))

    return json.loads(text, object_pairs_hook=table)


def _with_plain_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_plain_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    plain = {
        key.strip().lower().replace("-", "_"): _with_plain_keys(item) for key, item in value.items()
    }
    if len(plain) < len(value):
        raise ValueError(
            f"a key is given twice, in different letter case, among {', '.join(value)}"
        )
    return plain


def read_toml(path: Path) -> dict[str, Any]:
    """With keys in lower case."""
    try:
        return _with_plain_keys(tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f"{path} is not valid TOML: "
            f'{error}. A number with a unit goes in quotes, as in "2.4 GHz"'
        ) from error


def check_version(path: object, version: object, newest: int) -> None:
    if (
        isinstance(version, bool)
        or not isinstance(version, int | float)
        or version < 1
        or version % 1
    ):
        raise ValueError(f"{path} has no valid version: it should be {newest}, not {version!r}")
    if version > newest:
        raise ValueError(
            f"{path} has format version {version}, but this gr-ccm reads up to {newest}: upgrade it"
        )
