"""Run the base station."""

import argparse
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from .._core import checks
from .arguments import add_radio_arguments
from .output import Report
from .radio_session import (
    calibrations_for,
    raise_on_stall,
    run_until_stopped,
    stored_calibration,
    transmitter,
)

if TYPE_CHECKING:
    from ..radio import Setup


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_radio_arguments(parser)
    parser.add_argument(
        "--calibrate", action="store_true", help="calibrate first, without a retune in between"
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write every frame's results to .npz, .mat or .csv"
    )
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


def _run_station(setup: "Setup", options: argparse.Namespace) -> Report:
    from ..radio import array_source, message_receiver, message_sender, stations
    from .station_log import StationLog

    radio, graph = setup.radio("base", options.args), stations.new_graph("base station")
    if not options.receive_only:
        radio.require_transmitter()
    elif setup.frame_format.scheduling != "fixed":
        raise ValueError('--receive-only cannot share pilots: set scheduling = "fixed"')
    log = StationLog(setup, options.out)
    source = array_source(radio, setup.link.uplink_hz)
    with nullcontext() if options.receive_only else transmitter(radio, setup.downlink_hz) as sink:
        sync, station = stations.add_base_station(
            graph, setup, source, sink, *calibrations_for(setup, options.calibrate, source, sink)
        )
        receivers = [
            message_receiver(setup.feedback_address(user))
            for user in range(setup.link.users if sink else 0)
        ]
        for receiver in receivers:
            graph.msg_connect(receiver, "out", station, "feedback")
        if station.scheduler or (sink and setup.link.users > 1):
            sender = message_sender(setup.network.schedule)
            stations.connect_control(graph, station, sender, "in")
        log.watch(
            graph,
            ls=(station, station.LS),
            channel=(station, station.UPLINK),
            bearings=(station, station.BEARINGS),
        )
        if sink:
            log.watch(graph, downlink=(station, station.DOWNLINK))

        def poll() -> None:
            log.collect()
            raise_on_stall(sync)

        source.arm()
        with log:
            run_until_stopped(graph, "Base station running", options.seconds, poll)
    counts = sync.counts()
    if sink and station.downlink_mmse:
        counts["feedback_missing"] = station.downlink_mmse.missing()
        counts["malformed"] = station.downlink_mmse.malformed() + sum(
            receiver.malformed() for receiver in receivers
        )
    return log.report(counts)


def _run_front_end(setup: "Setup", options: argparse.Namespace) -> Report:
    from ..radio import front_ends

    index = checks.whole(
        "--front-end", options.front_end, 0, len(front_ends.channels_of(setup)) - 1
    )
    radio = front_ends.radio_of(setup, index, options.args)
    graph = front_ends.FrontEnd(setup, index, radio, stored_calibration(setup, "receive", radio))
    run_until_stopped(
        graph, "Front end running", options.seconds, lambda: raise_on_stall(graph.sync)
    )
    counts = graph.sync.counts()
    return Report(
        counts, [name.capitalize() for name in counts], [[str(value) for value in counts.values()]]
    )


def _run_joiner(setup: "Setup", options: argparse.Namespace) -> Report:
    from ..radio import front_ends
    from .station_log import StationLog

    graph, log = front_ends.Joiner(setup), StationLog(setup, options.out)
    log.watch(graph, ls=(graph.health, 0), channel=(graph.chain, 0), bearings=(graph.chain, 2))
    with log:
        run_until_stopped(graph, "Joining front ends", options.seconds, log.collect)
    return log.report({"incomplete": graph.joiner.incomplete(), "malformed": graph.malformed()})


def execute(options: argparse.Namespace) -> Report:
    from ..radio import Setup

    setup = Setup.load(options.setup)
    if options.calibrate and (options.join or options.front_end is not None):
        raise ValueError(
            "front ends are calibrated together, from the CSI that --join writes: "
            "see `gr-ccm calibrate --help`"
        )
    if options.front_end is not None and options.out:
        raise ValueError("a front end has no results of its own: give --out to --join")
    if options.join:
        return _run_joiner(setup, options)
    return (
        _run_station(setup, options)
        if options.front_end is None
        else _run_front_end(setup, options)
    )
