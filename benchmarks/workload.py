"""The work that is timed: the uplink estimate and the downlink beams of users with one cluster."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from gr_ccm import Array, Estimator, Link, Tracker, _kernels, sim
from gr_ccm._core.checks import Values
from gr_ccm._core.engine import BEARING, ROW_INFO, row_info
from gr_ccm.array import SPEED_OF_LIGHT
from gr_ccm.evaluation.loopback_settings import DOWNLINK_HZ, UPLINK_HZ
from measuring import Job

HALF_WAVE_M = SPEED_OF_LIGHT / UPLINK_HZ / 2
USERS = 128
NOISE_POWER = 0.1


@dataclass(frozen=True)
class Workload:
    array: Array
    half_width_deg: float = 5.0
    beams: int = 16

    @cache  # noqa: B019 (there are few workloads, and they last the run)
    def frames(self, count: int, seed: int = 0) -> Values:
        """[frame, user, M] true uplink channels."""
        users = sim.random_users(USERS, [sim.Cluster(self.half_width_deg)], seed=seed)
        scenario = sim.Scenario(self.array, users, UPLINK_HZ, DOWNLINK_HZ, seed)
        return np.array([scenario.channels(frame) for frame in range(count)])

    def observed(self, frames: int) -> Values:
        channels = self.frames(frames)
        return (channels + sim.noise(np.random.default_rng(0), channels.shape, NOISE_POWER)).astype(
            "c8"
        )

    @cached_property
    def ls(self) -> Values:
        return self.observed(1)[0]

    def link(self, method: str, users: int = 1, threads: int = 1) -> Link:
        return Link(
            self.array,
            UPLINK_HZ,
            DOWNLINK_HZ,
            method,
            self.beams,
            users=users,
            threads=threads,
            tracking=False,
        )

    def estimator(self, method: str) -> Estimator:
        return Estimator(self.array, UPLINK_HZ, DOWNLINK_HZ, method, self.beams)

    def kernels(self, method: str, threads: int = 1, users: int = USERS) -> Job:
        """The two C++ calls, on buffers that are made once."""
        link = self.link(method, users=users, threads=threads)
        chain, beamformer = _kernels.UplinkChain(link, [0]), _kernels.Beamformer(link)
        fresh, ls = row_info(np.full(users, NOISE_POWER), 1), self.ls[:users]
        bearings, trained = np.empty(users, BEARING), np.empty(users, ROW_INFO)
        pas, estimate = np.empty((users, link.cells), "f4"), np.empty_like(ls)
        paths, delays = np.empty(users, ROW_INFO), np.empty(users, "f4")
        beams = np.empty((users, link.beams, link.antennas), "c8")
        eigenvalues = np.empty((users, link.beams), "f4")

        def job() -> int:
            info = fresh.copy()
            chain(users, info, ls, estimate, paths, bearings, pas, delays)
            beamformer(users, info, pas, trained, beams, eigenvalues)
            return int(trained["valid"].sum())

        return job

    def numpy_api(self, method: str, batched: bool = True) -> Job:
        estimator, batches = self.estimator(method), self.ls[None] if batched else self.ls[:, None]
        return lambda: sum(len(estimator.estimate(rows, NOISE_POWER).beams) for rows in batches)

    def tracker(self) -> Job:
        tracker, frames = (
            Tracker(self.array, UPLINK_HZ, DOWNLINK_HZ, beams=self.beams),
            self.observed(20),
        )
        return lambda: sum(len(tracker.update(frame, NOISE_POWER).beams) for frame in frames)


def ula(antennas: int, half_width_deg: float = 5.0, beams: int = 16) -> Workload:
    return Workload(Array.ula(antennas, HALF_WAVE_M), half_width_deg, beams)
