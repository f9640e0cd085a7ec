"""Spectra on even axes, for the live views, the plots and stock sinks."""

from .angles import AngleAxes, beam_gains, levels_db, resampled
from .delays import AngleDelay

__all__ = ["AngleAxes", "AngleDelay", "beam_gains", "levels_db", "resampled"]
