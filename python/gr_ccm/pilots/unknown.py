"""The channel of the strongest signal in a block of samples that has no pilots."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .. import _kernels
from .._core import checks
from .._core.checks import Values
from ..calibration import Calibration
from ..fault import Fault
from .sighting import NOT_FINITE as NOT_FINITE
from .sighting import Sighting, checked_streams, receive

NO_SIGNAL = Fault.named("no_signal")
# The largest eigenvalue of noise passes this many Tracy-Widom widths in under one block of 10⁷.
WIDTHS = 5
LEAST_BINS = 4


def noise_edge(antennas: int, samples: float) -> float:
    """What the largest eigenvalue of their correlation matrix stays below."""
    root = np.sqrt(antennas) + np.sqrt(samples)
    width = root * (1 / np.sqrt(antennas) + 1 / np.sqrt(samples)) ** (1 / 3)
    return float((root**2 + WIDTHS * width) / samples)


def bins_in(band: tuple[float, float] | None, count: int) -> Values:
    """Those of an FFT that lie in the band. DC is left out: each chain has an offset of its own."""
    frequencies = fft.fftfreq(count)
    low, high = (checks.finite("band", edge) for edge in band or (-0.5, 0.5))
    if not -0.5 <= low < high <= 0.5:
        raise ValueError(f"band must rise within ±0.5 of the sample rate, not from {low} to {high}")
    bins = np.flatnonzero((frequencies >= low) & (frequencies <= high) & (frequencies != 0))
    if band and len(bins) < LEAST_BINS:
        raise ValueError(f"the band is too narrow for blocks of {count} samples: take longer ones")
    return bins


def block_receiver(
    active: Sequence[bool],
    length: int,
    band: tuple[float, float] | None = None,
    squelch_db: float | None = None,
    calibration: Calibration | None = None,
) -> _kernels.SignalReceiver:
    """For blocks of `length` samples, with the arguments of `strongest_signal`."""
    bins, chains = bins_in(band, length), []
    if calibration:
        if len(calibration.gains) != len(active):
            raise ValueError(
                f"the calibration has {len(calibration.gains)} chains, not {len(active)}"
            )
        pairs = zip(calibration.gains.tolist(), calibration.delays_samples.tolist(), strict=True)
        chains = list(compress(pairs, active))
    design = {
        "length": length,
        "bins": bins[np.argsort(fft.fftfreq(length)[bins])].tolist() if band else [],
        "holds_dc": not band or band[0] <= 0 <= band[1],
        "squelch_db": np.nan if squelch_db is None else squelch_db,
        "widths": WIDTHS,
        "chains": chains,
    }
    return _kernels.block_receiver(design, list(active))


def in_block(receiver: _kernels.SignalReceiver, samples: Values) -> Sighting:
    ((seen,),) = receive(receiver, samples, 0)
    return replace(seen, h_ls=seen.h_ls[:, 0])


def strongest_signal(
    samples: ArrayLike,
    band: tuple[float, float] | None = None,
    squelch_db: float | None = None,
    calibration: Calibration | None = None,
) -> Sighting:
    """The channel, up to a common phase, of the strongest signal in samples [M, count].

    Args:
        band: its lowest and highest frequency, as shares of the sample rate.
        squelch_db: the SNR in that band, per antenna, below which it is a fault. Without it, a
            signal need only be more than the noise could give.
        calibration: of the receive chains, to be undone.
    """
    values = checked_streams(samples)
    active, length = [True] * len(values), values.shape[1]
    return in_block(block_receiver(active, length, band, squelch_db, calibration), values)
