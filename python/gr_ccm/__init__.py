"""Multi-antenna channel estimation by covariance reconstruction.

The NumPy API needs no GNU Radio. The blocks are in `gr_ccm.blocks` and `gr_ccm.radio`.
"""

from .array import Array
from .estimator import Estimator
from .frame_format import FrameFormat, srs_sequence
from .link import METHODS, AmbiguityWarning, Link
from .result import Result, WidebandResult
from .scheduler import Scheduler
from .tracker import Tracker

__version__ = "0.1.0"

__all__ = [
    "METHODS",
    "AmbiguityWarning",
    "Array",
    "Estimator",
    "FrameFormat",
    "Link",
    "Result",
    "Scheduler",
    "Tracker",
    "WidebandResult",
    "srs_sequence",
]
