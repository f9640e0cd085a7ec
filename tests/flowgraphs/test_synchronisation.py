"""Bursts from the framer, spoiled in NumPy, through calibration, sync and LS."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import FrameFormat, Link, blocks, radio, sim
from gr_ccm.calibration import Calibration
from gr_ccm.evaluation import nmse_db, without_common_factor
from graphs import data, run, source, tap, time_tag
from support import DOWN, UP, noisy, ula

PERIOD, PADDING = 4000, 64
LINK = Link(ula(8), UP, DOWN)


def format_of(link=LINK, **options):
    return FrameFormat(link, period_s=PERIOD / 1e6, **options)


def uplink_burst(frame_format, user=0):
    graph, sink = gr.top_block(), stock.vector_sink_c()
    graph.connect(
        blocks.pilot_transmitter(frame_format, user, 1),
        radio.framer_block(frame_format, False, amplitude=0.5, start_time_s=1),
        sink,
    )
    run(graph)
    return 2 * np.array(sink.data())


def on_air(burst, channels, start=1500, offset_hz=0.0):
    """[antenna, sample] for channels [frame, antenna]. The preambles begin at `start`."""
    samples = np.zeros((channels.shape[1], PERIOD * (len(channels) + 1)), complex)
    for frame, channel in enumerate(channels):
        first = frame * PERIOD + start - PADDING
        samples[:, first : first + len(burst)] = np.outer(channel, burst)
    return samples * np.exp(2j * np.pi * offset_hz / 1e6 * np.arange(samples.shape[1]))


def receive(samples, frame_format, tags=None, calibration=None, chunk=None, full_scale=1e3):
    """The frames of the LS estimator, and the sync's counts. `tags` gives each channel's."""
    link, graph = frame_format.link, gr.top_block()
    corrected = radio.calibration_block(calibration, link.antennas, UP, 1e6, full_scale)
    sync = blocks.frame_sync(frame_format, link.array.active.tolist())
    for channel, stream in enumerate(samples):
        sources = stock.vector_source_c(
            stream.astype("c8"), False, 1, tags(channel) if tags else []
        )
        graph.connect(sources, (corrected, channel), (sync, channel))
    if chunk:
        corrected.set_max_noutput_items(chunk)
    estimator = blocks.ls_estimator(link, frame_format)
    graph.connect(sync, estimator)
    output = tap(graph, estimator, (link.users, link.antennas))
    run(graph)
    return output.take(), sync.counts()


@pytest.mark.parametrize("despread", [False, True], ids=["per sample, fading", "after despreading"])
def test_99_percent_are_detected_at_0_db(despread, rng):
    scenario = sim.Scenario(ula(8), [sim.User(20)], UP)
    channels = np.array([scenario.channels(frame)[0] for frame in range(200)])
    if despread:
        channels /= np.sqrt(np.mean(abs(channels) ** 2, axis=1, keepdims=True))
    frames, _ = receive(
        noisy(
            on_air(uplink_burst(format_of()), channels, offset_hz=7300), rng, 16 if despread else 1
        ),
        format_of(),
    )
    found = [frame for frame in frames if frame.valid[0]]
    assert len(found) >= 198
    assert {round(frame.time_s * 1e6) - PERIOD * frame.number for frame in found} <= {
        1499,
        1500,
        1501,
    }
    assert found[-1].info["offset_hz"][0] == pytest.approx(7300, abs=300)


def test_ten_million_samples_of_noise_give_no_frame():
    from gnuradio import analog

    graph, sync = gr.top_block(), blocks.frame_sync(format_of(), [True] * 8)
    for channel in range(8):
        noise = analog.noise_source_c(analog.GR_GAUSSIAN, 1 + channel, seed=channel + 1)
        graph.connect(noise, stock.head(8, 10**7), (sync, channel))
    graph.connect(sync, stock.null_sink(64))
    run(graph)
    assert sync.counts()["detected"] == 0
    assert sync.counts()["missed"] >= 10**7 // PERIOD - 1


def test_each_user_has_its_own_carrier_offset(rng):
    frame_format = format_of(Link(ula(8), UP, users=2))
    channels = [np.tile(ula(8).steering(azimuth, UP), (40, 1)) for azimuth in (-20, 35)]
    samples = sum(
        on_air(uplink_burst(frame_format, user), channels[user], 1500 + 2 * user, offset_hz)
        for user, offset_hz in enumerate((-4000, 6000))
    )
    last = receive(noisy(samples, rng, 1e-3), frame_format)[0][39]
    assert last.info["offset_hz"] == pytest.approx([-4000, 6000], abs=100)
    assert last.info["noise_power"] == pytest.approx(1e-3 / 16, rel=0.4)
    truth = np.array(channels)[:, 0]
    assert nmse_db(without_common_factor(last.data, truth), truth) < -35


def steady(rng, frames=10):
    return noisy(
        on_air(uplink_burst(format_of()), np.tile(ula(8).steering(20, UP), (frames, 1))), rng, 0.01
    )


@pytest.mark.parametrize("chunk", [None, 97])
@pytest.mark.parametrize(
    ("first", "length", "touched"),
    [(13_765, 4, [3]), (13_000, 9_000, [3, 4, 5]), (14_500, 2_000, []), (13_500, 1, None)],
)
def test_a_gap_costs_only_the_frames_it_touches(first, length, touched, chunk, rng):
    if touched is None:  # a stamp that repeats the time
        length, touched = 0, []
    samples = np.delete(steady(rng), np.s_[first : first + length], axis=1)
    frames, counts = receive(
        samples,
        format_of(),
        lambda _: [time_tag(0, 0), time_tag(first, first + length)],
        chunk=chunk,
    )
    assert [frame.number for frame in frames[:10] if not frame.valid[0]] == touched
    assert all("overflow" in frames[number].fault for number in touched)
    assert (counts["lost"], counts["detected"]) == (len(touched), 10 - len(touched))


def test_one_device_that_drops_samples_stays_aligned(rng):
    samples = steady(rng)
    streams = [
        np.delete(stream, np.s_[13_000:15_000]) if channel >= 4 else stream
        for channel, stream in enumerate(samples)
    ]
    start = 1_800_000_000 * 10**6
    frames, _ = receive(
        streams,
        format_of(),
        lambda channel: [time_tag(0, start), *[time_tag(13_000, start + 15_000)] * (channel >= 4)],
    )
    whole, _ = receive(samples, format_of())
    frames = [frame for frame in frames if frame.number >= start // PERIOD]
    assert frames[0].time_s == pytest.approx(1_800_000_000.0015, abs=1e-6)
    assert (frames[3].fault.code, frames[3].fault.channels) == ("overflow", (4, 5, 6, 7))
    assert np.allclose(data(frames[4:10]), data(whole[4:10]), atol=0.02)


def test_it_finds_a_user_again_at_another_time(rng):
    burst, channels = uplink_burst(format_of()), np.ones((5, 8))
    frames, _ = receive(
        noisy(np.hstack([on_air(burst, channels), on_air(burst, channels, 2900)]), rng), format_of()
    )
    assert [frame.number for frame in frames if frame.valid[0]] == [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]


def test_clipping_and_nan_spoil_one_frame_each(rng):
    samples = 0.2 * steady(rng)
    samples[2, 9_600], samples[5, 21_770] = 1.0, np.nan
    frames, _ = receive(samples, format_of(), full_scale=1)
    assert [frame.number for frame in frames[:10] if not frame.valid[0]] == [2, 5]
    assert frames[2].fault.endswith("clipping on channel 2")


def test_calibration_undoes_gain_phase_and_delay_however_the_stream_is_cut(rng):
    gains, delays = (
        rng.uniform(0.7, 1.4, 8) * np.exp(2j * np.pi * rng.random(8)),
        rng.uniform(-12, 12, 8),
    )
    clean = steady(rng)
    spoiled = np.fft.ifft(
        np.fft.fft(clean)
        * gains[:, None]
        * np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(clean.shape[1])))
    )
    calibration = Calibration("receive", UP, gains, delays, 1e6)
    expected, whole, cut = (
        data(receive(*arguments)[0][:10])
        for arguments in (
            (clean, format_of()),
            (spoiled, format_of(), None, calibration),
            (spoiled, format_of(), None, calibration, 61),
        )
    )
    assert nmse_db(whole, expected) < -45
    assert np.allclose(cut, whole, atol=1e-6)


@pytest.mark.parametrize("number", [123_456, 2**32 - 1, 2**32, 450_000_000_000])
def test_the_beacon_numbers_the_feedback_and_an_offset_does_not_smear_it(number, rng):
    link = Link(ula(4), UP, DOWN, beams=4)
    frame_format, beams = format_of(link, lead_frames=2), np.linalg.qr(sim.noise(rng, (4, 4), 1))[0]
    graph, framer, sinks = (
        gr.top_block(),
        radio.framer_block(frame_format, True),
        [stock.vector_sink_c() for _ in range(4)],
    )
    graph.connect(
        source(beams.T[None], frame=number),
        blocks.training_transmitter(link, frame_format),
        framer,
    )
    for antenna, sink in enumerate(sinks):
        graph.connect((framer, antenna), sink)
    run(graph)
    tags = {pmt.symbol_to_string(each.key): each for each in sinks[0].tags()}
    assert (tags["tx_sob"].offset, tags["tx_eob"].offset) == (0, len(sinks[0].data()) - 1)
    assert sum(pmt.to_python(tags["tx_time"].value)) == pytest.approx(
        ((number + 2) * PERIOD + PERIOD // 16 - PADDING) / 1e6, abs=1e-9, rel=1e-15
    )

    channel = sim.noise(rng, (4,), 1)
    heard = noisy(
        on_air(channel @ [sink.data() for sink in sinks], np.ones((1, 1)), offset_hz=-8400)[0],
        rng,
        1e-6,
    )
    graph, messages, receiver = (
        gr.top_block(),
        stock.message_debug(),
        blocks.training_receiver(frame_format),
    )
    graph.connect(
        stock.vector_source_c(heard),
        blocks.frame_sync(frame_format, [True], downlink=True),
        receiver,
    )
    graph.msg_connect(receiver, "feedback", messages, "store")
    run(graph)
    feedback = pmt.to_python(messages.get_message(0))
    expected = (beams.conj().T @ channel)[None]
    assert feedback["frame"] == number
    assert nmse_db(without_common_factor(feedback["values"][None], expected), expected) < -40


def test_devices_that_begin_between_samples_stay_coherent(rng):
    channels = np.tile(LINK.array.steering(20, UP), (12, 1))
    samples = noisy(on_air(uplink_burst(format_of()), channels), rng, 1e-4)
    lateness = np.repeat([0.0, 0.4], 4)
    turns = np.exp(2j * np.pi * np.outer(lateness, np.fft.fftfreq(samples.shape[1])))
    frames, _ = receive(
        np.fft.ifft(np.fft.fft(samples) * turns),
        format_of(),
        lambda channel: [time_tag(0, 1_000_000 + lateness[channel])],
    )
    found = data([frame for frame in frames if frame.valid[0]])[:, 0]
    assert len(found) == 12
    assert nmse_db(without_common_factor(found, channels), channels) < -40
