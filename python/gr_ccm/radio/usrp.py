"""Coherent sources and sinks around gr-uhd's blocks."""

import ctypes
import time
import warnings
from collections.abc import Callable
from typing import Any

from gnuradio import gr, uhd

from .._core import checks
from .._core.installation import virtual_usrp_path
from ..blocks.wiring import signature
from .settings import Radio

LOCK_TIMEOUT_S = 1.5
COMMAND_LEAD_S = 0.1
RECEIVE_TIMEOUT_S = 0.5
# GNU Radio's own buffers would last 0.4 ms at 20 MS/s.
BUFFERED_SAMPLES = 1 << 16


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
    """One gr-uhd block per entry of the radio's arguments."""

    def __init__(self, radio: Radio, carrier_hz: float, transmit: bool) -> None:
        checks.positive("carrier_hz", carrier_hz)
        ports, no_ports = signature([gr.sizeof_gr_complex] * radio.channels), signature([])
        super().__init__(
            "array_sink" if transmit else "array_source",
            *((ports, no_ports) if transmit else (no_ports, ports)),
        )
        self.radio, self.carrier_hz = radio, carrier_hz
        self._share = radio.channels // len(radio.devices)
        self.usrps = [self._open(args, transmit) for args in radio.devices]
        if radio.traits.caution:
            warnings.warn(radio.traits.caution, stacklevel=3)

    def _open(self, args: str, transmit: bool) -> Any:
        if "ccm_sim" in args:
            ctypes.CDLL(str(virtual_usrp_path()))  # loading it registers it with UHD
        traits = self.radio.traits
        extras = [traits.args, traits.args_below_1_ghz * (self.carrier_hz < 1e9)]
        stream = uhd.stream_args(cpu_format="fc32", channels=list(range(self._share)))
        address = ",".join(filter(None, [args, *extras]))
        usrp = uhd.usrp_sink(address, stream, "") if transmit else uhd.usrp_source(address, stream)
        if usrp.get_num_mboards() > 1:
            self.radio.require_shared_references()
        for board in range(usrp.get_num_mboards()):
            if subdev := self.radio.subdev or traits.subdev:
                usrp.set_subdev_spec(subdev, board)
        return usrp

    def _channels(self) -> list[tuple[Any, int]]:
        return [(usrp, channel) for usrp in self.usrps for channel in range(self._share)]

    def _boards(self) -> list[tuple[Any, int]]:
        return [(usrp, board) for usrp in self.usrps for board in range(usrp.get_num_mboards())]

    def now_s(self) -> float:
        """The radio's time."""
        return self.usrps[0].get_time_now().get_real_secs()

    def _set_clock(self, unix_time: bool) -> None:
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
        first = self.usrps[0]
        if radio.time_source == "internal":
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

    def _configure(self, gain_db: float, antenna: str) -> None:
        for usrp in self.usrps:
            usrp.set_samp_rate(self.radio.sample_rate_hz)
            if abs(usrp.get_samp_rate() / self.radio.sample_rate_hz - 1) > 1e-6:
                raise ValueError(
                    f"the radio cannot run at sample_rate_hz {self.radio.sample_rate_hz:g}; "
                    f"the nearest is {usrp.get_samp_rate():g}"
                )
        for usrp, channel in self._channels():
            if antenna:
                usrp.set_antenna(antenna, channel)
            usrp.set_gain(gain_db, channel)
        self._tune()

    def _tune(self) -> None:
        timed = self.radio.traits.timed_tuning
        if timed:
            moment = uhd.time_spec(self.now_s() + COMMAND_LEAD_S)
            for usrp in self.usrps:
                usrp.set_command_time(moment)
        for usrp, channel in self._channels():
            usrp.set_center_freq(self.carrier_hz, channel)
        if timed:
            for usrp in self.usrps:
                usrp.clear_command_time()
            time.sleep(COMMAND_LEAD_S)
        for index, (usrp, channel) in enumerate(self._channels()):
            if abs(usrp.get_center_freq(channel) - self.carrier_hz) > 1e3:
                raise ValueError(f"channel {index} cannot tune to {self.carrier_hz / 1e6:g} MHz")
            if "lo_locked" in usrp.get_sensor_names(channel):
                _wait_for_lock(
                    usrp.get_sensor,
                    "lo_locked",
                    channel,
                    f"the LO of channel {index} does not lock: check the LO cables",
                )

    def arm(self, delay_s: float = 0.25) -> None:
        """Makes all devices begin at one sample. Call it just before the flowgraph starts."""
        start = uhd.time_spec(round(self.now_s() + delay_s, 2))
        for usrp in self.usrps:
            usrp.set_start_time(start)

    def set_gain_db(self, gain_db: float) -> None:
        """A chain's phase depends on its gain, so a change may call for a new calibration."""
        for usrp, channel in self._channels():
            usrp.set_gain(checks.finite("gain_db", gain_db), channel)


class array_source(_Array):
    """Out: one port per channel, on a shared clock and tuned together.

    It sets the radio's time: to 0, or with `unix_time` to the host's, which front ends need.
    """

    def __init__(self, radio: Radio, carrier_hz: float, unix_time: bool = False) -> None:
        super().__init__(radio, carrier_hz, transmit=False)
        if unix_time:
            radio.require_shared_references()
        self._set_clock(unix_time)
        # After a time-out GNU Radio rests for 250 ms, which would overflow a timed start.
        for usrp in self.usrps:
            usrp.set_recv_timeout(RECEIVE_TIMEOUT_S, True)
            for channel in range(self._share):
                usrp.set_min_output_buffer(channel, BUFFERED_SAMPLES)
        sources = radio.traits.rx_lo_sources
        for index, (usrp, channel) in enumerate(self._channels()):
            self.connect((usrp, channel), (self, index))
            # Before tuning, or the channels would tune their own LOs.
            if sources:
                usrp.set_lo_source(sources[min(index, len(sources) - 1)], "all", channel)
                usrp.set_lo_export_enabled(index == 0, "all", channel)
        self._configure(radio.rx_gain_db, radio.rx_antenna)


class array_sink(_Array):
    """In: one port per channel.

    Unless it must `set_clock`, it shares the time of the radio's `array_source`.
    """

    def __init__(self, radio: Radio, carrier_hz: float, set_clock: bool = False) -> None:
        gain_db = radio.require_transmitter()
        super().__init__(radio, carrier_hz, transmit=True)
        if set_clock:
            self._set_clock(unix_time=False)
        for index, (usrp, channel) in enumerate(self._channels()):
            self.connect((self, index), (usrp, channel))
        self._configure(gain_db, radio.tx_antenna)

    def silence(self) -> None:
        """Turns the gain down, for the bursts that the radio still holds."""
        for usrp, channel in self._channels():
            usrp.set_gain(usrp.get_gain_range(channel).start(), channel)
