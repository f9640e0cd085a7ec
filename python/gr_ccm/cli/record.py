"""Record every channel of the array to SigMF."""

import argparse
import time
from dataclasses import replace
from pathlib import Path

from .arguments import add_radio_arguments
from .output import Report
from .radio_session import calibrations_for, checked_seconds, counts_report, run_until_stopped

SILENCE_S = 2.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_radio_arguments(parser)
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="NAME",
        help="writes NAME.sigmf-meta and NAME.sigmf-data",
    )
    parser.add_argument(
        "--calibrate", action="store_true", help="calibrate first, without a retune in between"
    )
    parser.add_argument("--force", action="store_true", help="overwrite a recording of that name")


def execute(options: argparse.Namespace) -> Report:
    from ..radio import Setup, array_source, recording_sink, stations
    from ..radio.recording import recording_path

    setup, path = Setup.load(options.setup), recording_path(options.out, ".sigmf-meta")
    if recording_path(path, ".sigmf-data").exists() and not options.force:
        raise ValueError(f"the recording {path} exists: choose another name, or give --force")
    radio = replace(setup.radio("base", options.args), tx_gain_db=None)
    seconds = checked_seconds(options.seconds)
    wanted = seconds and max(round(seconds * radio.sample_rate_hz), 1)
    source = array_source(radio, setup.link.uplink_hz)
    calibration, _ = calibrations_for(setup, options.calibrate, source, None)
    sink = recording_sink(
        path,
        radio.channels,
        radio.sample_rate_hz,
        setup.link.uplink_hz,
        setup.for_recording(),
        calibration,
        int(wanted) if wanted else None,
    )
    graph = stations.new_graph("record")
    stations.connect_all(graph, source, sink, radio.channels)
    latest = [sink.samples, time.monotonic()]

    def poll() -> bool:
        if sink.samples != latest[0]:
            latest[:] = sink.samples, time.monotonic()
        if time.monotonic() > latest[1] + SILENCE_S:
            raise RuntimeError(
                "no samples arrive: check the radio's connection, its PPS and its start time"
            )
        return sink.error is not None or sink.samples == wanted

    def status() -> Report:
        return counts_report(
            {"seconds": f"{sink.samples / radio.sample_rate_hz:.1f}", "gaps": sink.gaps}
        )

    run_until_stopped(graph, "Recording", None, poll, status)
    data = {
        "file": str(path),
        "channels": radio.channels,
        "samples": sink.samples,
        "gaps": sink.gaps,
    }
    return Report(
        data,
        (),
        (),
        f"Wrote {sink.samples / radio.sample_rate_hz:.3g} s of {radio.channels} channels, "
        f"with {sink.gaps} gaps, to {path}.",
        str(sink.error or "it was stopped before any sample came" * (not sink.samples)),
    )
