"""Combiner and precoder, as functions and as blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

import gr_ccm
from gr_ccm import Array, Estimator, Link, SeparationWarning, blocks, sim
from gr_ccm.evaluation.scores import sum_rate
from graphs import run, source, tag, tap
from own_links import qpsk, sources
from support import UP, noisy, outside_data, trained, ula


@pytest.mark.parametrize("level", [1, 1e-12])
@pytest.mark.parametrize(("method", "regularised"), [("zf", 0), ("mmse", 1)])
def test_the_weights_are_those_of_the_textbook(method, regularised, level, rng):
    h, errors = sim.noise(rng, (5, 3, 8), 1), rng.random((5, 3))
    options = {
        "channels": h * level,
        "noise_power": 0.3 * level**2,
        "error_power": errors * level**2,
    }
    gram, lost = h @ h.conj().swapaxes(1, 2), errors.sum(axis=1)[:, None, None]
    up, down = (
        h.conj().swapaxes(1, 2) @ np.linalg.inv(gram + regularised * (noise + lost) * np.eye(3))
        for noise in (0.3, 0.9)
    )
    up = up.swapaxes(1, 2) / np.einsum("fum,fmu->fu", h, up)[..., None]
    down /= np.linalg.norm(down, axis=1, keepdims=True) * 3**0.5
    assert np.allclose(gr_ccm.combiner(method=method, **options) * level, up, atol=1e-4)
    assert np.allclose(gr_ccm.precoder(method=method, **options), down, atol=1e-4)


def test_mr_and_the_limit_per_antenna(rng):
    h = sim.noise(rng, (2, 8), 1)
    assert np.allclose(gr_ccm.combiner(h, 1, "mr"), h.conj() / np.sum(abs(h) ** 2, 1)[:, None])
    limited = gr_ccm.precoder(h, 1, "zf", per_antenna=True)
    assert np.sum(abs(limited) ** 2, axis=1).max() == pytest.approx(1 / 8)
    assert abs(h[0] @ limited[:, 1]) < 1e-5


@pytest.mark.parametrize("weights", [gr_ccm.combiner, lambda *given: gr_ccm.precoder(*given).T])
def test_an_invalid_user_gets_no_beam_and_does_no_harm(weights, rng):
    h = sim.noise(rng, (4, 8), 1)
    h[1], h[3, 2] = 0, np.nan
    assert not weights(h, 0.1)[[1, 3]].any()
    assert np.allclose(weights(h, 0.1)[[0, 2]], weights(h[[0, 2]], 0.1))


def test_users_who_cannot_be_separated_are_named(rng):
    h = ula(8).steering([-30, 20, 20.1], UP)
    with pytest.warns(SeparationWarning, match="separate user 1, user 2$"):
        weights = gr_ccm.combiner(h, 0.1, "zf")
    assert abs(weights[0] @ h.T) == pytest.approx([1, 0, 0], abs=0.01)
    with pytest.raises(ValueError, match="method must be one of"):
        gr_ccm.precoder(h, 0.1, "best")


@pytest.mark.filterwarnings("ignore::gr_ccm.SeparationWarning")
def test_eight_uma_users_on_32_beams(rng):
    with np.load(outside_data("tr38901/uma_ula128.npz")) as file:
        groups = np.array([rng.permutation(100)[:8] for _ in range(40)])
        array, up, down = Array(file["positions"]), file["h_ul"], file["h_dl"]
    result = Estimator(array, 2.0e9, 2.1e9, beams=32).estimate(noisy(up, rng), 0.1)
    ours, ls, perfect = (
        sum_rate(down[groups], gr_ccm.precoder(known[groups], 0.1), 0.1)
        for known in (trained(result, down, rng), noisy(down, rng), down)
    )
    assert ours > max(0.9 * perfect, ls)


@pytest.mark.parametrize("most_items", [37, 100_000])
def test_the_blocks_change_their_weights_where_a_frame_begins(most_items, rng):
    link, graph = Link(ula(8), UP, users=3), gr.top_block()
    h, sent = sim.noise(rng, (6, 3, 8), 1), qpsk(rng, (3, 600))
    known = {"noise_power": 0.01, "valid": [1, 1, 0]}
    precoder, combiner = blocks.precoder(link, "zf", 100), blocks.combiner(link, "zf", 100)
    for block in (precoder, combiner):
        graph.connect(source(h, **known), block)
        block.set_max_noutput_items(most_items)
    heard = np.einsum("fum,ufn->mfn", h[:, :2], sent[:2].reshape(2, 6, 100)).reshape(8, -1)
    marked = stock.vector_source_c(heard[0].tolist(), False, 1, [tag(250, "own", pmt.PMT_T)])
    outputs = []
    for block, feeds, count in (
        (precoder, sources(sent), 8),
        (combiner, [marked, *sources(heard[1:])], 3),
    ):
        for port, feed in enumerate(feeds):
            graph.connect(feed, (block, port + 1))
        outputs.append([stock.vector_sink_c() for _ in range(count)])
        for port, sink in enumerate(outputs[-1]):
            graph.connect((block, port), sink)
    run(graph)
    radiated, combined = (np.array([sink.data() for sink in sinks]) for sinks in outputs)
    assert np.allclose(combined, sent * [[1], [1], [0]], atol=1e-4)
    assert [each.offset for each in outputs[1][1].tags()] == [250]
    expected = gr_ccm.precoder(h[:, :2], 0.01, "zf") @ sent[:2].reshape(2, 6, 100).swapaxes(0, 1)
    assert np.allclose(radiated, np.hstack(expected), atol=1e-4)


def test_the_probe_can_leave_out_a_common_phase(rng):
    link, graph, h = Link(ula(8), UP), gr.top_block(), sim.noise(rng, (200, 8), 1)
    turned = (h + 0.1 * h[:, ::-1]) * np.exp(2j * np.pi * rng.random((200, 1)))
    probes = [blocks.nmse_probe(link, free_phase=free) for free in (False, True)]
    for probe in probes:
        graph.connect(source(turned), probe)
        graph.connect(source(h), (probe, 1))
        tap(graph, probe, (1,), "f4")
    run(graph)
    assert [probe.nmse_db() for probe in probes] == pytest.approx([3, -20], abs=0.6)
