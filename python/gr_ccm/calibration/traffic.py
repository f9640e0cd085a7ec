"""Calibrations from the users' own pilots and feedback, without any reference."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._core import checks
from .._core.checks import Values
from ..array import Array
from ..estimator import Estimator
from . import changes, diversity
from .calibration import Calibration
from .delays import chain_delays
from .focusing import Focus, SlantFocuses, most_likely, parts_of, unit_phases, weighted_products
from .measure import finished
from .sounding import refuse

LEAST_ROWS, MOST_ROWS = 16, 1024
# Channels without directions give 20° and more.
LARGEST_UNCERTAINTY_DEG = 10.0
# A known angle may be this far from where the others put it, in beam widths.
LARGEST_MISS = 0.5


def snapshots(h_ls: Values) -> Values:
    """[row, antenna] of rows that may have subcarriers: then each one's strongest part."""
    if h_ls.ndim == 2 or h_ls.shape[2] == 1:
        return h_ls.reshape(h_ls.shape[:2])
    vectors, sizes, _ = np.linalg.svd(h_ls, full_matrices=False)
    return vectors[:, :, 0] * sizes[:, :1] / np.sqrt(h_ls.shape[2])


def _noise_of(focus: Focus, rows: Values) -> Values:
    """From the low parts of the spectra."""
    return np.quantile(focus.spectra(rows), 0.25, axis=1) / -np.log(0.75)


def _require_agreement(uncertainty_deg: float, what: str, cure: str) -> None:
    if not uncertainty_deg <= LARGEST_UNCERTAINTY_DEG:
        raise ValueError(
            f"{what} does not determine the chains to better than {uncertainty_deg:.0f}°: {cure}"
        )


def _ramp_of_known(focus: Focus, rows: Values, azimuths_deg: Values) -> Values:
    turned = rows * focus.array.steering(azimuths_deg, focus.carrier_hz).conj()
    ramp = focus.ramp(turned)
    shares = abs(turned @ ramp.conj()) ** 2 / len(ramp) / focus.spectra(rows).max(axis=1)
    if np.mean(shares) < np.sinc(LARGEST_MISS) ** 2:
        raise ValueError(
            "the known azimuths do not agree with each other: check their sign, and that those "
            "users are in plain sight"
        )
    return ramp


