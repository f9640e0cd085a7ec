"""Each receive chain's delay, from wideband estimates of any traffic.

A path reaches all antennas at one time, so on average any other slope of phase is the chain's:

    τ_m = −Im Σ s_m g_m* / (2π var(f) Σ |g_m|²),  over all rows

g_m is the sum over the subcarriers f of a row at its strongest delay, and s_m the same sum
weighted by f. A first step takes the slope between neighbouring subcarriers, which cannot wrap.
"""

import numpy as np

from .._core.checks import Values

REFINEMENTS, OVERSAMPLING = 3, 4


def chain_delays(rows: Values, frequencies: Values) -> Values:
    """In samples, from [row, antenna, subcarrier] at ascending `frequencies` in cycles a sample."""
    rows = rows / np.linalg.norm(rows, axis=(1, 2), keepdims=True)
    steps, centred = np.diff(frequencies), frequencies - frequencies.mean()
    neighbours = (rows[..., 1:] * rows[..., :-1].conj()) @ np.isclose(steps, steps.min())
    common = np.exp(-1j * np.angle(neighbours.sum(axis=1)))
    delays = -np.angle(common @ neighbours) / (2 * np.pi * steps.min())

    trials = np.arange(0, 1 / steps.min(), 1 / (OVERSAMPLING * np.ptp(frequencies)))
    ramps = np.exp(2j * np.pi * np.outer(centred, trials))
    for _ in range(REFINEMENTS):
        aligned = rows * np.exp(2j * np.pi * np.outer(delays, centred))
        strongest = [np.sum(abs(row @ ramps) ** 2, axis=0).argmax() for row in aligned]
        aligned *= ramps.T[strongest, None]
        gains, slopes = aligned.sum(axis=2), aligned @ centred
        powers = np.sum(abs(gains) ** 2, axis=0).clip(1e-30)
        delays -= np.sum(slopes * gains.conj(), axis=0).imag / (2 * np.pi * centred.var() * powers)
    return np.asarray(delays - np.median(delays))
