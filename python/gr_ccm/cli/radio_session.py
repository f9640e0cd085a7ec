"""What the commands that open a radio share."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..calibration import Calibration
from .attendance import tell
from .output import Report, live_status

if TYPE_CHECKING:
    from ..radio import Radio, Setup, array_sink, array_source


@contextmanager
def transmitter(
    radio: "Radio", carrier_hz: float, set_clock: bool = False
) -> Iterator["array_sink"]:
    """A sink that is silenced however the command ends."""
    from ..radio import array_sink

    sink = array_sink(radio, carrier_hz, set_clock)
    try:
        yield sink
    finally:
        sink.silence()


def checked_seconds(seconds: float | None) -> float | None:
    if seconds is not None and seconds <= 0:
        raise ValueError(f"--seconds must be positive, not {seconds:g}")
    return seconds


def run_until_stopped(
    graph: Any,
    description: str,
    seconds: float | None,
    poll: Callable[[], object],
    status: Callable[[], Report],
) -> None:
    """Ctrl-C is the usual end of a run with a radio, not a failure."""
    from ..blocks import run_flowgraph

    end_s = time.monotonic() + (checked_seconds(seconds) or math.inf)

    def step() -> bool:
        show()
        return bool(poll()) or time.monotonic() > end_s

    tell(f"{description}; Ctrl-C stops.")
    with live_status(status) as show:
        try:
            run_flowgraph(graph, step)
        except KeyboardInterrupt:
            poll()


def counts_report(counts: dict[str, Any], summary: str = "") -> Report:
    labels = [name.replace("_", " ").capitalize() for name in counts]
    return Report(counts, labels, [[str(value) for value in counts.values()]], summary)


def transmit_counts(sink: "array_sink | None") -> dict[str, int]:
    return {f"transmit_{name}": count for name, count in sink.counts().items()} if sink else {}


def lateness_advice(sink: "array_sink | None") -> str:
    late = sink.counts()["late"] if sink else 0
    return f"\n{late} bursts came to the radio too late: raise lead_frames at both ends." * bool(
        late
    )


def check_gain(calibration: Calibration | None, array: "array_source | array_sink") -> None:
    if calibration and calibration.radio_gain_db not in (None, array.gain_db):
        warnings.warn(
            f"the {calibration.direction} calibration is for a gain of "
            f"{calibration.radio_gain_db:g} dB, not {array.gain_db:g}, and phases depend on the "
            "gain: calibrate again",
            stacklevel=1,
        )


def stored_calibration(setup: "Setup", direction: str, radio: "Radio") -> Calibration | None:
    path = setup.calibration_path(direction)
    if path is None:
        warnings.warn(
            f"[calibration] names no {direction} file, so the chains are taken as ideal",
            stacklevel=1,
        )
        return None
    if not path.exists():
        raise ValueError(
            f"the {direction} calibration {path} does not exist: run `gr-ccm calibrate`"
        )
    if radio.phase_doubt:
        warnings.warn(
            f"{radio.phase_doubt}, which makes {path.name} stale: use --calibrate or "
            "--self-calibrate",
            stacklevel=1,
        )
    carrier_hz = setup.link.uplink_hz if direction == "receive" else setup.downlink_hz
    return Calibration.load(path, carrier_hz).check(
        direction, setup.link.antennas, carrier_hz, radio.sample_rate_hz
    )


def fresh_calibrations(
    setup: "Setup", source: "array_source | None", sink: "array_sink | None"
) -> dict[str, Calibration]:
    """Of the base station's `source` and `sink` as they are tuned now, with [reference_radio]."""
    from ..radio import array_source
    from ..radio.stations import measure_calibration

    found = {}
    if source and setup.has_radio("reference"):
        with transmitter(
            setup.radio("reference"), setup.link.uplink_hz, set_clock=True
        ) as reference:
            found["receive"] = measure_calibration(setup, "receive", source, reference)
    elif source:
        found["receive"] = measure_calibration(setup, "receive", source, None)
    if sink:
        listener = array_source(setup.radio("reference"), setup.downlink_hz)
        found["transmit"] = measure_calibration(setup, "transmit", listener, sink)
    return found


def calibrations_for(
    setup: "Setup", measure: bool, source: "array_source", sink: "array_sink | None"
) -> tuple[Calibration | None, Calibration | None]:
    """For receive and for transmit: measured now, or from the set-up's files."""
    if measure:
        found = fresh_calibrations(setup, source, sink)
        return found["receive"], found.get("transmit")
    receive = stored_calibration(setup, "receive", source.radio)
    check_gain(receive, source)
    if not sink:
        return receive, None
    check_gain(transmit := stored_calibration(setup, "transmit", sink.radio), sink)
    return receive, transmit


def raise_on_stall(sync: Any) -> None:
    if stall := sync.stall():
        raise RuntimeError(stall)
