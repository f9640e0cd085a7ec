"""Run a user: follow the beacon, send pilots, and feed back the training."""

import argparse

from .._core import checks
from .arguments import add_radio_arguments
from .output import Report
from .radio_session import raise_on_stall, run_until_stopped, transmitter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_radio_arguments(parser)
    parser.add_argument(
        "--user", type=int, default=0, help="which of the link's users this is, from 0"
    )
    parser.add_argument(
        "--no-beacon",
        action="store_true",
        help="send pilots unasked, for a base station that only receives",
    )


def execute(options: argparse.Namespace) -> Report:
    from ..radio import Setup, array_source, message_receiver, message_sender, stations

    setup = Setup.load(options.setup)
    user = checks.whole("--user", options.user, 0, setup.link.users - 1)
    radio, graph = setup.radio("user", options.args), stations.new_graph("user")
    radio.require_transmitter()
    if options.no_beacon:
        with transmitter(radio, setup.link.uplink_hz, set_clock=True) as sink:
            stations.add_free_user(graph, setup, user, sink)
            run_until_stopped(graph, "Sending pilots", options.seconds, lambda: None)
        return Report({"user": user}, (), (), f"User {user} has stopped.")

    source = array_source(radio, setup.downlink_hz)
    with transmitter(radio, setup.link.uplink_hz) as sink:
        sync, terminal = stations.add_user(graph, setup, user, source, sink)
        sender, receiver = (
            message_sender(setup.feedback_address(user)),
            message_receiver(setup.network.schedule),
        )
        graph.msg_connect(terminal, "feedback", sender, "in")
        graph.msg_connect(receiver, "out", terminal, "schedule")
        run_until_stopped(
            graph, "Following the beacon", options.seconds, lambda: raise_on_stall(sync)
        )
    counts = sync.counts()
    data = {
        "user": user,
        **counts,
        "feedback_sent": terminal.receiver.heard(),
        "malformed": receiver.malformed() + terminal.receiver.malformed(),
    }
    labels = (
        "User",
        "Beacons heard",
        "Missed",
        "Lost in gaps",
        "Feedback sent",
        "Malformed messages",
    )
    failure = (
        ""
        if counts["detected"]
        else "no beacon was heard: is `gr-ccm run` running, with the same carriers and frame?"
    )
    return Report(data, labels, [[str(value) for value in data.values()]], failure=failure)
