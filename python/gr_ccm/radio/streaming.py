"""Starts and stops gr-uhd's sources, and hears its sinks' reports."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import pmt
from gnuradio import uhd

START_LEAD_S = 0.1
# Longer than a packet takes from the radio to the host.
FLIGHT_S = 0.03
REPORTS = {
    "time_error": "late",
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "seq_error": "sequence_errors",
    "seq_error_in_burst": "sequence_errors",
}


def count_reports(counts: Counter[str], message: Any) -> None:
    """Of one of a sink's `async_msgs`."""
    events = pmt.dict_ref(pmt.cdr(message), pmt.intern("event_code"), pmt.PMT_NIL)
    for index in range(pmt.length(events)):
        if name := REPORTS.get(str(pmt.nth(index, events))):
            counts[name] += 1


class Starter:
    """Starts sources at one whole sample whenever the flowgraph starts, and never too late."""

    def __init__(self, usrps: Sequence[Any], sample_rate_hz: float) -> None:
        self._usrps, self._rate = usrps, Fraction(sample_rate_hz)
        self.earliest_s = 0.0

    def start(self) -> None:
        start_s = max(self._usrps[0].get_time_now().get_real_secs() + START_LEAD_S, self.earliest_s)
        self.earliest_s = 0
        seconds, fraction = divmod(math.ceil(Fraction(start_s) * self._rate) / self._rate, 1)
        command = uhd.stream_cmd(uhd.stream_mode.STREAM_MODE_START_CONTINUOUS)
        command.stream_now, command.time_spec = False, uhd.time_spec(int(seconds), float(fraction))
        for usrp in self._usrps:
            usrp.issue_stream_cmd(command)

    def stop(self) -> None:
        """gr-uhd leaves a packet that is in flight, which would take the next start's time tag."""
        for pause_s in (FLIGHT_S, 0):
            for usrp in self._usrps:
                usrp.stop()
            time.sleep(pause_s)
        # GNU Radio keeps a buffer's size as its largest, and then ignores the least.
        for usrp in self._usrps:
            for port in range(usrp.output_signature().max_streams()):
                usrp.set_max_output_buffer(port, -1)
