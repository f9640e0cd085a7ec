"""The rows that an interrupted run left beside its result file."""

from functools import partial
from pathlib import Path

import numpy as np

from ..journal import Journal
from ..variable import Variable, Variables, held, is_numeric


def read(path: Path) -> Variables:
    journal = Journal(path)
    constants = {name: np.asarray(value) for name, value in journal.constants.items()}
    columns = {name: journal.column(name) for name in journal.dtype.names or ()}
    return {name: held(value) for name, value in constants.items() if is_numeric(value.dtype)} | {
        name: Variable(values.shape, partial(journal.column, name), dtype=values.dtype)
        for name, values in columns.items()
        if is_numeric(values.dtype)
    }
