"""Users as clusters of rays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core import checks
from .._core.checks import Values

# Power against the offset from the centre, in half-widths. All are cut at ±1.
SHAPES: dict[str, Callable[[Values], Values]] = {
    "uniform": np.ones_like,
    "laplacian": lambda offset: np.exp(-np.sqrt(2) * abs(offset)),
    "gaussian": lambda offset: np.exp(-2 * offset**2),
}


@dataclass(frozen=True)
class Cluster:
    """Rays spread evenly over ±`half_width_deg`, around `offset_deg` from the user's azimuth.

    `shape` is a name in `SHAPES`, or a function from offsets in degrees to power.
    """

    half_width_deg: float = 5.0
    shape: str | Callable[[Values], Values] = "uniform"
    offset_deg: float = 0.0
    elevation_deg: float = 0.0
    power: float = 1.0
    delay_samples: float = 0.0
    rays: int = 128

    def sample(self) -> tuple[Values, Values]:
        """The rays' offsets from the user's azimuth, and their powers."""
        if not 0 <= checks.finite("half_width_deg", self.half_width_deg) <= 180:
            raise ValueError(f"half_width_deg must be from 0 to 180, not {self.half_width_deg}")
        count = checks.whole("rays", self.rays, 1, 100_000) if self.half_width_deg else 1
        spread = (2 * np.arange(count) + 1) / count - 1
        if callable(self.shape):
            density = np.broadcast_to(self.shape(spread * self.half_width_deg), count)
        else:
            density = SHAPES[checks.choice("shape", self.shape, SHAPES)](spread)
        if not (np.all(np.isfinite(density) & (density >= 0)) and density.any()):
            raise ValueError("shape must give finite powers that are not negative and not all zero")
        powers = checks.positive("power", self.power) * density / density.sum()
        return self.offset_deg + spread * self.half_width_deg, powers


@dataclass(frozen=True)
class User:
    """`drift_deg` is per frame. `doppler` is in cycles per frame; None is block fading.

    All its rays come from `range_m` away, if that is given. At a dual-polarised array they have its
    `slant_deg`, but for the `crossed_share` of their power.
    """

    azimuth_deg: float = 0.0
    clusters: Sequence[Cluster] = (Cluster(),)
    drift_deg: float = 0.0
    doppler: float | None = None
    range_m: float | None = None
    slant_deg: float = 0.0
    crossed_share: float = 0.15

    @property
    def delays_samples(self) -> list[float]:
        """Clusters of one delay are one path."""
        return sorted({cluster.delay_samples for cluster in self.clusters})

    def rays(self, frame: int = 0) -> tuple[Values, Values, Values]:
        """Azimuth, elevation and power of all rays. The powers sum to 1."""
        samples = [cluster.sample() for cluster in self.clusters]
        offsets, powers = (np.concatenate(parts) for parts in zip(*samples, strict=True))
        elevations = np.repeat(
            [c.elevation_deg for c in self.clusters], [len(s[0]) for s in samples]
        )
        return (
            self.azimuth_deg + self.drift_deg * frame + offsets,
            elevations,
            powers / powers.sum(),
        )


def random_users(
    count: int,
    clusters: Sequence[Cluster] = (Cluster(),),
    within_deg: float = 50.0,
    seed: int = 0,
    drift_deg: float = 0.0,
    doppler: float | None = None,
) -> list[User]:
    """Users at random azimuths within ±`within_deg`. Those who drift start towards boresight."""
    limit = checks.finite("within_deg", within_deg)
    azimuths = np.random.default_rng(seed).uniform(-limit, limit, checks.whole("count", count, 1))
    return [User(float(a), clusters, float(-np.sign(a) * drift_deg), doppler) for a in azimuths]
