"""Calibrations from what a reference was heard as."""

import numpy as np
from numpy.typing import ArrayLike

from .._core import checks
from .._core.checks import Values
from ..array import Array
from .calibration import Calibration

PROBE_LENGTH = 4096
SEGMENT_LENGTH = 1024
LARGEST_DELAY_SAMPLES = 48
# Over the noise in a chain's estimate: 25 dB is a phase error of about 2°.
LEAST_SNR = 10**2.5


def _probe_spectra(channels: int) -> Values:
    """Each chain sounds its own random share of 80% of the band, so that all can send at once."""
    # Both ends must make the same probe, and only the legacy generator promises that.
    rng = np.random.RandomState(PROBE_LENGTH)
    frequencies = abs(np.fft.fftfreq(PROBE_LENGTH))
    bins = rng.permutation(np.flatnonzero((frequencies > 0.005) & (frequencies < 0.4)))
    spectra = np.zeros((channels, PROBE_LENGTH), complex)
    spectra[np.arange(len(bins)) % channels, bins] = np.exp(2j * np.pi * rng.rand(len(bins)))
    return spectra * PROBE_LENGTH / np.sqrt(len(bins) / channels)


def probe(channels: int = 1) -> Values:
    """[channel, sample] at unit power, to be sent in a loop."""
    return np.fft.ifft(_probe_spectra(channels)).astype("c8")


def _best_delay(spectrum: Values, around: float, reach: float) -> float:
    frequencies = np.fft.fftfreq(len(spectrum))
    for step in (0.5, 0.05, 0.005):
        trials = around + np.arange(-reach, reach + step / 2, step)
        around, reach = (
            trials[abs(np.exp(2j * np.pi * np.outer(trials, frequencies)) @ spectrum).argmax()],
            step,
        )
    return float(around)


def _reference(array: Array, carrier_hz: float, azimuth_deg: float | None) -> Values:
    """A splitter, if there is no azimuth. Masked antennas get 1."""
    if azimuth_deg is None:
        return np.ones(array.antennas)
    return np.where(
        array.active, array.steering(checks.finite("azimuth_deg", azimuth_deg), carrier_hz), 1
    )


def _refuse(channels: ArrayLike, cause: str) -> None:
    if np.any(channels):
        raise ValueError(f"channel {', '.join(map(str, np.flatnonzero(channels)))} {cause}")


