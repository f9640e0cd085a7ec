"""Imports the compiled blocks, and says what to do where that fails."""

import importlib

from .signatures import complete

__all__ = ["native"]

_DOCTOR = "`gr-ccm doctor` tells more"

try:
    gr = importlib.import_module("gnuradio.gr")
except ImportError as error:
    raise ImportError(
        f"the blocks need GNU Radio 3.10 on this Python ({error}): install it with `apt install "
        f"gnuradio gnuradio-dev`, then install gr-ccm on the Python it belongs to; {_DOCTOR}"
    ) from error

try:
    from .. import _blocks as native
except ImportError as error:
    raise ImportError(
        f"the blocks were not built for this GNU Radio ({error}): run `apt install gnuradio-dev "
        f"pybind11-dev` and install gr-ccm again; {_DOCTOR}"
    ) from error

for _member in vars(native).values():
    if isinstance(_member, type) and issubclass(_member, gr.gr_python.block):
        complete(_member)
