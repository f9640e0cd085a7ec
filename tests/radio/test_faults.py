"""The faults that users of coherent arrays report, on the virtual USRP and through gr-uhd.

Each is corrected, or the frames are flagged with channel and cause. No valid frame is wrong.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from gnuradio import gr, uhd

from gr_ccm import FrameFormat, blocks, radio
from gr_ccm.blocks import BEARING
from gr_ccm.evaluation.loopback_settings import LoopbackSettings
from gr_ccm.evaluation.virtual_loopback import VirtualLink, run_virtual_loopback
from gr_ccm.radio import stations
from graphs import run, tap
from support import UP, ula

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.realtime]

SETTINGS = LoopbackSettings(array=ula(8), snr_db=25, frames=40)
AZIMUTH_DEG = 20
REPEATABLE = "retune=repeatable"


@cache
def calibration():
    return VirtualLink(SETTINGS, REPEATABLE).calibrate()[0]


def listen(faults, frames=50, half_width_deg=0):
    """The frames from the first that is heard, and the sync. Pilots come at 0.5 s + n × 20 ms."""
    receive = calibration()
    radios, graph = VirtualLink(SETTINGS, f"{REPEATABLE},{faults}"), gr.top_block()
    _, sink = radios.open_user(f"azimuth_deg={AZIMUTH_DEG},half_width_deg={half_width_deg}")
    sync, station = stations.add_base_station(
        graph, radios.setup, radios.source, None, receive, None
    )
    for usrp in (radios.source.usrps[0], sink.usrps[0]):
        usrp.set_time_now(uhd.time_spec(0.0), 0)
    stations.add_free_user(graph, radios.setup, 0, sink, start_time_s=0.51)
    bearings, heard = tap(graph, (station, station.BEARINGS), (1,), BEARING), []

    def poll():
        heard.extend(frame for frame in bearings.take() if frame.time_s > 0.5)
        return len(heard) >= frames or sync.stall()

    run(graph, poll)
    # In a deep fade a cluster's strongest direction lies outside it, so only a ray is judged.
    for frame in heard if half_width_deg == 0 else []:
        assert not frame.valid[0] or frame.data["azimuth_deg"][0] == pytest.approx(
            AZIMUTH_DEG, abs=1.5
        )
    return heard[:frames], sync


def faults_of(frames):
    return [frame.fault for frame in frames]


def test_a_healthy_radio_has_no_fault():
    frames, _ = listen("", half_width_deg=5)
    assert faults_of(frames) == [""] * 50
    assert np.median([frame.info["offset_hz"][0] for frame in frames]) == pytest.approx(
        -4e-6 * UP, abs=200
    )


@pytest.mark.parametrize("turn_deg", [90, 180])
def test_a_channel_turns_after_a_restart(turn_deg):
    frames, _ = listen(f"overflow_at=0.9,turned=5,turn_at=0.9,turn_deg={turn_deg}")
    assert all(frame.valid[0] for frame in frames if frame.time_s < 0.9)
    assert not any(frame.valid[0] for frame in frames if frame.time_s > 0.9)
    assert frames[-1].fault.endswith("the phase is off on channel 5")


def test_all_phases_are_new_and_the_old_file_is_loaded():
    frames, _ = listen("seed=77", 30)
    assert not any(frame.valid[0] for frame in frames)
    assert "calibrat" in frames[-1].fault


def test_two_channels_drift():
    frames, _ = listen("drifting=2/6,turn_at=0.6,drift_deg_s=50", 90)
    assert frames[0].valid[0]
    assert frames[-1].fault.endswith("channel 2, channel 6")


def test_a_late_transmit_channel_is_corrected():
    radios = VirtualLink(SETTINGS, "late=3,late_samples=10,chain_delay_samples=0")
    assert radios.calibrate()[1].delays_samples == pytest.approx([0, 0, 0, 10, 0, 0, 0, 0], abs=0.1)
    figures = run_virtual_loopback(SETTINGS, faults="late=3,late_samples=10").figures
    assert figures["downlink_nmse_db"] < figures["unimpaired_downlink_nmse_db"] + 3 < -15


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ("mirrored=1", "mirrored spectrum on channel 1, channel 3, channel 5, channel 7"),
        ("dead=4", "no signal on channel 4"),
        ("swapped=1/4", "cable order: channel 1 and channel 4"),
    ],
)
def test_wiring_faults_are_named(faults, words):
    frames, _ = listen(faults, 30)
    assert not any(frame.valid[0] for frame in frames)
    assert sum(words in fault for fault in faults_of(frames)) > 20


def test_samples_are_dropped_in_the_middle_of_a_pilot():
    pilot_s = listen("", 5)[0][-1].time_s % 0.02 + 268e-6
    frames, sync = listen(f"overflow_at={0.9 + pilot_s:.6f},overflow_s=0.05")
    lost = [frame for frame in frames if not frame.valid[0]]
    assert [frame.number for frame in lost] in ([45, 46, 47], [46, 47])
    assert all("overflow" in frame.fault for frame in lost)
    assert sync.counts()["lost"] == len(lost)
    assert [frame.number for frame in frames] == list(range(25, 75))


def test_a_repeated_time_tag_is_no_loss():
    frames, sync = listen("repeat_time_at=0.9102")
    assert all(frame.valid[0] for frame in frames)
    assert sync.counts()["lost"] == 0


def test_no_samples_arrive():
    frames, sync = listen("silent=1")
    assert not frames
    assert "no samples arrive on channel 0" in sync.stall()


class OnePilot(gr.sync_block):
    """It stays open, so that the end of the stream cannot flush anything."""

    def __init__(self):
        super().__init__("one pilot", None, [np.complex64])

    def work(self, input_items, output_items):
        if self.nitems_written(0):
            return 0
        output_items[0][:34] = np.exp(2j * np.pi * np.arange(34) / 8)
        return 34


def test_the_tail_of_a_lone_burst_is_not_held_back():
    radios, graph = VirtualLink(SETTINGS, REPEATABLE), gr.top_block()
    frame_format = FrameFormat(radios.setup.link, slot_length=26)
    _, sink = radios.open_user("")
    sync = stations.add_receiver(graph, frame_format, radios.source, calibration())
    framer = radio.framer_block(frame_format, False, start_time_s=sink.now_s() + 0.6)
    graph.connect(source := OnePilot(), framer, sink)
    estimator = blocks.ls_estimator(radios.setup.link, frame_format)
    graph.connect(sync, estimator)
    output = tap(graph, estimator, (1, 8))
    run(graph, lambda: output.block.frames() > 1 / frame_format.period_s)
    assert (source.nitems_written(0), sink.usrps[0].nitems_read(0)) == (34, 418)
    (frame,) = (frame for frame in output.take() if frame.valid[0])

    assert frame.info["noise_power"][0] < 0.03 * np.mean(abs(frame.data) ** 2)


def test_users_whose_radios_differ_in_delay_are_aligned():
    radios, graph = VirtualLink(replace(SETTINGS, users=2, adma=False), REPEATABLE), gr.top_block()
    chains = radios.calibrate()
    _, station = stations.add_base_station(graph, radios.setup, radios.source, radios.sink, *chains)
    terminals = []
    for user, arguments in enumerate(("azimuth_deg=30", "azimuth_deg=-20,late=0,late_samples=35")):
        ends = radios.open_user(
            f"user={user},half_width_deg=0,coherence_s=1e6,snr_db=25,{arguments}"
        )
        terminals.append(stations.add_user(graph, radios.setup, user, *ends)[1])
        stations.connect_control(graph, station, terminals[-1], "schedule")
    bearings, heard = tap(graph, (station, station.BEARINGS), (2,), BEARING), []

    def poll():
        heard.extend(bearings.take())
        return sum(frame.valid.all() for frame in heard) >= 30

    run(graph, poll)
    assert any("timing is not aligned" in cause for frame in heard for cause in frame.causes)
    last = [frame for frame in heard if frame.valid.all()][-1]
    assert last.info["delay_samples"] == pytest.approx([0, 0], abs=2.5)
    assert last.data["azimuth_deg"] == pytest.approx([30, -20], abs=1.5)
