import numpy as np

from .checks import Values


def decibels(ratio: Values | float) -> Values:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)
