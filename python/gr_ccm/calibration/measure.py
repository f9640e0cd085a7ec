"""Calibrations from what a reference was heard as."""

import numpy as np
from numpy.typing import ArrayLike

from .._core import checks
from .._core.checks import Values
from ..array import Array
from .calibration import Calibration
from .generator import SEGMENT_LENGTH, Segments, rank_one_factor
from .probing import LARGEST_OFFSET, PROBE_LENGTH, probe, sound_with_probe
from .sounding import LARGEST_DELAY_SAMPLES, LEAST_SNR, refuse

__all__ = [
    "LARGEST_DELAY_SAMPLES",
    "LEAST_SNR",
    "PROBE_LENGTH",
    "SEGMENT_LENGTH",
    "from_csi",
    "from_received",
    "from_transmitted",
    "probe",
]
SIGNALS = ("auto", "probe", "any")


def _reference(array: Array, carrier_hz: float, azimuth_deg: float | None) -> Values:
    """A splitter, if there is no azimuth. Masked antennas get 1."""
    if azimuth_deg is None:
        return np.ones(array.antennas)
    return np.where(
        array.active, array.steering(checks.finite("azimuth_deg", azimuth_deg), carrier_hz), 1
    )


def _no_probe(values: Values, active: Values, transmit: bool, sample_rate_hz: float) -> ValueError:
    if sound_with_probe(values.conj(), active, transmit):
        return ValueError("the probe is heard with a mirrored spectrum: I and Q are swapped")
    return ValueError(
        "the probe is not heard: check the cables and the gains, and that the radios' carrier "
        f"offset is under {LARGEST_OFFSET * sample_rate_hz:g} Hz"
    )


def finished(
    direction: str,
    array: Array,
    carrier_hz: float,
    gains: Values,
    delays: Values,
    sample_rate_hz: float | None,
) -> Calibration:
    """Only differences between chains matter: the first has no phase, the median no delay."""
    used = gains[array.active]
    gains = gains / np.exp(np.log(abs(used)).mean() + 1j * np.angle(used[0]))
    refuse(
        array.active & (abs(gains) < 0.1 * np.median(abs(gains[array.active]))),
        "is 20 dB weaker than the others: check its cable, or mask it",
    )
    delays = delays - np.median(delays[array.active])
    return Calibration(
        direction,
        carrier_hz,
        np.where(array.active, gains, 1),
        delays * array.active,
        sample_rate_hz,
    )


def from_received(
    samples: ArrayLike,
    array: Array,
    carrier_hz: float,
    sample_rate_hz: float,
    azimuth_deg: float | None = None,
    signal: str = "auto",
) -> Calibration:
    """From [channel, sample] of a reference at a known azimuth, or through a splitter.

    `signal` is "probe", "any" continuous signal, or "auto": the probe, a carrier, or through a
    splitter anything. Over the air an unknown signal may be a stranger's. A narrow signal, such as
    a carrier, gives gain and phase but no delay.
    """
    checks.choice("signal", signal, SIGNALS)
    values = checks.numeric("samples", samples)
    if values.ndim != 2 or len(values) != array.antennas or values.shape[1] < 8 * SEGMENT_LENGTH:
        raise ValueError(
            f"samples must be [{array.antennas}, at least {8 * SEGMENT_LENGTH}], not "
            f"{list(values.shape)}"
        )
    values = np.where(array.active[:, None], values, 0)
    refuse(~np.isfinite(values).all(axis=1), "has samples that are not finite")
    refuse(
        np.mean(np.maximum(abs(values.real), abs(values.imag)) >= 0.99, axis=1) > 1e-3,
        "is clipped: lower the gain",
    )
    refuse(array.active & ~values.any(axis=1), "is dead: check its cable, or mask it")
    segments = Segments(values, array.active)
    segments.refuse_mirrored()
    sounding = sound_with_probe(values, array.active, transmit=False)
    if not sounding and not (
        signal == "any" or (signal == "auto" and (segments.is_carrier or azimuth_deg is None))
    ):
        raise _no_probe(values, array.active, False, sample_rate_hz)
    sounding = sounding or segments.sound()
    gains = sounding.checked_gains(
        array.active, "does not hear the reference: check the cables, or raise its level"
    )
    return finished(
        "receive",
        array,
        carrier_hz,
        gains / _reference(array, carrier_hz, azimuth_deg),
        sounding.delays,
        sample_rate_hz,
    )


def from_transmitted(
    samples: ArrayLike,
    array: Array,
    carrier_hz: float,
    sample_rate_hz: float,
    azimuth_deg: float | None = None,
) -> Calibration:
    """From what one receiver, at a known azimuth or behind a combiner, heard of the `probe`."""
    values = checks.numeric("samples", samples).ravel()
    if len(values) < 4 * PROBE_LENGTH or not np.isfinite(values).all():
        raise ValueError(f"samples must be at least {4 * PROBE_LENGTH} finite values")
    if np.mean(np.maximum(abs(values.real), abs(values.imag)) >= 0.99) > 1e-3:
        raise ValueError("the reference receiver is clipped: lower its gain")
    sounding = sound_with_probe(values[None], array.active, transmit=True)
    if not sounding:
        raise _no_probe(values[None], array.active, True, sample_rate_hz)
    gains = sounding.checked_gains(
        array.active, "is not heard by the reference: check the cables, or raise the gain"
    )
    return finished(
        "transmit",
        array,
        carrier_hz,
        gains / _reference(array, carrier_hz, azimuth_deg),
        sounding.delays,
        sample_rate_hz,
    )


def from_csi(
    csi: ArrayLike,
    array: Array,
    carrier_hz: float,
    azimuth_deg: ArrayLike,
    direction: str = "receive",
) -> Calibration:
    """From uncalibrated estimates [row, antenna] or [row, antenna, subcarrier] of known azimuth.

    Downlink estimates from a user's feedback give the transmit calibration. There are no delays.
    """
    values = checks.numeric("csi", csi)
    azimuths = checks.numeric("azimuth_deg", azimuth_deg, real=True).ravel()
    if (
        values.ndim not in (2, 3)
        or values.shape[1] != array.antennas
        or len(azimuths) not in (1, len(values))
    ):
        raise ValueError(
            f"csi must be [rows, {array.antennas}] with one azimuth, or one per row; "
            f"it is {list(values.shape)} with {len(azimuths)}"
        )
    unsteered = (
        values.reshape(*values.shape[:2], -1)
        * array.steering(azimuths, carrier_hz).conj()[:, :, None]
    )[:, array.active]
    sizes = np.linalg.norm(unsteered, axis=(1, 2))
    usable = np.isfinite(sizes) & (sizes > 0)
    if not usable.any():
        raise ValueError("csi has no row that is finite and not zero")
    rows = unsteered[usable] / sizes[usable, None, None]
    gains = np.ones(array.antennas, complex)
    covariance = np.einsum("rms,rns->mn", rows, rows.conj())
    powers = np.linalg.eigvalsh(covariance)
    if (
        len(powers) > 1
        and powers[-2] > 0.5 * powers[-1]
        and powers[-2] - powers[0] >= 0.3 * (powers[-1] - powers[0])
    ):
        raise ValueError(
            "the rows do not agree on one calibration: check their azimuths, and that the chains "
            "kept their phases"
        )
    gains[array.active] = rank_one_factor(covariance)
    return finished(direction, array, carrier_hz, gains, np.zeros(array.antennas), None)