def _checked_rows(
    h_ls: ArrayLike, array: Array, noise_power: ArrayLike | None, azimuth_deg: ArrayLike | None
) -> tuple[Values, Values, Values]:
    """The usable [row, active antenna, subcarrier], with their noise and their azimuths."""
    values = checks.numeric("h_ls", h_ls)
    if values.ndim not in (2, 3) or values.shape[1] != array.antennas or not values.size:
        raise ValueError(
            f"h_ls must be [row, {array.antennas}] or [row, {array.antennas}, subcarrier], "
            f"not {list(values.shape)}"
        )
    given = np.full(len(values), np.nan) if azimuth_deg is None else azimuth_deg
    azimuths = checks.numeric("azimuth_deg", given, real=True).ravel()
    if len(azimuths) != len(values) or np.isinf(azimuths).any():
        raise ValueError(
            f"azimuth_deg must have a value for each of the {len(values)} rows, "
            "NaN where it is not known"
        )
    noise = np.broadcast_to(checks.noise_powers(noise_power, values.shape[:1]), len(values))
    values = values.reshape(*values.shape[:2], -1)[:, array.active]
    usable = np.flatnonzero(np.isfinite(values).all(axis=(1, 2)) & values.any(axis=(1, 2)))
    if len(usable) < LEAST_ROWS:
        raise ValueError(
            f"{len(usable)} usable rows do not determine the chains: "
            f"there must be {LEAST_ROWS}, and better 200"
        )
    known = usable[np.isfinite(azimuths[usable])]
    kept = np.union1d(*(part[:: -(-len(part) // MOST_ROWS) or 1] for part in (usable, known)))
    return values[kept].astype(complex), noise[kept] / values.shape[2], azimuths[kept]


def _learnt(
    direction: str,
    array: Array,
    carrier_hz: float,
    corrections: Values,
    uncertainty_deg: float,
    relative: bool,
) -> Calibration:
    gains = np.ones(array.antennas, complex)
    gains[array.active] = 1 / corrections
    calibration = finished(direction, array, carrier_hz, gains, np.zeros(array.antennas), None)
    return replace(calibration, uncertainty_deg=uncertainty_deg, relative=relative)


def from_traffic(
    h_ls: ArrayLike,
    array: Array,
    carrier_hz: float,
    noise_power: ArrayLike | None = None,
    azimuth_deg: ArrayLike | None = None,
    *,
    like: Calibration | None = None,
    subcarriers_hz: ArrayLike | None = None,
    sample_rate_hz: float = 1e6,
) -> Calibration:
    """The receive chains, from uncalibrated estimates [row, antenna] or [row, antenna, subcarrier].

    The rows must differ: several users, or one who moves or fades. Traffic that leaves the
    calibration's `uncertainty_deg` above 10 is refused.

    Args:
        azimuth_deg: one per row, NaN where it is not known. Such users must be in plain sight, and
            at about the array's height. Without any the calibration is `relative`, and puts the
            middle of the traffic at boresight.
        like: an earlier calibration, whose bearings are kept if no azimuth is known.
        subcarriers_hz: each subcarrier's ascending frequency from the carrier. With them it
            also learns the chains' delays, in samples of `sample_rate_hz`.
    """
    focuses = SlantFocuses(array, checks.positive("carrier_hz", carrier_hz))
    rows, noise, azimuths = _checked_rows(h_ls, array, noise_power, azimuth_deg)
    delays = np.zeros(array.antennas)
    if subcarriers_hz is None or rows.shape[2] == 1:
        return _phases_and_gains(focuses, array, snapshots(rows), noise, azimuths, like)
    frequencies = checks.numeric("subcarriers_hz", subcarriers_hz, real=True) / checks.positive(
        "sample_rate_hz", sample_rate_hz
    )
    if frequencies.shape != rows.shape[2:] or not np.all(np.diff(frequencies) > 0):
        raise ValueError(f"subcarriers_hz must be {rows.shape[2]} frequencies that ascend")
    delays[array.active] = chain_delays(rows, frequencies)
    rows = snapshots(rows * np.exp(2j * np.pi * np.outer(delays[array.active], frequencies)))
    found = _phases_and_gains(focuses, array, rows, noise, azimuths, like)
    return replace(found, delays_samples=delays, sample_rate_hz=sample_rate_hz)


def _phases_and_gains(
    focuses: SlantFocuses,
    array: Array,
    active_rows: Values,
    noise: Values,
    azimuths: Values,
    like: Calibration | None,
) -> Calibration:
    """Each polarisation is learnt by itself, and a second then takes the first one's bearings."""
    rows = np.zeros((len(active_rows), array.antennas), complex)
    rows[:, array.active] = active_rows
    (first, focus), carrier_hz = focuses[0], focuses[0][1].carrier_hz
    earlier = like.check("receive", array.antennas, carrier_hz).gains if like else None
    c, uncertainties_deg = np.ones(array.antennas, complex), []
    for own, focus in focuses:
        c[own], uncertainty_deg = _corrections(focus, rows, own, noise, azimuths, earlier)
        uncertainties_deg.append(uncertainty_deg)
        if own is not first:
            places = [array.positions_m[each] for each in (own, first)]
            mine, twins = np.nonzero(np.all(np.isclose(places[0][:, None], places[1]), axis=2))
            products = np.zeros((len(rows), own.sum()), complex)
            products[:, mine] = (rows * c)[:, own][:, mine] * (rows * c)[:, first][:, twins].conj()
            c[own] /= focus.ramp(products)
        c[own] /= unit_phases(c[own][0])
    relative = not np.isfinite(azimuths).any() and (like is None or like.relative)
    return _learnt("receive", array, carrier_hz, c[array.active], max(uncertainties_deg), relative)


def _corrections(
    focus: Focus,
    all_rows: Values,
    own: Values,
    noise: Values,
    azimuths: Values,
    earlier: Values | None,
) -> tuple[Values, float]:
    """Of the antennas that are the focus's `own`, with their uncertainty in degrees."""
    rows = all_rows[:, own]
    # Each row counts alike, however near its user is.
    powers = np.mean(abs(rows) ** 2, axis=1)
    rows, noise = rows / np.sqrt(powers)[:, None], noise / powers
    levels = np.ones(len(own))
    levels[own] = np.mean(abs(rows) ** 2, axis=0)
    refuse(levels < 0.01, "is 20 dB weaker than the others: check its cable, or mask it")
    if focus.free_phases and diversity.is_one_channel(rows) and not diversity.fades(powers):
        raise ValueError(
            "the traffic does not determine the chains: all rows are one channel, whose echoes "
            "would pass for the chains' errors. Let the user move, or add users"
        )
    c = focus.sharpest(rows)
    uncertainty_deg = diversity.uncertainty_deg(focus, rows)
    changes.refuse_restart(focus, rows, powers, c, min(uncertainty_deg, LARGEST_UNCERTAINTY_DEG))
    changes.refuse_flips(focus, rows * c, np.flatnonzero(own))
    _require_agreement(
        uncertainty_deg,
        "the traffic",
        "it needs more rows, a higher SNR, users with a few clear directions, "
        "and chains that keep their phases",
    )
    if focus.estimator.link.on_lattice:
        c /= focus.centring(rows * c)
    sharpest = c
    c = focus.refined(rows, _noise_of(focus, rows * c) if np.isnan(noise).any() else noise, c)
    # Where the two steps' models of the traffic disagree, both may be biased. Off a lattice the
    # first is coarse by design.
    bias_deg = focus.spread_deg(c, sharpest) / 2 * focus.estimator.link.on_lattice
    # That difference holds the first step's scatter too, so the two do not add.
    uncertainty_deg = max(uncertainty_deg, diversity.scatter_deg(focus, rows, sharpest), bias_deg)
    known = np.isfinite(azimuths)
    if known.any():
        c /= _ramp_of_known(focus, rows[known] * c, azimuths[known])
    elif earlier is not None:
        c /= focus.ramp((c * earlier[own])[None])
    return c, uncertainty_deg


@dataclass(frozen=True)
class Probe:
    """What a user heard of single antennas, and its uplink in that frame, both uncalibrated."""

    antennas: Values
    values: Values
    noise_power: float
    uplink: Values  # [antenna]
    uplink_noise_power: float


def from_probes(probes: Sequence[Probe], receive: Calibration, estimator: Estimator) -> Calibration:
    """The transmit chains that make the feedback most likely, for the uplink's PAS."""
    link, array = estimator.link, estimator.link.array
    forms = np.zeros((2, array.antennas, array.antennas), complex)
    counts = np.zeros(forms.shape[:2])
    for part in parts_of(len(probes), array.antennas):
        covariances = estimator.estimate(
            [probe.uplink / receive.gains for probe in probes[part]],
            [probe.uplink_noise_power for probe in probes[part]],
        ).covariance("downlink")
        for index, (probe, covariance) in enumerate(
            zip(probes[part], covariances, strict=True), part.start
        ):
            among, half = np.ix_(probe.antennas, probe.antennas), 2 * index // len(probes)
            if not (expected := covariance[among].diagonal().real.mean()) > 0:
                continue
            # Nothing says how strong the downlink is.
            level = max(np.mean(abs(probe.values) ** 2) - probe.noise_power, probe.noise_power)
            forms[half][among] += weighted_products(
                probe.values[None],
                covariance[among][None] * (level / expected),
                np.array([probe.noise_power]),
            )[0]
            counts[half, probe.antennas] += 1
    forms, counts = forms[:, array.active][:, :, array.active], counts[:, array.active]
    if counts.min() < LEAST_ROWS // 2:
        raise ValueError("the feedback does not determine the chains yet: some were seldom heard")

    def solve(form: Values, heard: Values) -> Values:
        sizes = np.sqrt(form.diagonal().real)
        return most_likely(
            form, heard, unit_phases(np.linalg.eigh(form / np.outer(sizes, sizes))[1][:, 0])
        )

    carrier_hz = link.downlink_hz or link.uplink_hz
    halves = np.ones((2, array.antennas), complex)
    halves[:, array.active] = list(map(solve, forms, counts))
    uncertainty_deg = SlantFocuses(array, carrier_hz).spread_deg(*halves) / 2
    _require_agreement(uncertainty_deg, "the feedback", "it needs more frames, or a higher SNR")
    found = solve(forms.sum(axis=0), counts.sum(axis=0))
    return _learnt("transmit", array, carrier_hz, found, uncertainty_deg, receive.relative)
