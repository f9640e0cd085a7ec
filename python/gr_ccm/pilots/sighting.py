import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._core import checks
from .._core.checks import Values
from ..fault import Fault

NOT_FINITE, NO_FAULT = Fault.named("not_finite"), Fault()


def checked_streams(samples: ArrayLike) -> Values:
    values = checks.numeric("samples", samples)
    if values.ndim != 2 or len(values) < 2 or not values.size:
        raise ValueError(f"samples must be [M, count] for 2 antennas or more, not {values.shape}")
    return values


@dataclass(frozen=True)
class Sighting:
    """One user's LS estimate, with what the `Estimator` wants to know of it.

    Attributes:
        h_ls: [M, subcarriers], or [M] of an unknown signal. It is zero if there is a `fault`.
        noise_power, interference_power: per value. NaN leaves the noise to the estimator.
        start: the sample or symbol at which it begins.
        offset: the carrier offset: in cycles per sample, or for a pattern in subcarriers.
    """

    h_ls: Values
    noise_power: float = 0.0
    interference_power: float = 0.0
    start: int = 0
    offset: float = math.nan
    fault: Fault = NO_FAULT

    def among(self, active: Values) -> "Sighting":
        """With zeros for the antennas that were left out."""
        h_ls = np.zeros((len(active), *self.h_ls.shape[1:]), self.h_ls.dtype)
        h_ls[active] = self.h_ls
        return replace(self, h_ls=h_ls)
