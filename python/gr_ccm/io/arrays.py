"""Arrays from a short description, or from a file of positions."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import Values
from ..array import Array
from .containers import SUFFIXES, open_variables
from .quantities import parse_quantity
from .tables import read_table
from .text import check_version, read_toml

ARRAY_VERSION = 1
_FORMS = (
    "ula:ANTENNAS:SPACING, ura:ROWSxCOLUMNS:SPACING, uca:ANTENNAS:RADIUS, or a file of positions"
)
_AXIS_HEADING = re.compile(
    r"(?:pos(?:ition)?[ _]?)?([xyz])(?:[ _]*[\[(/]?\s*(?:in )?(\w+)\s*[\])]?)?"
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
        return Array(_positions_in_csv(path), masked)
    variables = open_variables(path)
    for name in ("positions", "positions_m", path.stem):
        if name in variables:
            return Array(variables[name].read(), masked)
    raise ValueError(f"{path} has no variable named positions")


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


def _positions_in_csv(path: Path) -> Values:
    table = read_table(path)
    headings = [(index, _AXIS_HEADING.fullmatch(name)) for index, name in enumerate(table.header)]
    named = [("xyz".index(match[1]), index, match[2] or "") for index, match in headings if match]
    width = len(table.rows[0][1])
    if not named and width != 3:
        raise ValueError(
            f"{path} has {width} columns: give it three, or a header that names x, y and z"
        )
    if len({axis for axis, _, _ in named}) < len(named):
        raise ValueError(f"{path} names an axis twice in its header")
    if named and len(named) < min(3, width - 1 + (width == 3 and bool(headings[0][1]))):
        raise ValueError(
            f"{path} has headings that are not understood ({', '.join(table.header)}): "
            "name them x, y and z"
        )
    positions = np.zeros((len(table.rows), 3))
    for axis, index, unit in named or [(axis, axis, "") for axis in range(3)]:
        positions[:, axis] = table.column(index, "m", unit)
    return positions
