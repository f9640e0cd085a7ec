"""The blocks that learn the chains, and that line up a receiver without time tags."""

import runpy

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import Link, blocks
from gr_ccm.calibration import Calibration
from gr_ccm.calibration.learner import ChainLearner
from gr_ccm.evaluation.air import Air, half_wave_line
from graphs import data, post, run, source, tap
from support import DOWN, ROOT, UP, clustered, noisy, ula

LINK = Link(ula(8), UP, DOWN)


def phases(rng, count=8):
    return np.exp(2j * np.pi * rng.random(count))


def bend_deg(calibration, gains):
    """Second differences know no ramp, and have six times a chain's variance."""
    ratio = calibration.gains / gains
    return np.std(np.angle(ratio[2:] * ratio[:-2] / ratio[1:-1] ** 2, deg=True)) / 6**0.5


def feed(learner, rng, frames, receive, transmit=None):
    info = np.zeros(1, blocks.ROW_INFO)
    info["valid"], info["noise_power"] = 1, 0.03
    for frame, (up, down) in enumerate(zip(*clustered(LINK.array, rng, frames), strict=True)):
        learner.hear_uplink(frame, (noisy(up, rng, 0.03) * receive)[None, :, None], info)
        if transmit is not None:
            antennas = rng.integers(5) + np.arange(4)
            heard = noisy(down * transmit, rng, 0.03)[antennas]
            message = {"frame": frame, "user": 0, "noise_power": 0.03}
            learner.hear_probe(message | {"antennas": antennas, "values": heard}, np.ones(8))
        learner.learn()


def test_it_learns_both_directions_and_follows_a_drift_and_a_jump(rng):
    learner, receive, transmit = ChainLearner(LINK, {}), phases(rng), phases(rng)
    feed(learner, rng, 512, receive, transmit)
    first = learner.receive.calibration
    assert bend_deg(first, receive) < 1
    assert bend_deg(learner.transmit.calibration, transmit) < 2
    for _ in range(4):
        receive[3] *= np.exp(0.1j)
        feed(learner, rng, 256, receive)
    assert bend_deg(first, receive) > 7
    assert bend_deg(learner.receive.calibration, receive) < 2.5
    steps = learner.receive.calibration.gains / first.gains
    assert abs(np.angle(steps[7] / steps[0])) < 0.15, "the bearings stay"
    feed(learner, rng, 640, receive := phases(rng))
    assert bend_deg(learner.receive.calibration, receive) < 1.5


def test_a_flipped_receive_chain_is_learnt_anew_within_two_steps(rng):
    learner, receive = ChainLearner(LINK, {}), phases(rng)
    feed(learner, rng, 540, receive)
    assert learner.receive.restarts == 0
    receive[5] *= -1
    feed(learner, rng, 128, receive)
    assert learner.receive.restarts == 1
    assert bend_deg(learner.receive.calibration, receive) < 3


def test_a_flipped_transmit_chain_is_noticed_by_the_probes_of_pairs(rng):
    receive, transmit = (
        Calibration(name, hz, phases(rng), np.zeros(8))
        for name, hz in (("receive", UP), ("transmit", DOWN))
    )
    learner, info = ChainLearner(LINK, {}, receive, transmit), np.zeros(1, blocks.ROW_INFO)
    info["valid"], info["noise_power"] = 1, 0.03
    for frame, (up, down) in enumerate(zip(*clustered(LINK.array, rng, 460), strict=True)):
        learner.hear_uplink(frame, (noisy(up, rng, 0.03) * receive.gains)[None, :, None], info)
        pair, flip = frame % 7 + np.arange(2), np.where((np.arange(8) == 3) & (frame > 400), -1, 1)
        message = {"frame": frame, "user": 0, "noise_power": 0.03, "antennas": pair}
        learner.hear_probe(
            message | {"values": noisy(down * flip, rng, 0.03)[pair]}, transmit.gains
        )
        assert frame > 400 or learner.transmit.calibration
    assert (learner.transmit.calibration, learner.transmit.restarts) == (None, 1)


def test_probes_cost_little_and_are_predicted(rng):
    up, down = (channels[:, None] for channels in clustered(LINK.array, rng, 200))
    graph, chain = gr.top_block(), blocks.estimation_chain(LINK)
    beamformer, estimator = blocks.eigen_beamformer(LINK), blocks.downlink_mmse(LINK, 256, 30, True)
    beamformer.set_probes(2, 2)
    graph.connect(source(noisy(up, rng, 0.03), noise_power=0.03), chain)
    graph.connect((chain, 1), beamformer)
    for port, feeding in enumerate([(chain, 1), (beamformer, 0), (beamformer, 1)]):
        graph.connect(feeding, (estimator, port))
    beams, output, probes = (
        tap(graph, beamformer, (1, 4, 8)),
        tap(graph, estimator, (1, 8)),
        stock.message_debug(),
    )
    graph.msg_connect(estimator, "probes", probes, "store")

    def answer():
        for frame in beams.take():
            values = noisy(frame.data[0].conj() @ down[frame.number, 0], rng, 0.03).astype("c8")
            message = {"frame": frame.number, "user": 0, "noise_power": 0.03, "values": values}
            post(estimator, "feedback", pmt.to_pmt(message))

    run(graph, answer)
    frames = output.take()
    errors = np.sum(abs(data(frames) - down) ** 2, (1, 2)) / 8
    assert [frame.info["probe_count"][0] for frame in frames] == [2, 0] * 100
    assert errors[::2].mean() < 2 * errors[1::2].mean()
    predicted = [
        frame.info["predicted_nmse"][0] * np.mean(abs(h) ** 2)
        for frame, h in zip(frames, up, strict=True)
    ]
    assert 0.5 < errors[::2].mean() / np.mean(predicted[::2]) < 3
    heard = [pmt.to_python(probes.get_message(index)) for index in range(probes.num_messages())]
    assert {antenna for probe in heard for antenna in probe["antennas"]} == set(range(8))
    assert all(
        abs(probe["values"] - down[probe["frame"], 0, probe["antennas"]]).max() < 0.7
        for probe in heard
    )


def test_the_example_for_another_receiver(folder, rng):
    frames, lateness = 100, [310, 0, 777, 45]
    air = Air(half_wave_line(4), 25, frames=frames, period=20_000)
    azimuths = 30 * np.sin(2 * np.pi * np.arange(frames) / frames)
    air.send(ula(4).steering(azimuths, UP) * phases(rng, 4), offset_hz=3000)
    air.samples = air.samples[:, : frames * air.period]
    air.add_noise()
    sources = []
    for channel, late in enumerate(lateness):
        np.roll(air.samples[channel], late).tofile(f"{channel}.cf32")
        sources.append(stock.file_source(8, f"{channel}.cf32", True))
    graph, station, calibrator = runpy.run_path(str(ROOT / "examples/other_receiver.py"))[
        "receiver"
    ](sources)
    bearings, heard = tap(graph, (station, station.BEARINGS), (1,), blocks.BEARING), []
    run(graph, lambda: heard.extend(bearings.take()) or sum(f.valid[0] for f in heard) > frames)
    assert "being aligned" in heard[0].fault
    assert "bearings are relative" in calibrator.status()
    valid = [frame for frame in heard if frame.valid[0]]
    assert valid[frames].number - valid[0].number < 1.03 * frames
    found = np.sin(np.radians([frame.data["azimuth_deg"][0] for frame in valid]))
    assert np.std(found - np.sin(np.radians(azimuths))[[f.number % frames for f in valid]]) < 0.02
