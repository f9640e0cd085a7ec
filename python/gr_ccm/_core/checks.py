"""Argument checks. Each raises ValueError and names the argument."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Values = NDArray[Any]


def whole(name: str, value: object, low: int = -(2**31), high: int = 2**31 - 1) -> int:
    """An integer. A whole float passes, since Companion's sliders give those."""
    number = finite(name, value)
    if number != int(number):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {int(number)}")
    return int(number)


def finite(name: str, value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return number


def choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value.lower()


def numeric(name: str, values: ArrayLike, *, real: bool = False) -> Values:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a regular array of numbers") from error
    if array.dtype.kind not in ("iuf" if real else "iufc"):
        raise ValueError(f"{name} must hold {'real ' * real}numbers, not {array.dtype}")
    return array


def powers(name: str, power: ArrayLike, shape: tuple[int, ...]) -> Values:
    """One per row, flattened."""
    values = numeric(name, power, real=True).astype(float)
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise ValueError(f"{name} must be finite and not negative")
    return _per_row(name, values, shape)


def noise_powers(noise_power: ArrayLike | None, shape: tuple[int, ...]) -> Values:
    """One noise power per row, flattened. NaN asks the kernels for an estimate."""
    if noise_power is None:
        return np.full(math.prod(shape), np.nan)
    if isinstance(noise_power, float) and 0 <= noise_power < math.inf:
        return np.full(math.prod(shape), noise_power)
    powers = numeric("noise_power", noise_power, real=True).astype(float)
    if not np.all(np.isfinite(powers) & (powers >= 0)):
        raise ValueError("noise_power must be finite and not negative; leave it out to estimate it")
    return _per_row("noise_power", powers, shape)


def _per_row(name: str, powers: Values, shape: tuple[int, ...]) -> Values:
    try:
        return np.broadcast_to(powers, shape).ravel()
    except ValueError as error:
        raise ValueError(
            f"{name} has shape {powers.shape}, which does not fit rows of shape {shape}"
        ) from error
