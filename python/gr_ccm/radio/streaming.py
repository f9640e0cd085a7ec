"""Starts gr-uhd's sources, and reads its sinks' reports."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from gnuradio import uhd

START_LEAD_S = 0.1
REPORTS = {
    "time_error": "late",
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "seq_error": "sequence_errors",
    "seq_error_in_burst": "sequence_errors",
}


def count_reports(events: Mapping[str, int]) -> dict[str, int]:
    """Sums the counts of UHD's event codes by what they mean."""
    counts = dict.fromkeys(REPORTS.values(), 0)
    for code, name in REPORTS.items():
        counts[name] += events.get(code, 0)
    return counts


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
