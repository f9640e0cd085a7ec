"""Run the base station."""

import argparse
import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._core import checks
from .arguments import add_payload, add_radio_arguments, add_self_calibration, known_azimuths
from .data_report import with_data
from .output import Report
from .radio_session import (
    calibrations_for,
    check_gain,
    counts_report,
    lateness_advice,
    raise_on_stall,
    run_until_stopped,
    stored_calibration,
    transmit_counts,
    transmitter,
)

if TYPE_CHECKING:
    from ..blocks import self_calibrator
    from ..radio import Setup
    from .station_log import StationLog


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_radio_arguments(parser)
    parser.add_argument(
        "--calibrate", action="store_true", help="calibrate first, without a retune in between"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write every frame's results to .npz, .mat or .csv"
    )
    parser.add_argument(
        "--gui", action="store_true", help="show live views until the window is closed"
    )
    add_payload(parser)
    add_self_calibration(parser, "user")
    role = parser.add_mutually_exclusive_group()
    role.add_argument("--receive-only", action="store_true", help="send no beacon and no training")
    role.add_argument(
        "--front-end",
        type=int,
        metavar="N",
        help="be the Nth of the set-up's [[front_ends]], from 0",
    )
    role.add_argument(
        "--join", action="store_true", help="open no radio: estimate from what the front ends send"
    )


def _learner(setup: "Setup", options: argparse.Namespace) -> "self_calibrator | None":
    from ..blocks import self_calibrator

    azimuths = known_azimuths(options)
    return (
        self_calibrator(setup.link, setup.frame_format.values, azimuths)
        if options.self_calibrate
        else None
    )


def _is_calibrated(setup: "Setup", options: argparse.Namespace) -> bool:
    return bool(options.calibrate or options.self_calibrate or setup.calibration.receive)


def _with_learner(report: Report, learner: "self_calibrator | None") -> Report:
    if learner is None:
        return report
    sides = {"receive": learner.receive, "transmit": learner.transmit}
    return replace(
        report,
        data=report.data
        | {f"{name}_calibration": side and side.to_document() for name, side in sides.items()},
        summary=f"{report.summary}\nSelf-calibration: {learner.status()}.".lstrip(),
    )


def _watch(
    graph: Any,
    description: str,
    setup: "Setup",
    options: argparse.Namespace,
    log: "StationLog",
    learner: "self_calibrator | None",
    ports: dict[str, tuple[Any, int]],
    check: Callable[[], None] = lambda: None,
    amend: Callable[[Report], Report] = lambda report: report,
) -> None:
    """Runs the graph, with the log and any window on its `ports`."""
    log.watch(graph, ports)
    window = None
    if options.gui:
        from ..gui.station_window import StationWindow

        window = StationWindow(graph, setup.frame_format, ports)

    def poll() -> bool:
        log.collect()
        check()
        return window is not None and not window.is_open()

    with log:
        run_until_stopped(
            graph,
            description,
            options.seconds,
            poll,
            lambda: _with_learner(amend(log.status()), learner),
        )


def _run_station(setup: "Setup", options: argparse.Namespace) -> Report:
    from ..radio import array_source, message_receiver, message_sender, stations
    from .station_log import StationLog

    radio, graph = setup.radio("base", options.args), stations.new_graph("base station")
    if not options.receive_only:
        radio.require_transmitter()
    elif setup.frame_format.scheduling != "fixed":
        raise ValueError('--receive-only cannot share pilots: set scheduling = "fixed"')
    else:
        radio = replace(radio, tx_gain_db=None)
    log, learner = (
        StationLog(setup, options.out, _is_calibrated(setup, options), options.self_calibrate),
        _learner(setup, options),
    )
    source = array_source(radio, setup.link.uplink_hz)
    with nullcontext() if options.receive_only else transmitter(radio, setup.downlink_hz) as sink:
        chains = (
            (None, None) if learner else calibrations_for(setup, options.calibrate, source, sink)
        )
        sync, station = stations.add_base_station(graph, setup, source, sink, *chains, learner)
        receivers = [
            message_receiver(setup.feedback_address(user))
            for user in range(setup.link.users if sink else 0)
        ]
        for receiver in receivers:
            graph.msg_connect(receiver, "out", station, "feedback")
        if station.scheduler or (sink and setup.link.users > 1):
            sender = message_sender(setup.network.schedule)
            stations.connect_control(graph, station, sender, "in")

        def with_payload(report: Report) -> Report:
            precoder = station.payload_precoder
            age_s = precoder.age_frames() * setup.frame_format.period_s if precoder else math.nan
            return with_data(report, "uplink", station.payload_receiver, age_s)

        _watch(
            graph,
            "Base station running",
            setup,
            options,
            log,
            learner,
            station.ports(),
            lambda: raise_on_stall(sync),
            with_payload,
        )
    counts = sync.counts() | transmit_counts(sink)
    if sink and station.downlink_mmse:
        counts["feedback_missing"] = station.downlink_mmse.missing()
        counts["malformed"] = station.downlink_mmse.malformed() + sum(
            receiver.malformed() for receiver in receivers
        )
    report = with_payload(log.report(counts))
    return _with_learner(replace(report, summary=report.summary + lateness_advice(sink)), learner)


def _run_front_end(setup: "Setup", options: argparse.Namespace) -> Report:
    from ..radio import front_ends

    index = checks.whole(
        "--front-end", options.front_end, 0, len(front_ends.channels_of(setup)) - 1
    )
    radio = front_ends.radio_of(setup, index, options.args)
    calibration = None if options.self_calibrate else stored_calibration(setup, "receive", radio)
    graph = front_ends.FrontEnd(setup, index, radio, calibration)
    check_gain(calibration, graph.source)
    run_until_stopped(
        graph,
        "Front end running",
        options.seconds,
        lambda: raise_on_stall(graph.sync),
        lambda: counts_report(graph.sync.counts()),
    )
    return counts_report(graph.sync.counts())


def _run_joiner(setup: "Setup", options: argparse.Namespace) -> Report:
    from ..radio import front_ends
    from .station_log import StationLog

    learner = _learner(setup, options)
    graph, log = (
        front_ends.Joiner(setup, learner),
        StationLog(setup, options.out, _is_calibrated(setup, options), options.self_calibrate),
    )
    ports = {
        "ls": (graph.health, 0),
        "health": (graph.health, 1),
        **{name: (graph.chain, port) for port, name in enumerate(("channel", "pas", "bearings"))},
    }
    _watch(graph, "Joining front ends", setup, options, log, learner, ports)
    counts = {"incomplete": graph.joiner.incomplete(), "malformed": graph.malformed()}
    return _with_learner(log.report(counts), learner)


def execute(options: argparse.Namespace) -> Report:
    from ..radio import Setup

    setup = Setup.load(options.setup).with_payload(options.payload)
    if options.calibrate and (options.join or options.front_end is not None):
        raise ValueError(
            "front ends are calibrated together, from the CSI that --join writes: "
            "see `gr-ccm calibrate --help`"
        )
    if options.calibrate and options.self_calibrate:
        raise ValueError("give --calibrate or --self-calibrate, not both")
    if options.front_end is not None and (options.out or options.gui):
        raise ValueError("a front end has no results of its own: give --out and --gui to --join")
    if options.payload and (options.join or options.front_end is not None):
        raise ValueError("front ends send on estimates and no samples, so they carry no --payload")
    if options.gui:
        from ..gui.window import application

        application()  # before any radio is opened
    if options.join:
        return _run_joiner(setup, options)
    return (
        _run_station(setup, options)
        if options.front_end is None
        else _run_front_end(setup, options)
    )
