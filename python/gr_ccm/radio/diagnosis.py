"""Tries on a set-up's radios what no simulator can prove."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import blocks
from .._core.checks import Values
from ..blocks.lifetime import KeptAlive
from ..calibration import Calibration
from . import signal_checks, stations
from .calibrating import probe_source
from .references import Check
from .settings import Radio
from .setup import Setup
from .usrp import array_sink, array_source

KEPT_SAMPLES = 1 << 16
# The probe begins after 0.1 s, and gains and filters settle.
SETTLE_S, LISTENING_S, SILENCE_S = 0.15, 1.0, 2.0
# Far enough for every synthesiser to lock anew.
RETUNE_HZ = 13e6
BURSTS = 25
NO_SIGNAL = "it needs a [reference_radio] with a tx_gain_db, or a signal generator"


class _Examined:
    """Notes each check of the opening, where a source or a sink would stop at the first failure."""

    checks: list[Check]

    def _require(self, check: Check) -> None:
        self.checks = [*vars(self).get("checks", []), check]


class _Source(_Examined, array_source):
    def retune(self) -> None:
        highest_hz = self.usrps[0].get_freq_range(0).stop()
        away_hz = self.carrier_hz + RETUNE_HZ
        self._tune(away_hz if away_hz < highest_hz else self.carrier_hz - RETUNE_HZ)
        self._tune(self.carrier_hz)


class _Sink(_Examined, array_sink):
    pass


class _Listener(KeptAlive, gr.sync_block):
    """Keeps the first and the last samples of `seconds`, after the settling, and notes the gaps."""

    def __init__(self, radio: Radio, seconds: float) -> None:
        super().__init__("listener", [np.complex64] * radio.channels, None)
        self._rate_hz = radio.sample_rate_hz
        first = round(SETTLE_S * self._rate_hz)
        self._starts = sorted({first, max(round(seconds * self._rate_hz) - KEPT_SAMPLES, first)})
        self.kept: Values = np.zeros((len(self._starts), radio.channels, KEPT_SAMPLES), "c8")
        self.count, self.wanted, self.heard_at = (
            0,
            self._starts[-1] + KEPT_SAMPLES,
            time.monotonic(),
        )
        self._origins: list[float] = []

    @property
    def gaps(self) -> int:
        return int(np.sum(abs(np.diff(self._origins)) > 0.5))

    def work(self, input_items: list[Values], output_items: list[Values]) -> int:
        count = len(input_items[0])
        for tag in self.get_tags_in_window(0, 0, count, pmt.intern("rx_time")):
            self._origins.append(sum(pmt.to_python(tag.value)) * self._rate_hz - tag.offset)
        for kept, start in zip(self.kept, self._starts, strict=True):
            first, end = max(start, self.count), min(start + KEPT_SAMPLES, self.count + count)
            if first < end:
                kept[:, first - start : end - start] = [
                    items[first - self.count : end - self.count] for items in input_items
                ]
        self.count, self.heard_at = self.count + count, time.monotonic()
        return count


def _listen(source: array_source, sender: array_sink | None, seconds: float = 0) -> _Listener:
    graph, listener = stations.new_graph("doctor"), _Listener(source.radio, seconds)
    stations.connect_all(graph, source, listener, source.radio.channels)
    if sender:
        probe = probe_source(sender.radio.channels, sender.radio.amplitude)
        stations.connect_all(graph, probe, sender, sender.radio.channels)
        if sender.radio.channels > 1:
            sender.arm(0.1)
    try:
        blocks.run_flowgraph(
            graph,
            lambda: listener.count >= listener.wanted
            or time.monotonic() > listener.heard_at + SILENCE_S,
        )
    finally:
        graph.disconnect_all()
    return listener


def _samples(listener: _Listener, rate_hz: float) -> Check:
    if listener.count < listener.wanted:
        figure = f"{listener.count} of {listener.wanted} samples arrived"
        return Check("Samples", figure, "check the radio's connection, its PPS and its firewall")
    cure = "lower sample_rate_hz, close other programs, or raise the host's socket buffers"
    figure = f"{listener.gaps} overflows in {listener.wanted / rate_hz:.2g} s"
    return Check("Samples", figure, cure * bool(listener.gaps))


def _stored(setup: Setup) -> Calibration | None:
    path = setup.calibration_path("receive")
    if not (path and path.exists()):
        return None
    stored = Calibration.load(path, setup.link.uplink_hz)
    return stored.check("receive", setup.link.antennas, setup.link.uplink_hz)


def _receive_checks(
    setup: Setup, source: _Source, reference: array_sink | None, retunes: int
) -> Iterator[Check]:
    listener, active = _listen(source, reference, LISTENING_S), setup.link.array.active
    yield _samples(listener, source.radio.sample_rate_hz)
    if listener.count < listener.wanted:
        return
    first, last = listener.kept[0], listener.kept[-1]
    yield signal_checks.copied(first, active)
    yield signal_checks.clipping(first, active)
    heard = signal_checks.Heard(first, active)
    if not (heard.usable.any() or reference):
        return
    yield heard.strength()
    if not heard.usable.any():
        return
    yield heard.mirroring()
    yield heard.alignment()
    latest = heard.again(last)
    yield signal_checks.steadiness(heard, latest, LISTENING_S)
    try:
        if stored := _stored(setup):
            yield signal_checks.against_calibration(heard, stored, setup, source.radio)
    except ValueError as error:
        yield Check("Stored calibration", str(error), "run `gr-ccm calibrate`")
    later = []
    for _ in range(retunes):
        source.retune()
        later.append(heard.again(_listen(source, reference).kept[0]))
    yield signal_checks.repetition(latest, later, source.radio)


def _bursts(setup: Setup, source: array_source, sink: array_sink) -> Check:
    """Runs the base station, whose beacons are paced by the samples that it receives."""
    graph, frame = stations.new_graph("doctor"), setup.frame_format
    sync, _ = stations.add_base_station(graph, setup, source, sink, None, None)
    before = sink._reports.events()

    def count(event: str) -> int:
        return sink._reports.events().get(event, 0) - before.get(event, 0)

    with suppress(TimeoutError):
        blocks.run_flowgraph(
            graph,
            lambda: count("burst_ack") + count("time_error") >= BURSTS or sync.stall(),
            SILENCE_S + 2 * (BURSTS + frame.lead_frames) * frame.period_s,
        )
    graph.disconnect_all()
    sent, late = count("burst_ack"), count("time_error")
    figure = (
        f"{sent} left on time and {late} were late, with a lead of "
        f"{frame.lead_frames * frame.period_s * 1e3:g} ms"
    )
    cure = "raise lead_frames at both ends" if late else "check the radio's connection" * (not sent)
    return Check("Bursts", figure, cure)


def _transmit_chains(setup: Setup, sink: array_sink) -> Check:
    listener = _listen(array_source(setup.radio("reference"), setup.downlink_hz), sink)
    return signal_checks.transmit_chains(listener.kept[0], setup.link.array.active)


def _checks(setup: Setup, radio: Radio, retunes: int, facts: dict[str, Any]) -> Iterator[Check]:
    source = _Source(radio, setup.link.uplink_hz)
    with suppress(LookupError, RuntimeError):  # not every device has all that UHD asks for
        infos = [usrp.get_usrp_info(channel) for usrp, channel in source._channels()]
        facts["channels"] = [{key: info.get(key) for key in info.keys()} for info in infos]  # noqa: SIM118
    facts["arguments"] = source._addresses
    facts["master_clock_hz"] = source.usrps[0].get_clock_rate()
    yield Check("Radio", f"{radio.channels} channels at {radio.sample_rate_hz / 1e6:g} MS/s")
    yield from source.checks
    with ExitStack() as stack:
        reference = None
        if setup.has_radio("reference") and setup.radio("reference").tx_gain_db is not None:
            reference = array_sink(setup.radio("reference"), setup.link.uplink_hz, True)
            stack.callback(reference.silence)
        found = list(_receive_checks(setup, source, reference, retunes))
    yield from found
    if radio.tx_gain_db is None or not radio.traits.transmits or len(found) == 1:
        return
    sink = _Sink(radio, setup.downlink_hz)
    try:
        yield from sink.checks
        if setup.has_radio("reference"):
            yield _transmit_chains(setup, sink)
        yield _bursts(setup, source, sink)
    finally:
        sink.silence()


def diagnose(
    setup: Setup, radio: Radio, retunes: int = 3
) -> tuple[list[Check], dict[str, str], dict[str, Any]]:
    """The checks, the reasons of those that could not run, and what UHD says of the radio."""
    found: list[Check] = []
    facts: dict[str, Any] = {}
    try:
        for check in _checks(setup, radio, retunes, facts):
            found.append(check)
    except (RuntimeError, ValueError, LookupError, OSError) as error:
        cure = "check the set-up's args and profile, and that `uhd_usrp_probe` finds the radio"
        found.append(Check("Radio", " ".join(str(error).split()), cure))
    stopped = any(check.cure for check in found if check.name in ("Radio", "Samples", "Signal"))
    reasons = {
        **dict.fromkeys(("PPS", "Equal times"), "one board on its own time needs none"),
        **dict.fromkeys(("Signal", "Mirrored channels", "Phases repeat"), NO_SIGNAL),
        "Bursts": "the radio has no tx_gain_db, or cannot transmit",
    }
    failed_pps = any(check.cure for check in found if check.name == "PPS")
    return (
        found,
        {
            name: "it waits for the failure above"
            if (stopped and name not in ("PPS", "Equal times"))
            or (failed_pps and name == "Equal times")
            or not facts
            else reason
            for name, reason in reasons.items()
            if name not in {check.name for check in found}
        },
        facts,
    )
