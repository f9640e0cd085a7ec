"""Users with known rays, for measuring how far an estimator is from the true covariance."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import sim
from .._core.checks import Values
from ..array import Array
from ..estimator import Estimator
from ..result import Result
from ..tracker import Tracker
from .loopback_settings import DOWNLINK_HZ, UPLINK_HZ
from .scores import mean_db, nmse_db


@dataclass(frozen=True)
class Score:
    uplink_db: float
    downlink_db: float
    predicted_uplink_db: float = np.nan


class ChannelSet:
    """Frames of independent users with Gaussian ray gains. The last frame is the one scored.

    `rays` gives each user's azimuths, elevations and powers. The noise is drawn once, so that
    all estimators and all SNRs meet the same.
    """

    def __init__(
        self,
        array: Array,
        rays: Iterable[tuple[Values, Values, Values]],
        frames: int = 1,
        seed: int = 0,
        carriers_hz: tuple[float, float] = (UPLINK_HZ, DOWNLINK_HZ),
        range_m: float | None = None,
    ) -> None:
        self.array, self.carriers_hz = array, carriers_hz
        rng = np.random.default_rng(seed)
        draws: tuple[list[Values], ...] = ([], [])
        covariances: tuple[list[Values], ...] = ([], [])
        for azimuth_deg, elevation_deg, powers in rays:
            for side, carrier_hz in enumerate(carriers_hz):
                waves = array.steering(azimuth_deg, carrier_hz, elevation_deg, range_m=range_m)
                waves *= np.sqrt(powers)[:, None]
                waves *= np.sqrt(array.active.sum()) / np.linalg.norm(waves)
                draws[side].append(sim.noise(rng, (frames, len(waves)), 1) @ waves)
                covariances[side].append(waves.T @ waves.conj())
        #: [frame, user, M] and [user, M]
        self.uplink, self.downlink = np.stack(draws[0], axis=1), np.array(draws[1])[:, -1]
        self._noise = [
            sim.noise(rng, channels.shape, 1) for channels in (self.uplink, self.downlink)
        ]
        self._true = [np.linalg.eigh(matrices) for matrices in covariances]

    @classmethod
    def of_users(
        cls,
        array: Array,
        users: Iterable[sim.User],
        frames: int = 1,
        seed: int = 0,
        range_m: float | None = None,
    ) -> "ChannelSet":
        return cls(array, (user.rays() for user in users), frames, seed, range_m=range_m)

    @classmethod
    def of_file(cls, path: Path, frames: int = 1, seed: int = 0) -> "ChannelSet":
        """From rays and channels that were made elsewhere: see benchmarks/README.md."""
        with np.load(path) as data:
            rays = zip(
                np.degrees(data["ray_az"]),
                90 - np.degrees(data["ray_zen"]),
                data["ray_power"].astype(float),
                strict=True,
            )
            channels = cls(
                Array(data["positions"]),
                rays,
                frames,
                seed,
                (float(data["f_ul"]), float(data["f_dl"])),
            )
            channels.uplink[-1], channels.downlink = data["h_ul"], data["h_dl"]
        return channels

    def observed(self, snr_db: float) -> tuple[Values, Values]:
        """Both directions with noise on every antenna."""
        amplitude = 10 ** (-snr_db / 20)
        return self.uplink + amplitude * self._noise[0], self.downlink + amplitude * self._noise[1]

    def bound(self, snr_db: float, beams: int) -> Score:
        """MMSE with the true covariances, and their own `beams` eigenvectors in the downlink."""
        uplink, downlink = self.observed(snr_db)
        estimates = []
        for (powers, vectors), heard, kept in zip(
            self._true, (uplink[-1], downlink), (0, -beams), strict=True
        ):
            gains = (powers / (powers + 10 ** (-snr_db / 10)))[:, kept:]
            basis = vectors[..., kept:]
            estimates.append(
                np.einsum("umb,ub->um", basis, gains * np.einsum("umb,um->ub", basis.conj(), heard))
            )
        return Score(nmse_db(estimates[0], self.uplink[-1]), nmse_db(estimates[1], self.downlink))

    def score(
        self, snr_db: float, beams: int, frames: int = 1, noise_known: bool = True, **options: Any
    ) -> Score:
        """Of an `Estimator`, or over several `frames` of a `Tracker`."""
        uplink, downlink = self.observed(snr_db)
        noise_power = 10 ** (-snr_db / 10)
        told = noise_power if noise_known else None
        result: Result
        if frames == 1:
            result = Estimator(self.array, *self.carriers_hz, beams=beams, **options).estimate(
                uplink[-1], told
            )
        else:
            tracker = Tracker(self.array, *self.carriers_hz, beams=beams, **options)
            for frame in uplink[-frames:]:
                result = tracker.update(frame, told)
        feedback = np.einsum("umb,um->ub", result.beams.conj(), downlink)
        return Score(
            nmse_db(result.channel, self.uplink[-1]),
            nmse_db(result.downlink_channel(feedback, told), self.downlink),
            mean_db(result.predicted_nmse_db),
        )

    def gaps_db(self, snr_db: float, beams: int, **options: Any) -> Values:
        """How far the uplink and the downlink are from the bound."""
        score, bound = self.score(snr_db, beams, **options), self.bound(snr_db, beams)
        return np.array([score.uplink_db - bound.uplink_db, score.downlink_db - bound.downlink_db])
