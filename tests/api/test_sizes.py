"""Each size takes its own route through the kernels. All must give the dense answer, or refuse."""

import numpy as np
import pytest

from gr_ccm import Array, Estimator, Link, Tracker, sim
from support import DOWN, HALF_WAVE, UP, ula

ARRAYS = {
    **{f"line of {count}": ula(count) for count in (2, 7, 16, 17, 47, 161, 162, 333, 700)},
    **{
        f"{r}x{c}": Array.ura(r, c, HALF_WAVE)
        for r, c in ((2, 3), (3, 6), (7, 9), (9, 11), (11, 12))
    },
    "masked": Array.ura(6, 8, HALF_WAVE, masked=[0, 20]),
    "circle": Array.uca(40, 6 * HALF_WAVE),
}


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("noise_power", [0.1, 1e-3])
def test_the_filter_and_the_beams_are_the_dense_ones(name, noise_power, rng):
    array = ARRAYS[name]
    estimator = Estimator(array, UP, DOWN, beams=min(array.antennas - 1, 10))
    link = estimator.link
    pas = rng.random(link.cells) ** 4 * (rng.random(link.cells) < 0.1) * link.cell_visible
    pas[np.flatnonzero(link.cell_visible)[5:8]] += pas.sum()
    pas /= pas.sum()
    # At the horizon the cells' own directions are no unit vectors, so the link gives the matrices.
    known = estimator.estimate_with_pas(np.ones(array.antennas), pas, noise_power)
    uplink, downlink = (known.covariance(side).astype(complex) for side in ("uplink", "downlink"))
    powers, vectors = np.linalg.eigh(uplink)
    h = (sim.noise(rng, (8, array.antennas), 1) * np.sqrt(powers.clip(0))) @ vectors.T
    y = (h + sim.noise(rng, h.shape, noise_power)) * array.active
    dense = y - noise_power * np.linalg.solve(uplink + noise_power * np.eye(len(uplink)), y.T).T
    found = estimator.estimate_with_pas(y, np.tile(pas, (8, 1)), noise_power).channel
    assert np.sum(abs(found - dense) ** 2) < 0.02 * np.sum(abs(dense - h) ** 2)

    beams = known.beams
    assert np.allclose(beams.conj().T @ beams, np.eye(link.beams), atol=1e-4)
    captured = np.trace(beams.conj().T @ downlink @ beams).real
    assert captured > 0.99 * np.linalg.eigvalsh(downlink)[-link.beams :].sum()


@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (lambda: Estimator(Array.ura(64, 64, HALF_WAVE, masked=[3]), UP), "none masked"),
        (lambda: Link(Array.ura(64, 64, HALF_WAVE), UP, paths=8), "fewer paths"),
        (lambda: Link(Array.ura(64, 64, HALF_WAVE), UP, threads=16), "fewer threads"),
        (lambda: Link(ula(4096), UP, users=1024, memory=256), "shorter memory"),
        (lambda: Estimator(ula(2048), UP, method="cs"), "use another"),
        (
            lambda: Estimator(ula(4096), UP, method="ls").estimate(np.ones(4096), 1).beams,
            "fewer beams",
        ),
        (lambda: Estimator(ula(4096), UP).estimate_covariance(np.eye(2)), "at most 2048"),
        (
            lambda: Tracker(ula(64), UP, memory=256).update(np.ones((100, 64, 272)), 1),
            "fewer users",
        ),
    ],
)
def test_what_would_take_minutes_or_gigabytes_is_refused(make, cure):
    with pytest.raises(ValueError, match=cure):
        make()
