"""What the values of a wideband estimate are: their subcarriers, junk, and steps of phase."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..link import SubcarrierWarning
from . import layouts, tone_breaks
from .checks import Values
from .engine import Engine
from .subcarriers import (
    LEAST_GAIN,
    best_fitting,
    checked_indices,
    examined_rows,
    found_indices,
    misfit_nats,
)

LEAST_EXAMINED, MOST_STEPS, WIDEST_STEP, EXAMINED_ANTENNAS = 16, 4, 12, 8


@dataclass
class Layout:
    indices: tuple[int, ...]
    unused: Values | None = None  # [value], to be left out
    turns: Values | None = None  # [value], by which the values differ from a smooth channel

    def cleaned(self, values: Values) -> Values:
        values = values if self.unused is None else np.where(self.unused, 0, values)
        return values if self.turns is None else values * self.turns.conj()

    def restore(self, channel: Values) -> None:
        """Fills single subcarriers that were left out from their neighbours, and turns all back."""
        if self.unused is not None:
            order = np.argsort(np.array(self.indices))
            used, even = np.asarray(~self.unused[order]), np.diff(np.sort(self.indices), 2) == 0
            places = np.flatnonzero(used[:-2] & ~used[1:-1] & used[2:] & even)
            before, own, after = (order[places + step] for step in range(3))
            sorted_channel = channel[..., order]
            slope = np.sum(sorted_channel[..., 1:] * sorted_channel[..., :-1].conj(), axis=(-2, -1))
            turn = np.exp(1j * np.angle(slope))[..., None, None]
            filled = (channel[..., before] * turn + channel[..., after] * turn.conj()) / 2
            channel[..., own] = filled * (np.array(self.indices)[own] != 0)
        if self.turns is not None:
            channel *= self.turns


def _warn(message: str) -> None:
    warnings.warn(message, SubcarrierWarning, stacklevel=5)


def _listed(numbers: Values) -> str:
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ", ".join(f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in runs)


def _in_order(rows: Values, indices: Values) -> tuple[Values, Values, Values]:
    """The places of the values that are no nulls, by frequency; those values; and their gaps."""
    order = np.argsort(indices)
    order = order[np.asarray(rows.any(axis=(0, 1)))[order]]
    taken = rows[:, :: 1 + (rows.shape[1] - 1) // EXAMINED_ANTENNAS]
    return order, taken[..., order], np.diff(indices[order])


def _breaks(rows: Values, gaps: Values) -> Values:
    if len(gaps) < LEAST_EXAMINED or gaps.min() == 0:
        return np.zeros(0, int)
    breaks = tone_breaks.breaks_in(rows, gaps)
    return breaks[gaps[breaks] <= WIDEST_STEP * gaps.min()]


def _junk(rows: Values, indices: Values) -> tuple[Values, bool]:
    """Whether each value is junk; and whether any step stands out."""
    order, tones, gaps = _in_order(rows, indices)
    junk, breaks = np.zeros(len(indices), bool), _breaks(tones, gaps)
    if len(breaks):
        junk[order] = tone_breaks.junk_in(tones, gaps, breaks)
    if junk.any():
        _warn(
            f"the values {_listed(np.flatnonzero(junk))} of each row, counted from 0, hold junk "
            "and are left out, as unused or guard subcarriers are"
        )
    return junk, bool(len(breaks))


def _turns(engine: Engine, rows: Values, indices: Values) -> Values | None:
    """802.11 turns parts of a wide channel by 90° or 180°. Paths must fit better without that."""
    order, tones, gaps = _in_order(rows, indices)
    breaks, turns = _breaks(tones, gaps), np.ones(len(indices), "c8")
    if not 0 < len(breaks) <= MOST_STEPS:
        return None
    quarters = tone_breaks.quarter_turns_at(tones, gaps, breaks)
    for place, count in zip(breaks, quarters, strict=True):
        turns[order[place + 1 :]] *= 1j**count
    if not quarters.any() or (
        misfit_nats(engine, rows * turns.conj(), indices)
        > misfit_nats(engine, rows, indices) - LEAST_GAIN
    ):
        return None
    places = _listed(indices[order[breaks + 1]][quarters != 0])
    _warn(
        f"the rows have a phase step before subcarrier {places}, as 802.11 gives wide channels: it "
        "is undone for the fit, and kept in the result"
    )
    return turns


def _note_sub_bands(indices: Values) -> None:
    if len(indices) < 2 or indices.max() - indices.min() < 2 * len(indices):
        return
    gaps = np.diff(ordered := np.sort(indices))
    if gaps.max() <= 2 * WIDEST_STEP * gaps.min():
        return
    bands = np.split(ordered, np.flatnonzero(gaps > WIDEST_STEP * gaps.min()) + 1)
    if gaps.max() > 2 * max(map(np.ptp, bands)) > 0:
        _warn(
            "the subcarriers lie in sub-bands that are far apart: the channel is right on them, "
            "but path_delays are ambiguous and may hold paths that are not there"
        )


def find_layout(engine: Engine, values: Values, given: ArrayLike | None) -> Layout:
    """Of [..., antenna, subcarrier], whose indices may be `given` or named."""
    count = values.shape[-1]
    unused, known = np.zeros(count, bool), given is not None
    if given is not None and not isinstance(given, str):
        indices = np.array(checked_indices(given, count))
    elif given is None:
        indices = np.arange(count)
    if count < 2 and not isinstance(given, str):
        return Layout(tuple(indices.tolist()))
    # A gap's own turn could hide a step.
    is_even = not isinstance(given, str) and np.ptp(indices[1:] - indices[:-1]) == 0
    if is_even and values.size:
        first = values[(0,) * (values.ndim - 2)][:EXAMINED_ANTENNAS]
        if tone_breaks.is_plainly_smooth(first):
            return Layout(tuple(indices.tolist()) if known else found_indices(engine, values))
    rows = examined_rows(engine, values)
    if isinstance(given, str):
        readings = layouts.readings(given, count)
        indices, used = readings[best_fitting(engine, [(rows * used, at) for at, used in readings])]
        unused = ~used
        rows = rows * used
    elif given is None and count == len(layouts.INTEL_5300):
        # Its two short steps would look like breaks.
        indices = np.array(found_indices(engine, rows))
        known = np.array_equal(indices, layouts.INTEL_5300)
    junk, broken = _junk(rows, indices if known else np.arange(count))
    rows, unused = (rows * ~junk, unused | junk) if broken else (rows, unused)
    if not known:
        indices = np.array(found_indices(engine, rows))
    _note_sub_bands(indices[~unused])
    turns = _turns(engine, rows, indices) if broken else None
    return Layout(tuple(indices.tolist()), unused if unused.any() else None, turns)
