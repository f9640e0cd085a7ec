"""Whether traffic can tell the chains from the channels, and how well."""

import numpy as np

from .._core.checks import Values
from .focusing import Focus

# A tenth of Rayleigh's fades are 8 dB below the median. No gain control does the like.
FADE_SHARE, FADE_DEPTH = 0.1, 0.3
RANDOM_SPLITS = 6
CLUMP_SPLITS, LEAST_CLUMP_SHARE = 3, 0.06


def fades(powers: Values) -> bool:
    return bool(np.quantile(powers, FADE_SHARE) < FADE_DEPTH * np.median(powers))


def is_one_channel(rows: Values) -> bool:
    """Whether the rows are multiples of one, and white noise."""
    _, sizes, vectors = np.linalg.svd(rows, full_matrices=False)
    if sizes[0] ** 2 < 3 * sizes[1] ** 2:
        return False
    rest = rows - np.outer(rows @ vectors[0].conj(), vectors[0])
    if np.linalg.norm(rest) < 1e-4 * sizes[0]:
        return True
    antennas = rows.shape[1]
    largest = np.linalg.norm(rest / np.linalg.norm(rest, axis=0), 2) ** 2
    # Marchenko and Pastur's edge for noise, in one dimension less.
    return bool(
        largest < 1.1 * antennas / (antennas - 1) * (1 + np.sqrt((antennas - 1) / len(rows))) ** 2
    )


def are_alike(rows: Values) -> bool:
    """Whether most rows are much like most others, as those of one user who stands still are."""
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return bool(np.median(np.mean(abs(units @ units.conj().T) ** 2 > 0.8, axis=1)) > 0.8)


def scatter_deg(focus: Focus, rows: Values, c: Values) -> float:
    """The standard error of c, from random halves of the rows. One split is too unsteady."""
    rng = np.random.default_rng(0)
    halves = (rng.permutation(len(rows)) < len(rows) // 2 for _ in range(RANDOM_SPLITS))
    differences = [
        focus.spread_deg(focus.sharpest(rows[half], c), focus.sharpest(rows[~half], c)) / 2
        for half in halves
    ]
    return float(np.sqrt(np.mean(np.square(differences))))


def _clumps(rows: Values) -> Values:
    """Each row's group, of those that are alike down to the noise: a user who stands still."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    distances = 1 - abs(units @ units.conj().T) ** 2 + np.eye(len(rows))
    reach = np.median(distances.min(axis=1)) * (1 + 12 / np.sqrt(rows.shape[1] - 1)) + 1e-6
    labels = connected_components(distances < reach, directed=False)[1]
    large = np.bincount(labels)[labels] >= max(3, LEAST_CLUMP_SHARE * len(rows))
    if not large.any():
        return np.zeros(len(rows), int)
    joined = np.where(large, labels, labels[large][distances[:, large].argmin(axis=1)])
    return np.unique(joined, return_inverse=True)[1]


def uncertainty_deg(focus: Focus, rows: Values) -> float:
    """From how far the corrections of two halves of the rows differ.

    They are parted by time, which shows chains that changed, and by clumps, since the echoes of a
    user who stands still pass for errors of the chains in all its rows.
    """

    def half_difference(first: Values) -> float:
        return focus.spread_deg(focus.sharpest(rows[first]), focus.sharpest(rows[~first])) / 2

    in_time = half_difference(np.arange(len(rows)) < len(rows) // 2)
    labels, rng = _clumps(rows), np.random.default_rng(0)
    if (count := labels.max() + 1) == 1:
        return in_time
    differences = [
        half_difference(rng.permutation(count)[labels] < count // 2)
        for _ in range(min(count - 1, CLUMP_SPLITS))
    ]
    # Few clumps may agree by chance.
    return max(in_time, float(np.sqrt(np.mean(np.square(differences))) * (1 + 2 / count)))
