import numpy as np
from scipy.special import j0

from .._core.checks import Values
from .._core.units import decibels


def nmse(estimates: Values, channels: Values) -> Values:
    """‖ĥ − h‖² / ‖h‖² of each entry along the first axis."""
    axes = tuple(range(1, channels.ndim))
    return np.sum(abs(estimates - channels) ** 2, axes) / np.sum(abs(channels) ** 2, axes)


def nmse_db(estimates: Values, channels: Values) -> float:
    """The mean of those ratios, in dB. NaN if there are none."""
    return float(decibels(nmse(estimates, channels).mean())) if len(channels) else np.nan


def mean_db(figures_db: Values) -> float:
    """The mean of the ratios that these stand for, in dB."""
    return float(decibels((10 ** (figures_db / 10)).mean()))


def without_common_factor(estimates: Values, channels: Values) -> Values:
    """[row, antenna] estimates without what no radio knows: each row's phase, and one gain."""
    overlaps = np.sum(estimates.conj() * channels, axis=1)
    gain = abs(overlaps).sum() / (np.sum(abs(estimates) ** 2) or 1)
    return estimates * gain * np.exp(1j * np.angle(overlaps))[:, None]


def sum_rate(channels: Values, precoders: Values, noise_power: float) -> float:
    """The mean of Σ log₂(1 + SINR) for channels [..., users, M], in bits per symbol."""
    powers = abs(channels @ precoders) ** 2
    own = powers.diagonal(0, -2, -1)
    return float(np.log2(1 + own / (powers.sum(axis=-1) - own + noise_power)).sum(axis=-1).mean())


def ageing_nmse_db(doppler_cycles: float) -> float:
    """The share of a channel that is new after so many cycles of Doppler from all sides."""
    return float(decibels(1 - j0(2 * np.pi * doppler_cycles) ** 2))


def without_common_delay(estimates: Values, channels: Values) -> Values:
    """[row, antenna, subcarrier] estimates at each true channel's timing, with flattened rows."""
    count = channels.shape[-1]
    places = abs(np.fft.ifft(np.sum(estimates * channels.conj(), axis=1), 256 * count)).argmax(
        axis=1
    )
    ramps = np.exp(2j * np.pi * np.outer(places, np.arange(count)) / (256 * count))
    return (estimates * ramps[:, None]).reshape(len(estimates), np.prod(channels.shape[1:]))
