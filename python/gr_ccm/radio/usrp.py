"""Coherent sources and sinks around gr-uhd's blocks."""

import ctypes
import time
import warnings
import weakref
from collections.abc import Callable
from typing import Any

from gnuradio import gr, uhd

from .._core import checks
from .._core.installation import uhd_extras_path, virtual_usrp_path
from ..blocks.loader import native
from ..blocks.wiring import signature
from .profiles import is_rate
from .settings import Radio
from .streaming import Starter, count_reports

LOCK_TIMEOUT_S = 1.5
COMMAND_LEAD_S = 0.1
RECEIVE_TIMEOUT_S = 0.5
# gr-uhd times the empty burst that it starts a sink with this far ahead.
SINK_START_S = 0.2
GAIN_TOLERANCE_DB = 0.51
# GNU Radio's own buffers would last 0.4 ms at 20 MS/s.
BUFFERED_SAMPLES = 1 << 16

_OPEN: weakref.WeakValueDictionary[str, "_Array"] = weakref.WeakValueDictionary()


def _wait_for_lock(
    read_sensor: Callable[[str, int], Any], sensor: str, index: int, complaint: str
) -> None:
    _wait_for(lambda: read_sensor(sensor, index).to_bool(), complaint)


def _wait_for(condition: Callable[[], bool], complaint: str) -> None:
    deadline = time.monotonic() + LOCK_TIMEOUT_S
    while not condition():
        if time.monotonic() > deadline:
            raise RuntimeError(complaint)
        time.sleep(0.01)


