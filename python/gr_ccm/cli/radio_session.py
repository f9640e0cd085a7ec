"""What the commands that open a radio share."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..calibration import Calibration
from .output import progress_bar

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


def run_until_stopped(
    graph: Any, description: str, seconds: float | None, poll: Callable[[], object]
) -> None:
    """Ctrl-C is the usual end of a run with a radio, not a failure."""
    from ..blocks import run_flowgraph

    if seconds is not None and seconds <= 0:
        raise ValueError(f"--seconds must be positive, not {seconds:g}")
    start = time.monotonic()

    def step() -> bool:
        elapsed = time.monotonic() - start
        progress(elapsed)
        return bool(poll()) or (seconds is not None and elapsed > seconds)

    print(f"{description}; Ctrl-C stops.", file=sys.stderr, flush=True)
    with progress_bar(description, seconds) as progress:
        try:
            run_flowgraph(graph, step)
        except KeyboardInterrupt:
            poll()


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
    if not radio.phase_repeats:
        warnings.warn(
            f"this radio's phases may change at every tune, which makes {path.name} stale: "
            "use --calibrate",
            stacklevel=1,
        )
    carrier_hz = setup.link.uplink_hz if direction == "receive" else setup.downlink_hz
    return Calibration.load(path).check(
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
    return receive, stored_calibration(setup, "transmit", sink.radio) if sink else None


def raise_on_stall(sync: Any) -> None:
    if stall := sync.stall():
        raise RuntimeError(stall)
