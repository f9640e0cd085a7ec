"""What must hold for any input."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gr_ccm import METHODS, Array, Estimator, Tracker, sim
from support import DOWN, UP, clustered, noisy, ula

arrays = st.one_of(
    st.builds(ula, st.integers(2, 140), st.sampled_from([0.2, 0.45, 0.5])),
    st.builds(Array.ura, st.integers(2, 4), st.integers(2, 5), st.just(0.07)),
    st.builds(lambda antennas: Array.uca(antennas, 0.008 * antennas), st.integers(3, 12)),
)
methods, seeds = st.sampled_from(METHODS), st.integers(0, 2**32)


def observed(array, seed, rows=3):
    rng = np.random.default_rng(seed)
    return noisy(clustered(array, rng, rows, rng.uniform(0, 40), 80)[0], rng, 0.05)


@pytest.mark.filterwarnings("ignore::gr_ccm.AmbiguityWarning")
@given(arrays, methods, seeds, st.floats(0.01, 1), st.sampled_from([None, 0, 1e-8, 0.05, 100]))
def test_invariants(array, method, seed, beam_share, noise_power):
    beams = max(1, round(beam_share * array.antennas))
    result = Estimator(array, UP, DOWN, method, beams).estimate(observed(array, seed), noise_power)
    assert result.valid.all()
    assert np.isfinite(result.channel).all()
    assert np.isfinite(result.azimuth_deg).all()
    assert np.all(result.pas >= 0)
    assert np.allclose(result.beams.conj().swapaxes(1, 2) @ result.beams, np.eye(beams), atol=2e-4)
    assert np.all(np.diff(result.eigenvalues) <= 0)
    for direction in ("uplink", "downlink"):
        covariance = result.covariance(direction).astype(complex)
        assert np.array_equal(covariance, covariance.conj().swapaxes(1, 2))
        powers = np.linalg.eigvalsh(covariance)
        assert np.all(powers[:, 0] >= -1e-5 * powers[:, -1])
        assert powers.mean(axis=1) == pytest.approx(
            result.pas.sum(axis=1) + result.white_power, rel=1e-3
        )


@given(arrays, methods, seeds, st.sampled_from([1e-9, 1e9, 3e-4, 1e-100, 1e100]), st.booleans())
def test_scale_does_not_matter(array, method, seed, scale, noise_known):
    y, estimator = observed(array, seed), Estimator(array, UP, method=method)
    plain, scaled = (
        estimator.estimate(y * factor, 0.05 * factor**2 if noise_known else None)
        for factor in (1, scale)
    )
    assert np.allclose(scaled.channel / scale, plain.channel, atol=5e-3)
    assert np.allclose(scaled.azimuth_deg, plain.azimuth_deg, atol=0.05)
    assert np.allclose(scaled.noise_power / scale**2, plain.noise_power, rtol=0.02, atol=1e-5)


@given(
    seeds,
    st.sampled_from(["<c8", ">c8", "<c16", ">c16", "clongdouble"]),
    st.sampled_from("CF"),
    st.integers(1, 3),
)
def test_layout_does_not_matter(seed, dtype, order, step):
    y = observed(ula(16), seed, 6).astype("c8").reshape(2, 3, 16)
    awkward = np.zeros((2, 3, 16 * step), dtype, order)[..., ::-step]
    awkward[:] = y
    awkward.flags.writeable = False
    estimator = Estimator(ula(16), UP)
    assert np.array_equal(
        estimator.estimate(awkward, 0.05).channel, estimator.estimate(y, 0.05).channel
    )


@pytest.mark.parametrize("dtype", ["i1", ">i4", "u2", "f2", "f8"])
def test_real_numbers_are_channels_too(dtype):
    y, estimator = np.arange(1, 9), Estimator(ula(8), UP)
    assert np.array_equal(
        estimator.estimate(y.astype(dtype), 1).channel, estimator.estimate(y + 0j, 1).channel
    )


@pytest.mark.parametrize("method", METHODS)
def test_rows_stand_alone_and_bad_ones_are_flagged(method):
    y, estimator = observed(ula(48), 1, 300), Estimator(ula(48), UP, DOWN, method)
    clean = estimator.estimate(y, 0.05)
    y[3], y[130, 2], y[131, 7] = 0, np.nan, np.inf
    result = estimator.estimate(y, 0.05)
    assert list(np.flatnonzero(~result.valid)) == [3, 130, 131]
    assert np.isnan(result.azimuth_deg[~result.valid]).all()
    assert not result.channel[~result.valid].any()
    assert not result.beams[~result.valid].any()
    assert np.array_equal(result.channel[result.valid], clean.channel[result.valid])
    assert np.array_equal(estimator.estimate(y[299], 0.05).channel, result.channel[299])
    assert estimator.estimate(y[:0], 0.05).beams.shape == (0, 48, estimator.link.beams)


def test_rows_of_very_different_scale_in_one_batch():
    y, scales = observed(ula(32), 2), np.array([1e-9, 1, 1e9])
    estimator = Estimator(ula(32), UP)
    mixed = estimator.estimate(y * scales[:, None], 0.05 * scales**2)
    assert np.allclose(
        mixed.channel / scales[:, None], estimator.estimate(y, 0.05).channel, atol=5e-3
    )
    assert np.isfinite(mixed.beams).all()


def test_a_bad_frame_leaves_the_tracker_as_it_was(rng):
    scenario = sim.Scenario(ula(32), [sim.User(-20), sim.User(30)], UP)
    frames = [noisy(scenario.channels(frame), rng) for frame in range(6)]
    results = []
    for sequence in (
        frames,
        [*frames[:3], np.full((2, 32), np.nan), np.zeros((2, 32)), *frames[3:]],
    ):
        tracker = Tracker(ula(32), UP)
        results.append([tracker.update(frame, 0.1) for frame in sequence][-1].channel)
    assert np.array_equal(*results)


@pytest.mark.parametrize("method", ["adaptive", "ic-pccm"])
def test_the_thread_count_does_not_matter(method):
    y = observed(ula(128), 3, 200)
    one, three = (
        Estimator(ula(128), UP, DOWN, method, threads=threads).estimate(y) for threads in (1, 3)
    )
    assert np.array_equal(one.channel, three.channel)
    assert np.array_equal(one.beams, three.beams)


def test_python_threads_may_share_an_estimator():
    y, estimator = observed(ula(64), 4, 200), Estimator(ula(64), UP)
    with ThreadPoolExecutor(4) as pool:
        channels = list(pool.map(lambda _: estimator.estimate(y, 0.05).channel, range(8)))
    assert all(np.array_equal(channel, channels[0]) for channel in channels)


def test_the_kernels_release_the_gil():
    array = Array.ura(8, 8, 0.07)
    y, estimator = observed(array, 5, 128).astype("c8"), Estimator(array, UP)
    estimator.estimate(y[0], 0.05)
    worker, inside = threading.Thread(target=estimator.estimate, args=(y, 0.05)), 0
    # With this interval a thread gives up the GIL only of its own accord.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        worker.start()
        while worker.is_alive():
            frame = sys._current_frames().get(worker.ident)
            inside += bool(
                frame and frame.f_code.co_name == "run" and "engine" in frame.f_code.co_filename
            )
            worker.join(0.001)
    finally:
        sys.setswitchinterval(interval)
    assert inside > 0
