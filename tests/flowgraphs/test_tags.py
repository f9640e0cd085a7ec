"""Tags and messages from users' own sources."""

import pickle

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import Fault, Link, blocks
from gr_ccm.blocks import ROW_INFO
from gr_ccm.fault import CODES
from graphs import run, source, tag, tap
from support import ROOT, UP, ula

LINK = Link(ula(4), UP, users=2)
PAIRS = {
    **{
        kind: pmt.to_pmt(np.array([3, 2], kind))
        for kind in ["f4", "f8", "c8", "c16", "i1", "i2", "i4", "u1", "u2", "u4"]
    },
    "i8": pmt.init_s64vector(2, [3, 2]),
    "u8": pmt.init_u64vector(2, [3, 2]),
    "vector": pmt.to_pmt([3.0, 2]),
    "tuple": pmt.to_pmt((3, 2.0)),
    "list": pmt.list2(pmt.from_uint64(3), pmt.from_complex(2)),
}


def frame_with(**values):
    dictionary = pmt.make_dict()
    for key, value in values.items():
        dictionary = pmt.dict_add(dictionary, pmt.intern(key), value)
    graph, chain = gr.top_block(), blocks.estimation_chain(LINK)
    graph.connect(
        stock.vector_source_c([1] * 8, False, 8, [tag(0, "ccm_frame", dictionary)]), chain
    )
    output = tap(graph, chain, (2, 4))
    run(graph)
    return output.take()[0]


@pytest.mark.parametrize("kind", PAIRS)
def test_rows_may_come_in_any_numeric_type(kind):
    frame = frame_with(noise_power=PAIRS[kind], pilot=PAIRS[kind])
    assert frame.fault == ""
    assert list(frame.info["noise_power"]) == list(frame.info["pilot"]) == [3, 2]


@pytest.mark.parametrize(
    "number",
    [pmt.from_long(2**40), pmt.from_uint64(2**40), pmt.from_double(2**40), pmt.to_pmt([2**40])],
    ids=str,
)
def test_so_may_the_frames_number(number):
    frame = frame_with(frame=number, time=pmt.from_uint64(7), valid=pmt.to_pmt([True, False]))
    assert (frame.number, frame.time_s, list(frame.valid)) == (2**40, 7, [True, False])


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("noise_power", "low"),
        ("noise_power", 1j),
        ("noise_power", [1, 2, 3]),
        ("pilot", [0.5, 1]),
        ("frame", -1),
        ("frame", 1.5),
    ],
)
def test_a_value_that_does_not_fit_is_named(key, value):
    frame = frame_with(**{key: pmt.to_pmt(value)})
    assert f"its {key} " in frame.fault
    assert not frame.valid.any()


def test_a_fault_keeps_its_code_and_channels_through_a_dictionary():
    fault = frame_with(
        fault=pmt.intern("too loud"),
        fault_code=pmt.intern("clipping"),
        fault_channels=pmt.to_pmt([1, 3]),
    ).fault
    for copy in (fault, pickle.loads(pickle.dumps(fault))):
        assert (copy, copy.code, copy.channels) == ("too loud", "clipping", (1, 3))
    assert frame_with(fault=pmt.intern("mine")).fault.code == "other"
    assert frame_with().fault.code == ""


def test_every_fault_has_a_sentence_and_is_in_the_manual():
    manual = (ROOT / "docs/validity.md").read_text()
    for code in CODES[1:-1]:
        assert f"`{code}`" in manual
        assert not {"#", "@"} & set(Fault.named(code)), code
    assert "from 2000 to 2100 kHz" in Fault.named("retuned", 2000, 2100)
    with pytest.raises(ValueError, match="no fault has the code 'clip'"):
        Fault.named("clip")


def test_stock_sinks_numpy_and_the_manual_have_the_same_fields(rng):
    graph, chain, sink = gr.top_block(), blocks.estimation_chain(LINK), stock.vector_sink_c(8)
    graph.connect(
        source(rng.random((1, 2, 4)) + 0j, noise_power=0.01, offset_hz=[5, 6]), chain, sink
    )
    output = tap(graph, chain, (2, 4))
    run(graph)
    fields, (frame,) = pmt.to_python(sink.tags()[0].value), output.take()
    assert fields.keys() == {"frame", "time", *ROW_INFO.names}
    for name in ROW_INFO.names:
        assert fields[name].dtype == ROW_INFO[name]
        assert np.array_equal(fields[name], frame.info[name], equal_nan=True)
        assert f"`{name}`" in (ROOT / "docs/blocks.md").read_text()
