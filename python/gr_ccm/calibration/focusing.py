"""Chain corrections c that make the rows y look like what an array receives.

Scattering from few directions gives each row a sparse spectrum, and wrong chains blur it. A first
step sharpens the spectra, as autofocus does in radar. A second alternates between each row's
covariance R, from the estimator, and the most likely c for those:

    minimise  Σ (c∘y)ᴴ (R + σ²I)⁻¹ (c∘y) - Σ log|c_m|²,  over all rows and their antennas m
"""

from collections.abc import Callable

import numpy as np

from .._core.checks import Values
from ..array import SPEED_OF_LIGHT, Array, direction
from ..estimator import Estimator
from ..link import _unwarned
from ..response_table import ResponseTable

# A lattice needs no guess of the first row's direction, since a ramp only shifts its spectra.
LATTICE_STARTS, OTHER_STARTS = 8, 64
TRIAL_STEPS, SHARPENING_STEPS = 15, 200
# Each alternation goes only a part of the way, since R follows the errors too.
ALTERNATIONS, MOMENTUM = 6, 0.6
SWEEPS = 40
# Of the least distance: it takes in both axes of a panel whose rows are further apart.
NEIGHBOURHOOD = 1.99
MATRIX_VALUES = 1 << 20
# No array is known better than this, however low the noise is.
LEAST_NOISE_SHARE = 1e-3


def unit_phases(values: Values) -> Values:
    return np.exp(1j * np.angle(values))


