"""From a caller's arrays to a result: what `Estimator` and `Tracker` share."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..fault import Fault
from ..link import SubcarrierWarning
from ..result import Result, WidebandResult
from . import checks
from .checks import Values
from .engine import Engine, LsFrame, row_info, scaled_powers, single_precision
from .layout_search import Layout, find_layout

NARROWBAND = (0,)
MISFIT = Fault.named("misfit")
# A wrong layout spoils every row, so a few in a large batch are not worth a warning.
CHANCE_MISFITS = 0.05


def checked_estimates(h_ls: ArrayLike, antennas: int, *, wideband: bool = False) -> Values:
    values = checks.numeric("h_ls", h_ls)
    if values.ndim <= wideband or values.shape[-1 - wideband] != antennas:
        layout = f"[..., {antennas}{', subcarriers' * wideband}]"
        raise ValueError(
            f"h_ls must have shape {layout} for {antennas} antennas, not {values.shape}"
        )
    return values


def estimate(
    engine: Engine,
    values: Values,
    layout: Layout | None,
    scale: float,
    noise_power: ArrayLike | None,
    interference_power: ArrayLike | None,
    pilots: Values | None = None,
) -> Result:
    """`values` is [..., M, subcarrier], or without a `layout` [..., M]."""
    shape = values.shape[: -1 if layout is None else -2]
    info = row_info(checks.noise_powers(noise_power, shape), scale, pilots)
    if interference_power is not None:
        powers = checks.powers("interference_power", interference_power, shape)
        info["interference_power"] = scaled_powers(powers, scale)
    indices, values = (layout.indices, layout.cleaned(values)) if layout else (NARROWBAND, values)
    ls = single_precision(values, scale).reshape(len(info), engine.link.antennas, len(indices))
    batch, channel = engine.estimate(LsFrame(ls, info, indices, scale))
    if layout is None:
        return Result(engine, shape, batch, channel[..., 0], info)
    layout.restore(channel)
    if np.count_nonzero(info["misfit_share"]) > CHANCE_MISFITS * np.count_nonzero(info["valid"]):
        warnings.warn(str(MISFIT), SubcarrierWarning, stacklevel=3)
    result = WidebandResult(engine, shape, batch, channel, info)
    result.path_delays = np.reshape(batch.delays, (*shape, engine.link.paths))  # type: ignore[arg-type]
    result.subcarriers = np.array(indices)
    return result


# The two calls that release 0.1.0 had in place of `estimate`.
def estimate_narrowband(
    engine: Engine, values: Values, noise_power: Any, scale: float, pilots: Any = None
) -> Result:
    return estimate(engine, values, None, scale, noise_power, None, pilots)


def estimate_wideband(
    engine: Engine, values: Values, noise_power: Any, scale: float, pilots: Any = None
) -> Result:
    return estimate(
        engine, values, find_layout(engine, values, None), scale, noise_power, None, pilots
    )
