"""Habits of UHD's own driver: each is shown on the stock blocks, and then gr-ccm must bear it."""

import gc
import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr, uhd

from gr_ccm import FrameFormat, Link, blocks, radio
from graphs import run, tag
from radios import EXTERNAL, device, generator, take
from support import UP, ula, wait_until

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.realtime]


def stamp(seconds):
    return pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))


@pytest.mark.parametrize("left_open", [False, True])
def test_a_continuous_stream_leaves_an_rfnoc_radio(left_open):
    sink = radio.array_sink(base := device("x410", 2), UP, set_clock=True)
    if left_open:
        sink.usrps[0].start()
        sink.usrps[0].stop()
    listener = radio.array_source(generator(base), UP)
    time.sleep(0.2)
    heard = take(listener, 50_000, sink)[0]
    assert (abs(heard[0, -2000:].mean()) > 0.002) != left_open
    assert sink.counts()["late"] == left_open


@pytest.mark.parametrize("model", ["x410", "b210"])
def test_no_burst_is_lost_at_the_start(model):
    frame_format = FrameFormat(Link(ula(4), UP))
    sink, graph = radio.array_sink(device(model, 1), UP, set_clock=True), gr.top_block()
    framer = radio.framer_block(frame_format, False, start_time_s=sink.now_s() + 0.3)
    graph.connect(blocks.pilot_transmitter(frame_format, 0), framer, sink)
    run(graph, lambda: sink._reports.events().get("burst_ack", 0) >= 5)
    assert sink.counts() == {"late": 0, "underflows": 0, "sequence_errors": 0}


def test_each_late_burst_counts_once_however_many_reports_it_has():
    sink, graph = radio.array_sink(device("x410", 2), UP, set_clock=True), gr.top_block()
    due_s = sink.now_s() + 0.4
    # The first is sent in two parts, so that it keeps its end.
    tags = [tag(50, "tx_command", pmt.make_dict())]
    for index, time_s in enumerate([due_s, 0.001, 0.002, 0.003, due_s + 0.1]):
        tags += [
            tag(100 * index, "tx_time", stamp(time_s)),
            tag(100 * index + 99, "tx_eob", pmt.PMT_T),
        ]
    reports = stock.message_debug()
    sink.msg_connect(sink.usrps[0], "async_msgs", reports, "store")
    tags.append(tag(500, "tx_time", stamp(due_s + 0.2)))
    source = stock.vector_source_c([0.1] * 600_000, False, 1, tags)
    for channel in range(2):
        graph.connect(source, (sink, channel))
    run(graph, lambda: sink._reports.events().get("burst_ack", 0) >= 2)
    assert reports.num_messages() > 100
    assert sink.counts()["late"] == 3


def test_a_report_after_the_flowgraph_is_gone_does_no_harm():
    sink, graph = radio.array_sink(device("x410", 1), UP, set_clock=True), gr.top_block()
    graph.connect(stock.vector_source_c([0.1] * 200_000), sink)
    run(graph)
    usrp = sink.usrps[0]
    del sink, graph
    gc.collect()
    done_s = usrp.get_time_now().get_real_secs() + 0.4
    wait_until(lambda: usrp.get_time_now().get_real_secs() > done_s)
    assert pmt.length(usrp.message_subscribers(pmt.intern("async_msgs"))) == 1


def test_a_twinrx_is_not_mirrored():
    source = radio.array_source(base := device("x310-twinrx", 2), 5.8e9)
    sender = radio.array_sink(generator(base), 5.8e9, True)
    tone = 0.25 * np.exp(2j * np.pi * np.arange(8) / 8)

    def tones():
        return abs(np.fft.fft(take(source, 800, sender, tone)[0])).argmax(axis=1).tolist()

    assert tones() == [100, 100]
    usrp = source.usrps[0]
    for channel in range(2):
        usrp.set_center_freq(1e9, channel)
    usrp.set_command_time(uhd.time_spec(source.now_s() + 0.1), 0)
    for channel in range(2):
        usrp.set_center_freq(5.8e9, channel)
    assert tones() == [100, 700], "one timed tune is not enough"


