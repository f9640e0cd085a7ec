"""Each kind of USRP, on a virtual one that is as strict as the device."""

import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr, uhd

from gr_ccm import radio
from gr_ccm.radio import stations
from graphs import run, tag
from radios import EXTERNAL, device, generator, responses, take
from support import UP

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.realtime]


def test_a_b210_with_two_channels_starts():
    source = radio.array_source(device("b210", 2, **EXTERNAL), UP)
    assert source.usrps[0].get_clock_rate() == 16e6
    assert take(source)[1] == [[pytest.approx(source.now_s(), abs=0.5)]] * 2


def test_a_b210_that_picks_its_own_clock_loses_its_time():
    radio.array_source(device("generic", 1), UP)  # loads the plug-in
    stream = uhd.stream_args("fc32", channels=[0, 1])
    usrp = uhd.usrp_source("type=ccm_sim,model=b210", stream, False)
    usrp.set_samp_rate(1e6)
    usrp.set_time_now(uhd.time_spec(100.0), 0)
    usrp.start()
    assert usrp.get_clock_rate() == 16e6
    assert usrp.get_time_now().get_real_secs() > 200


def test_two_x310s_repeat_their_phases_below_1_ghz():
    base = device("x310-ubx", **EXTERNAL)
    first, second = (responses(radio.array_source(base, 900e6)) for _ in range(2))
    assert second == pytest.approx(first, abs=0.01)


def test_a_sink_below_1_ghz_needs_the_source_to_know():
    base = device("x310-ubx", 2)
    assert "dboard_clock_rate" in replace(base, lowest_carrier_hz=900e6).address(base.args, 1.1e9)
    source = radio.array_source(base, 1.1e9)
    with pytest.warns(UserWarning, match="lowest_carrier_hz"):
        sink = radio.array_sink(base, 900e6)
    assert sink.now_s() == pytest.approx(source.now_s(), abs=0.05), "they are one device"


def test_a_restart_has_its_own_time_and_its_buffers():
    source = radio.array_source(device("x410"), UP)
    take(source)
    time.sleep(0.2)
    before_s = source.now_s()
    (stamp,), *_ = take(source)[1]
    assert stamp > before_s
    assert stamp * 1e6 == pytest.approx(round(stamp * 1e6), abs=1e-3)
    graph, sink = gr.top_block(), stock.null_sink(8)
    stations.connect_all(graph, source, sink, 4)
    # Where this is not set, GNU Radio sets it to the size of the first buffer that it allocates.
    source.usrps[0].unset_max_noutput_items()
    run(graph, lambda: True)
    assert source.usrps[0].max_noutput_items() >= 1 << 16


def test_the_channels_of_a_twinrx_hear_four_antennas():
    source = radio.array_source(device("x310-twinrx"), UP)
    steps = np.angle(responses(source, 10) / responses(source, 0))
    assert steps == pytest.approx(np.pi * np.sin(np.radians(10)) * np.arange(4), abs=0.02)
    with pytest.raises(ValueError, match="would hear one connector"):
        device("x310-twinrx", rx_antenna="RX1")


def test_an_n321_feeds_both_directions():
    base = device("n320", **EXTERNAL)
    source = radio.array_source(base, UP)
    assert abs(responses(source)) == pytest.approx(np.ones(4), abs=0.45)
    sink = radio.array_sink(base, UP)
    assert [sink.usrps[0].get_lo_source("all", m) for m in range(4)] == ["external"] * 4
    heard = take(radio.array_source(generator(base), UP), 200_000, sink)[0]
    assert abs(heard[0, -2000:].mean()) > 0.002


def test_a_missing_lo_cable_passes_the_sensor_and_leaves_noise():
    source = radio.array_source(device("x310-twinrx", arguments="no_lo_cable=2/3"), UP)
    assert abs(responses(source)[2:]).max() < 0.01


def test_a_ubx_whose_sensor_errs_is_used():
    with pytest.warns(UserWarning, match="healthy UBX"):
        radio.array_source(device("x310-ubx", 2, "no_lo_lock=1"), UP)


def test_tdd_on_one_connector_needs_its_name():
    base = device("x310-ubx", 2, "one_connector=1")
    for antenna, heard in (("", False), ("TX/RX", True)):
        source = radio.array_source(replace(base, rx_antenna=antenna), UP)
        samples = take(source, sink=radio.array_sink(generator(base), UP, True))[0]
        assert (abs(samples.mean()) > 0.002) == heard
    with pytest.raises(ValueError, match="no antenna RX1, but RX2, TX/RX"):
        radio.array_source(replace(base, rx_antenna="RX1"), UP)


@pytest.mark.parametrize(
    ("model", "rate_hz", "clock_hz"),
    [
        ("n320", 1e6, 250e6),
        ("x410", 2e6, 250e6),
        ("x410", 3.84e6, 245.76e6),
        ("n310", 1.92e6, 122.88e6),
    ],
)
def test_the_master_clock_suits_the_rate(model, rate_hz, clock_hz):
    source = radio.array_source(device(model, 2, sample_rate_hz=rate_hz), UP)
    assert source.usrps[0].get_clock_rate() == clock_hz


def test_the_rates_that_are_suggested_work():
    with pytest.raises(ValueError, match=r"nearest is 1984126\.98413, .* 1920000 and 2048000"):
        radio.array_source(device("n310", sample_rate_hz=2e6), UP)
    for rate_hz in (1984126.98413, 2048000):
        assert radio.array_source(device("n310", sample_rate_hz=rate_hz), UP).now_s() > 0


def test_a_gain_beyond_the_range_is_told():
    with pytest.warns(UserWarning, match=r"gain of 31\.5 dB, not 40"):
        assert radio.array_source(device("x310-ubx", 2, rx_gain_db=40), UP).gain_db == 31.5


def test_late_bursts_are_counted():
    sink, graph = radio.array_sink(device("b210", 1), UP, set_clock=True), gr.top_block()
    past = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0.001))
    tags = [tag(0, "tx_time", past), tag(99, "tx_eob", pmt.PMT_T)]
    graph.connect(stock.vector_source_c([0.1] * 100, True, 1, tags), stock.throttle(8, 1e4), sink)
    run(graph, lambda: sink.counts()["late"] >= 3)
    assert sink.counts()["underflows"] == 0
