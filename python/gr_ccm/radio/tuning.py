"""Tunes all channels of a radio so that their phases can repeat."""

import time
import warnings
from collections.abc import Sequence
from typing import Any

from gnuradio import uhd

from .references import Part
from .settings import Radio

COMMAND_LEAD_S = 0.1
# Of the sample rate: the host may shift a signal by so much without losing the edge of its band.
LARGEST_HOST_SHIFT = 0.025


def _request(carrier_hz: float, lo_hz: float, digital_hz: float) -> Any:
    request = uhd.tune_request(carrier_hz)
    request.rf_freq, request.dsp_freq = lo_hz, digital_hz
    request.rf_freq_policy = request.dsp_freq_policy = uhd.tune_request.POLICY_MANUAL
    return request


def _tune_together(
    boards: Sequence[Part], channels: Sequence[Part], requests: Sequence[Any]
) -> None:
    """A command that comes after its time is carried out untimed, and nothing says so."""
    for lead_s in (COMMAND_LEAD_S, 4 * COMMAND_LEAD_S, 16 * COMMAND_LEAD_S):
        due_s = time.monotonic() + lead_s
        moment = uhd.time_spec(boards[0][0].get_time_now().get_real_secs() + lead_s)
        for usrp, board in boards:
            usrp.set_command_time(moment, board)
        for (usrp, channel), request in zip(channels, requests, strict=True):
            usrp.set_center_freq(request, channel)
        left_s = due_s - time.monotonic()
        for usrp, board in boards:
            usrp.clear_command_time(board)
        if left_s > 0:
            time.sleep(left_s)
            return
    warnings.warn("tuning took too long to be timed, so the phases may not repeat", stacklevel=5)


def tune(
    radio: Radio,
    boards: Sequence[Part],
    channels: Sequence[Part],
    carrier_hz: float,
    transmit: bool,
) -> list[float | None]:
    """Returns how far each channel is left above the carrier, for the host to make up.
    It is None where the radio's digital tuner does that.

    A receiver's digital tuner restarts with each stream and overflow, and would give its channels
    a phase that other streams do not share. A transmitter's restarts with each burst, on all alike.
    """
    # Untimed first: under one command time a TwinRX leaves its second channel's IF sign as it was.
    results = [usrp.set_center_freq(carrier_hz, channel) for usrp, channel in channels]
    imported = "companion" in radio.traits.rx_lo_sources
    requests, left_hz = [], []
    # Channels on an imported LO cannot know what it came to.
    for result in results[:1] * len(results) if imported else results:
        off_hz = result.actual_rf_freq - carrier_hz
        on_host = not transmit and abs(off_hz) <= LARGEST_HOST_SHIFT * radio.sample_rate_hz
        left_hz.append(off_hz if on_host else None)
        requests.append(
            _request(carrier_hz, result.target_rf_freq, 0 if on_host else result.actual_dsp_freq)
            if on_host or imported
            else uhd.tune_request(carrier_hz)
        )
    if radio.traits.timed_tuning:
        _tune_together(boards, channels, requests)
    else:
        for (usrp, channel), request in zip(channels, requests, strict=True):
            usrp.set_center_freq(request, channel)
    return left_hz
