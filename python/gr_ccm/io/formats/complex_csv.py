"""Tables with complex cells such as 1+2j, or with columns of real and imaginary parts."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ..._core.checks import Values
from ..tables import Table, parse_table
from ..text import read_text
from ..variable import Variables, held

_PART = re.compile(r"(?<![a-z])(?:(real|re|i)|imag|im|q)(?![a-z])")


def _number(cell: str) -> complex | None:
    try:
        return (
            complex(re.sub(r"i$", "j", cell.lower().replace(",", ".").replace("−", "-")))
            if cell not in "ij"
            else None
        )
    except ValueError:
        return None


def _column(table: Table, index: int) -> Values | None:
    """None for text."""
    numbers = [_number(cells[index]) for _, cells in table.rows]
    if all(number is None for number in numbers):
        return None
    if None in numbers:
        line, cells = table.rows[numbers.index(None)]
        raise ValueError(f"line {line}, column {index + 1} must be a number, not {cells[index]!r}")
    is_complex = any(cells[index][-1] in "ijIJ" for _, cells in table.rows)
    return np.array(numbers) if is_complex else np.array(numbers).real


def _joined(parts: dict[tuple[int, ...], Values]) -> Values:
    """Columns by the numbers in their headings, as in channel_3_17."""
    shape = [len(set(numbers)) for numbers in zip(*parts, strict=False)]
    if len(parts) != np.prod(shape) or len(set(map(len, parts))) > 1:
        raise ValueError("the numbers in its headings have gaps")
    return np.stack([parts[place] for place in sorted(parts)], axis=-1).reshape(-1, *shape)


def read(path: Path) -> Variables:
    # As NumPy, MATLAB and people write them: (1+2j), 1+-2j, 1 + 2i.
    text = re.sub(r"[()]", " ", read_text(path)).replace("+-", "-")
    text = re.sub(r"(?<=[\d.]) *([-+]) *(?=[\d.,]+(?:e[-+]?\d+)?[ij])", r"\1", text, flags=re.I)
    table = parse_table(path, text, lambda cell: _number(cell) is not None)
    columns = [_column(table, index) for index in range(len(table.rows[0][1]))]
    numeric = [column for column in columns if column is not None]
    complexes = [column for column in numeric if np.iscomplexobj(column)]
    found = (
        {path.stem: np.stack(complexes if table.header else numeric, axis=1)}
        if complexes or not table.header
        else {}
    )
    parts: dict[tuple[str, bool], dict[tuple[int, ...], Values]] = defaultdict(dict)
    for heading, column in zip(table.header, columns, strict=False):
        if column is None or np.iscomplexobj(column):
            continue
        if part := _PART.search(heading):
            stem = re.sub(r"[\W\d_]+", " ", _PART.sub("", heading)).strip().replace(" ", "_")
            parts[stem, bool(part[1])][tuple(map(int, re.findall(r"\d+", heading)))] = column
        else:
            found[heading] = column[0] if np.all(column == column[0]) else column
    for (stem, is_real), own in parts.items():
        if own.keys() != parts.get((stem, not is_real), {}).keys():
            raise ValueError("its headings do not name a real part for each imaginary part")
        if is_real:
            found[stem or path.stem] = _joined(own) + 1j * _joined(parts[stem, False])
    return {name: held(np.asarray(values)) for name, values in found.items()}
