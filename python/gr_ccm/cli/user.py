"""Run a user: follow the beacon, send pilots, and feed back the training."""

import argparse
import time
from dataclasses import replace

from .._core import checks
from .arguments import add_payload, add_radio_arguments
from .attendance import Attendance
from .data_report import with_data
from .output import Report
from .radio_session import (
    counts_report,
    lateness_advice,
    raise_on_stall,
    run_until_stopped,
    transmit_counts,
    transmitter,
)

LABELS = ("User", "Beacons heard", "Missed", "Lost in gaps", "Feedback sent", "Malformed messages")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_radio_arguments(parser)
    parser.add_argument(
        "--user", type=int, default=0, help="which of the link's users this is, from 0"
    )
    add_payload(parser)
    parser.add_argument(
        "--no-beacon",
        action="store_true",
        help="send pilots unasked, for a base station that only receives",
    )


def execute(options: argparse.Namespace) -> Report:
    from ..radio import Setup, array_source, message_receiver, message_sender, stations

    setup = Setup.load(options.setup).with_payload(options.payload)
    user = checks.whole("--user", options.user, 0, setup.link.users - 1)
    radio, graph = setup.radio("user", options.args), stations.new_graph("user")
    radio.require_transmitter()
    if options.no_beacon:
        with transmitter(radio, setup.link.uplink_hz, set_clock=True) as sink:
            stations.add_free_user(graph, setup, user, sink)
            run_until_stopped(
                graph,
                "Sending pilots",
                options.seconds,
                lambda: None,
                lambda: counts_report({"user": user, **transmit_counts(sink)}),
            )
        return Report({"user": user, **transmit_counts(sink)}, (), (), f"User {user} has stopped.")

    source = array_source(radio, setup.downlink_hz)
    with transmitter(radio, setup.link.uplink_hz) as sink:
        sync, terminal = stations.add_user(graph, setup, user, source, sink)
        sender, receiver = (
            message_sender(setup.feedback_address(user)),
            message_receiver(setup.network.schedule),
        )
        graph.msg_connect(terminal, "feedback", sender, "in")
        graph.msg_connect(receiver, "out", terminal, "schedule")
        beacon, heard = Attendance("the beacon", setup.frame_format.period_s), 0

        def poll() -> None:
            nonlocal heard
            raise_on_stall(sync)
            before, heard = heard, sync.counts()["detected"]
            (beacon.heard if heard > before else beacon.missed)(time.monotonic())

        def report() -> Report:
            data = {
                "user": user,
                **sync.counts(),
                "feedback_sent": terminal.receiver.heard(),
                "malformed": receiver.malformed() + terminal.receiver.malformed(),
            }
            summary = f"The beacon is {beacon.state.replace('waiting', 'not heard yet')}."
            found = Report(
                data | transmit_counts(sink),
                LABELS,
                [list(map(str, data.values()))],
                summary + lateness_advice(sink),
            )
            return with_data(found, "downlink", terminal.payload_receiver)

        run_until_stopped(graph, "Following the beacon", options.seconds, poll, report)
    silence = "no beacon was heard: is `gr-ccm run` running, with the same carriers and frame?"
    return replace(report(), failure="" if sync.counts()["detected"] else silence)
