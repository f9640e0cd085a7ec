"""Users' files: CSI, IQ recordings, array positions and results. Nothing is ever unpickled."""

from .arrays import load_array, parse_array
from .atomic import atomic_path
from .csi import Csi, open_csi
from .iq import Recording, open_recording
from .quantities import parse_quantity
from .response_tables import load_response_table
from .results import ResultWriter

__all__ = [
    "Csi",
    "Recording",
    "ResultWriter",
    "atomic_path",
    "load_array",
    "load_response_table",
    "open_csi",
    "open_recording",
    "parse_array",
    "parse_quantity",
]
