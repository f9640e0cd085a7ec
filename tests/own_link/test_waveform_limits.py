"""A known waveform behind a slipping clock, DC or far echoes, and a block that follows its user."""

import numpy as np
import pytest
from gnuradio import gr
from scipy import signal

from gr_ccm import Link, blocks, pilots
from gr_ccm.pilots.search import Search
from graphs import data, run, tap
from own_links import PATHS, aligned_error_db, qpsk, response, sources, through
from support import UP, noisy, ula

ARRAY = ula(4)
SHORT = pilots.Waveform(qpsk(np.random.default_rng(1), 400))


@pytest.mark.parametrize(("up", "down"), [(4, 3), (6, 1)], ids=["wide", "narrow"])
@pytest.mark.parametrize("ppm", [0, 25, -90])
def test_a_long_waveform_survives_a_clock_that_is_off(ppm, up, down, rng):
    known = pilots.Waveform(signal.resample_poly(qpsk(rng, 24_000 * down // up), up, down), 1e-3)
    sent = np.pad(known.samples, 2000)
    fine = signal.resample(sent, 32 * len(sent))
    sent = np.interp(32 * np.arange(len(sent)) * (1 + 1e-6 * ppm), np.arange(len(fine)), fine)
    (seen,) = known.find(noisy(through(ARRAY, sent, 25, PATHS[:1], 4e-4), rng, 0.1))
    frequencies = known.subcarriers / known.taps
    truths = (response(ARRAY, frequencies, 25, [(0, late, 1)]) for late in np.linspace(-1, 1, 401))
    assert min(aligned_error_db(seen.h_ls, truth) for truth in truths) < -32
    assert seen.offset == pytest.approx(4e-4, abs=1e-6)


@pytest.mark.parametrize("offset", [0, 0.011])
def test_dc_costs_nothing(offset, rng):
    samples = noisy(through(ARRAY, np.pad(SHORT.samples, 900), 10, PATHS[:1], offset), rng, 1e-3)
    (plain,), (shifted,) = (SHORT.find(samples + size * qpsk(rng, (4, 1))) for size in (0, 10))
    truth = response(ARRAY, SHORT.subcarriers / SHORT.taps, 10, PATHS[:1])
    assert aligned_error_db(shifted.h_ls, truth) < aligned_error_db(plain.h_ls, truth) + 1
    assert shifted.noise_power == pytest.approx(plain.noise_power, rel=0.1)


def test_an_echo_beyond_the_taps_counts_as_error(rng):
    known = pilots.Waveform(qpsk(rng, 4000))
    samples = through(ARRAY, np.pad(known.samples, 900), 10, [(0, 0, 1), (30, 300, 0.3)])
    (seen,) = known.find(noisy(samples, rng, 0.01))
    assert seen.interference_power == pytest.approx(0.09 / 1.09, rel=0.2)


@pytest.mark.parametrize("size", [1e-20, 1, 1e20])
def test_a_burst_in_silence_is_found_at_any_level(size):
    (seen,) = SHORT.find(size * through(ARRAY, np.pad(SHORT.samples, 3000), 10, PATHS[:1]))
    assert abs(seen.h_ls) == pytest.approx(np.full(seen.h_ls.shape, size), rel=0.02)


def test_the_search_alone(rng):
    samples = noisy(through(ARRAY, np.pad(SHORT.samples, 900), 10, offset=0.01), rng)
    (match,) = Search(SHORT.samples, 0.02, 4096).matches(samples)
    assert (match.start, match.offset) == (900, pytest.approx(0.01, abs=1e-4))


class Described(blocks.waveform_estimator):
    def describe(self, users):
        return {"time": 7.0}


def by_block(samples, kind=blocks.waveform_estimator):
    graph, finder = gr.top_block(), kind(Link(ARRAY, UP), SHORT)
    for port, source in enumerate(sources(samples)):
        graph.connect(source, (finder, port))
    output = tap(graph, finder, (1, 4, len(SHORT.subcarriers)))
    run(graph)
    return output.take()


@pytest.mark.parametrize("noise_power", [0.1, 3])
def test_the_block_loses_no_user_by_following_another(noise_power, rng):
    # The second lies in the first one's null, and has another carrier offset.
    users = [(0, 0.01)] * 10 + [(30, -0.012)] * 8
    users += [(0, 0.01), (30, -0.012)] * 3 * (noise_power < 1)
    parts = [through(ARRAY, np.pad(SHORT.samples, 3400), at, PATHS[:1], off) for at, off in users]
    frames = by_block(noisy(np.hstack(parts), rng, noise_power))
    starts = [round(frame.time_s * 1e6) for frame in frames]
    assert starts == [3400 + 7200 * index for index in range(len(users))]


def test_a_subclass_runs_in_python_with_the_same_estimates(rng):
    samples = noisy(through(ARRAY, np.tile(np.pad(SHORT.samples, 2000), 3), 10), rng)
    compiled, described = by_block(samples), by_block(samples, Described)
    assert [frame.time_s for frame in described] == [7] * 3
    assert np.allclose(data(compiled), data(described), atol=1e-4)
