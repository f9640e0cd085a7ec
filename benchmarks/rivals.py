"""What gr-ccm is timed and scored against."""

import ctypes
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal.windows import dpss

from gr_ccm import reference
from gr_ccm._core.checks import Values
from gr_ccm.evaluation.loopback_settings import DOWNLINK_HZ, UPLINK_HZ
from measuring import Job
from workload import HALF_WAVE_M, NOISE_POWER, Workload

FLOOR_LIBRARY = Path(__file__).parent.parent / "build/floor/libfloor.so"
GMM_COMPONENTS = 32
SLOW_ROWS = 8


def dense_reference(work: Workload) -> Job:
    rows = work.ls[:SLOW_ROWS].astype(complex)
    return lambda: len(
        [reference.ic_pccm(y, NOISE_POWER, work.beams, DOWNLINK_HZ / UPLINK_HZ) for y in rows]
    )


def dense_with_a_solve(work: Workload) -> Job:
    """The same, with a linear solve where the paper decomposes the uplink covariance."""

    def estimate(y: Values) -> tuple[Values, Values]:
        window = reference.find_window(y, work.beams)
        filtered, steps = reference.sbem(y, window), window.samples(4)
        pas = reference.pas_dtft(filtered, steps)
        uplink, downlink = (
            reference.covariance(len(y), steps * ratio, pas)
            for ratio in (1, DOWNLINK_HZ / UPLINK_HZ)
        )
        return reference.uplink_mmse(filtered, uplink, NOISE_POWER, uplink), reference.eigen_beams(
            downlink, work.beams
        )

    rows = work.ls[:SLOW_ROWS].astype(complex)
    return lambda: len([estimate(y) for y in rows])


def dense_on_any_array(work: Workload, count: int) -> Job:
    """The least that dense NumPy can do: a periodogram as the PAS, one solve, one decomposition."""
    link, rows = work.link("adaptive"), work.ls[:count].astype(complex)
    azimuths, elevations = (
        a[link.cell_visible] for a in (link.cell_azimuth_deg, link.cell_elevation_deg)
    )
    up, down = (work.array.steering(azimuths, hz, elevations) for hz in (UPLINK_HZ, DOWNLINK_HZ))

    def estimate(y: Values) -> tuple[Values, Values]:
        pas = abs(up @ y.conj()) ** 2
        pas *= np.mean(abs(y) ** 2) / pas.sum()
        uplink, downlink = ((waves.T * pas) @ waves.conj() for waves in (up, down))
        filtered = reference.uplink_mmse(y, uplink, NOISE_POWER, uplink)
        return filtered, reference.eigen_beams(downlink, work.beams)

    return lambda: len([estimate(y) for y in rows])


def panel_floor(work: Workload) -> Job:
    """The operations of a panel's matrices alone, as one product at the best rate of OpenBLAS.

    They are six factors with their inverses, five products of those, and two steps of a subspace.
    """
    size, rows = work.array.antennas, 100
    flops = (6 * 2 + 5) * size**3 / 3 + 4 * size**2 * (work.beams + 8)
    square = np.ones((round((rows * flops / 2) ** (1 / 3)),) * 2, "f4")
    other, product = square.copy(), square.copy()

    def job() -> int:
        np.matmul(square, other, out=product)
        return rows

    return job


def floor(work: Workload) -> Job:
    """On the users' own downlink covariances, reduced to κ + 8 prolate dimensions."""
    antennas, size = work.array.antennas, work.beams + 8
    basis, matrices = dpss(antennas, work.beams / 2, size), []
    # Turning every odd prolate by j makes the reduced matrix real.
    basis = basis * 1j ** (np.arange(size)[:, None] % 2)
    for y in work.ls.astype(complex):
        window = reference.find_window(y, work.beams)
        steps = np.unwrap(window.samples(4))
        centred = reference.covariance(
            antennas, (steps - steps.mean()) * DOWNLINK_HZ / UPLINK_HZ, reference.pas_dtft(y, steps)
        )
        matrices.append((basis @ centred @ basis.conj().T).real)
    stack, run = np.array(matrices, "f4"), ctypes.CDLL(str(FLOOR_LIBRARY)).run_floor

    def job() -> int:
        run(ctypes.c_void_p(stack.ctypes.data), len(stack), size)
        return len(stack)

    return job


def doa_py(work: Workload) -> Callable[[Values], float]:
    """OMP. Of its other methods, l1-SVD calls a convex solver and the rest need a covariance."""
    from doa_py.algorithm import omp
    from doa_py.arrays import UniformLinearArray

    array = UniformLinearArray(work.array.antennas, HALF_WAVE_M)
    # A degree is about the array's resolution. A finer grid would only make it slower.
    grid = np.arange(-90.0, 90.0)
    # Its steering vectors are the conjugates of ours.
    return lambda y: omp(y.conj()[:, None], 1, array, UPLINK_HZ, grid)[0]


def trained_gmm(channels: Values, covariance_type: str = "full") -> Any:
    """A function from noisy rows and their noise power to estimates."""
    from gmm_estimator import GmmEstimator

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = GmmEstimator(
            n_components=GMM_COMPONENTS,
            covariance_type=covariance_type,
            random_state=0,
            max_iter=500,
        )
        model.fit(channels.astype(complex))
    if not model.converged_:
        raise RuntimeError("the GMM has not converged, so it would be no fair rival")
    identity = np.eye(channels.shape[1])
    # It filters with every component that it keeps, so those without weight are left out.
    return lambda rows, noise_power: model.estimate(
        rows.astype(complex), noise_power * identity, n_components_or_probability=0.999
    )


def timed_gmm(work: Workload) -> Job:
    """Its quickest form. With full covariances it spends most of a minute on every call."""
    gmm = trained_gmm(work.frames(16, seed=1).reshape(-1, work.array.antennas), "circulant")
    return lambda: len(gmm(work.ls, NOISE_POWER))
