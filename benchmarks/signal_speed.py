"""The blocks for signals that are not gr-ccm's own, beside a graph that only copies."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr

from flowgraph_speed import print_rates, rate_of
from gr_ccm import Link, blocks, pilots, sim
from gr_ccm._core.checks import Values
from gr_ccm.evaluation.loopback_settings import UPLINK_HZ
from gr_ccm.radio.stations import connect_all
from gr_ccm.radio.usrp import BUFFERED_SAMPLES
from workload import ula

CHANNELS, SAMPLE_RATE_HZ, PERIOD, ROUNDS = 8, 20e6, 20_000, 3
# Azimuth in degrees, delay in samples, gain
PATHS = ((20, 0, 0.88), (44, 2.4, 0.4j), (-11, 5.7, -0.26))


def _received(link: Link, sent: Values) -> Values:
    """[channel, sample] at 10 dB."""
    azimuths, delays, gains = np.transpose(PATHS)
    ramps = np.exp(-2j * np.pi * np.outer(delays.real, np.fft.fftfreq(len(sent))))
    response = (link.array.steering(azimuths.real, UPLINK_HZ).T * gains) @ ramps
    noise = sim.noise(np.random.default_rng(1), response.shape, 0.1)
    return np.fft.ifft(np.fft.fft(sent) * response) + noise


def _rate(air: Values, *chain: Any) -> float:
    graph = gr.top_block()
    for channel, samples in enumerate(air):
        source = stock.vector_source_c(samples, True)
        source.set_min_output_buffer(0, BUFFERED_SAMPLES)
        graph.connect(source, (chain[0], channel))
    for block, following in pairwise(chain):
        connect_all(graph, block, following, CHANNELS)
    outputs = chain[-1].output_signature()
    count = CHANNELS if outputs.max_streams() < 0 else 1
    connect_all(graph, chain[-1], stock.null_sink(outputs.sizeof_stream_item(0)), count)
    return rate_of(graph, lambda: chain[0].nitems_read(0))


def _copy() -> Any:
    copy = stock.copy(gr.sizeof_gr_complex)
    for channel in range(CHANNELS):
        copy.set_min_output_buffer(channel, BUFFERED_SAMPLES)
    return copy


def _slots(pattern: pilots.PilotPattern, prefixes: list[int]) -> Values:
    """Eight, with data beside the pilots."""
    grid = np.tile(pattern.grid.sum(axis=0), (8, 1))
    data = sim.noise(np.random.default_rng(2), grid.shape, 1)
    bodies = np.fft.ifft(
        np.fft.ifftshift(np.where(grid.any(axis=1, keepdims=True), grid, data), 1), norm="ortho"
    )
    pairs = zip(bodies, np.resize(prefixes, len(bodies)), strict=True)
    return np.concatenate([np.r_[body[-prefix:], body] for body, prefix in pairs])


def signals() -> None:
    link, rng = Link(ula(CHANNELS).array, UPLINK_HZ), np.random.default_rng(0)
    silence, steady = (
        _received(link, np.zeros(8 * PERIOD)),
        _received(link, sim.noise(rng, (8 * PERIOD,), 1)),
    )
    jobs: dict[str, Callable[[], float]] = {"copy only": lambda: _rate(steady, _copy())}

    def add(name: str, air: Values, make: Callable[[], list[Any]]) -> None:
        jobs[name] = lambda: _rate(air, *make())

    def add_waveform(length: int) -> None:
        known = pilots.Waveform(np.exp(2j * np.pi * rng.random(length)))
        packet = np.concatenate([known.samples, sim.noise(rng, (4000,), 1)])
        packets = _received(link, np.tile(np.pad(packet, (0, PERIOD - len(packet))), 8))
        for state, air in (("searched for", silence), ("found", packets)):
            add(
                f"a waveform of {length} samples, {state}",
                air,
                lambda: [blocks.waveform_estimator(link, known)],
            )

    def add_grid(size: int, resource_blocks: int, ports: int) -> None:
        pattern, prefixes = (
            pilots.nr_srs_pattern(size, resource_blocks, ports=ports),
            pilots.nr_prefixes(size),
        )
        own = Link(link.array, UPLINK_HZ, users=ports)
        add(
            f"an SRS in every slot: {resource_blocks} blocks, {ports} port{'s' * (ports > 1)}",
            _received(link, _slots(pattern, prefixes)),
            lambda: [
                blocks.ofdm_demodulator(CHANNELS, size, prefixes),
                blocks.ofdm_estimator(own, pattern),
            ],
        )

    for length in (256, 2048):
        add_waveform(length)
    add_grid(1024, 51, 1)
    add_grid(4096, 273, 2)
    add("an unknown signal", steady, lambda: [blocks.signal_estimator(link)])
    add(
        "the same, in a tenth of the band",
        steady,
        lambda: [blocks.signal_estimator(link, band_hz=(0, 1e5))],
    )
    rounds = [[job() for job in jobs.values()] for _ in range(ROUNDS)]
    print_rates(
        "Other links' signals on 8 channels, on two cores",
        SAMPLE_RATE_HZ,
        dict(zip(jobs, np.median(rounds, axis=0), strict=True)),
    )
