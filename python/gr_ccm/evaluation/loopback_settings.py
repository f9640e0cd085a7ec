"""What a loopback runs, and what it found."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import sim
from .._core import checks
from .._core.checks import Values
from ..array import SPEED_OF_LIGHT, Array
from ..link import Link

UPLINK_HZ, DOWNLINK_HZ = 2.0e9, 2.1e9
TOO_BUSY = "this machine is too busy; close other programs, or take fewer antennas or users"
# Delay in samples, offset in degrees and power of the paths that wideband pilots meet.
WIDEBAND_PATHS = ((0.0, 0.0, 1.0), (3.4, 14.0, 0.5), (8.7, -21.0, 0.25))


@dataclass(frozen=True)
class LoopbackSettings:
    """The defaults are the paper's: a ±5° uniform cluster within ±50° of a 128-antenna ULA."""

    array: Array = field(default_factory=lambda: Array.ula(128, SPEED_OF_LIGHT / UPLINK_HZ / 2))
    users: int = 1
    frames: int = 400
    snr_db: float = 10.0
    uplink_hz: float = UPLINK_HZ
    downlink_hz: float | None = DOWNLINK_HZ
    link_options: dict[str, Any] = field(default_factory=dict)
    half_width_deg: float = 5.0
    shape: str = "uniform"
    within_deg: float = 50.0
    drift_deg: float = 0.0
    doppler: float | None = None
    subcarriers: int = 0
    adma: bool = True
    feedback_bits: int = 0
    seed: int = 0
    payload: str | None = None
    range_m: float | None = None
    wideband_beams: int = 0
    age_frames: int = 0  # of a downlink estimate when the simulator uses it

    def link(self) -> Link:
        paths = 2 * len(WIDEBAND_PATHS) if self.subcarriers else 1
        return Link(
            self.array,
            self.uplink_hz,
            self.downlink_hz,
            users=self.users,
            paths=paths,
            **self.link_options,
        )

    def scenario(self) -> sim.Scenario:
        paths = WIDEBAND_PATHS if self.subcarriers else WIDEBAND_PATHS[:1]
        clusters = [
            sim.Cluster(
                self.half_width_deg, self.shape, offset_deg, power=power, delay_samples=delay
            )
            for delay, offset_deg, power in paths
        ]
        seed = checks.whole("seed", self.seed, 0)
        users = sim.random_users(
            self.users, clusters, self.within_deg, seed, self.drift_deg, self.doppler
        )
        slants = np.random.default_rng(seed).uniform(-90, 90, len(users))
        users = [
            replace(user, range_m=self.range_m, slant_deg=slant)
            for user, slant in zip(users, slants, strict=True)
        ]
        return sim.Scenario(self.array, users, self.uplink_hz, self.downlink_hz, seed)


@dataclass(frozen=True)
class LoopbackOutcome:
    link: Link
    figures: dict[str, Any]  # what `--json` prints
    traces: dict[str, Values]  # NMSE in dB per frame, by estimate
    pas: Values  # [row, cell] of the last frame
