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
from .references import LOCK_TIMEOUT_S as LOCK_TIMEOUT_S
from .references import Check, failing, lock_to_reference, named, set_time_at_pps, wait_for_pps
from .settings import Radio
from .streaming import Starter, count_reports
from .tuning import COMMAND_LEAD_S as COMMAND_LEAD_S
from .tuning import tune

RECEIVE_TIMEOUT_S = 0.5
# By then the empty burst that makes a sink's streamer has left, and gr-uhd has read its reports.
SINK_START_S = 0.2
GAIN_TOLERANCE_DB = 0.51
# Less than this turns a phase by under a degree an hour.
NEGLIGIBLE_HZ = 5e-7
# GNU Radio's own buffers would last 0.4 ms at 20 MS/s.
BUFFERED_SAMPLES = 1 << 16

_OPEN: weakref.WeakValueDictionary[str, "_Array"] = weakref.WeakValueDictionary()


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
        sending = radio.traits.transmit_args
        if transmit and sending in self._addresses[0] and sending not in first._addresses[0]:
            warnings.warn(
                f"the radio is already open without {sending}, so its transmitters are not "
                "coherent: give the source's Radio the tx_gain_db too",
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
            # One channel is every device's default, and a B200 has no second front end to name.
            if subdev := self.radio.subdev or self.radio.traits.subdev * (self._share > 1):
                usrp.set_subdev_spec(subdev, board)
        return usrp

    def _channels(self) -> list[tuple[Any, int]]:
        return [(usrp, channel) for usrp in self.usrps for channel in range(self._share)]

    def _boards(self) -> list[tuple[Any, int]]:
        return [(usrp, board) for usrp in self.usrps for board in range(usrp.get_num_mboards())]

    def now_s(self) -> float:
        """The radio's time."""
        return self.usrps[0].get_time_now().get_real_secs()

    def _require(self, check: Check) -> None:
        if check.cure and check.essential:
            raise RuntimeError(f"{check.figure}: {check.cure}")
        if check.cure:
            warnings.warn(f"{check.figure}: {check.cure}", stacklevel=5)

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
            if self._transmit and self._share > 1:
                usrp.set_start_time(usrp.get_time_now() + uhd.time_spec(SINK_START_S / 4))
            usrp.start()
            usrp.stop()
            if self._transmit:
                # An RFNoC streamer lays the empty start of burst over the first end of burst.
                usrp.stop()

    def _set_time(self, unix_time: bool) -> None:
        if self.radio.time_source == "internal" and not self.radio.traits.needs_pps_edge:
            self.usrps[0].set_time_now(uhd.time_spec(0.0), 0)
            return
        self._require(edges := wait_for_pps(self._boards()))
        if not edges.cure:
            seconds = float(round(time.time()) + 1 if unix_time else 0)
            self._require(set_time_at_pps(self._boards(), seconds))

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
        self._tune(self.carrier_hz)
        self._require(self._lo_lock())
        # The range of the gain may depend on the carrier.
        self.set_gain_db(gain_db)

    def _tune(self, carrier_hz: float) -> None:
        channels = self._channels()
        shifts_hz = tune(self.radio, self._boards(), channels, carrier_hz, self._transmit)
        self._host_shifts_hz = shifts_hz
        for index, (usrp, channel) in enumerate(channels):
            if abs(usrp.get_center_freq(channel) - (shifts_hz[index] or 0) - carrier_hz) > 1e3:
                raise ValueError(f"channel {index} cannot tune to {carrier_hz / 1e6:g} MHz")

    def _lo_lock(self) -> Check:
        def is_locked(usrp: Any, channel: int) -> Callable[[], bool]:
            return lambda: usrp.get_sensor("lo_locked", channel).to_bool()

        channels = self._channels()
        name = "Transmit LO lock" if self._transmit else "LO lock"
        sensing = [
            index
            for index, (usrp, channel) in enumerate(channels)
            if "lo_locked" in usrp.get_sensor_names(channel)
        ]
        unlocked = [sensing[each] for each in failing([is_locked(*channels[at]) for at in sensing])]
        if not unlocked:
            return Check(name, f"{len(sensing)} of {len(channels)} channels report a lock")
        figure = f"the LO of {named('channel', unlocked)} reports no lock"
        if self.radio.traits.lock_sensor_errs:
            return Check(name, figure, "a healthy UBX may do so, so go by the signal", False)
        return Check(name, figure, "check the LO cables")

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
        self._require(lock_to_reference(radio, self._boards()))
        self._make_streamers()
        self._set_time(unix_time)
        self._configure(radio.rx_gain_db)
        for index, (usrp, channel) in enumerate(self._channels()):
            # After a time-out GNU Radio rests for 250 ms, which would overflow a timed start.
            usrp.set_recv_timeout(RECEIVE_TIMEOUT_S, True)
            usrp.set_min_output_buffer(channel, BUFFERED_SAMPLES)
            tuner = []
            if abs(shift_hz := self._host_shifts_hz[index] or 0) > NEGLIGIBLE_HZ:
                tuner = [native._host_tuner(shift_hz, usrp.get_samp_rate())]
                tuner[0].set_min_output_buffer(BUFFERED_SAMPLES)
            self.connect((usrp, channel), *tuner, (self, index))
        self._starter = Starter(self.usrps, radio.sample_rate_hz)
        self._listen(native._source_hook(self._starter.start, self.usrps))
        if (unix_time or len(self.usrps) > 1) and None in self._host_shifts_hz:
            warnings.warn(
                f"{carrier_hz / 1e6:g} MHz needs the radio's digital tuner, which gives each "
                "device a new phase at every start and overflow: choose a multiple of 10 MHz or a "
                "higher sample rate, or use --self-calibrate",
                stacklevel=2,
            )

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
            self._require(lock_to_reference(radio, self._boards()))
        self._make_streamers()
        # The empty burst must have left before the time is set, and its reports before a start.
        quiet_s = time.monotonic() + SINK_START_S * (self._share > 1)
        if set_clock:
            time.sleep(SINK_START_S * (self._share > 1))
            self._set_time(unix_time=False)
        for index, (usrp, channel) in enumerate(self._channels()):
            self.connect((self, index), (usrp, channel))
        self._reports = native._sink_hook()
        self.connect((self, 0), native._burst_reader(self._reports))
        self._listen(self._reports)
        for usrp in self.usrps:
            self._reports.outlive(usrp)
        self._configure(gain_db)
        time.sleep(max(quiet_s - time.monotonic(), 0))

    def arm(self, delay_s: float = 0.25) -> None:
        """Makes a stream without time tags begin at one sample on all devices."""
        start = uhd.time_spec(round(self.now_s() + delay_s, 2))
        for usrp in self.usrps:
            usrp.set_start_time(start)

    def counts(self) -> dict[str, int]:
        """The `late` bursts, `underflows` and `sequence_errors` that the radio has reported."""
        return count_reports(self._reports.events())

    def silence(self) -> None:
        """Turns the gain down, for the bursts that the radio still holds."""
        for usrp, channel in self._channels():
            usrp.set_gain(usrp.get_gain_range(channel).start(), channel)