def test_the_digital_tuner_leaves_no_phase_of_its_own():
    """A UBX misses 2.437 GHz by 3663 Hz. The sender's clock is true, so its carrier must stand."""
    source = radio.array_source(base := device("x310-ubx", 2), 2.437e9)
    sender = radio.array_sink(generator(base), 2.437e9, True)
    assert source.usrps[0].get_center_freq(0) == pytest.approx(2.437e9 - 3663, abs=1)

    found = np.array(
        [take(source, 2000, sender)[0][0].reshape(2, -1).mean(axis=1) for _ in range(3)]
    )
    assert abs(found).min() > 0.01
    assert abs(np.angle(found / found[0, 0], deg=True)).max() < 3


def test_b210s_stay_coherent_when_one_overflows():
    """Their synthesisers miss 2.45 GHz by 1.2 Hz, which turns by 180° in 0.42 s."""
    base = device("b210", 1, **EXTERNAL)
    pair = replace(
        base, args=[base.args, f"{base.args},first_antenna=1,overflow_at=1.0"], channels=2
    )
    source = radio.array_source(pair, 2.45e9)
    samples, stamps = take(source, 900_000, radio.array_sink(generator(base), 2.45e9, True))
    assert len(stamps[1]) == 2
    before, after = samples[:, :2000].mean(axis=1), samples[:, -2000:].mean(axis=1)
    assert abs(np.angle(after[1] / after[0] * before[0] / before[1], deg=True)) < 3


@pytest.mark.parametrize("rate_hz", [2e6, 1.92e6])
def test_an_x310_on_its_own_pps_repeats_its_phases_on_200_mhz_alone(rate_hz):
    base = device("x310-ubx", 2, sample_rate_hz=rate_hz)
    source = radio.array_source(base, UP)
    sender = radio.array_sink(replace(generator(base), sample_rate_hz=rate_hz), UP, True)
    found = []
    for _ in range(4):
        means = take(source, sink=sender)[0].mean(axis=1)
        found.append(means[1] / means[0])
        source._tune(UP)
    assert np.allclose(found, found[0], atol=0.02) == base.phase_repeats == (rate_hz == 2e6)
    assert ("184.32 MHz" in base.phase_doubt) != base.phase_repeats


@pytest.mark.parametrize("second", ["no_pps=1", "old_pps_time=1"])
def test_each_board_must_see_the_pps(second):
    base = device("generic", 1, **EXTERNAL)
    pair = replace(base, args=[base.args, f"{base.args},first_antenna=1,{second}"], channels=2)
    if second == "no_pps=1":
        with pytest.raises(RuntimeError, match="no PPS on USRP 1:"):
            radio.array_source(pair, UP)
    else:
        times = [
            usrp.get_time_last_pps().get_real_secs() for usrp in radio.array_source(pair, UP).usrps
        ]
        assert times == pytest.approx([1, 1], abs=1e-6)


def test_a_clock_source_that_is_set_already_is_left_alone(monkeypatch):
    calls = []
    owner = next(each for each in uhd.usrp_source.__mro__ if "set_clock_source" in vars(each))
    monkeypatch.setattr(owner, "set_clock_source", lambda *args: calls.append(args))
    radio.array_source(device("x410", 1, clock_source="external"), UP)
    assert not calls


def test_an_n310_that_only_receives_needs_no_transmit_lo():
    base = device("n310")
    assert "tx_lo_source=external" in base.address(base.args, UP)
    source = radio.array_source(replace(base, tx_gain_db=None), UP)
    assert "tx_lo_source" not in source._addresses[0]
    with pytest.warns(UserWarning, match="already open without tx_lo_source"):
        radio.array_sink(base, UP)


def test_a_b200_opens_with_the_b210s_profile():
    assert radio.array_source(radio.Radio("type=ccm_sim,model=b200", 1, "b210"), UP).gain_db == 30


def test_a_list_of_sinks_sends_its_probe_at_one_time():
    one = device("b210", 2, "retune=repeatable", **EXTERNAL)
    base = replace(one, args=[one.args, f"{one.args},first_antenna=2"], channels=4)
    frame_format, graph = FrameFormat(Link(ula(4), UP, 1.05 * UP)), gr.top_block()
    graph.connect(meters := radio.usrp_calibration(base, generator(base), frame_format, 20))
    run(graph, lambda: meters.transmit.done)
    assert meters.transmit.error is None
    assert abs(meters.transmit.result.delays_samples).max() < 2
