"""`gr-ccm estimate` on recordings: causes, retunes, and blocks without pilots."""

import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import blocks, radio
from gr_ccm.calibration import Calibration
from gr_ccm.evaluation.air import CARRIER_HZ, Air, half_wave_line
from gr_ccm.io import open_recording
from gr_ccm.radio.calibrating import responses
from graphs import run, tag, tap
from support import cli

pytestmark = pytest.mark.usefixtures("folder")


def record(air, retunes=(), pilots=True):
    """Through the recorder, with the tags that gr-uhd would give."""
    setup = {
        "array": {"positions_m": air.array.positions_m.tolist()},
        "link": {"uplink_hz": CARRIER_HZ, "users": air.link.users},
        "frame": {"period_s": air.format.period_s},
    }
    graph = gr.top_block()
    sink = radio.recording_sink("air", len(air.samples), 1e6, CARRIER_HZ, setup if pilots else None)
    tags = [
        tag(frame * air.period, "rx_freq", pmt.from_double(hz))
        for frame, hz in ((0, CARRIER_HZ), *retunes)
    ]
    for channel, samples in enumerate(air.samples):
        graph.connect(stock.vector_source_c(samples.tolist(), False, 1, tags), (sink, channel))
    run(graph)


def test_every_gap_is_recorded_and_replayed():
    gaps, graph, sink = 300, gr.top_block(), radio.recording_sink("air", 1, 1e6, CARRIER_HZ)
    times = [pmt.make_tuple(pmt.from_uint64(n), pmt.from_double(0.5)) for n in range(gaps + 1)]
    tags = [tag(10 * n, "rx_time", time) for n, time in enumerate(times)]
    graph.connect(stock.vector_source_c([0.1] * 10 * len(tags), False, 1, tags), sink)
    run(graph)
    assert sink.gaps == gaps
    graph, kept = gr.top_block(), stock.vector_sink_c()
    graph.connect(radio.recording_source("air.sigmf-meta"), kept)
    run(graph)
    found = {
        each.offset: pmt.to_python(each.value) for each in kept.tags() if str(each.key) == "rx_time"
    }
    assert found == {10 * n: (n, 0.5) for n in range(gaps + 1)}


def estimate(*options):
    done = cli("estimate", "air.sigmf-meta", "--json", *options)
    assert "Traceback" not in done.stderr
    return json.loads(done.stdout)


def test_replay_tells_each_users_cause_and_predicts_interference():
    air = Air(half_wave_line(4), 30, users=2, frames=12)
    air.send(air.rays(15))
    air.add_noise()
    air.radiate(air.rays(-40), air.tone(1 / 8), -15)
    record(air)
    report = estimate()
    assert report["valid"][8:24] == [True, False] * 8
    assert report["faults"]["user 1: no pilot is heard"] >= 8
    assert set(report["noise_source"]) == {"measured"}
    assert np.median(report["predicted_nmse_db"][8:24:2]) == pytest.approx(-14, abs=1.5)


def test_frames_are_flagged_on_another_carrier_and_until_the_radio_has_settled():
    air = Air(half_wave_line(2), 25, frames=70)
    air.send(air.rays(15))
    air.add_noise()
    record(air, [(10, 1.8e9), (20, CARRIER_HZ)])
    assert open_recording("air.sigmf-meta").carriers_hz == {
        0: CARRIER_HZ,
        24000: 1.8e9,
        48000: CARRIER_HZ,
    }
    report = estimate()
    # 0.1 s are 41.7 periods, and a burst lies in the second half of its own.
    assert report["valid"][:70] == [True] * 10 + [False] * 52 + [True] * 8
    assert report["faults"]["the radio is settling after a retune"] == 42


def test_without_pilots_only_a_signal_is_a_row():
    air = Air(half_wave_line(4), 15, frames=11, period=4096)
    air.add_noise()
    air.samples[1] *= 3
    air.radiate(air.gaussian(4), air.tone(0), 15)
    air.radiate(air.rays(-25), air.gaussian(12 * 4096) * np.repeat(np.arange(12) >= 6, 4096), 10)
    record(air, [(10, 1.8e9)], pilots=False)
    report = estimate("--array", "ula:4:0.06246")
    assert report["valid"] == [False] * 6 + [True] * 6
    assert report["carrier_hz"] == [CARRIER_HZ] * 10 + [1.8e9] * 2
    assert report["azimuth_deg"][6:10] == pytest.approx([-25] * 4, abs=1)
    assert report["faults"]["no signal stands out of the noise"] == 6


@pytest.mark.parametrize("apart", [True, False])
def test_a_new_calibration_is_no_fault(apart):
    air = Air(half_wave_line(8), 30, frames=400)
    air.send(air.gaussian(8))
    air.add_noise()
    graph, corrected = gr.top_block(), radio.calibration_block(None, 8, CARRIER_HZ, 1e6)
    sync = blocks.frame_sync(air.format, [True] * 8)
    change = corrected.set_responses if apart else sync.calibrate
    for channel, samples in enumerate(air.samples):
        graph.connect(
            stock.vector_source_c(samples[: 20 * air.period].tolist(), True),
            *[(corrected, channel)] * apart,
            (sync, channel),
        )
    health = blocks.chain_health(air.link)
    graph.connect(sync, blocks.ls_estimator(air.link, air.format), health)
    output = tap(graph, health, (1, 8), lossless=True)
    turned = Calibration(
        "receive", CARRIER_HZ, 1j ** np.array([0, 0, 1, 0, 2, 0, 0, 3]), np.zeros(8), 1e6
    )
    frames, changed = [], []

    def poll():
        frames.extend(output.take())
        if len(frames) > 20 and not changed:
            change(responses(turned, "receive", 8, CARRIER_HZ, 1e6))
            changed.append(True)
        return len(frames) > 40 and abs(np.angle(shape(frames[-20]) / shape(frames[0]))) > 1

    def shape(frame):
        return frame.data[0, 2] * frame.data[0, 0].conj() + 1e-20

    run(graph, poll)
    assert all(frame.valid[0] for frame in frames[-15:])


def test_a_synchroniser_calibrates_as_the_block_does():
    air = Air(half_wave_line(4), 25, frames=12)
    air.send(air.rays(15))
    air.add_noise()
    chains = Calibration(
        "receive", CARRIER_HZ, np.array([1, 2j, -0.5, 1]), np.array([0, 0.4, -3.7, 9]), 1e6
    )
    graph, corrected = gr.top_block(), radio.calibration_block(chains, 4, CARRIER_HZ, 1e6)
    plain, whole = (
        blocks.frame_sync(air.format, [True] * 4),
        radio.sync_block(air.format, False, chains),
    )
    for channel, samples in enumerate(air.samples):
        source = stock.vector_source_c(samples.tolist())
        graph.connect(source, (corrected, channel), (plain, channel))
        graph.connect(source, (whole, channel))
    sinks = [stock.vector_sink_c(4) for _ in range(2)]
    for sync, sink in zip((plain, whole), sinks, strict=True):
        graph.connect(sync, sink)
    run(graph)
    assert whole.counts()["detected"] >= 11
    count = 11 * 4 * air.format.uplink_length
    assert np.allclose(sinks[0].data()[:count], sinks[1].data()[:count], atol=1e-5)
