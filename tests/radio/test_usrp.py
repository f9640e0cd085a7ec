"""The array source and sink, and the virtual USRP under gr-uhd's stock blocks."""

import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import radio
from gr_ccm._core.installation import virtual_usrp_path
from graphs import run
from support import ROOT, UP

pytestmark = pytest.mark.usefixtures("folder")
EXTERNAL = {"clock_source": "external", "time_source": "external"}

STOCK_PROGRAM = """
import time, numpy as np
from gnuradio import blocks, gr, uhd
base = "type=ccm_sim,channels=2,snr_db=30"
user = "type=ccm_sim,role=user,half_width_deg=0,coherence_s=1e6,ppm=5"
source = uhd.usrp_source(base, uhd.stream_args("fc32", channels=[0, 1]))
sink = uhd.usrp_sink(user, uhd.stream_args("fc32", channels=[0]), "")
phases = []
for _ in range(3):
    for usrp, channel in ((source, 0), (source, 1), (sink, 0)):
        usrp.set_samp_rate(1e6), usrp.set_gain(30, channel), usrp.set_center_freq(1e9, channel)
    graph, kept = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    graph.connect(blocks.vector_source_c([0.25], True), sink)
    for channel in range(2):
        graph.connect((source, channel), kept[channel])
    graph.start()
    while min(each.nitems_read(0) for each in kept) < 400_000:
        time.sleep(0.01)
    graph.stop(), graph.wait(), graph.disconnect_all()
    first, second = (np.array(each.data()[200_000:210_000]) for each in kept)
    assert abs(np.fft.fft(first)).argmax() == 50, "5 ppm of 1 GHz"
    phases.append(np.angle(np.vdot(first, second)))
assert np.ptp(phases) > 0.01, "each tune has new phases"
"""


@pytest.mark.realtime
def test_stock_blocks_open_it_and_hear_each_other():
    environment = os.environ | {"UHD_MODULE_PATH": str(virtual_usrp_path().parent)}
    subprocess.run([sys.executable, "-c", STOCK_PROGRAM], env=environment, check=True, timeout=60)


@pytest.mark.parametrize("profile", radio.PROFILES)
@pytest.mark.filterwarnings("ignore:no N321")
def test_every_profile_opens(profile):
    source = radio.array_source(radio.Radio("type=ccm_sim,channels=4", 4, profile), 900e6)
    assert [source.usrps[0].get_center_freq(channel) for channel in range(4)] == [900e6] * 4
    if profile == "x310-twinrx":
        assert [source.usrps[0].get_lo_source("all", channel) for channel in range(4)] == [
            "internal",
            "companion",
            "external",
            "external",
        ]
        assert [source.usrps[0].get_lo_export_enabled("all", channel) for channel in range(4)] == [
            True,
            False,
            False,
            False,
        ]


@pytest.mark.parametrize(
    "args",
    [
        "type=ccm_sim,channels=4,boards=2",
        ["type=ccm_sim,channels=2", "type=ccm_sim,channels=2,first_antenna=2"],
    ],
)
@pytest.mark.realtime
def test_several_devices_start_at_one_sample(args):
    source, graph = radio.array_source(radio.Radio(args, 4, **EXTERNAL), UP), gr.top_block()
    sinks = [stock.vector_sink_c() for _ in range(4)]
    for channel, sink in enumerate(sinks):
        graph.connect((source, channel), stock.head(8, 1000), sink)
    source.arm()
    run(graph)
    starts = {
        pmt.to_python(tag.value)
        for sink in sinks
        for tag in sink.tags()
        if str(tag.key) == "rx_time"
    }
    assert len(starts) == 1
    assert np.ptp([usrp.get_time_last_pps().get_real_secs() % 1 for usrp in source.usrps]) < 1e-6


@pytest.mark.parametrize(
    ("args", "options", "words"),
    [
        ("no_reference=1", EXTERNAL, "10 MHz"),
        ("no_pps=1", EXTERNAL, "no PPS"),
        ("no_lo_lock=1", {}, "LO of channel 0"),
        ("boards=2", {}, "one clock and one PPS"),
        ("channels=1", {}, "channel"),
        ("chanels=2", {}, "no device argument chanels"),
        ("", {"sample_rate_hz": 1e3}, "sample_rate_hz"),
    ],
)
def test_a_radio_that_is_not_coherent_is_refused(args, options, words):
    with pytest.raises((ValueError, RuntimeError, IndexError), match=words):
        radio.array_source(radio.Radio(f"type=ccm_sim,channels=2,{args}", 2, **options), UP)


def test_nothing_opens_without_arguments_or_transmits_without_a_gain():
    for args in ("", " ,", [], [""]):
        with pytest.raises(ValueError, match="name the device"):
            radio.Radio(args)
    with pytest.raises(ValueError, match="tx_gain_db"):
        radio.array_sink(radio.Radio("type=ccm_sim"), UP)
    with pytest.raises(ValueError, match="carrier_hz"):
        radio.array_sink(radio.Radio("type=ccm_sim", tx_gain_db=10), None)
    with pytest.raises(ValueError, match="cannot transmit"):
        radio.array_sink(radio.Radio("type=ccm_sim", profile="x310-twinrx", tx_gain_db=10), UP)


def test_the_example_for_hardware_loads_and_cannot_transmit():
    setup = radio.Setup.load(ROOT / "examples/x310.toml")
    assert setup.link.uplink_hz == 2.42e9
    assert [setup.radio(name).tx_gain_db for name in ("base", "user", "reference")] == [None] * 3


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("uplink_hz", "uplnk_hz", "is uplink_hz meant"),
        ('uplink_hz = "2.0 GHz"', "", r"\[link\] needs uplink_hz"),
        ('"2.0 GHz"', "2.0 GHz", "in quotes"),
        ('"2.0 GHz"', '"2,000 MHz"', "ambiguous"),
        ("[calibration]", "[calibrations]", "is calibration meant"),
        ("version = 1", "version = 3", "upgrade"),
        ("[link]", "[link]\nbeams = 9", r"\[link\] beams"),
    ],
)
def test_mistakes_in_a_setup_are_named(old, new, words, folder):
    (folder / "setup.toml").write_text(
        (ROOT / "examples/virtual.toml").read_text().replace(old, new)
    )
    with pytest.raises(ValueError, match=words):
        radio.Setup.load("setup.toml")


@pytest.mark.realtime
def test_the_noise_comes_from_the_seed():
    def noise(seed, ether):
        args = (
            f"type=ccm_sim,channels=2,retune=repeatable,phase_noise_deg=1,seed={seed},ether={ether}"
        )
        graph, kept = gr.top_block(), stock.vector_sink_c()
        source = radio.array_source(radio.Radio(args, 2), UP)
        graph.connect((source, 0), stock.null_sink(8))
        graph.connect((source, 1), stock.head(8, 20_000), kept)
        run(graph, lambda: len(kept.data()) == 20_000)
        return np.array(kept.data())

    first, again, other = noise(1, "a"), noise(1, "b"), noise(2, "c")
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.05
