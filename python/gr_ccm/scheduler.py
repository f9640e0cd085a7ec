"""Angle-division multiple access: which users may share a pilot."""

from typing import Any

import numpy as np

from . import _kernels
from ._core import checks
from ._core.checks import Values
from .result import Result


class Scheduler:
    """Groups a `Tracker`'s users by where they are.

    Args:
        pilots: how many there are. None means enough; with too few, groups take turns.
        guard_bins: the least gap between two users of a pilot, in the array's resolution.
        latency_frames: frames until a schedule applies; moving users get that much more room.
    """

    def __init__(
        self, pilots: int | None = None, guard_bins: float = 3.0, latency_frames: int = 1
    ) -> None:
        self._pilots = (
            _kernels.max_users
            if pilots is None
            else checks.whole("pilots", pilots, 1, _kernels.max_users)
        )
        self._guard_bins = checks.finite("guard_bins", guard_bins)
        if self._guard_bins < 0:
            raise ValueError(f"guard_bins must not be negative, not {guard_bins}")
        self._latency_frames = checks.whole("latency_frames", latency_frames, 1, 1000)
        self._kernel: Any = None
        self._presence: dict[int, bool] = {}

    def join(self, user: int) -> None:
        """Brings back a user who left. It starts with a pilot alone."""
        self._presence[checks.whole("user", user, 0)] = True

    def leave(self, user: int) -> None:
        self._presence[checks.whole("user", user, 0)] = False

    def update(self, result: Result) -> Values:
        """Returns each user's next pilot, -1 for none."""
        if result.footprints is None:
            raise ValueError("result must come from a Tracker, which knows where its users are")
        if self._kernel is None:
            self._kernel = _kernels.AdmaScheduler(
                result.link, self._pilots, self._guard_bins, self._latency_frames
            )
        while self._presence:
            self._kernel.set_present(*self._presence.popitem())
        return np.array(self._kernel(result.footprints))
