"""Tables of numbers in CSV files, as spreadsheets and people write them."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .quantities import looks_numeric, parse_quantity
from .text import read_text


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]  # in lower case; empty if there is none
    rows: list[tuple[int, list[str]]]  # with their line numbers
    decimal_comma: bool
    above: tuple[tuple[int, list[str]], ...] = ()  # all lines before the numbers, the header too

    def column(self, index: int, unit: str, default_unit: str = "") -> list[float]:
        """`default_unit` is that of cells which name none."""
        numbers = []
        for line, cells in self.rows:
            cell = cells[index] + (default_unit if cells[index][-1:].isdigit() else "")
            name = f"{self.path}, line {line}, column {index + 1}"
            numbers.append(parse_quantity(cell, unit, name, decimal_comma=self.decimal_comma))
        return numbers


def _is_comment(line: str) -> bool:
    """A spreadsheet's #DIV/0!, #N/A or ##### in the first cell is a damaged row."""
    return line.startswith("#") and not re.match(r"(#[A-Z/0]+[!?]|#N/?[AV]|##+)\s*[,;\t]", line)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        return [line.split() for line in lines]
    return [
        [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
        for line in lines
    ]


def _delimiter_of(lines: list[str]) -> str:
    """The first that most lines have, since a comma may also be a decimal mark."""
    for delimiter in ";\t|":
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return delimiter
    spaced = sum(bool(re.search(r"[\dij] +[-+.\d]", line)) for line in lines)
    return (
        " "
        if 2 * spaced > len(lines) and not any(re.search(r", |,\"|\",", line) for line in lines)
        else ","
    )


def read_table(path: Path) -> Table:
    """Skips titles, comments and blank rows. The header is the line just above the numbers."""
    return parse_table(path, read_text(path), looks_numeric)


def parse_table(path: Path, text: str, is_number: Callable[[str], bool]) -> Table:
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t;,"\xa0')
    ]
    lines = [line.lstrip("# ") if _is_comment(line) else line for _, line in numbered]
    delimiter = _delimiter_of(lines)
    try:
        split = _split(lines, delimiter)
    except csv.Error as error:
        raise ValueError(f"{path} is not a CSV file: {error}") from error
    header: list[str] = []
    above: list[tuple[int, list[str]]] = []
    rows: list[tuple[int, list[str]]] = []
    for (number, line), cells in zip(numbered, split, strict=True):
        filled = [cell for cell in cells if cell]
        if _is_comment(line) and rows:
            continue
        # Under a header, one number is enough: a damaged first row must not pass for another title.
        beside_empty = len(header) == len(cells) > len(filled) and all(header)
        least = 1 if sum(map(bool, header)) > 2 or beside_empty or len(cells) == 1 else 2
        if rows or (not _is_comment(line) and sum(map(is_number, filled)) >= least):
            rows.append((number, cells))
        else:
            header = [cell.lower() for cell in cells]
            above.append((number, header))
    if not rows:
        raise ValueError(f"{path} has no rows of numbers")

    # Spreadsheets pad rows with empty cells.
    used = sorted({index for _, cells in rows for index, cell in enumerate(cells) if cell})
    width = len(rows[0][1])
    for number, cells in rows:
        if any(cells[width:]) or len(cells) <= used[-1] < width:
            raise ValueError(
                f"{path}, line {number} has {len(cells)} values, but line {rows[0][0]} has {width}"
            )
    if delimiter == "," and 1 < len(header) <= used[-1]:
        raise ValueError(
            f"{path} has more values than headings: with commas between values, use decimal points"
        )
    header = [header[index] for index in used] if len(header) > used[-1] else []
    for place, (number, cells) in enumerate(above):
        # A heading over an empty column goes with it, but a title beside the columns stays.
        own = [bool(cells[index]) for index in used] if len(cells) > used[-1] else []
        heads_them = any(own) and len(cells) >= width and sum(own) >= len(own) - 1
        if own and (heads_them or sum(own) == sum(map(bool, cells))):
            above[place] = number, [cells[index] for index in used]
    rows = [(number, [cells[index] for index in used]) for number, cells in rows]
    marks = {
        mark
        for _, cells in rows
        for cell in cells
        if looks_numeric(cell)
        for mark in ".,"
        if mark in cell
    }
    return Table(path, header, rows, marks == {","}, tuple(above))