class _Array(gr.hier_block2):
    """One gr-uhd block per entry of the radio's arguments.

    A B210 upsets its time when its rate is set or its streamer is made, and other devices take
    long over that. So both come before the time is set, and the tuning comes last.
    """

    def __init__(self, radio: Radio, carrier_hz: float, transmit: bool) -> None:
        checks.positive("carrier_hz", carrier_hz)
        ports, no_ports = signature([gr.sizeof_gr_complex] * radio.channels), signature([])
        super().__init__(
            "array_sink" if transmit else "array_source",
            *((ports, no_ports) if transmit else (no_ports, ports)),
        )
        self.radio, self.carrier_hz, self._transmit = radio, carrier_hz, transmit
        self._share = radio.channels // len(radio.devices)
        self._addresses = [radio.address(args, carrier_hz) for args in radio.devices]
        low = radio.traits.args_below_1_ghz
        first = _OPEN.setdefault(str(radio), self)
        if low and low in self._addresses[0] and low not in first._addresses[0]:
            warnings.warn(
                f"the radio is already open without {low}, so its phases will not repeat below "
                "1 GHz: give the Radio its lowest_carrier_hz",
                stacklevel=3,
            )
        self.usrps = [self._open(address) for address in self._addresses]

    def _open(self, address: str) -> Any:
        if "ccm_sim" in address:
            ctypes.CDLL(str(virtual_usrp_path()))  # loading it registers it with UHD
        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(self._share)))
        kind, last = (uhd.usrp_sink, "") if self._transmit else (uhd.usrp_source, False)
        usrp = kind(address, stream, last)
        if usrp.get_num_mboards() > 1:
            self.radio.require_shared_references()
        for board in range(usrp.get_num_mboards()):
            if subdev := self.radio.subdev or self.radio.traits.subdev:
                usrp.set_subdev_spec(subdev, board)
        return usrp

    def _channels(self) -> list[tuple[Any, int]]:
        return [(usrp, channel) for usrp in self.usrps for channel in range(self._share)]

    def _boards(self) -> list[tuple[Any, int]]:
        return [(usrp, board) for usrp in self.usrps for board in range(usrp.get_num_mboards())]

    def now_s(self) -> float:
        """The radio's time."""
        return self.usrps[0].get_time_now().get_real_secs()

    def _lock_to_references(self) -> None:
        radio = self.radio
        for index, (usrp, board) in enumerate(self._boards()):
            usrp.set_clock_source(radio.clock_source, board)
            usrp.set_time_source(radio.time_source, board)
            sensors = usrp.get_mboard_sensor_names(board)
            if radio.clock_source != "internal" and "ref_locked" in sensors:
                _wait_for_lock(
                    usrp.get_mboard_sensor,
                    "ref_locked",
                    board,
                    f"USRP {index} does not lock to its reference: check the 10 MHz cable",
                )

    def _make_streamers(self) -> None:
        wanted_hz = self.radio.sample_rate_hz
        for usrp in self.usrps:
            usrp.set_samp_rate(wanted_hz)
            if not is_rate(usrp.get_samp_rate(), wanted_hz):
                others = " and ".join(
                    f"{hz:.12g}" for hz in self.radio.traits.round_rates_near(wanted_hz)
                )
                raise ValueError(
                    f"the radio cannot run at sample_rate_hz {wanted_hz:.12g}; the nearest is "
                    f"{usrp.get_samp_rate():.12g}" + f", and it also has {others}" * bool(others)
                )
            usrp.start()
            usrp.stop()

    def _set_time(self, unix_time: bool) -> None:
        first = self.usrps[0]
        if self.radio.time_source == "internal":
            first.set_time_now(uhd.time_spec(0.0), 0)
            return
        # Just after an edge, every device has most of a second to take the command.
        last = first.get_time_last_pps().get_real_secs()
        _wait_for(
            lambda: first.get_time_last_pps().get_real_secs() != last,
            "there is no PPS: check its cable, or set time_source",
        )
        seconds = float(round(time.time()) + 1 if unix_time else 0)
        for usrp in self.usrps:
            usrp.set_time_next_pps(uhd.time_spec(seconds))
        time.sleep(1.1)
        for index, (usrp, board) in enumerate(self._boards()):
            last_edge_s = seconds + round(self.now_s() - seconds - 0.5)
            if abs(usrp.get_time_last_pps(board).get_real_secs() - last_edge_s) > 1e-3:
                raise RuntimeError(f"USRP {index} missed the PPS: check its cable")

    def _route_oscillators(self) -> None:
        """Before tuning, or the channels would tune their own."""
        traits = self.radio.traits
        sources = traits.tx_lo_sources if self._transmit else traits.rx_lo_sources
        for index, (usrp, channel) in enumerate(self._channels() if sources else []):
            usrp.set_lo_source(sources[min(index, len(sources) - 1)], "all", channel)
            usrp.set_lo_export_enabled(index == 0, "all", channel)
        if traits.lo_outputs:
            enable = ctypes.CDLL(str(uhd_extras_path())).ccm_enable_lo_outputs
            side = b"tx" if self._transmit else b"rx"
            counts = [enable(address.encode(), side) for address in self._addresses]
            if min(counts) < 0:
                raise RuntimeError("UHD refused to enable the LO outputs of the N321")
            if not any(counts):
                warnings.warn(traits.caution, stacklevel=4)

    def _configure(self, gain_db: float) -> None:
        for (usrp, channel), antenna in zip(
            self._channels(), self.radio.antennas(self._transmit), strict=True
        ):
            if antenna and antenna not in usrp.get_antennas(channel):
                names = ", ".join(usrp.get_antennas(channel))
                raise ValueError(f"the radio has no antenna {antenna}, but {names}")
            if antenna:
                usrp.set_antenna(antenna, channel)
        self._route_oscillators()
        if self.radio.traits.timed_tuning:
            self._tune_together()
        else:
            self._tune()
        self._check_tuning()
        # The range of the gain may depend on the carrier.
        self.set_gain_db(gain_db)

    def _tune(self) -> None:
        (usrp, channel), *others = self._channels()
        first, request = (
            usrp.set_center_freq(self.carrier_hz, channel),
            uhd.tune_request(self.carrier_hz),
        )
        # Channels on an imported LO cannot know what it came to.
        if "companion" in self.radio.traits.rx_lo_sources:
            request.rf_freq, request.dsp_freq = first.target_rf_freq, first.actual_dsp_freq
            request.rf_freq_policy = request.dsp_freq_policy = uhd.tune_request.POLICY_MANUAL
        for usrp, channel in others:
            usrp.set_center_freq(request, channel)

    def _tune_together(self) -> None:
        """A command that comes after its time is carried out untimed, and nothing says so."""
        for lead_s in (COMMAND_LEAD_S, 4 * COMMAND_LEAD_S, 16 * COMMAND_LEAD_S):
            due_s, moment = time.monotonic() + lead_s, uhd.time_spec(self.now_s() + lead_s)
            for usrp, board in self._boards():
                usrp.set_command_time(moment, board)
            self._tune()
            left_s = due_s - time.monotonic()
            for usrp, board in self._boards():
                usrp.clear_command_time(board)
            if left_s > 0:
                time.sleep(left_s)
                return
        warnings.warn(
            "tuning took too long to be timed, so the phases may not repeat", stacklevel=4
        )

    def _check_tuning(self) -> None:
        for index, (usrp, channel) in enumerate(self._channels()):
            if abs(usrp.get_center_freq(channel) - self.carrier_hz) > 1e3:
                raise ValueError(f"channel {index} cannot tune to {self.carrier_hz / 1e6:g} MHz")
            if "lo_locked" not in usrp.get_sensor_names(channel):
                continue
            complaint = f"the LO of channel {index} does not lock: check the LO cables"
            try:
                _wait_for_lock(usrp.get_sensor, "lo_locked", channel, complaint)
            except RuntimeError:
                if not self.radio.traits.lock_sensor_errs:
                    raise
                warnings.warn(
                    f"the LO of channel {index} reports no lock, as a healthy UBX may", stacklevel=4
                )
                return

    def _listen(self, hook: Any) -> None:
        for usrp in self.usrps:
            self.msg_connect(usrp, "async_msgs", hook, "in")

    @property
    def gain_db(self) -> float:
        """As the radio reports it, for its first channel."""
        return float(self.usrps[0].get_gain(0))

    def set_gain_db(self, gain_db: float) -> None:
        """A chain's phase depends on its gain, so a change may call for a new calibration."""
        for usrp, channel in self._channels():
            usrp.set_gain(checks.finite("gain_db", gain_db), channel)
        for index, (usrp, channel) in enumerate(self._channels()):
            if abs((found_db := usrp.get_gain(channel)) - gain_db) > GAIN_TOLERANCE_DB:
                warnings.warn(
                    f"channel {index} has a gain of {found_db:g} dB, not {gain_db:g}", stacklevel=2
                )
                return


