"""Learns the receive chains from a file's own rows."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._core.checks import Values
from ..array import Array
from ..calibration import Calibration, from_traffic
from ..calibration.traffic import MOST_ROWS


def learn_from(
    pieces: Iterable[Values],
    array: Array,
    carrier_hz: float,
    known: Mapping[int, float],
    **band: Any,
) -> Calibration:
    """From pieces [frame, user, antenna, subcarrier]. Of a long file it keeps an even sample."""
    kept: dict[int, Values] = {}
    count, step = 0, 1
    for piece in pieces:
        for row in piece.reshape(-1, *piece.shape[2:]):
            if row.any() and (count % step == 0 or count in known):
                kept[count] = row.copy()
            count += 1
        while len(kept) > 2 * MOST_ROWS + len(known):
            # An odd step, so that the sample does not keep to some of the users.
            step *= 3
            kept = {
                index: row for index, row in kept.items() if index % step == 0 or index in known
            }
    for index in known.keys() - kept.keys():
        reason = "is not valid" if index < count else f"is beyond the file's {count} rows"
        raise ValueError(f"--known-azimuth: row {index} {reason}")
    if not kept:
        raise ValueError("there is no valid row to learn the chains from")
    azimuths = [known.get(index, np.nan) for index in kept]
    return from_traffic(list(kept.values()), array, carrier_hz, azimuth_deg=azimuths, **band)


def describe(calibration: Calibration) -> str:
    text = f"The chains were learnt from the rows, to within {calibration.uncertainty_deg:.1f}°."
    return text + " Bearings are relative: give --known-azimuth." * calibration.relative
