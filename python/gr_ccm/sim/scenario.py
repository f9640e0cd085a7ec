"""Channels of some users at one array."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._core import checks
from .._core.checks import Values
from .._core.pickling import Rebuilt
from ..array import Array
from ..link import Link
from .users import Cluster, User


def noise(rng: np.random.Generator, shape: tuple[int, ...], power: float) -> Values:
    """Circular Gaussian noise."""
    return np.sqrt(power / 2) * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


def shared_pilots(
    channels: Values, pilots: ArrayLike, noise_power: float, rng: np.random.Generator
) -> Values:
    """Each user's LS estimate when the users of one pilot are heard together."""
    numbers = np.asarray(pilots)
    heard = noise(rng, (numbers.max() + 2, *channels.shape[1:]), noise_power)
    np.add.at(heard, numbers, channels)
    heard[-1] = 0
    return heard[numbers]


def _model_of(user: User) -> _kernels.UserModel:
    delays = user.delays_samples
    rays = [
        _kernels.Ray(offset, cluster.elevation_deg, power, delays.index(cluster.delay_samples))
        for cluster in user.clusters
        for offset, power in zip(*cluster.sample(), strict=True)
    ]
    return _kernels.UserModel(
        user.azimuth_deg,
        user.drift_deg,
        user.doppler,
        rays,
        delays,
        np.inf if user.range_m is None else user.range_m,
        user.slant_deg,
        user.crossed_share,
    )


class Scenario(Rebuilt, _kernels.ChannelModel):
    """Channels of unit mean power per antenna, which depend only on seed, user and frame.

    No `downlink_hz` means TDD: the downlink channel is then the uplink's.
    """

    def __init__(
        self,
        array: Array,
        users: Sequence[User],
        uplink_hz: float,
        downlink_hz: float | None = None,
        seed: int = 0,
    ) -> None:
        self.array, self.users = array, list(users)
        self.uplink_hz, self.downlink_hz = uplink_hz, downlink_hz
        self.seed = checks.whole("seed", seed, 0)
        self._build()

    def _build(self) -> None:
        _kernels.ChannelModel.__init__(
            self,
            _kernels.ArrayResponse(self.array.positions_m.tolist(), [], self.array._elements),
            self.uplink_hz,
            self.downlink_hz,
            [_model_of(user) for user in self.users],
            self.seed,
        )

    def __repr__(self) -> str:
        return (
            f"<Scenario: {len(self.users)} users, {self.array.antennas} antennas, seed {self.seed}>"
        )

    def channels(
        self, frame: int = 0, downlink: bool = False, frequencies: ArrayLike = 0.0
    ) -> Values:
        """[users, M], or [users, M, subcarriers] at `frequencies` in cycles per sample."""
        responses = []
        for index, user in enumerate(self.users):
            delays = user.delays_samples
            gains = np.empty((len(delays), self.array.antennas), "c8")
            self._gains(index, frame, downlink, gains)
            responses.append(gains.T @ np.exp(-2j * np.pi * np.multiply.outer(delays, frequencies)))
        return np.array(responses)

    def covariance(self, user: int, downlink: bool = False, frame: int = 0) -> Values:
        """The true covariance [M, M], for bounds and scores."""
        azimuth_deg, elevation_deg, powers = self.users[user].rays(frame)
        carrier_hz = self.downlink_hz if downlink and self.downlink_hz else self.uplink_hz
        own, array = self.users[user], self.array
        crossed = {own.slant_deg: 1 - own.crossed_share, own.slant_deg + 90: own.crossed_share}
        waves = np.vstack(
            [
                array.steering(
                    azimuth_deg, carrier_hz, elevation_deg, range_m=own.range_m, slant_deg=slant
                )
                * np.sqrt(share * powers)[:, None]
                for slant, share in (crossed.items() if array.dual_polarised else [(None, 1)])
            ]
        )
        return waves.T @ waves.conj() * array.active.sum() / np.sum(abs(waves) ** 2)


def scenario_for(
    link: Link,
    azimuths_deg: ArrayLike,
    drifts_deg: ArrayLike = 0.0,
    cluster: Cluster | None = None,
    doppler: float | None = None,
    seed: int = 0,
    *,
    range_m: float | None = None,
    slant_deg: float = 0.0,
) -> Scenario:
    """Users of one kind of cluster, at a link's array and carriers."""
    azimuths, drifts = np.broadcast_arrays(np.atleast_1d(azimuths_deg), drifts_deg)
    users = [
        User(float(azimuth), [cluster or Cluster()], float(drift), doppler, range_m, slant_deg)
        for azimuth, drift in zip(azimuths, drifts, strict=True)
    ]
    return Scenario(link.array, users, link.uplink_hz, link.downlink_hz, seed)
