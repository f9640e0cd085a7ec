"""Angle-division multiple access: which users may share a pilot."""

from typing import Any

import numpy as np

from . import _kernels
from ._core import checks
from ._core.checks import Values
from .link import Link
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
        self._link: Link | None = None
        self._kernel: _kernels.AdmaScheduler | None = None
        self._presence: dict[int, bool] = {}

    def __repr__(self) -> str:
        pilots = "enough" if self._pilots == _kernels.max_users else self._pilots
        return f"<Scheduler: {pilots} pilots, a guard of {self._guard_bins:g} bins>"

    def __getstate__(self) -> dict[str, Any]:
        groups = self._kernel.save() if self._kernel else None
        return self.__dict__ | {"_kernel": groups, "_presence": dict(self._presence)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self._link is not None:
            self._begin(self._link).restore(state["_kernel"])

    def _begin(self, link: Link) -> _kernels.AdmaScheduler:
        self._kernel = _kernels.AdmaScheduler(
            link, self._pilots, self._guard_bins, self._latency_frames
        )
        self._link = link
        return self._kernel

    def join(self, user: int) -> None:
        """Brings back a user who left. It starts with a pilot alone."""
        self._presence[checks.whole("user", user, 0)] = True

    def leave(self, user: int) -> None:
        """Takes away the user's pilot."""
        self._presence[checks.whole("user", user, 0)] = False

    def update(self, result: Result) -> Values:
        """Returns each user's next pilot, -1 for none."""
        if result.footprints is None:
            raise ValueError("result must come from a Tracker, which knows where its users are")
        kernel = self._kernel or self._begin(result.link)
        while self._presence:
            kernel.set_present(*self._presence.popitem())
        return np.array(kernel(result.footprints))
