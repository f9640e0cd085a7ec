"""Arrays from a short description, or from a file of positions."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..array import Array
from ..response_table import ResponseTable
from .containers import SUFFIXES, open_variables
from .facts import array_in
from .positions import read_array
from .quantities import parse_quantity
from .response_tables import load_response_table
from .text import check_version, read_toml

ARRAY_VERSION = 2
_DETAILS = ("slant_deg", "pattern", "facing_deg")
_FORMS = (
    "ula:ANTENNAS:SPACING, ura:ROWSxCOLUMNS[x2]:SPACING, uca:ANTENNAS:RADIUS, or a "
    "file of positions"
)


def parse_array(description: str, masked: Iterable[int] = (), folder: Path = Path()) -> Array:
    """From `ula:8:0.07`, `ura:4x8:70mm`, `uca:8:0.1`, or the name of a file in `folder`.

    `ura:4x8x2:43mm` is dual-polarised, and `:tr38901` at the end gives the antennas that pattern.
    """
    match = re.fullmatch(
        r"\s*(ula|ura|uca)\s*:\s*(\d+)\s*(?:[x×:]\s*(\d+)\s*([x×]\s*2\s*)?)?:([^:]+)(?::\s*(tr38901)\s*)?",
        description.lower(),
    )
    if match and (match[1] == "ura") == bool(match[3]):
        count, size_m = (
            int(match[2]),
            parse_quantity(match[5], "m", "the array's spacing or radius"),
        )
        if match[1] == "uca":
            return Array.uca(count, size_m, masked, pattern=match[6])
        if match[1] == "ula" and not match[6]:
            return Array.ula(count, size_m, masked)
        shape = (count, int(match[3])) if match[3] else (1, count)
        return Array.ura(
            *shape, size_m, masked=masked, dual_polarised=bool(match[4]), pattern=match[6]
        )
    if not (folder / description).is_file():
        raise ValueError(f"the array {description!r} is no file, and none of {_FORMS}")
    return load_array(folder / description, masked)


def load_array(path: str | Path, masked: Iterable[int] = ()) -> Array:
    """From CSV, from TOML, or from the variable `positions` of a CSI file."""
    path = Path(path)
    if path.suffix.lower() == ".toml":
        document = read_toml(path)
        check_version(path, document.pop("version", ARRAY_VERSION), ARRAY_VERSION)
        array = array_from_table(document.get("array", document), path.parent)
        return array.with_masked(masked)
    if path.suffix.lower() not in SUFFIXES:
        return read_array(path).with_masked(masked)
    variables = open_variables(path)
    found = array_in(variables) or array_in(variables, re.escape(path.stem))
    if found is None:
        raise ValueError(f"{path} has no variable named positions, or several")
    return found.with_masked(masked)


def array_from_table(table: dict[str, Any], folder: Path) -> Array:
    """From TOML's `layout` or `positions_m`, `masked`, and what else `Array` takes."""
    if (
        not isinstance(table, dict)
        or len(table.keys() & {"layout", "positions_m"}) != 1
        or table.keys() - {"layout", "positions_m", "masked", *_DETAILS}
    ):
        raise ValueError(
            "an array needs either layout or positions_m, may have masked, slant_deg, "
            "pattern and facing_deg, and has no other keys"
        )
    masked = table.get("masked", [])
    if not isinstance(masked, list):
        raise ValueError(f"masked must be a list of antennas, not {masked!r}")
    details = {name: table[name] for name in _DETAILS if name in table}
    if str(pattern := details.get("pattern", "tr38901")).lower() != "tr38901":
        if not (folder / str(pattern)).is_file():
            raise ValueError(f'the pattern {pattern!r} is neither "tr38901" nor a file')
        details["pattern"] = load_response_table(folder / str(pattern))
    if "layout" in table:
        if str(table["layout"]).lower().endswith(".toml"):
            raise ValueError("layout may name a CSV file, but not another TOML file")
        layout = str(table["layout"]).strip()
        # The antennas of a circle face outwards, unless the table says otherwise.
        outwards = details.get("pattern") == "tr38901" and re.fullmatch(
            r"(?i)uca(:[^:]+){2}", layout
        )
        plain = parse_array(layout + ":tr38901" * bool(outwards), masked, folder)
        return Array(plain.positions_m, plain.masked, **plain._details | details)
    rows = table["positions_m"]
    if not isinstance(rows, list) or any(
        not isinstance(row, list) or len(row) != 3 for row in rows
    ):
        raise ValueError("positions_m must be a list of [x, y, z]")
    return Array(
        [[parse_quantity(value, "m", "a position") for value in row] for row in rows],
        masked,
        **details,
    )


def table_of(array: Array) -> dict[str, Any]:
    """What `array_from_table` reads."""
    table: dict[str, Any] = {"positions_m": array.positions_m.tolist(), "masked": array.masked}
    for name, value in array._details.items():
        if isinstance(value, ResponseTable):
            if value.path is None:
                raise ValueError(
                    "a set-up needs its response table as a file: see io.load_response_table"
                )
            table[name] = str(value.path)
        elif value is not None:
            table[name] = value if isinstance(value, str) else value.tolist()
    return table
