"""Channel state information in users' files."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import _kernels
from .._core.checks import Values
from .containers import Variable, open_variables

AXES = ("frame", "user", "antenna", "subcarrier", "part")
USUAL_NAMES = ("h", "csi", "h_ls", "ls", "r")
VALUES_PER_PIECE = 1 << 17
LARGEST_FRAME_VALUES = 1 << 26
_USUAL_AXES = {1: ["antenna"], 2: ["frame", "antenna"], 3: ["frame", "antenna", "subcarrier"]}


@dataclass(frozen=True)
class Csi:
    """A variable of channel estimates in a file, with its axes named. It is read in pieces."""

    name: str
    variable: Variable
    axes: list[str]  # a covariance's second antenna axis stands in for the subcarriers

    def size(self, axis: str) -> int:
        return self.variable.shape[self.axes.index(axis)] if axis in self.axes else 1

    def pieces(self) -> Iterator[Values]:
        """Whole frames, as [frame, user, antenna, subcarrier]."""
        frames = self.size("frame")
        step = max(1, VALUES_PER_PIECE * frames // math.prod(self.variable.shape))
        order = [self.axes.index(axis) for axis in AXES if axis in self.axes]
        for first in range(0, frames, step):
            index = tuple(
                slice(first, first + step) if axis == "frame" else slice(None) for axis in self.axes
            )
            values = (
                self.variable.read(index).transpose(order).reshape(-1, *map(self.size, AXES[1:]))
            )
            if "part" in self.axes:
                yield values[..., 0] + 1j * values[..., 1]
            elif np.iscomplexobj(values):
                yield values[..., 0]
            else:
                raise ValueError(
                    f"{self.name} is real, but CSI needs phases: "
                    "if an axis holds real and imaginary parts, name it `part` in --axes"
                )


def _choose(path: Path, variables: dict[str, Variable], wanted: str | None, antennas: int) -> str:
    listing = (
        ", ".join(f"{name} {list(variable.shape)}" for name, variable in variables.items())
        or "none"
    )
    if wanted is not None:
        exact = wanted.strip("/")
        names = (
            [exact]
            if exact in variables
            else [name for name in variables if name.lower() == exact.lower()]
        )
        if len(names) != 1:
            raise ValueError(f"{path} has no numeric variable {wanted}; it has {listing}")
        return names[0]
    fitting = [
        name
        for name, variable in variables.items()
        if antennas in variable.shape and not name.startswith("positions")
    ]
    for names in (
        list(variables),
        fitting,
        [name for name in fitting if name.lower() in USUAL_NAMES],
    ):
        if len(names) == 1:
            return names[0]
    raise ValueError(f"name the CSI in {path} with --variable; its numeric variables are {listing}")


def _axes_for(
    shape: tuple[int, ...], given: str | None, antennas: int, covariance: bool
) -> list[str]:
    if covariance:
        if given is not None or shape[-2:] != (antennas, antennas) or len(shape) > 3:
            raise ValueError(
                f"covariances must be [frame, {antennas}, {antennas}], with no --axes, not "
                f"{list(shape)}"
            )
        return ["frame", "antenna", "subcarrier"][-len(shape) :]
    if given is None:
        transposed = len(shape) == 2 and shape[0] == antennas != shape[1]
        axes = ["antenna", "frame"] if transposed else _USUAL_AXES.get(len(shape), [])
    else:
        axes = [name.removesuffix("s") for name in re.findall(r"\w+", given.lower())]
    if (
        len(set(axes)) != len(axes)
        or len(axes) != len(shape)
        or not {"antenna"} <= set(axes) <= set(AXES)
    ):
        raise ValueError(
            f"name each axis of the shape {list(shape)} once with --axes, from {', '.join(AXES)}; "
            "antenna is required"
        )
    return axes


def open_csi(
    path: str | Path,
    antennas: int,
    variable: str | None = None,
    axes: str | None = None,
    covariance: bool = False,
) -> Csi:
    """`axes` names the variable's axes in order, as in "antenna,subcarrier,frame"."""
    path = Path(path)
    variables = open_variables(path)
    name = _choose(path, variables, variable, antennas)
    shape = variables[name].shape
    csi = Csi(f"{name} in {path}", variables[name], _axes_for(shape, axes, antennas, covariance))
    if csi.size("antenna") != antennas:
        raise ValueError(
            f"{csi.name} has shape {list(shape)}, read as {', '.join(csi.axes)}, but the array "
            f"has {antennas} antennas: correct --array or give --axes"
        )
    if 0 in shape:
        raise ValueError(f"{csi.name} is empty")
    if "part" in csi.axes and csi.size("part") != 2:
        raise ValueError(f"the axis `part` of {csi.name} must have length 2")
    for axis, limit in (("user", _kernels.max_users), ("subcarrier", _kernels.max_subcarriers)):
        if csi.size(axis) > limit:
            raise ValueError(
                f"{csi.name} has {csi.size(axis)} {axis}s, but the limit is {limit}: check --axes"
            )
    if math.prod(shape) // csi.size("frame") > LARGEST_FRAME_VALUES:
        raise ValueError(
            f"a frame of {csi.name} has over {LARGEST_FRAME_VALUES} values: check --axes"
        )
    return csi
