"""Downlink MMSE under late, lost and malformed feedback."""

import numpy as np
import pmt
import pytest
from gnuradio import gr

from gr_ccm import Estimator, Link, blocks
from graphs import data, post, run, source, tap
from support import DOWN, UP, clustered, noisy, ula

LINK = Link(ula(16), UP, DOWN)


def message(frame, values, **changes):
    return pmt.to_pmt(
        {"frame": frame, "user": 0, "noise_power": 0.1, "values": values.astype("c8")} | changes
    )


def downlink_graph(y, **options):
    graph, chain = gr.top_block(), blocks.estimation_chain(LINK)
    beamformer, estimator = blocks.eigen_beamformer(LINK), blocks.downlink_mmse(LINK, **options)
    graph.connect(source(y, noise_power=0.1), chain)
    graph.connect((chain, 1), estimator)
    graph.connect((chain, 1), beamformer, (estimator, 1))
    graph.connect((beamformer, 1), (estimator, 2))
    graph.chain = chain
    return graph, estimator, tap(graph, estimator, (1, 16))


def test_feedback_is_matched_by_frame_number(rng):
    uplink, downlink = clustered(ula(16), rng, 8)
    y = noisy(uplink, rng)
    result = Estimator(ula(16), UP, DOWN).estimate(y, 0.1)
    feedback = np.einsum("fmb,fm->fb", result.beams.conj(), downlink)
    graph, estimator, output = downlink_graph(y, timeout_s=30)
    junk = [
        pmt.intern("hello"),
        message(2, feedback[2, :3]),
        message(2, feedback[2], user=5),
        message(2, feedback[2], noise_power=-1.0),
        pmt.cons(pmt.PMT_T, pmt.PMT_F),
    ]
    for each in [*junk, *(message(frame, feedback[frame]) for frame in (1, 0, 3, 4, 6, 7))]:
        post(estimator, "feedback", each)
    run(graph)
    frames = output.take()
    valid = np.array([frame.valid[0] for frame in frames])
    assert list(np.flatnonzero(~valid)) == [2, 5]
    assert np.allclose(
        data(frames)[valid, 0], result.downlink_channel(feedback, 0.1)[valid], atol=1e-4
    )
    assert (estimator.missing(), estimator.malformed()) == (2, len(junk))


@pytest.mark.parametrize("frames", [1, 3000])
def test_no_feedback_at_all_never_stalls_the_graph(frames, rng):
    # Waiting out the time-out for each frame in turn would take 25 minutes.
    graph, estimator, output = downlink_graph(
        noisy(np.ones((frames, 16)), rng), depth=8, timeout_s=0.5
    )
    run(graph)
    assert [frame.valid[0] for frame in output.take()] == [False] * frames
    assert estimator.missing() == frames
