"""Arrays from a short description, or from a file of positions."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..array import Array
from .containers import SUFFIXES, open_variables
from .facts import array_in
from .positions import read_positions
from .quantities import parse_quantity
from .text import check_version, read_toml

ARRAY_VERSION = 1
_FORMS = (
    "ula:ANTENNAS:SPACING, ura:ROWSxCOLUMNS:SPACING, uca:ANTENNAS:RADIUS, or a file of positions"
)


def parse_array(description: str, masked: Iterable[int] = (), folder: Path = Path()) -> Array:
    """From `ula:8:0.07`, `ura:4x8:70mm`, `uca:8:0.1`, or the name of a file in `folder`."""
    match = re.fullmatch(
        r"\s*(ula|ura|uca)\s*:\s*(\d+)\s*(?:[x×:]\s*(\d+)\s*)?:([^:]+)", description.lower()
    )
    if match and (match[1] == "ura") == bool(match[3]):
        size_m = parse_quantity(match[4], "m", "the array's spacing or radius")
        if match[1] == "ura":
            return Array.ura(int(match[2]), int(match[3]), size_m, masked=masked)
        return (Array.ula if match[1] == "ula" else Array.uca)(int(match[2]), size_m, masked)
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
        return Array(array.positions_m, [*array.masked, *masked])
    if path.suffix.lower() not in SUFFIXES:
        return Array(read_positions(path), masked)
    variables = open_variables(path)
    found = array_in(variables) or array_in(variables, re.escape(path.stem))
    if found is None:
        raise ValueError(f"{path} has no variable named positions, or several")
    return Array(found.positions_m, [*found.masked, *masked])


def array_from_table(table: dict[str, Any], folder: Path) -> Array:
    """From TOML's `layout` or `positions_m`, and `masked`."""
    if (
        not isinstance(table, dict)
        or len(table.keys() & {"layout", "positions_m"}) != 1
        or table.keys() - {"layout", "positions_m", "masked"}
    ):
        raise ValueError(
            "an array needs either layout or positions_m, may have masked, and has no other keys"
        )
    masked = table.get("masked", [])
    if not isinstance(masked, list):
        raise ValueError(f"masked must be a list of antennas, not {masked!r}")
    if "layout" in table:
        if str(table["layout"]).lower().endswith(".toml"):
            raise ValueError("layout may name a CSV file, but not another TOML file")
        return parse_array(str(table["layout"]), masked, folder)
    rows = table["positions_m"]
    if not isinstance(rows, list) or any(
        not isinstance(row, list) or len(row) != 3 for row in rows
    ):
        raise ValueError("positions_m must be a list of [x, y, z]")
    return Array(
        [[parse_quantity(value, "m", "a position") for value in row] for row in rows], masked
    )
