"""The two ends of a radio link, wired into a flowgraph."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from gnuradio import gr

from .. import blocks
from ..blocks.payload import data_source
from ..calibration import Calibration
from ..frame_format import FrameFormat
from .calibrating import (
    CalibrationSource,
    calibrator,
    framer_block,
    probe_source,
    sync_block,
)
from .setup import Setup
from .usrp import array_sink, array_source

CALIBRATION_TIMEOUT_S = 15
CALIBRATION_RETRIES = 2


def new_graph(name: str) -> Any:
    return gr.top_block(name)


def connect_all(graph: Any, source: Any, sink: Any, channels: int) -> None:
    for channel in range(channels):
        graph.connect((source, channel), (sink, channel))


def add_receiver(
    graph: Any,
    frame_format: FrameFormat,
    source: Any,
    calibration: CalibrationSource,
    full_scale: float = 1.0,
) -> Any:
    """Calibration and synchronisation of the uplink. Returns the `frame_sync`."""
    sync = sync_block(frame_format, False, calibration, full_scale)
    connect_all(graph, source, sync, frame_format.link.antennas)
    return sync


def _add_payload(
    graph: Any,
    setup: Setup,
    sync: Any,
    station: blocks.base_station,
    learner: blocks.self_calibrator | None,
) -> tuple[Any, int]:
    """Returns the port of what is to be sent."""
    link, frame_format, training = setup.link, setup.frame_format, (station, station.TRAINING)
    if not frame_format.payload:
        return training
    points = blocks.constellation(frame_format.payload)
    station.payload_receiver = blocks.payload_receiver(link, frame_format, points)
    graph.connect(sync, station.payload_receiver)
    graph.connect((station, station.UPLINK), (station.payload_receiver, 1))
    if learner:
        graph.msg_connect(station, "gains", station.payload_receiver, "gains")
    if station.downlink_mmse is None:
        return training
    station.payload_precoder = blocks.payload_precoder(link, frame_format, points)
    graph.connect(training, station.payload_precoder)
    graph.msg_connect(station, "estimates", station.payload_precoder, "estimates")
    return station.payload_precoder, 0


def add_base_station(
    graph: Any,
    setup: Setup,
    source: array_source,
    sink: array_sink | None,
    receive: CalibrationSource,
    transmit: CalibrationSource,
    learner: blocks.self_calibrator | None = None,
) -> tuple[Any, blocks.base_station]:
    """Returns the `frame_sync` and the station, which only receives if there is no sink.

    With a payload the station gets the attributes `payload_receiver` and `payload_precoder`.
    """
    sync = add_receiver(graph, setup.frame_format, source, receive)
    station = blocks.base_station(
        setup.link,
        setup.frame_format,
        downlink=sink is not None,
        guard_bins=setup.station.guard_bins,
        phase_tolerance_deg=setup.station.phase_tolerance_deg,
        calibrator=learner,
        learn_transmit=bool(learner and sink),
    )
    graph.connect(sync, station)
    training = _add_payload(graph, setup, sync, station, learner)
    if sink is not None:
        framer = framer_block(setup.frame_format, True, transmit, sink.radio.amplitude)
        graph.connect(training, framer)
        connect_all(graph, framer, sink, setup.link.antennas)
    return sync, station


def connect_control(graph: Any, station: blocks.base_station, target: Any, port: str) -> None:
    """What a user needs from the station besides its beacon: timing, and any schedule."""
    graph.msg_connect(station, "timing", target, port)
    if station.scheduler:
        graph.msg_connect(station, "schedule", target, port)


def add_user(
    graph: Any, setup: Setup, user: int, source: array_source, sink: array_sink
) -> tuple[Any, blocks.user_terminal]:
    """A user who follows the beacon. Returns the `frame_sync` and the terminal.

    With a payload the terminal gets the attribute `payload_receiver`.
    """
    frame_format = setup.frame_format
    sync = sync_block(frame_format, True)
    terminal = blocks.user_terminal(
        frame_format, user, follows_beacon=True, feedback_bits=setup.network.feedback_bits
    )
    if frame_format.payload:
        points = blocks.constellation(frame_format.payload)
        terminal.payload_receiver = blocks.payload_receiver(setup.link, frame_format, points, user)
        graph.connect(sync, terminal.payload_receiver)
    graph.connect(
        source,
        sync,
        terminal,
        *data_source(frame_format, user),
        framer_block(frame_format, False, amplitude=sink.radio.amplitude),
        sink,
    )
    return sync, terminal


def add_free_user(
    graph: Any, setup: Setup, user: int, sink: array_sink, start_time_s: float | None = None
) -> None:
    """A user who sends pilots on its own clock, for a base station that only receives."""
    frame_format = setup.frame_format
    if setup.link.users > 1:
        raise ValueError("without a beacon the users' pilots would not line up: set users = 1")
    pilots = blocks.pilot_transmitter(frame_format, user)
    framer = framer_block(
        frame_format,
        False,
        amplitude=sink.radio.amplitude,
        start_time_s=start_time_s or sink.now_s() + 0.3,
    )
    graph.connect(pilots, *data_source(frame_format, user), framer, sink)


def measure_calibration(
    setup: Setup, direction: str, source: array_source, sink: array_sink | None
) -> Calibration:
    """Listens on `source`. The probe comes from `sink`, or without one from a signal generator."""
    # A probe that started late or ran dry spoils one measurement, and nothing tells the receiver.
    for _ in range(CALIBRATION_RETRIES if sink else 0):
        with suppress(ValueError):
            return _measure_once(setup, direction, source, sink)
    return _measure_once(setup, direction, source, sink)


def _measure_once(
    setup: Setup, direction: str, source: array_source, sink: array_sink | None
) -> Calibration:
    meter = calibrator(
        setup.link.array,
        direction,
        source.carrier_hz,
        setup.frame_format.sample_rate_hz,
        setup.calibration.azimuth_deg,
        settle_s=0.2,
        signal="probe" if sink else "auto",
    )
    graph = new_graph("calibration")
    connect_all(graph, source, meter, source.radio.channels)
    if sink is not None:
        probe = probe_source(sink.radio.channels, sink.radio.amplitude)
        connect_all(graph, probe, sink, sink.radio.channels)
        sink.arm()
    source.arm()
    try:
        blocks.run_flowgraph(graph, lambda: meter.done, CALIBRATION_TIMEOUT_S)
    except TimeoutError as error:
        raise RuntimeError(
            "no samples arrive, or too many are lost, to calibrate: check the radio's connection"
        ) from error
    finally:
        graph.disconnect_all()
    if meter.result is None:
        raise meter.error or RuntimeError("the radio stopped before the calibration was done")
    return replace(
        meter.result, radio_gain_db=(sink if sink and direction == "transmit" else source).gain_db
    )
