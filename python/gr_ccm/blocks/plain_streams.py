"""Results as plain numbers without tags, which stock sinks show truly."""

import numpy as np
from gnuradio import gr

from .._core import checks
from .._core.checks import Values
from .._core.engine import BEARING
from .._core.units import decibels
from ..link import Link
from ..pictures import AngleAxes, levels_db, resampled
from .lifetime import KeptAlive

QUANTITIES = ("azimuth_deg", "elevation_deg", "power_db")


class pas_spectrum(KeptAlive, gr.sync_block):
    """In: PAS. Out: a vector of its levels in dB below the peak, at evenly spaced azimuths.

    Args:
        user: None sums all.
    """

    def __init__(
        self,
        link: Link,
        user: int | None = None,
        start_deg: float = -90.0,
        step_deg: float = 0.5,
        points: int = 361,
    ) -> None:
        steps = np.arange(checks.whole("points", points, 2, 8192))
        self.azimuths_deg = (
            checks.finite("start_deg", start_deg) + checks.positive("step_deg", step_deg) * steps
        )
        self._users = (
            slice(None) if user is None else [checks.whole("user", user, 0, link.users - 1)]
        )
        self._shape, self._axes = (-1, link.users, link.paths, link.cells), AngleAxes(link)
        super().__init__(
            "pas_spectrum", [(np.float32, link.rows * link.cells)], [(np.float32, points)]
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def work(self, input_items: list[Values], output_items: list[Values]) -> int:
        profiles = self._axes.profile(
            input_items[0].reshape(self._shape)[:, self._users].sum(axis=(1, 2))
        )
        output_items[0][:] = levels_db(
            resampled(profiles, self._axes.angles_deg, self.azimuths_deg)
        )
        return len(profiles)


class bearing_stream(KeptAlive, gr.sync_block):
    """In: bearings. Out: one float a frame, of a user's strongest path; NaN if it is invalid.

    Args:
        quantity: "azimuth_deg", "elevation_deg" or "power_db".
    """

    def __init__(self, link: Link, user: int = 0, quantity: str = "azimuth_deg") -> None:
        self._shape = (-1, link.users, link.paths)
        self._user = checks.whole("user", user, 0, link.users - 1)
        self._quantity = checks.choice("quantity", quantity, QUANTITIES)
        floats = link.rows * BEARING.itemsize // gr.sizeof_float
        super().__init__("bearing_stream", [(np.float32, floats)], [np.float32])
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def work(self, input_items: list[Values], output_items: list[Values]) -> int:
        paths = input_items[0].view(BEARING).reshape(self._shape)[:, self._user]
        strongest = paths[np.arange(len(paths)), np.nan_to_num(paths["peak_power"]).argmax(axis=1)]
        values = (
            decibels(strongest["peak_power"])
            if self._quantity == "power_db"
            else strongest[self._quantity]
        )
        output_items[0][:] = np.where(np.isnan(strongest["azimuth_deg"]), np.nan, values)
        return len(paths)
