"""The calibration probe, and its matched filter, which other signals do not pass."""

import numpy as np

from .._core.checks import Values
from .sounding import MOST_PARTS, Sounding, best_delay, delay_of

PROBE_LENGTH = 4096
# Of the sample rate. Beyond it the probe's band would leave the receiver's.
LARGEST_OFFSET = 0.1
# Noise reaches about 15 times its mean in some cell of the search for offset and delay.
LEAST_PEAK = 30
SEARCHED_ROWS = 4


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


def _without_spurs(spectra: Values) -> Values:
    powers = np.mean(abs(spectra) ** 2, axis=1, keepdims=True)
    limit = 4 * np.quantile(powers, 0.9, axis=-1, keepdims=True)
    return np.where(powers > limit, 0, spectra)


def _periods(values: Values, offset: float = 0) -> Values:
    """Spectra [receiver, period, bin], with an `offset` of so many bins taken out."""
    count = values.shape[1] // PROBE_LENGTH * PROBE_LENGTH
    turned = values[:, :count] * np.exp(-2j * np.pi * offset / PROBE_LENGTH * np.arange(count))
    return _without_spurs(np.fft.fft(turned.reshape(len(values), -1, PROBE_LENGTH)))


def _find_offset(values: Values, sent: Values) -> float | None:
    """In bins: its fraction from period to period, then its whole bins."""
    from scipy import fft

    spectra = _periods(values)
    finer = 64 * spectra.shape[1]
    gram = np.einsum("rpb,rqb->pq", spectra, spectra.conj())
    lags = np.array([np.trace(gram, -lag) for lag in range(len(gram))])
    fraction = np.fft.fftfreq(finer)[np.fft.fft(lags, finer).real.argmax()]
    heard, sent = _periods(values, fraction).mean(axis=1).astype("c8"), sent.conj().astype("c8")
    reach = int(LARGEST_OFFSET * PROBE_LENGTH)
    peaks = []
    for shift in range(-reach, reach + 1):
        profiles = abs(fft.ifft(np.roll(heard, -shift, axis=1) * sent)) ** 2
        peaks.append((profiles.max(axis=1) / (profiles.mean(axis=1) + 1e-37)).max())
    return fraction + np.argmax(peaks) - reach if max(peaks) > LEAST_PEAK else None


def _some(active: Values) -> Values:
    channels = np.flatnonzero(active)
    return channels[:: -(-len(channels) // SEARCHED_ROWS)]


def sound_with_probe(values: Values, active: Values, transmit: bool) -> Sounding | None:
    """From [receiver, sample]: of the chains that sent to one receiver, or of the receivers."""
    sent = _probe_spectra(len(active) if transmit else 1)
    values = values - values.mean(axis=1, keepdims=True)
    some = _some(active)
    offset = _find_offset(*((values, sent[some]) if transmit else (values[some], sent)))
    if offset is None:
        return None
    periods = _periods(values, offset)
    parts = np.array_split(periods, min(MOST_PARTS, periods.shape[1]), axis=1)
    matched = np.array([part.mean(axis=1) * sent.conj() for part in parts])

    # The two radios' clocks and phases move from part to part, for all chains alike.
    frequencies = np.fft.fftfreq(PROBE_LENGTH)
    strongest = (abs(np.fft.ifft(matched.sum(axis=0))).max(axis=1) * active).argmax()
    arrival = delay_of(matched[:, strongest].sum(axis=0))
    for part in matched:
        part *= np.exp(2j * np.pi * frequencies * best_delay(part[strongest], arrival, 4))
        part *= np.exp(-1j * np.angle(part[strongest].sum()))

    delays = np.array([delay_of(row) for row in matched.mean(axis=0)])
    matched *= np.exp(2j * np.pi * np.outer(delays, frequencies))
    bins, whole = np.count_nonzero(sent, axis=1), matched.mean(axis=0)
    powers = abs(whole.sum(axis=1) / bins) ** 2
    scatter = np.maximum((abs(whole) ** 2).sum(axis=1) / bins - powers, 1e-9 * powers + 1e-300)
    return Sounding(matched.sum(axis=2) / bins, delays, powers * bins / scatter)
