"""Small flowgraphs around the block under test."""

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import blocks

TIMEOUT_S = 60


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def time_tag(offset, sample, rate=1e6):
    seconds, rest = divmod(sample, int(rate))
    return tag(
        offset,
        "rx_time",
        pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(rest / rate)),
    )


def source(items, **fields):
    """One item per entry of the first axis, each tagged with `fields`."""
    tags = (
        [tag(index, "ccm_frame", pmt.to_pmt(fields)) for index in range(len(items))]
        if fields
        else []
    )
    kind = stock.vector_source_c if np.iscomplexobj(items) else stock.vector_source_f
    return kind(np.ravel(items).tolist(), False, items[0].size, tags)


def tap(graph, port, shape, dtype="c8", **options):
    result = blocks.Tap(shape, dtype, depth=4096, **options)
    graph.connect(port, result.block)
    return result


def run(graph, poll=None):
    blocks.run_flowgraph(graph, poll, TIMEOUT_S)


def data(frames):
    return np.array([frame.data for frame in frames])


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)
