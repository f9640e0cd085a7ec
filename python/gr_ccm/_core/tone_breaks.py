"""Finds where a wideband estimate breaks between neighbouring subcarriers, as no channel does.

Rows are [row, antenna, subcarrier], in the order of frequency and without nulls.
"""

import numpy as np

from .checks import Values

# A break changes this share of its two subcarriers' power. Unrelated values change all of it.
LEAST_CHANGE = 0.4
# Junk is rough, or so much stronger or weaker than the channel.
ODD_LEVEL = 16


def _changes(rows: Values, gaps: Values) -> tuple[Values, Values, Values]:
    """Of each step, once the mean delay is undone: its squared size, the power, and the turn."""
    products = np.sum(rows[..., 1:] * rows[..., :-1].conj(), axis=1)
    units = products / (abs(products) + 1e-30)
    usual = gaps == np.partition(gaps, len(gaps) // 2)[len(gaps) // 2]
    slopes = np.angle(units[:, usual].sum(axis=1, keepdims=True)) / gaps[usual][0]
    products = products * np.exp(-1j * slopes * gaps)
    levels = np.sum(rows.real**2 + rows.imag**2, axis=1)
    return levels[:, 1:] + levels[:, :-1] - 2 * products.real, levels, products


def _middle(values: Values) -> Values:
    """The median along the first axis, without the cost of `np.median`."""
    return np.sort(values, axis=0)[len(values) // 2]


def is_plainly_smooth(row: Values) -> bool:
    """A quick look at one [antenna, subcarrier], which spares most rows the search for breaks."""
    later, earlier = row[:, 1:], row[:, :-1]
    with np.errstate(all="ignore"):
        turn = np.vdot(earlier, later)
        steps = later - earlier * (turn / np.abs(turn))
        sizes = np.sort((steps.real**2 + steps.imag**2).sum(axis=0))
        return bool(sizes[-1] < max(3 * sizes[len(sizes) // 2], 0.1 * np.abs(turn) / len(sizes)))


def breaks_in(rows: Values, gaps: Values) -> Values:
    """The steps that stand out. `gaps` are their lengths in subcarriers."""
    sizes, levels, _ = _changes(rows, gaps)
    size, level = _middle(sizes), _middle(levels)
    chance = 3 + 16 / np.sqrt(len(rows) * rows.shape[1])
    stands_out = (size > chance * _middle(size)) & (size > 0.1 * _middle(level))
    return np.flatnonzero(stands_out & (size > LEAST_CHANGE * (level[1:] + level[:-1])))


def junk_in(rows: Values, gaps: Values, breaks: Values) -> Values:
    """Whether each subcarrier lies in a short run between `breaks` that is unlike a channel."""
    sizes, levels, _ = _changes(rows, gaps)
    level, junk = _middle(levels), np.zeros(rows.shape[-1], bool)
    changes = _middle(sizes) / (level[1:] + level[:-1] + 1e-30)
    for run in np.split(np.arange(len(junk)), breaks + 1):
        ratio = level[run].mean() / _middle(level)
        junk[run] = len(run) < 3 or (
            3 * len(run) <= len(junk)
            and (
                _middle(changes[run[:-1]]) > LEAST_CHANGE
                or not 1 / ODD_LEVEL < ratio < ODD_LEVEL
                or bool(np.all(rows[..., run] == rows[:, :1, run]))
            )
        )
    return junk & (2 * junk.sum() < len(junk))


def quarter_turns_at(rows: Values, gaps: Values, breaks: Values) -> Values:
    """How many quarters of a cycle all rows turn by at each break; 0 if they do not agree."""
    products = _changes(rows, gaps)[2][:, breaks]
    turns = np.mean(products / (abs(products) + 1e-30), axis=0)
    return np.where(abs(turns) > 0.7, np.rint(np.angle(turns) / (np.pi / 2)), 0).astype(int)
