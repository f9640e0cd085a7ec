"""Files of channel estimates, for `estimate`."""

import argparse
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._core.checks import Values
from .._core.layouts import NAMES
from .._core.subcarriers import fft_order
from ..array import Array
from ..calibration import Calibration
from ..io import Csi
from ..io.atomic import naming
from ..io.axes import UNNAMED, meaning
from ..io.csi import check_limits
from ..io.facts import Facts
from ..io.variable import Variables
from .pieces import Piece

# So many rows of one value each may be a radio's samples.
DOUBTFUL_ROWS = 2048


@dataclass(frozen=True)
class CsiFile:
    path: Path
    variables: Variables
    facts: Facts
    csi: Csi

    def describe(self, kind: str) -> str:
        sizes = zip(self.csi.variable.shape, self.csi.axes, strict=True)
        axes = " × ".join(
            f"{size} {axis}{'s' * (size != 1)}" for size, axis in sizes if axis != UNNAMED
        )
        own = ", of gr-ccm's results" * bool(self.facts.result_version)
        return f"{self.csi.name} ({kind}{own}), as {axes}."

    def check(self, array: Array, axes_given: bool) -> None:
        csi = check_limits(self.csi)
        if (
            not (axes_given or self.facts.result_version)
            and csi.size("frame") >= DOUBTFUL_ROWS
            and csi.size("subcarrier") == 1
        ):
            warnings.warn(
                f"{csi.name} is read as {csi.size('frame')} channel estimates: if those are "
                "IQ samples, give --block",
                stacklevel=1,
            )
        named = sorted(
            (
                (axis, size)
                for axis, size in zip(csi.axes, csi.variable.shape, strict=True)
                if meaning(axis) == "antenna" and size > 1
            ),
            key=lambda entry: entry[0] == "column",
        )
        shape = [size for _, size in named]
        if len(shape) == 2 and _is_grid(array, shape[::-1]) and not _is_grid(array, shape):
            raise ValueError(
                f"{csi.name} has {shape[0]} by {shape[1]} antennas, but the array "
                f"{shape[1]} rows of "
                f"{shape[0]}: correct --array, or name the axes column and row"
            )

    def pieces(
        self,
        options: argparse.Namespace,
        calibration: Calibration | None,
        frequencies: Values | None = None,
    ) -> Iterator[Piece]:
        """With `frequencies`, in cycles per sample, the chains' delays are undone too."""
        first, users, noise = 0, 1, None
        if self.facts.result_version and "user" in self.variables and self.csi.size("user") == 1:
            users = int(self.variables["user"].read().max()) + 1
        if self.facts.result_version and self.csi.variable is self.variables.get("ls"):
            noise = np.nan_to_num(self.variables["noise_power"].read().reshape(-1, users), posinf=0)
        with naming(self.path):
            for values in _in_frames(self.csi.pieces(), users):
                if calibration and frequencies is not None:
                    values = values / calibration.response(frequencies)
                elif calibration:
                    values = (
                        values
                        / calibration.gains[:, None]
                        / (calibration.gains.conj() if options.covariance else 1)
                    )
                frames = first + np.arange(len(values))
                powers = None if noise is None else noise[frames]
                if options.noise_power is not None:
                    powers = np.full(values.shape[:2], options.noise_power)
                first += len(values)
                yield Piece(frames, values, powers, first * users / self.csi.size("frame"))


def _is_grid(array: Array, shape: list[int]) -> bool:
    positions = array.positions_m.reshape(*shape, 3)
    return all(
        np.ptp(np.diff(positions, axis=axis), axis=(0, 1)).max() < 1e-3 * np.ptp(positions)
        for axis in range(2)
    )


def _in_frames(pieces: Iterator[Values], users: int) -> Iterator[Values]:
    """Results have a row for each frame and user."""
    left: Values | None = None
    for rows in pieces:
        rows = rows if left is None or not len(left) else np.concatenate([left, rows])
        whole = len(rows) // users * users
        left = rows[whole:]
        if whole:
            yield rows[:whole].reshape(-1, users * rows.shape[1], *rows.shape[2:])


def subcarriers_of(text: str | None, file: CsiFile) -> Values | None:
    """From --subcarriers, or from the file. None leaves them to be found."""
    count, word = file.csi.size("subcarrier"), (text or "").strip().lower()
    if text is None:
        own = file.facts.subcarriers
        fits = own is not None and len(own) == count and np.all(own == own.round())
        return own if fits else None
    if count == 1:
        raise ValueError(
            f"--subcarriers is given, but {file.csi.name} is read without any: give --axes"
        )
    if word in ("fft", "ascending"):
        return fft_order(count) if word == "fft" else np.arange(count)
    if text in file.variables:
        return file.variables[text].read().ravel()
    ranges = [
        re.fullmatch(r"\s*(-?\d{1,6})(?::(-?\d{1,6})(?::(\d+))?)?\s*", part)
        for part in word.split(",")
    ]
    if not all(ranges):
        raise ValueError(
            "--subcarriers must be fft, ascending, a variable, indices such as -26:-1,1:26, or one "
            f"of {', '.join(NAMES)}; not {text}"
        )
    return np.concatenate(
        [
            np.arange(int(each[1]), int(each[2] or each[1]) + 1, int(each[3] or 1) or 1)
            for each in ranges
            if each
        ]
    )


def describe_subcarriers(indices: Values, nulls: int, found: bool) -> str:
    steps = np.diff(indices)
    order = (
        "ascending"
        if np.all(steps > 0)
        else "in FFT order"
        if np.sum(steps < 0) == 1
        else "in the given order"
    )
    gaps = np.diff(np.sort(indices))
    parts = [f"{len(indices)} subcarriers, {order}", f"{nulls} of them nulls" * bool(nulls)]
    parts.append(f"with {np.sum(gaps // np.gcd.reduce(gaps) - 1)} left out" * bool(np.ptp(gaps)))
    return ", ".join(filter(None, parts)) + (" (by the data; see --subcarriers)." if found else ".")
