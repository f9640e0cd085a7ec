"""Antenna positions in a table. What it has that is not understood is refused, not ignored."""

import re
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import Values
from ..array import Array
from .quantities import looks_numeric, parse_quantity
from .tables import Table, read_table

_AXIS_HEADING = re.compile(
    r"(?:pos(?:ition)?[ _]?)?([xyz])(?:[ _]*[\[(/]?\s*(?:in )?([^\s\])]+)\s*[\])]?)?"
)
_ANGLE_HEADING = re.compile(r"(slant|facing)(?:[ _]*[\[(/]?\s*(?:deg(?:rees)?|°)\s*[\])]?)?")
_LABEL_HEADING = re.compile(
    r"|#|n[or]?\.?|id|i|index|number|name|label|notes?|comments?|remarks?|"
    r"description|(ant(enna)?|element|ch(annel)?|port|rx).{0,7}"
)
_UNITS = {
    "mm": r"mm|millimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "": r"inch(es)?|f[eo]+t|ft|wavelengths?|lambdas?|λ|km|[uµ]m",
}


def _unit(path: Path, text: str) -> str:
    word = text.strip(" []()-").removeprefix("in ")
    for unit, pattern in _UNITS.items():
        if unit and re.fullmatch(pattern, word):
            return unit
    if word:
        raise ValueError(f"{path} has the unit {text!r}, which is not understood: use m, cm or mm")
    return ""


def _unit_in_titles(path: Path, titles: list[str]) -> str:
    """As in "Positions in mm". After a number, a unit is that number's."""
    words = re.findall(r"(?:\bin |units?\W+|[(\[])\s*([^\W\d]+)", " ".join(titles))
    units = {_unit(path, word) for word in words if re.fullmatch("|".join(_UNITS.values()), word)}
    if len(units) > 1:
        raise ValueError(f"{path} names several units above its table: put one in each heading")
    return next(iter(units), "")


def _headings(table: Table) -> tuple[list[str], list[str], str]:
    """Each column's heading and unit, and the unit that a title names."""
    path, width, above = table.path, len(table.rows[0][1]), list(table.above)
    places = [
        place
        for place, (_, cells) in enumerate(above)
        if len(cells) == width and any(map(_AXIS_HEADING.fullmatch, cells))
    ]
    if not places and width != 3:
        raise ValueError(
            f"{path} has {width} columns: give it three, or a header that names x, y and z"
        )
    if not places and all(table.header or [""]):
        raise ValueError(
            f"{path} has headings that are not understood ({', '.join(table.header)}): name "
            "them x, y and z"
        )
    first = places[-1] if places else len(above)
    headings, units = above[first][1] if places else list("xyz"), [""] * width
    for line, cells in above[first + 1 :]:
        if len(cells) != width or any(units):
            raise ValueError(f"{path}, line {line} is neither a row of units nor of numbers")
        units = cells
    return headings, units, _unit_in_titles(path, [" ".join(cells) for _, cells in above[:first]])


def _check_other_column(table: Table, index: int, heading: str) -> None:
    """Names and notes do no harm. Numbers of antennas must be in the order of the rows."""
    cells = [cells[index] for _, cells in table.rows]
    for line, label in ((line, row[index]) for line, row in table.rows):
        if re.match(r"(grand )?(total|sum|mean|average)\b", label, re.IGNORECASE):
            raise ValueError(f"{table.path}, line {line} is the {label}, and no antenna: remove it")
    numeric = all(map(looks_numeric, cells))
    if not _LABEL_HEADING.fullmatch(heading) and (numeric or len(set(cells)) < len(cells)):
        raise ValueError(
            f"{table.path} has the heading {heading!r}, which is not understood: there are "
            "x, y, z, slant, facing, unit and name"
        )
    if numeric and np.any(np.diff(table.column(index, "")) <= 0):
        raise ValueError(
            f"{table.path} numbers its antennas out of order: sort the rows by channel"
        )


def read_array(path: Path) -> Array:
    """A column of facings gives the antennas the pattern of TR 38.901."""
    table = read_table(path)
    headings, units, usual = _headings(table)
    angles: dict[str, Any] = {
        f"{match[1]}_deg": table.column(index, "deg")
        for index, heading in enumerate(headings)
        if (match := _ANGLE_HEADING.fullmatch(heading))
    }
    positions = _positions_in(table, headings, units, usual)
    return Array(positions, pattern="tr38901" if "facing_deg" in angles else None, **angles)


def _positions_in(table: Table, headings: list[str], units: list[str], usual: str) -> Values:
    path = table.path
    row_units = [""] * len(table.rows)
    axes: dict[str, tuple[int, set[str]]] = {}
    for index, heading in enumerate(headings):
        if match := _AXIS_HEADING.fullmatch(heading):
            if match[1] in axes:
                raise ValueError(f"{path} names an axis twice in its header")
            axes[match[1]] = index, {_unit(path, match[2] or ""), _unit(path, units[index])} - {""}
        elif heading in ("unit", "units"):
            row_units = [_unit(path, cells[index].lower()) for _, cells in table.rows]
        elif not _ANGLE_HEADING.fullmatch(heading):
            _check_other_column(table, index, heading)
    positions, named = (
        np.zeros((len(table.rows), 3)),
        set().union(*(own for _, own in axes.values())),
    )
    for axis, (index, own) in axes.items():
        for row, (line, cells) in enumerate(table.rows):
            given = (own | {row_units[row]}) - {""} or {usual}
            bare = cells[index][-1:] in "0123456789.,"
            place = f"{path}, line {line}, column {index + 1}"
            positions[row, "xyz".index(axis)] = value = parse_quantity(
                cells[index] + min(given) * bare, "m", place, decimal_comma=table.decimal_comma
            )
            if bare and value and (len(given) > 1 or (given == {""} and named - {"m"})):
                raise ValueError(f"{place} has no clear unit: give each heading one")
    if missing := _doubtful_axis(axes.keys(), positions):
        warnings.warn(
            f"{path} has no column {missing}, so {missing} is taken as 0 for all antennas. The "
            "array faces along x, y is to its left and z is up: add the column to be sure",
            stacklevel=2,
        )
    return positions


def _doubtful_axis(given: Collection[str], positions: Values) -> str:
    """A line along y, a horizontal array and a panel that faces x each need no more columns."""
    if "y" not in given:
        return "y"
    across, up = (len(np.unique(positions[:, axis])) for axis in (1, 2))
    is_panel = up > 1 and across * up <= 2 * len(positions)
    is_line = up == 1 and len(np.unique(np.sign(np.diff(positions[:, 1])))) < 2
    repeats = across < len(positions) and up == 1  # as two polarisations do
    return "" if "x" in given or is_panel or is_line or repeats else "x"
