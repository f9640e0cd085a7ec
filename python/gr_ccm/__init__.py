"""Multi-antenna channel estimation by covariance reconstruction.

The NumPy API needs no GNU Radio. The blocks are in `gr_ccm.blocks` and `gr_ccm.radio`.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from ._core import former_paths
from .array import Array
from .estimator import Estimator
from .fault import Fault
from .frame_format import FrameFormat, srs_sequence
from .link import METHODS, AmbiguityWarning, IgnoredOptionWarning, Link, SubcarrierWarning
from .response_table import ResponseTable
from .result import Result, WidebandResult
from .scheduler import Scheduler
from .tracker import Tracker
from .weights import SeparationWarning, combiner, precoder
from .wideband_training import WidebandTraining

__version__ = "0.1.0"

__all__ = [
    "METHODS",
    "AmbiguityWarning",
    "Array",
    "Estimator",
    "Fault",
    "FrameFormat",
    "IgnoredOptionWarning",
    "Link",
    "ResponseTable",
    "Result",
    "Scheduler",
    "SeparationWarning",
    "SubcarrierWarning",
    "Tracker",
    "WidebandResult",
    "WidebandTraining",
    "combiner",
    "precoder",
    "srs_sequence",
]

_SUBPACKAGES = (
    "blocks",
    "calibration",
    "companion",
    "evaluation",
    "gui",
    "io",
    "pictures",
    "pilots",
    "radio",
    "reference",
    "sim",
)

former_paths.register(__name__)


def _load(name: str) -> ModuleType:
    """A subpackage loads when it is first named, since some need GNU Radio or Qt."""
    if name in _SUBPACKAGES or name in former_paths.MODULES:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if TYPE_CHECKING:
    from . import (  # noqa: F401
        blocks,
        calibration,
        companion,
        evaluation,
        gui,
        io,
        pictures,
        pilots,
        radio,
        reference,
        sim,
    )
else:
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, *(name for name in _SUBPACKAGES if name in globals()), "__version__"]
