"""The weights that part several users: a combiner for the uplink, a precoder for the downlink."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._core import checks
from ._core.checks import Values
from ._core.engine import scale_for, scaled_powers, single_precision

_METHODS = ("mr", "zf", "mmse", "rzf")
_COMBINE, _PRECODE, _PRECODE_PER_ANTENNA = range(3)


class SeparationWarning(UserWarning):
    """Some users' channels are so alike that the array cannot separate them."""


def _weights(
    channels: ArrayLike, noise_power: ArrayLike, error_power: ArrayLike, method: str, use: int
) -> Values:
    values = checks.numeric("channels", channels)
    if values.ndim < 2 or 0 in values.shape[-2:]:
        raise ValueError(f"channels must have shape [..., users, M], not {values.shape}")
    scale, (users, antennas) = scale_for(values), values.shape[-2:]
    noise, errors = (
        scaled_powers(checks.powers(name, power, shape), scale).astype("f4")
        for name, power, shape in (
            ("noise_power", noise_power, values.shape[:-2]),
            ("error_power", error_power, values.shape[:-1]),
        )
    )
    weights, inseparable = np.empty(values.shape, "c8"), np.empty(values.shape[:-1], bool)
    _kernels.spatial_weights(
        checks.choice("method", method, _METHODS),
        use,
        len(noise),
        users,
        antennas,
        single_precision(values, scale),
        noise,
        errors,
        weights,
        inseparable,
    )
    if inseparable.any():
        counts = inseparable.reshape(-1, users).sum(axis=0)
        names = ", ".join(f"user {user}" for user in np.flatnonzero(counts))
        where = f" in up to {counts.max()} of {len(noise)} cases" * (len(noise) > 1)
        warnings.warn(f"the array cannot separate {names}{where}", SeparationWarning, stacklevel=3)
    return weights.astype(complex) / scale if use == _COMBINE and scale != 1 else weights


def combiner(
    channels: ArrayLike,
    noise_power: ArrayLike,
    method: str = "mmse",
    *,
    error_power: ArrayLike = 0.0,
) -> Values:
    """[..., users, M] from channels [..., users, M], so that symbols ≈ combiner @ received.

    A user whose channel is zero or not finite, as an invalid row's is, gets zeros.

    Args:
        noise_power: [...] at one antenna, where each user sends with a power of 1.
        method: "mr", "zf" or "mmse".
        error_power: [..., users] of each estimate per antenna, as from `Result.error_power`.
    """
    return _weights(channels, noise_power, error_power, method, _COMBINE)


def precoder(
    channels: ArrayLike,
    noise_power: ArrayLike,
    method: str = "rzf",
    *,
    error_power: ArrayLike = 0.0,
    per_antenna: bool = False,
) -> Values:
    """[..., M, users] from channels [..., users, M]; users hear channels @ precoder @ symbols.

    The users share a total power of 1 equally. One whose channel is zero or not finite gets none.

    Args:
        noise_power: [...] at a user.
        method: "mr", "zf" or "rzf".
        error_power: [..., users] of each estimate per antenna.
        per_antenna: also keep each antenna's power within 1/M.
    """
    use = _PRECODE_PER_ANTENNA if per_antenna else _PRECODE
    return _weights(channels, noise_power, error_power, method, use).swapaxes(-1, -2)
