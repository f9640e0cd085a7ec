"""Estimates that remember earlier frames."""

from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._core import checks, intake
from ._core.engine import Engine, scale_for, typical_size
from ._core.layout_search import find_layout
from ._core.options import LinkOptions, link_options
from .array import Array
from .link import METHOD_OPTIONS, METHODS, Link
from .result import Result

USUAL_MEMORY = 16


class Tracker:
    """Follows a fixed set of users from frame to frame.

    With `adaptive`, each user's PAS is fitted to its last `memory` frames, and starts anew when
    the user moves. With any method, users who have been seen alone can then share pilots. The
    other arguments are those of `Estimator`.
    """

    def __init__(
        self,
        array: Array,
        uplink_hz: float,
        downlink_hz: float | None = None,
        method: str = "adaptive",
        beams: int | str | None = None,
        *,
        memory: int = USUAL_MEMORY,
        paths: int = 32,
        **options: Unpack[LinkOptions],
    ) -> None:
        if (
            memory == USUAL_MEMORY
            and "memory" not in METHOD_OPTIONS[checks.choice("method", method, METHODS)]
        ):
            memory = 1
        self._make_link = partial(
            Link,
            array,
            uplink_hz,
            downlink_hz,
            method,
            beams,
            memory=memory,
            tracking=True,
            **link_options(Tracker, options),
        )
        self._paths = checks.whole("paths", paths, 1, _kernels.max_paths)
        self.link = self._make_link()
        self._engine: Engine | None
        self.reset()

    def __repr__(self) -> str:
        users = f"{self.link.users} users" if self._engine else "no frame yet"
        return f"<Tracker: {self.link._summary()}, memory {self.link.memory}, {users}>"

    def __getstate__(self) -> dict[str, Any]:
        memory = self._engine.memories() if self._engine else None
        return self.__dict__ | {"_engine": memory}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if state["_engine"] is not None:
            self._engine = Engine(self.link)
            for (name, *arguments), memory in state["_engine"].items():
                self._engine.stage(getattr(_kernels, name), *arguments).restore(memory)

    def reset(self) -> None:
        """Forgets all users. The next frame may have another shape."""
        self._engine = None
        self._shape: tuple[int, ...] = ()
        self._scale: float | None = None

    def update(
        self,
        h_ls: ArrayLike,
        noise_power: ArrayLike | None = None,
        pilots: ArrayLike | None = None,
        *,
        interference_power: ArrayLike | None = None,
        subcarriers: ArrayLike | None = None,
    ) -> Result:
        """Takes one frame: [users, M], or wideband [users, M, subcarriers].

        `pilots` gives each user's pilot, -1 if it is silent; None means one each. The row of a
        user who shares a pilot is the LS estimate of that pilot. `subcarriers` are those of
        `Estimator.estimate_wideband`.
        """
        values = checks.numeric("h_ls", h_ls)
        wideband = values.ndim == 3
        if values.ndim > 3:
            raise ValueError(
                f"h_ls must be one frame, [users, M] or [users, M, subcarriers], not {values.shape}"
            )
        intake.checked_estimates(values, self.link.antennas, wideband=wideband)
        if subcarriers is not None and not wideband:
            raise ValueError("subcarriers go with a wideband frame, [users, M, subcarriers]")
        users = len(values) if values.ndim > 1 else 1
        if pilots is not None:
            pilots = checks.numeric("pilots", pilots)
            if pilots.shape != (users,) or pilots.dtype.kind not in "iu" or np.any(pilots >= 2**31):
                raise ValueError(f"pilots must be {users} whole numbers, one per user")
        if self._engine is None:
            resolves = wideband and values.shape[-1] > 1
            self.link = self._make_link(users=users, paths=self._paths if resolves else 1)
            self._engine, self._shape = Engine(self.link), values.shape
        elif values.shape != self._shape:
            raise ValueError(
                f"h_ls has shape {values.shape}, but earlier frames had {self._shape}: "
                "give an absent user the pilot -1, or call reset()"
            )
        # The memory keeps one scale, which is that of the first frame that anybody sent in.
        if self._scale is None:
            sent = values if pilots is None or values.ndim == 1 else values[pilots >= 0]
            self._scale = scale_for(sent) if typical_size(sent) else None
        layout = find_layout(self._engine, values, subcarriers) if wideband else None
        result = intake.estimate(
            self._engine, values, layout, self._scale or 1, noise_power, interference_power, pilots
        )
        footprints = self._engine.stage(
            _kernels.UplinkChain, layout.indices if layout else intake.NARROWBAND
        ).footprints()
        result.footprints = np.frombuffer(footprints, "f4").reshape(users, 4)
        return result