def parts_of(rows: int, antennas: int) -> list[slice]:
    """Runs of rows whose matrices take little memory."""
    step = max(MATRIX_VALUES // antennas**2, 1)
    return [slice(first, first + step) for first in range(0, rows, step)]


def most_likely(form: Values, counts: Values, start: Values) -> Values:
    """Minimises cᴴ form c - Σ counts_m log|c_m|², for one antenna at a time in closed form."""
    c = start.astype(complex)
    for _ in range(SWEEPS):
        for m, (row, count) in enumerate(zip(form, counts, strict=True)):
            own = row[m].real
            pull = own * c[m] - row @ c
            size = (abs(pull) + np.sqrt(abs(pull) ** 2 + 4 * own * count)) / (2 * own)
            c[m] = size * pull / abs(pull) if pull else size
    return c / np.exp(np.log(abs(c)).mean())


def weighted_products(rows: Values, covariances: Values, noise: Values) -> Values:
    """[row, m, n] the forms in c of (c∘y)ᴴ (R + σ²I)⁻¹ (c∘y)."""
    power = np.einsum("rmm->r", covariances).real / rows.shape[1]
    floor = np.maximum(noise, LEAST_NOISE_SHARE * power)
    inverses = np.linalg.inv(covariances + floor[:, None, None] * np.eye(rows.shape[1], dtype="f4"))
    return inverses * rows.conj()[:, :, None] * rows[:, None, :]


def slants_of(array: Array) -> list[Array]:
    """The array once for each of its polarisations, with the other one masked."""
    slants = np.zeros(array.antennas) if array.slant_deg is None else array.slant_deg % 180
    return [
        array.with_masked(np.flatnonzero(slants != own).tolist())
        for own in np.unique(slants[array.active])
    ]


class Focus:
    """For the active antennas of an array, at one carrier."""

    def __init__(self, array: Array, carrier_hz: float) -> None:
        if isinstance(array.pattern, ResponseTable) or (
            array.facing_deg is not None and np.ptp(array.facing_deg, axis=0).any()
        ):
            raise ValueError(
                "the chains can be learnt from traffic only if all antennas are alike, since a "
                "pattern would pass for a chain's gain: use a reference"
            )
        if len(slants_of(array)) > 1:
            raise ValueError("a Focus is for one polarisation: see slants_of")
        self.array, self.carrier_hz = Array(array.positions_m[array.active]), carrier_hz
        with _unwarned():
            self.estimator = Estimator(self.array, carrier_hz)
        link = self.estimator.link
        azimuth, elevation = (
            link.cell_azimuth_deg[link.cell_visible],
            link.cell_elevation_deg[link.cell_visible],
        )
        self._directions = direction(azimuth, elevation)
        self.waves = self.array.steering(azimuth, carrier_hz, elevation).astype("c8")
        centred = self.array.positions_m - self.array.positions_m.mean(axis=0)
        self._radians = 2 * np.pi * carrier_hz / SPEED_OF_LIGHT * centred
        # Those beside a common phase and a ramp.
        self.free_phases = self.array.antennas - 1 - int(np.linalg.matrix_rank(self._radians, 1e-3))

    def spectra(self, rows: Values) -> Values:
        return abs(rows @ self.waves.conj().T) ** 2 / self.array.antennas

    def _sharpened(self, units: Values, c: Values, steps: int) -> tuple[float, Values]:
        """Raises the sum of the spectra's squares. It is convex, so no step can lower it.

        Off a lattice the spectra's ends and sidelobes would mislead, so only their peaks count.
        """
        for _ in range(steps):
            beams = (units * c.astype("c8")) @ self.waves.conj().T
            if self.estimator.link.on_lattice:
                pulls = (abs(beams) ** 2 * beams) @ self.waves
            else:
                peaks = abs(beams).argmax(axis=1)
                beams = np.take_along_axis(beams, peaks[:, None], 1)
                pulls = abs(beams) ** 2 * beams * self.waves[peaks]
            c, before = unit_phases(np.sum(pulls * units.conj(), axis=0)), c
            if abs(c - before).max() < 1e-3:
                break
        return float(np.sum(abs(beams) ** 4)), c

    def sharpest(self, rows: Values, start: Values | None = None) -> Values:
        """Without a `start`, it takes strong rows for plane waves in turn, and keeps the best."""
        sizes = np.linalg.norm(rows, axis=1, keepdims=True)
        levelled = 1 / np.sqrt(np.mean(abs(rows / sizes) ** 2, axis=0))
        units = (rows * levelled / sizes / np.sqrt(self.array.antennas)).astype("c8")
        if start is None:
            evenness = abs(units).sum(axis=1) / np.linalg.norm(units, axis=1)
            count = LATTICE_STARTS if self.estimator.link.on_lattice else OTHER_STARTS
            starts = units[np.resize(np.argsort(-evenness)[: 4 * LATTICE_STARTS : 4], count)].conj()
            if not self.estimator.link.on_lattice:
                starts *= self.waves[np.random.default_rng(0).integers(len(self.waves), size=count)]
            trials = (self._sharpened(units, unit_phases(c), TRIAL_STEPS) for c in starts)
            start = max(trials, key=lambda trial: trial[0])[1]
        phases = self._sharpened(units, unit_phases(start), SHARPENING_STEPS)[1]
        return phases * levelled / np.exp(np.log(levelled).mean())

    def refined(self, rows: Values, noise: Values, c: Values) -> Values:
        counts, last = np.full(len(c), len(rows)), c
        for _ in range(ALTERNATIONS):
            form = np.zeros((len(c), len(c)), complex)
            for part in parts_of(len(rows), len(c)):
                covariances = self.estimator.estimate(rows[part] * c, noise[part]).covariance()
                form += weighted_products(rows[part], covariances, noise[part]).sum(axis=0)
            found = most_likely(form, counts, c)
            c, last = found * np.exp(MOMENTUM * np.log(found / last)), found
        return last

    def _best_shift(self, merit: Callable[[Values], Values]) -> Values:
        """Of the direction cosines. Two directions may differ by twice the reach of one."""
        from scipy import optimize  # slow to import

        shifts = np.vstack([size * self._directions for size in (1, 0.5, 1.5, 2)] + [np.zeros(3)])
        return optimize.minimize(lambda shift: -merit(shift), shifts[merit(shifts).argmax()]).x

    def ramp(self, rows: Values) -> Values:
        """The plane wave, which may be an invisible one, that is strongest in all rows together."""
        units = rows / np.linalg.norm(rows, axis=1, keepdims=True) / np.sqrt(rows.size)
        # No more rows than antennas have the same covariance.
        factor = np.asarray(np.linalg.qr(units, mode="r"))
        shift = self._best_shift(
            lambda shift: np.sum(
                abs(np.exp(-1j * shift @ self._radians.T) @ factor.T) ** 2, axis=-1
            )
        )
        return np.exp(1j * self._radians @ shift)

    def centring(self, rows: Values) -> Values:
        """The ramp of the rows' mean direction, from the phases between nearest neighbours."""
        offsets = self._radians[:, None] - self._radians
        distances = np.linalg.norm(offsets, axis=-1)
        pairs = np.nonzero(
            (distances > 0) & (distances < NEIGHBOURHOOD * distances[distances > 0].min())
        )
        products = np.mean(rows[:, pairs[0]] * rows[:, pairs[1]].conj(), axis=0)
        shift = self._best_shift(
            lambda shift: (np.exp(-1j * shift @ offsets[pairs].T) @ products).real / len(products)
        )
        return np.exp(1j * self._radians @ shift)

    def spread_deg(self, first: Values, second: Values) -> float:
        """The rms difference of two corrections, as a phase, beside a ramp and a common factor."""
        ratio = first / second
        ratio /= self.ramp(ratio[None])
        errors = np.log(ratio / ratio.mean())
        return float(np.degrees(np.sqrt(np.sum(errors.imag**2) / max(self.free_phases, 1))))


class SlantFocuses(list[tuple[Values, Focus]]):
    """For each polarisation of an array: which antennas have it, and their `Focus`."""

    def __init__(self, array: Array, carrier_hz: float) -> None:
        super().__init__((part.active, Focus(part, carrier_hz)) for part in slants_of(array))

    def spread_deg(self, first: Values, second: Values) -> float:
        """Of two corrections [antenna]. The phase between two slants is left out."""
        return max(focus.spread_deg(first[own], second[own]) for own, focus in self)
