"""The power angular spectrum (PAS), and the covariances that follow from it."""

import numpy as np

from .._core.checks import Values
from .window import steering


def _with_power_of(gains: Values, channel: Values) -> Values:
    pas = abs(gains) ** 2
    return pas * np.mean(abs(channel) ** 2) / pas.sum()


def pas_dtft(channel: Values, steps: Values) -> Values:
    """|a(ω)ᴴ h|², scaled so that the covariance's trace is ‖h‖²."""
    return _with_power_of(steering(len(channel), steps).conj().T @ channel, channel)


def pas_ls(channel: Values, steps: Values, ridge: float) -> Values:
    """|(AᴴA + λ I)⁻¹ Aᴴ h|², scaled likewise."""
    a = steering(len(channel), steps)
    gains = np.linalg.solve(a.conj().T @ a + ridge * np.eye(len(steps)), a.conj().T @ channel)
    return _with_power_of(gains, channel)


def covariance(antennas: int, steps: Values, pas: Values) -> Values:
    """Σ S(ω) a(ω) a(ω)ᴴ. For the downlink, scale the steps by the ratio of the carriers."""
    a = steering(antennas, steps)
    return (a * pas) @ a.conj().T


def integral_covariance(
    antennas: int, chi: float, azimuth: float, half_width: float, shape: str, offsets: Values
) -> Values:
    """MC-iCCM: the integral over the cluster, from `offsets` in [-1, 1]. Angles are in radians."""
    density = np.exp(-np.sqrt(2) * abs(offsets)) if shape == "laplacian" else np.ones_like(offsets)
    return covariance(
        antennas, chi * np.sin(azimuth + half_width * offsets), density / density.sum()
    )


def closed_form_covariance(
    antennas: int, chi: float, azimuth: float, half_width: float, shape: str
) -> Values:
    """CF-iCCM: that integral with the sine made linear about the mean azimuth."""
    lags = chi * np.subtract.outer(np.arange(antennas), np.arange(antennas))
    x = lags * half_width * np.cos(azimuth)
    taper = np.sinc(x / np.pi)
    if shape == "laplacian":
        edge = np.exp(-np.sqrt(2))
        numerator = 2 * (1 - edge * np.cos(x)) + np.sqrt(2) * edge * x * np.sin(x)
        taper = numerator / (2 + x**2) / (1 - edge)
    return np.exp(1j * lags * np.sin(azimuth)) * taper
