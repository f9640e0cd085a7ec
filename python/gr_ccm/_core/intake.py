"""From a caller's arrays to a result: what `Estimator` and `Tracker` share."""

import numpy as np
from numpy.typing import ArrayLike

from ..result import Result, WidebandResult
from . import checks
from .checks import Values
from .engine import Engine, row_info, scaled_powers, single_precision
from .subcarriers import checked_indices, found_indices


def checked_estimates(h_ls: ArrayLike, antennas: int, *, wideband: bool = False) -> Values:
    values = checks.numeric("h_ls", h_ls)
    if values.ndim <= wideband or values.shape[-1 - wideband] != antennas:
        layout = f"[..., {antennas}{', subcarriers' * wideband}]"
        raise ValueError(
            f"h_ls must have shape {layout} for {antennas} antennas, not {values.shape}"
        )
    return values


def _info_of(
    shape: tuple[int, ...],
    noise_power: ArrayLike | None,
    interference_power: ArrayLike | None,
    scale: float,
    pilots: Values | None,
) -> Values:
    info = row_info(checks.noise_powers(noise_power, shape), scale, pilots)
    if interference_power is not None:
        powers = checks.powers("interference_power", interference_power, shape)
        info["interference_power"] = scaled_powers(powers, scale)
    return info


def estimate_narrowband(
    engine: Engine,
    values: Values,
    noise_power: ArrayLike | None,
    scale: float,
    pilots: Values | None = None,
    interference_power: ArrayLike | None = None,
) -> Result:
    shape = values.shape[:-1]
    info = _info_of(shape, noise_power, interference_power, scale, pilots)
    rows = single_precision(values, scale).reshape(len(info), 1, engine.link.antennas)
    batch, channel = engine.uplink(rows, info[:, None], scale)
    return Result(engine, shape, batch, channel[:, 0], info)


def estimate_wideband(
    engine: Engine,
    values: Values,
    noise_power: ArrayLike | None,
    scale: float,
    pilots: Values | None = None,
    interference_power: ArrayLike | None = None,
    subcarriers: ArrayLike | None = None,
) -> WidebandResult:
    indices = (
        found_indices(engine, values)
        if subcarriers is None
        else checked_indices(subcarriers, values.shape[-1])
    )
    shape = values.shape[:-2]
    info = _info_of(shape, noise_power, interference_power, scale, pilots)
    ls = single_precision(values, scale).reshape(len(info), *values.shape[-2:])
    batch, response, delays = engine.wideband(ls, info, scale, indices)
    result = WidebandResult(engine, shape, batch, response, info)
    result.path_delays = delays.reshape(*shape, engine.link.paths)
    result.subcarriers = np.array(indices)
    return result
