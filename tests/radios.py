"""Virtual radios on an ether of their own, and samples from them."""

import os

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import radio
from graphs import run

EXTERNAL = {"clock_source": "external", "time_source": "external"}
AZIMUTH_DEG = 20


def device(model, channels=4, arguments="", **options):
    args = f"type=ccm_sim,ether={os.urandom(4).hex()},model={model},channels={channels},snr_db=40"
    return radio.Radio(f"{args},{arguments}", channels, model, tx_gain_db=30, **options)


def generator(base, azimuth_deg=AZIMUTH_DEG):
    ether = next(entry for entry in base.devices[0].split(",") if entry.startswith("ether"))
    args = f"type=ccm_sim,{ether},role=user,half_width_deg=0,coherence_s=1e6"
    return radio.Radio(f"{args},azimuth_deg={azimuth_deg},snr_db=40", tx_gain_db=30)


def take(source, count=2000, sink=None, waveform=(0.25,)):
    """[channel, sample], and each channel's time tags."""
    graph, kept = gr.top_block(), [stock.vector_sink_c() for _ in range(source.radio.channels)]
    for channel, each in enumerate(kept):
        graph.connect((source, channel), stock.head(8, count), each)
    for channel in range(sink.radio.channels if sink else 0):
        graph.connect(stock.vector_source_c(waveform, True), (sink, channel))
    source.arm(0.2)
    run(graph, lambda: all(len(each.data()) == count for each in kept))
    graph.disconnect_all()
    stamps = [
        [sum(pmt.to_python(tag.value)) for tag in each.tags() if str(tag.key) == "rx_time"]
        for each in kept
    ]
    return np.array([each.data() for each in kept]), stamps


def responses(source, azimuth_deg=AZIMUTH_DEG):
    """Of the chains to a carrier from one direction, relative to the first."""
    sender = radio.array_sink(generator(source.radio, azimuth_deg), source.carrier_hz, True)
    means = take(source, sink=sender)[0].mean(axis=1)
    return means / means[0]
