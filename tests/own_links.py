"""Other people's links, as an array hears them. Nothing here uses the product's simulator."""

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import digital, gr

from graphs import run, tag
from support import UP

PACKET_BYTES, GAP = 48, 400
# Offset in degrees, delay in samples, gain
PATHS = ((0, 0, 1), (24, 2.4, 0.45j), (-31, 5.7, -0.3))


def through(array, samples, azimuth_deg, paths=PATHS, offset=0.0):
    """[M, count], at a mean power gain of 1."""
    frequencies = np.fft.fftfreq(len(samples))
    heard = np.fft.ifft(np.fft.fft(samples) * response(array, frequencies, azimuth_deg, paths))
    return heard * np.exp(2j * np.pi * offset * np.arange(len(samples)))


def response(array, frequencies, azimuth_deg, paths=PATHS):
    offsets, delays, gains = np.transpose(paths)
    metres = np.outer(array.positions_m[:, 1], np.sin(np.radians(azimuth_deg + offsets.real)))
    waves = np.exp(2j * np.pi * UP / 299_792_458 * metres) * gains / np.linalg.norm(gains)
    return waves @ np.exp(-2j * np.pi * np.outer(delays.real, frequencies))


def stock_packets(rng, count):
    """Their bytes, and the samples of each, at a power of 1 between two gaps."""
    sent = rng.integers(256, size=(count, PACKET_BYTES))
    lengths = [
        tag(n * PACKET_BYTES, "packet_length", pmt.from_long(PACKET_BYTES)) for n in range(count)
    ]
    graph, sender, sink = gr.top_block(), digital.ofdm_tx(), stock.vector_sink_c()
    graph.connect(stock.vector_source_b(sent.ravel().tolist(), False, 1, lengths), sender, sink)
    run(graph)
    samples = np.reshape(sink.data(), (count, -1))
    return sent, np.pad(samples / np.sqrt(np.mean(abs(samples) ** 2)), [(0, 0), (GAP, GAP)])


def sources(streams):
    return [stock.vector_source_c(np.ravel(one).tolist(), False, one[0].size) for one in streams]


def qpsk(rng, count):
    return np.exp(0.5j * np.pi * (rng.integers(4, size=count) + 0.5))


def aligned_error_db(found, truth):
    """The NMSE, but for a common phase."""
    turned = found * np.exp(1j * np.angle(np.vdot(found, truth)))
    return 10 * np.log10(np.sum(abs(turned - truth) ** 2) / np.sum(abs(truth) ** 2))
