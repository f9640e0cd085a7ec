"""What each axis of a variable is: as the user says, or as its shape leaves no doubt."""

import itertools
import math
import re

AXES = ("frame", "user", "antenna", "subcarrier", "part")
# Those that have no name, having length 1.
UNNAMED = "-"
# Where antennas have two axes, rows come first whatever the file's order is.
ORDER = ("frame", "sample", "user", "antenna", "row", "column", "subcarrier", "part", UNNAMED)
SYNONYMS = {
    **dict.fromkeys(("batch", "time", "symbol", "snapshot", "packet"), "frame"),
    **dict.fromkeys(("tone", "frequency"), "subcarrier"),
    **dict.fromkeys(("channel", "array"), "antenna"),
}

Shape = tuple[int, ...]


def meaning(axis: str) -> str:
    return "antenna" if axis in ("row", "column") else axis


def length(shape: Shape, axes: list[str], axis: str) -> int:
    return math.prod(size for size, name in zip(shape, axes, strict=True) if meaning(name) == axis)


def parse_axes(given: str) -> list[str]:
    words = [word.removesuffix("s") for word in re.findall(r"\w+", given.lower())]
    names = [SYNONYMS.get(word, word) for word in words]
    if not set(names) <= set(ORDER) or any(
        names.count(name) > 1 for name in ("subcarrier", "part", "sample")
    ):
        raise ValueError(
            f"--axes takes {', '.join(ORDER[:-1])}, of which sample, subcarrier and part "
            f"stand only once; not {given}"
        )
    return names


def _placed(shape: Shape, names: list[str], antennas: int) -> list[str]:
    """Axes of length 1 may go without a name, and MATLAB drops the last ones."""
    long = {place for place, size in enumerate(shape) if size != 1}
    if len(names) < len(long):
        raise ValueError(
            f"--axes names {len(names)} axes, but {list(shape)} has {len(long)} that are "
            "longer than 1"
        )
    readings: dict[int, dict[tuple[str, ...], list[str]]] = {}
    padded = (*shape, *[1] * len(names))
    spare = [place for place in range(len(padded)) if place not in long]
    for extra in itertools.combinations(spare, len(names) - len(long)):
        named = dict(zip(sorted([*long, *extra]), names, strict=True))
        if (
            math.prod(padded[place] for place in named if meaning(named[place]) == "antenna")
            == antennas
        ):
            # Names that reach beyond the shape are a last resort.
            readings.setdefault(max(max(named) + 1, len(shape)), {}).setdefault(
                tuple(named[place] for place in sorted(long)),
                [named.get(place, UNNAMED) for place in range(len(shape))],
            )
    if not readings:
        raise ValueError(
            f"it has shape {list(shape)}, read as {', '.join(names)}, but the array has {antennas} "
            "antennas: correct --array or --axes"
        )
    first, *others = readings[min(readings)].values()
    if others:
        raise ValueError(f"--axes fits {list(shape)} in several ways: name every axis")
    return first


def _evident(shape: Shape, antennas: int, is_complex: bool) -> list[str]:
    axes = [UNNAMED] * len(shape)
    long = [place for place, size in enumerate(shape) if size != 1]
    pairs = [place for place in long if shape[place] == 2]
    if not is_complex and (len(pairs) == 1 and antennas != 2):
        axes[long.pop(long.index(pairs[0]))] = "part"
    fitting = [place for place in long if shape[place] == antennas]
    if not fitting:
        raise ValueError(
            f"it has shape {list(shape)}, but the array has {antennas} antennas: correct --array, "
            "or give --axes, where antenna may stand twice"
        )
    before, after = long[: long.index(fitting[0])], long[long.index(fitting[0]) + 1 :]
    if len(fitting) > 1 or len(before) > 1 or len(after) > 1:
        raise ValueError(
            f"its shape {list(shape)} can be read in several ways: name the axes in order with "
            f"--axes, from {', '.join(AXES)}"
        )
    axes[fitting[0]] = "antenna"
    for place in before:
        axes[place] = "frame"
    for place in after:
        axes[place] = "subcarrier" if set(axes[: fitting[0]]) - {"part"} else "frame"
    return axes


def axes_for(shape: Shape, given: str | None, antennas: int, is_complex: bool) -> list[str]:
    """One name for each axis."""
    return (
        _evident(shape, antennas, is_complex)
        if given is None
        else _placed(shape, parse_axes(given), antennas)
    )


def covariance_axes(shape: Shape, given: str | None, antennas: int) -> list[str]:
    """A matrix's second axis stands in for the subcarriers."""
    if given is not None:
        axes = _placed(shape, parse_axes(given), antennas**2)
    else:
        axes = ["antenna" if size == antennas else "frame" for size in shape]
        if axes == ["antenna"] * 3:
            axes[0] = "frame"
    if [size for size, name in zip(shape, axes, strict=True) if name == "antenna"] != [
        antennas
    ] * 2 or "subcarrier" in axes:
        raise ValueError(f"covariances must be [frame, {antennas}, {antennas}], not {list(shape)}")
    axes[len(axes) - 1 - axes[::-1].index("antenna")] = "subcarrier"
    return axes
