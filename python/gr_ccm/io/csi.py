"""Channel state information in users' files."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .. import _kernels
from .._core.checks import Values
from .axes import AXES, ORDER, axes_for, covariance_axes, length
from .containers import Variable, open_variables
from .facts import is_result
from .formats.raw import scaled
from .stream import Stream
from .variable import Variables

USUAL_NAMES = ("h", "csi", "h_ls", "ls", "r")
VALUES_PER_PIECE = 1 << 17
LARGEST_FRAME_VALUES = 1 << 26
LISTED_VARIABLES = 20
RESULT_AXES = "frame,antenna,subcarrier"


@dataclass(frozen=True)
class Csi:
    """A variable of channel estimates in a file, with its axes named. It is read in pieces."""

    name: str
    variable: Variable
    axes: list[str]  # a covariance's second antenna axis stands in for the subcarriers

    def size(self, axis: str) -> int:
        return length(self.variable.shape, self.axes, axis)

    def _read(self, along: str, first: int, count: int) -> Values:
        """A slice of the first axis of that name, with the axes in ORDER and the parts joined."""
        index = [slice(None)] * len(self.axes)
        if along in self.axes:
            index[self.axes.index(along)] = slice(first, first + count)
        order = sorted(range(len(self.axes)), key=lambda place: ORDER.index(self.axes[place]))
        values = (
            self.variable.read(tuple(index)).transpose(order).reshape(-1, *map(self.size, AXES[1:]))
        )
        if "part" not in self.axes:
            return values[..., 0]
        values = scaled(values) if along == "sample" else values
        return values[..., 0] + 1j * values[..., 1]

    def pieces(self) -> Iterator[Values]:
        """Whole frames, as [frame, user, antenna, subcarrier]."""
        shape = self.variable.shape
        count = shape[self.axes.index("frame")] if "frame" in self.axes else 1
        step = max(1, VALUES_PER_PIECE * count // math.prod(shape))
        for first in range(0, count, step):
            yield self._read("frame", first, step)

    def as_stream(self) -> Stream:
        """Of a variable that holds IQ samples."""
        if any(self.size(axis) > 1 for axis in ("frame", "user", "subcarrier")):
            raise ValueError(
                f"as IQ samples, {self.name} may only have the axes sample, antenna and part"
            )
        return Stream(
            self.size("sample"),
            lambda start, count: self._read("sample", start, count)[:, 0, :, 0].astype("c8"),
            {"core:num_channels": self.size("antenna")},
        )


def _spelt(name: str) -> str:
    return re.sub(r"[./]+", ".", name.strip("/ ").lower())


def _fits(variable: Variable, antennas: int) -> bool:
    """Some neighbouring axes hold the antennas, and there are phases."""
    shape = variable.shape
    spans = {
        math.prod(shape[first:last]) for last in range(len(shape) + 1) for first in range(last)
    }
    return antennas in spans and (
        variable.is_complex or (2 in shape and math.prod(shape) > 3 * antennas)
    )


def choose_variable(path: Path, variables: Variables, wanted: str | None, antennas: int) -> str:
    def listing(names: list[str]) -> str:
        shown = [f"{name} {list(variables[name].shape)}" for name in names[:LISTED_VARIABLES]]
        return ", ".join(shown + ["…"] * (len(names) > len(shown))) or "none"

    if wanted is not None:
        names = (
            [wanted]
            if wanted in variables
            else [name for name in variables if _spelt(name) == _spelt(wanted)]
        )
        if len(names) != 1:
            raise ValueError(
                f"{path} has no numeric variable {wanted}; it has {listing(list(variables))}"
            )
        return names[0]
    if is_result(variables) and (own := [name for name in ("ls", "channel") if name in variables]):
        return own[0]
    arrays = [name for name, variable in variables.items() if math.prod(variable.shape) != 1]
    fitting = [name for name in arrays if _fits(variables[name], antennas)]
    fitting = [name for name in fitting if variables[name].is_complex] or fitting
    # One value per antenna, beside a table of them, is more likely a gain.
    tables = [
        name
        for name in fitting
        if math.prod(variables[name].shape) > antennas or name.lower() in USUAL_NAMES
    ]
    names = tables or fitting or arrays
    if len(names) != 1:
        kind = "those that fit" if fitting else "its numeric variables"
        raise ValueError(f"name the CSI in {path} with --variable; {kind} are {listing(names)}")
    return names[0]


def _is_hermitian(variable: Variable, antennas: int) -> bool:
    places = [place for place, size in enumerate(variable.shape) if size == antennas][-2:]
    if len(places) < 2 or 0 in variable.shape:
        return False
    index = tuple(slice(None if place in places else 1) for place in range(len(variable.shape)))
    matrix = variable.read(index).reshape(antennas, antennas)
    return bool(abs(matrix - matrix.conj().T).max() < 1e-3 * abs(matrix).max())


def named_csi(
    path: Path,
    variables: Variables,
    antennas: int,
    wanted: str | None,
    axes: str | None,
    covariance: bool,
) -> Csi:
    name = choose_variable(path, variables, wanted, antennas)
    variable, title = variables[name], f"{name} in {path}"
    if 0 in variable.shape:
        raise ValueError(f"{title} is empty")
    if axes is None and is_result(variables):
        axes = RESULT_AXES
    elif axes is None and not covariance and _is_hermitian(variable, antennas):
        raise ValueError(f"{title} is Hermitian: give --covariance if it is one, or else --axes")
    try:
        names = (
            covariance_axes(variable.shape, axes, antennas)
            if covariance
            else axes_for(variable.shape, axes, antennas, variable.is_complex)
        )
    except ValueError as error:
        raise ValueError(f"{title}: {error}") from error
    csi = Csi(title, variable, names)
    if "part" in names and (csi.size("part") != 2 or variable.is_complex):
        raise ValueError(f"the axis `part` of {title} must have length 2, and real values")
    if "part" not in names and not variable.is_complex:
        raise ValueError(
            f"{title} is real, but CSI needs phases: "
            "if an axis holds real and imaginary parts, name it `part` in --axes"
        )
    return csi


def check_limits(csi: Csi) -> Csi:
    for axis, limit in (("user", _kernels.max_users), ("subcarrier", _kernels.max_subcarriers)):
        if csi.size(axis) > limit:
            raise ValueError(
                f"{csi.name} has {csi.size(axis)} {axis}s, but the limit is {limit}: check --axes"
            )
    if math.prod(csi.variable.shape) // csi.size("frame") > LARGEST_FRAME_VALUES:
        raise ValueError(
            f"a frame of {csi.name} has over {LARGEST_FRAME_VALUES} values: check --axes"
        )
    return csi


def open_csi(
    path: str | Path,
    antennas: int,
    variable: str | None = None,
    axes: str | None = None,
    covariance: bool = False,
) -> Csi:
    """`axes` names the variable's axes in order, as in "antenna,subcarrier,frame"."""
    path = Path(path)
    csi = named_csi(path, open_variables(path), antennas, variable, axes, covariance)
    if "sample" in csi.axes:
        raise ValueError(f"{csi.name} holds IQ samples, and channel estimates are needed")
    return check_limits(csi)
