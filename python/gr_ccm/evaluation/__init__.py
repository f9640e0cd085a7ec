"""Loopbacks, scores and the paper's experiments. Only this package ever sees a true channel."""

from .scores import nmse, nmse_db, without_common_factor

__all__ = ["nmse", "nmse_db", "without_common_factor"]
