"""Measured responses of an array, from a file of variables."""

from pathlib import Path

from ..response_table import ResponseTable
from .containers import open_variables

NEEDED = ("response", "carriers_hz", "azimuth_deg")


def load_response_table(path: str | Path) -> ResponseTable:
    """From `.npz`, `.mat` or HDF5, whose variables are the arguments of `ResponseTable`."""
    variables = open_variables(path := Path(path))
    if missing := [name for name in NEEDED if name not in variables]:
        raise ValueError(f"{path} is no response table: it lacks {' and '.join(missing)}")
    try:
        table = ResponseTable(
            *(variables[name].read() for name in (*NEEDED, "elevation_deg") if name in variables)
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    table.path = path.resolve()
    return table
