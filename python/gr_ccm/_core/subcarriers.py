"""Which subcarrier each value of a wideband estimate is on."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from . import checks, layouts
from .checks import Values
from .engine import Engine, row_info, scale_for, single_precision

EXAMINED_ROWS, LEAST_SUBCARRIERS = 16, 8
# Left out around the carrier: nothing, or what Wi-Fi and LTE leave.
CENTRE_GAPS = (0, 1, 3)
# Of Wi-Fi's used subcarriers. In much noise their gap shows in the paths, but not in one step.
WIFI_COUNTS = (52, 56, 114, 242)
# In standard deviations of the other steps; and in nats, over the ascending order.
STEP_THRESHOLD, LEAST_GAIN = 5, 20


def checked_indices(subcarriers: ArrayLike, count: int | None = None) -> tuple[int, ...]:
    indices = checks.numeric("subcarriers", subcarriers, real=True)
    if indices.ndim != 1 or count not in (None, len(indices)):
        raise ValueError(
            f"subcarriers must list an index for each value, not have the shape {indices.shape}"
            + f" for {count} values" * bool(count)
        )
    if not np.all((abs(indices) < 2**30) & (indices == np.round(indices))):
        raise ValueError("subcarriers must be whole numbers: each value's index, not its frequency")
    return tuple(indices.astype(int).tolist())


def fft_order(count: int, gap: int = 0) -> Values:
    indices = np.fft.ifftshift(np.arange(count) - count // 2)
    return indices + np.where(indices < 0, -(gap // 2), gap - gap // 2)


def is_null(values: Values) -> Values:
    """[..., subcarrier] of [..., antenna, subcarrier]."""
    return np.asarray(np.all((values == 0) | ~np.isfinite(values), axis=-2))


def _may_break_in_the_middle(rows: Values) -> bool:
    """Whether the step between the two halves is unlike all others, or lies among nulls."""
    used = np.flatnonzero(rows.any(axis=(0, 1)))
    count, later = rows.shape[-1], used[1:][np.diff(used) == 1]
    if count in WIFI_COUNTS:
        return True
    if (middle := (count + 1) // 2) not in later:
        return bool(used[0] <= 2 and used[-1] >= count - 2)
    turns = np.sum(rows[..., later] * rows[..., later - 1].conj(), axis=(1, 2), keepdims=True)
    steps = np.sum(
        abs(rows[..., later] - np.exp(1j * np.angle(turns)) * rows[..., later - 1]) ** 2,
        axis=(0, 1),
    )
    # Fading changes the steps slowly along the band, so the neighbours are the measure.
    place = int(np.searchsorted(later, middle))
    others = np.delete(steps, place)[max(place - 6, 0) : place + 6]
    return len(others) > 3 and bool(
        steps[place] > others.mean() + STEP_THRESHOLD * others.std() + 1e-6 * steps.sum()
    )


def misfit_nats(engine: Engine, rows: Values, indices: Values) -> float:
    """What the paths leave of `examined_rows`, and Akaike's price for each."""
    rows = np.ascontiguousarray(rows, "c8")
    info = row_info(np.full(len(rows), np.nan), 1)
    found, total = np.empty((len(rows), engine.link.paths), "f4"), 0.0
    key = tuple(indices.tolist())
    engine.run(
        engine.stage(_kernels.PathResolver, key), info, rows, found, slow=engine.is_slow(key)
    )
    for row, delays in zip(rows, found, strict=True):
        used = row.any(axis=0)
        ramps = np.exp(-2j * np.pi * np.outer(indices[used], delays[np.isfinite(delays)]))
        left = row.T[used] - ramps @ np.linalg.lstsq(ramps, row.T[used], rcond=None)[0]
        total += (
            left.size * np.log(np.mean(abs(left) ** 2) + 1e-9 / row.size)
            + 2 * len(row) * ramps.shape[1]
        )
    return total


def best_fitting(engine: Engine, choices: list[tuple[Values, Values]]) -> int:
    """Of rows and their indices. The first is taken unless another is clearly better."""
    if len(choices) == 1 or not all(
        rows.any(axis=(1, 2)).all() and len(rows) for rows, _ in choices
    ):
        return 0
    misfits = [misfit_nats(engine, rows, indices) for rows, indices in choices]
    misfits[0] -= LEAST_GAIN
    return int(np.argmin(misfits))


def examined_rows(engine: Engine, values: Values) -> Values:
    """Some of [..., antenna, subcarrier] at unit energy. Nulls and masked antennas are zero."""
    active, rows = engine.link.array.active, values.reshape(-1, *values.shape[-2:])
    rows = rows[:: max(len(rows) // EXAMINED_ROWS, 1)][:EXAMINED_ROWS]
    rows = single_precision(rows, scale_for(rows))
    if not (active.all() and np.isfinite(rows).all()):
        rows = np.where(active[:, None] & ~is_null(rows[:, active])[:, None], rows, 0)
    parts = rows.view("f4").reshape(len(rows), 2 * len(active) * rows.shape[-1])
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.sqrt(np.einsum("ri,ri->r", parts, parts))
    usable = np.isfinite(sizes) & (sizes > 0)
    return rows[usable] * (1 / sizes[usable, None, None])


def found_indices(engine: Engine, values: Values) -> tuple[int, ...]:
    """Ascending, unless [..., antenna, subcarrier] show FFT order, a centre that is left out, or
    the uneven steps of an Intel 5300."""
    count, rows = values.shape[-1], examined_rows(engine, values)
    sounded = rows.any(axis=(0, 1))
    if sounded.sum() < LEAST_SUBCARRIERS:
        return tuple(range(count))
    choices = [np.arange(count)] + [layouts.INTEL_5300] * (count == len(layouts.INTEL_5300))
    if _may_break_in_the_middle(rows):
        gaps = CENTRE_GAPS if count % 2 == 0 and sounded.all() else (0,)
        choices += [fft_order(count, gap) for gap in gaps]
        choices += [np.sort(fft_order(count, gap)) for gap in gaps[1:]]
    return tuple(choices[best_fitting(engine, [(rows, each) for each in choices])].tolist())
