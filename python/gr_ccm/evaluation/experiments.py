"""One trial of the paper's set-up: a preamble, a schedule, then a frame on shared pilots."""

from dataclasses import dataclass

import numpy as np

from .. import reference, sim
from .._core.checks import Values
from ..scheduler import Scheduler
from ..tracker import Tracker
from .loopback_settings import DOWNLINK_HZ, UPLINK_HZ, LoopbackSettings
from .scores import nmse

USERS = 8
WITHIN_DEG = 60
PREAMBLE_FRAMES = 2
# A covariance's rank is counted as the eigenvalues that hold this share of its trace.
RANK_SHARE = 0.99
TRUE = "true covariance"


@dataclass(frozen=True)
class Point:
    half_width_deg: float
    snr_db: float
    beams: int
    shape: str
    methods: tuple[str, ...]
    with_subspaces: bool


def _subspace_scores(estimated: list[Values], true: list[Values], beams: int) -> dict[str, float]:
    """Both lists hold the uplink's and the downlink's [user, M, M]."""
    scores = {}
    for name, matrices, truths in zip(("uplink", "downlink"), estimated, true, strict=True):
        powers, vectors = np.linalg.eigh(matrices)
        scores[f"{name}_efficiency"] = float(
            np.mean(
                [
                    reference.efficiency(truth, basis[:, -beams:])
                    for truth, basis in zip(truths, vectors, strict=True)
                ]
            )
        )
        if name == "uplink":
            held = np.cumsum(powers[:, ::-1], axis=1) / powers.sum(axis=1, keepdims=True)
            scores["rank"] = float(np.mean(np.sum(held < RANK_SHARE, axis=1) + 1))
    return scores


def _bound(
    true: list[Values],
    pilots: Values,
    observed: Values,
    downlink: Values,
    noise: Values,
    noise_power: float,
) -> tuple[Values, Values]:
    beams = np.array([reference.eigen_beams(matrix, noise.shape[1]) for matrix in true[1]])
    uplinks, downlinks = [], []
    for user, pilot in enumerate(pilots):
        group, sent = true[0][pilots == pilot].sum(axis=0), beams[pilots == pilot].sum(axis=0)
        uplinks.append(reference.uplink_mmse(observed[user], true[0][user], noise_power, group))
        feedback = sent.conj().T @ downlink[user] + noise[user]
        downlinks.append(reference.downlink_mmse(feedback, true[1][user], sent, noise_power))
    return np.array(uplinks), np.array(downlinks)


def run_trial(point: Point, seed: int) -> dict[str, dict[str, float]]:
    """Each method's scores, as means over the users. All get the same schedule and noise."""
    array, rng = LoopbackSettings().array, np.random.default_rng([seed, 1])
    users = sim.random_users(
        USERS, [sim.Cluster(point.half_width_deg, point.shape)], WITHIN_DEG, seed
    )
    scenario = sim.Scenario(array, users, UPLINK_HZ, DOWNLINK_HZ, seed)
    noise_power = 10 ** (-point.snr_db / 10)
    trackers = {
        method: Tracker(
            array, UPLINK_HZ, DOWNLINK_HZ, method, point.beams, memory=1, pas_shape=point.shape
        )
        for method in point.methods
    }
    scheduler, pilots = Scheduler(), np.arange(USERS)
    for frame in range(PREAMBLE_FRAMES + 1):
        uplink = scenario.channels(frame)
        observed = sim.shared_pilots(uplink, pilots, noise_power, rng)
        results = {
            method: tracker.update(observed, noise_power, pilots)
            for method, tracker in trackers.items()
        }
        if frame == PREAMBLE_FRAMES - 1:
            # As in the paper, users share a pilot only if their whole windows are apart.
            pilots = scheduler.update(results["cf-iccm"])

    downlink = scenario.channels(PREAMBLE_FRAMES, downlink=True)
    noise = sim.noise(rng, (USERS, point.beams), noise_power)
    true = [
        np.array([scenario.covariance(user, side) for user in range(USERS)])
        for side in (False, True)
    ]
    estimates = {TRUE: _bound(true, pilots, observed, downlink, noise, noise_power)}
    for method, result in results.items():
        feedback = np.einsum("umb,um->ub", result.training_beams.conj(), downlink) + noise
        estimates[method] = result.channel, result.downlink_channel(feedback, noise_power)

    scores = {}
    for method, (up, down) in estimates.items():
        scores[method] = {
            "uplink_nmse": float(nmse(up, uplink).mean()),
            "downlink_nmse": float(nmse(down, downlink).mean()),
        }
        if point.with_subspaces:
            matrices = (
                true
                if method == TRUE
                else [
                    results[method].covariance(side)[results[method].valid]
                    for side in ("uplink", "downlink")
                ]
            )
            kept = slice(None) if method == TRUE else results[method].valid
            scores[method] |= _subspace_scores(matrices, [side[kept] for side in true], point.beams)
    return scores
