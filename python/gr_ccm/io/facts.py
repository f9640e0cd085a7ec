"""What a file says of its own array, carriers and subcarriers."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.checks import Values
from ..array import Array
from .results import RESULT_VERSION
from .text import check_version
from .variable import Variable, Variables

UPLINK_NAMES = r"uplink_hz|f_ul|f_?c?|(carrier|cent(er|re))_?(hz|freq(uency)?(_hz)?)?"
DOWNLINK_NAMES = r"downlink_hz|f_dl"
POSITION_NAMES = r"positions(_m)?"
SUBCARRIER_NAMES = r"subcarriers|subcarrier_?(index|indices|idx)"
# A smaller number is in another unit, which nothing names.
LOWEST_CARRIER_HZ = 1e6


@dataclass(frozen=True)
class Facts:
    uplink_hz: float | None = None
    downlink_hz: float | None = None
    array: Array | None = None
    subcarriers: Values | None = None
    # Of gr-ccm's own results. Version 1 does not say whether its run had a calibration.
    result_version: int = 0
    calibrated: bool = False


def is_result(variables: Variables) -> bool:
    return {"format_version", "uplink_hz", "downlink_hz"} <= variables.keys()


def _named(variables: Variables, pattern: str) -> list[Variable]:
    """Also within a struct or a group."""
    return [
        each
        for name, each in variables.items()
        if re.fullmatch(rf"(.*[./])?({pattern})", name, re.I)
    ]


def _carrier(variables: Variables, pattern: str) -> float | None:
    values = {
        each.read().real.item() for each in _named(variables, pattern) if math.prod(each.shape) == 1
    }
    carriers = [value for value in values if LOWEST_CARRIER_HZ <= value < math.inf]
    return float(carriers[0]) if len(carriers) == 1 else None


def array_in(variables: Variables, names: str = POSITION_NAMES) -> Array | None:
    if len(found := _named(variables, names)) != 1:
        return None
    positions = found[0].read()
    positions = (
        positions.T
        if positions.ndim == 2 and len(positions) == 3 != positions.shape[1]
        else positions
    )
    active: ArrayLike = (
        variables["active"].read().ravel() if is_result(variables) and "active" in variables else []
    )
    if is_result(variables) and "measured_pattern" in variables:
        return None
    angles: dict[str, Any] = {
        name: variables[name].read().squeeze()
        for name in ("slant_deg", "facing_deg")
        if name in variables
    }
    pattern = "tr38901" if "facing_deg" in angles else None
    return Array(positions, np.flatnonzero(np.equal(active, 0)), pattern=pattern, **angles)


def facts_in(path: Path, variables: Variables, needs_array: bool) -> Facts:
    """Data sets also give their users' places as `positions`, so those are read only if needed."""
    version = int(variables["format_version"].read().item()) if is_result(variables) else 0
    if is_result(variables):
        check_version(path, version, RESULT_VERSION)
    indices = [each for each in _named(variables, SUBCARRIER_NAMES) if math.prod(each.shape) > 1]
    return Facts(
        _carrier(variables, UPLINK_NAMES),
        _carrier(variables, DOWNLINK_NAMES),
        array_in(variables) if needs_array or version else None,
        indices[0].read().ravel() if len(indices) == 1 else None,
        version,
        version == 1
        or (
            version > 1
            and "calibrated" in variables
            and bool(variables["calibrated"].read().item())
        ),
    )