class array_source(_Array):
    """Out: one port per channel, on a shared clock, tuned together and begun at one sample.

    It sets the radio's time: to 0, or with `unix_time` to the host's, which front ends need.
    """

    def __init__(self, radio: Radio, carrier_hz: float, unix_time: bool = False) -> None:
        super().__init__(radio, carrier_hz, transmit=False)
        if unix_time:
            radio.require_shared_references()
        self._lock_to_references()
        self._make_streamers()
        self._set_time(unix_time)
        for index, (usrp, channel) in enumerate(self._channels()):
            # After a time-out GNU Radio rests for 250 ms, which would overflow a timed start.
            usrp.set_recv_timeout(RECEIVE_TIMEOUT_S, True)
            usrp.set_min_output_buffer(channel, BUFFERED_SAMPLES)
            self.connect((usrp, channel), (self, index))
        self._starter = Starter(self.usrps, radio.sample_rate_hz)
        self._listen(native._source_hook(self._starter.start, self.usrps))
        self._configure(radio.rx_gain_db)

    def arm(self, delay_s: float = 0.25) -> None:
        """The samples begin no sooner than this from now."""
        self._starter.earliest_s = self.now_s() + delay_s


class array_sink(_Array):
    """In: one port per channel.

    Unless it must `set_clock`, it shares the time of the radio's `array_source`.
    """

    def __init__(self, radio: Radio, carrier_hz: float, set_clock: bool = False) -> None:
        gain_db = radio.require_transmitter()
        super().__init__(radio, carrier_hz, transmit=True)
        if set_clock:
            self._lock_to_references()
        self._make_streamers()
        if set_clock:
            time.sleep(SINK_START_S * (self._share > 1))
            self._set_time(unix_time=False)
        for index, (usrp, channel) in enumerate(self._channels()):
            self.connect((self, index), (usrp, channel))
        self._reports = native._sink_hook()
        self._listen(self._reports)
        self._configure(gain_db)

    def arm(self, delay_s: float = 0.25) -> None:
        """Makes a stream without time tags begin at one sample on all devices."""
        start = uhd.time_spec(round(self.now_s() + delay_s, 2))
        for usrp in self.usrps:
            usrp.set_start_time(start)

    def counts(self) -> dict[str, int]:
        """How often the radio has reported `late` bursts, `underflows` and `sequence_errors`."""
        return count_reports(self._reports.events())

    def silence(self) -> None:
        """Turns the gain down, for the bursts that the radio still holds."""
        for usrp, channel in self._channels():
            usrp.set_gain(usrp.get_gain_range(channel).start(), channel)