def _finished(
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
    _refuse(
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


def _rank_one_factor(covariance: Values) -> Values:
    """g of g gᴴ plus noise, whose power may differ from chain to chain."""
    matrix = covariance.copy()
    for _ in range(100 if len(matrix) > 2 else 1):
        powers, vectors = np.linalg.eigh(matrix)
        factor = vectors[:, -1] * np.sqrt(powers[-1])
        np.fill_diagonal(matrix, abs(factor) ** 2)
    return factor


def from_received(
    samples: ArrayLike,
    array: Array,
    carrier_hz: float,
    sample_rate_hz: float,
    azimuth_deg: float | None = None,
) -> Calibration:
    """From [channel, sample] of any continuous signal, at a known azimuth or through a splitter.

    A narrow signal, such as a carrier, gives gain and phase but no delay.
    """
    values = checks.numeric("samples", samples)
    if values.ndim != 2 or len(values) != array.antennas or values.shape[1] < 8 * SEGMENT_LENGTH:
        raise ValueError(
            f"samples must be [{array.antennas}, at least {8 * SEGMENT_LENGTH}], not "
            f"{list(values.shape)}"
        )
    values = np.where(
        array.active[:, None], values[:, : values.shape[1] // SEGMENT_LENGTH * SEGMENT_LENGTH], 0
    )
    _refuse(~np.isfinite(values).all(axis=1), "has samples that are not finite")
    _refuse(
        np.mean(np.maximum(abs(values.real), abs(values.imag)) >= 0.99, axis=1) > 1e-3,
        "is clipped: lower the gain",
    )
    _refuse(array.active & ~values.any(axis=1), "is dead: check its cable, or mask it")
    values = values - values.mean(axis=1, keepdims=True)
    spectra = np.fft.fft(
        values.reshape(len(values), -1, SEGMENT_LENGTH) * np.hanning(SEGMENT_LENGTH)
    )
    frequencies = np.fft.fftfreq(SEGMENT_LENGTH)

    anchor = spectra[np.argmax(array.active)]
    cross = (spectra * anchor.conj()).sum(axis=1)
    image = (spectra * np.roll(anchor[:, ::-1], 1, axis=1)).sum(axis=1)
    _refuse(
        abs(np.fft.ifft(image)).max(axis=1) > 3 * abs(np.fft.ifft(cross)).max(axis=1),
        "has a mirrored spectrum: I and Q are swapped",
    )
    common = np.sort(abs(np.delete(cross, np.argmax(array.active), axis=0)).sum(axis=0) ** 2)
    wide = common[-SEGMENT_LENGTH // 16 :].sum() < 0.9 * common.sum()
    delays = np.array([_best_delay(row, 0, LARGEST_DELAY_SAMPLES) if wide else 0 for row in cross])

    aligned = (spectra * np.exp(2j * np.pi * np.outer(delays, frequencies))[:, None]).reshape(
        len(values), -1
    )
    covariance = (aligned @ aligned.conj().T)[np.ix_(array.active, array.active)]
    gains, coherence = np.ones(array.antennas, complex), np.ones(array.antennas)
    gains[array.active] = _rank_one_factor(covariance)
    likeness = abs(covariance) ** 2 / np.outer(covariance.diagonal(), covariance.diagonal()).real
    coherence[array.active] = (likeness - np.eye(len(likeness))).max(axis=1)
    _refuse(
        coherence * values.shape[1] / 2 < LEAST_SNR,
        "does not hear the reference: check the cables, or raise its level",
    )
    return _finished(
        "receive",
        array,
        carrier_hz,
        gains / _reference(array, carrier_hz, azimuth_deg),
        delays,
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
    periods = values[: len(values) // PROBE_LENGTH * PROBE_LENGTH].reshape(-1, PROBE_LENGTH)
    periods = periods - periods.mean()
    # The carrier offset: its fraction of a bin from period to period, then its whole bins.
    finer = 64 * len(periods)
    turn = np.fft.fftfreq(finer)[
        (abs(np.fft.fft(periods, finer, axis=0)) ** 2).sum(axis=1).argmax()
    ]
    periods = periods * np.exp(
        -2j * np.pi * turn * np.arange(periods.size).reshape(periods.shape) / PROBE_LENGTH
    )
    heard, sent = np.fft.fft(periods.mean(axis=0)), _probe_spectra(array.antennas)
    shifts = np.arange(-PROBE_LENGTH // 50, PROBE_LENGTH // 50)
    profiles = np.array(
        [
            (abs(np.fft.ifft(np.roll(heard, -shift) * sent[:8].conj())) ** 2).sum(axis=0)
            for shift in shifts
        ]
    )
    shift, arrival = np.unravel_index(profiles.argmax(), profiles.shape)

    matched = np.roll(heard, -shifts[shift]) * sent.conj()
    delays = np.array([_best_delay(row, float(arrival), LARGEST_DELAY_SAMPLES) for row in matched])
    aligned = matched * np.exp(2j * np.pi * np.outer(delays, np.fft.fftfreq(PROBE_LENGTH)))
    bins = np.count_nonzero(sent, axis=1)
    gains = aligned.sum(axis=1) / bins
    scatter = (abs(aligned) ** 2).sum(axis=1) / bins - abs(gains) ** 2
    _refuse(
        array.active & ~(abs(gains) ** 2 * bins > LEAST_SNR * scatter),
        "is not heard by the reference: check the cables, or raise the gain",
    )
    return _finished(
        "transmit",
        array,
        carrier_hz,
        gains / _reference(array, carrier_hz, azimuth_deg),
        delays,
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
    gains[array.active] = _rank_one_factor(np.einsum("rms,rns->mn", rows, rows.conj()))
    return _finished(direction, array, carrier_hz, gains, np.zeros(array.antennas), None)
