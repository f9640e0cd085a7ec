"""MMSE estimates from covariances, on any array. With true covariances they are the bound."""

import numpy as np

from .._core.checks import Values


def eigen_beams(covariance: Values, count: int) -> Values:
    """The `count` dominant eigenvectors, as columns."""
    return np.linalg.eigh(covariance)[1][:, ::-1][:, :count]


def uplink_mmse(
    observed: Values, covariance: Values, noise_power: float, group: Values | None = None
) -> Values:
    """R_k (σ² I + Σ R_i)⁻¹ h. `group` is that sum over the pilot's users; None if it is alone."""
    if group is not None:
        return covariance @ np.linalg.solve(group + noise_power * np.eye(len(group)), observed)
    # V Σ (σ² I + Σ)⁻¹ Vᴴ h
    powers, vectors = np.linalg.eigh(covariance)
    return vectors @ (powers / (powers + noise_power) * (vectors.conj().T @ observed))


def downlink_mmse(
    feedback: Values, covariance: Values, beams: Values, noise_power: float
) -> Values:
    """R B (Bᴴ R B + σ² I)⁻¹ feedback, where B is the beams summed over the pilot's users."""
    shaped = covariance @ beams
    return shaped @ np.linalg.solve(
        beams.conj().T @ shaped + noise_power * np.eye(beams.shape[1]), feedback
    )


def efficiency(covariance: Values, beams: Values) -> float:
    """η = tr(Bᴴ R B) / tr R"""
    return float(np.vdot(beams, covariance @ beams).real / covariance.trace().real)
