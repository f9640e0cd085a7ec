"""Chains that did not keep their phases throughout the traffic.

One calibration for all rows would then be wrong for some of them, however sure it looked.
"""

import math

import numpy as np

from .._core.checks import Values
from . import diversity
from .focusing import Focus

LEAST_BLOCK_ROWS, MOST_BLOCKS = 32, 8
# A change must be this large, and so many times the uncertainties of before and after.
LEAST_CHANGE_DEG, CHANGE_RATIO = 8.0, 3.0
# The rows' own calibration must also raise the peaks of their spectra.
LEAST_SHARPENING = 1.05
# Of the power on the other antennas: a row predicts one antenna only if it is nearly one wave.
LEAST_WAVE_SHARE = 0.7
# Few antennas often fit a wave by chance.
SMALL_ARRAY_WAVE_SHARE = 0.9
SECTORS, LEAST_FLIPS, LEAST_FLIP_SHARE = 12, 6, 0.03
# On a larger array no one chain moves a row's strongest direction.
SMALL_ARRAY = 16


def is_change(moved_deg: float, *uncertainties_deg: float) -> bool:
    return moved_deg > max(LEAST_CHANGE_DEG, CHANGE_RATIO * math.hypot(*uncertainties_deg))


def _is_varied(rows: Values, powers: Values) -> bool:
    """Echoes of users who stand still would pass for a change of the chains."""
    return not diversity.is_one_channel(rows) or diversity.fades(powers)


def refuse_restart(focus: Focus, rows: Values, powers: Values, c: Values, doubt_deg: float) -> None:
    """Compares c with what each stretch of the rows gives, if that determines the chains alone."""
    count = min(len(rows) // LEAST_BLOCK_ROWS, MOST_BLOCKS)
    for block in np.array_split(np.arange(len(rows)), count) if count > 2 else []:
        own = focus.sharpest(rows[block], c)
        moved_deg = focus.spread_deg(own, c)
        peaks = [focus.spectra(rows[block] * each).max(axis=1).sum() for each in (c, own)]
        if (
            peaks[1] > LEAST_SHARPENING * peaks[0]
            and _is_varied(rows[block], powers[block])
            and is_change(moved_deg, doubt_deg, diversity.uncertainty_deg(focus, rows[block]))
        ):
            raise ValueError(
                f"the chains changed by {moved_deg:.0f}° between {block[0] / len(rows):.0%} and "
                f"{(block[-1] + 1) / len(rows):.0%} of the traffic, as they do when a radio "
                "restarts: they must keep their phases, so calibrate each part by itself"
            )


def _residuals(focus: Focus, rows: Values) -> Values:
    """[row, antenna] each value over the wave that fits the other antennas; NaN if none does."""
    waves, antennas = focus.waves, rows.shape[1]
    beams = rows @ waves.conj().T
    peaks = np.repeat(abs(beams).argmax(axis=1)[:, None], antennas, axis=1)
    for m in range(antennas if antennas <= SMALL_ARRAY else 0):
        peaks[:, m] = abs(beams - np.outer(rows[:, m], waves[:, m].conj())).argmax(axis=1)
    own = rows * waves[peaks, np.arange(antennas)].conj()
    others = (np.take_along_axis(beams, peaks, 1) - own) / (antennas - 1)
    powers = (np.sum(abs(rows) ** 2, axis=1, keepdims=True) - abs(rows) ** 2) / (antennas - 1)
    share = SMALL_ARRAY_WAVE_SHARE if antennas < 8 else LEAST_WAVE_SHARE
    clear = (abs(others) ** 2 > share * powers) & (abs(own) > abs(others) / 2)
    return np.where(clear, own / np.where(clear, others, 1), np.nan)


def refuse_flips(focus: Focus, rows: Values, channels: Values) -> None:
    """Of calibrated rows. A healthy chain's residual phase is the rarer the further it is from 0.

    A chain that jumps by 90° or 180° has a second mode, with three times the rows of the dips
    beside it.
    """
    if focus.free_phases < 2:
        return
    found = {}
    for channel, residuals in zip(channels, _residuals(focus, rows).T, strict=True):
        clear = np.isfinite(residuals)
        sectors = np.round(np.angle(residuals[clear]) * SECTORS / (2 * np.pi)).astype(int) % SECTORS
        counts = np.bincount(sectors, minlength=SECTORS)
        margin = max(LEAST_FLIPS, LEAST_FLIP_SHARE * len(sectors))
        for sector in 2 + np.argsort(counts[2:-1]):
            dip = max(counts[1:sector].min(), counts[sector + 1 :].min())
            if counts[sector] >= 3 * dip + margin and not diversity.are_alike(
                rows[clear][sectors == sector]
            ):
                found[channel] = min(sector, SECTORS - sector) * 360 // SECTORS
    if found:
        # On a short line, one chain's jump may look like another's in a different direction.
        raise ValueError(
            f"channel {' or '.join(map(str, found))} jumps by about {max(found.values())}° in some "
            "rows, but the chains must keep their phases: lock its LO, or mask it"
        )
