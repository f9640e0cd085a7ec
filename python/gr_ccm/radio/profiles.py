"""What each kind of USRP needs to be coherent, from UHD's source and manual."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

RATE_TOLERANCE = 1e-6
# Up to two half-band stages and a CIC.
DECIMATIONS = sorted({halved * cic for halved in (1, 2, 4) for cic in range(1, 256)})
LARGEST_B210_DECIMATION = 512


@dataclass(frozen=True)
class Profile:
    timed_tuning: bool = True
    phase_repeats: bool = False  # after a retune to the same carrier, on the default master clock
    transmits: bool = True
    args: str = ""
    args_below_1_ghz: str = ""
    subdev: str = ""
    rx_lo_sources: Sequence[str] = ()  # per channel; the first channel exports its LO
    caution: str = ""  # for a device that has `lo_outputs` to enable, and is found without
    tx_lo_sources: Sequence[str] = ()
    lo_outputs: bool = False
    rx_antennas: Sequence[str] = ()  # of channels that would share a connector under one name
    clocks_hz: Sequence[float] = ()  # the master clocks to choose from, the default first
    free_clock_hz: float = 0  # the highest, if it may be any
    lock_sensor_errs: bool = False
    transmit_args: str = ""  # only for a radio that transmits
    needs_pps_edge: bool = False  # its phases repeat only if its time was set on one

    def master_clock_hz(self, sample_rate_hz: float) -> float | None:
        """One that gives the rate. None leaves the device's default."""
        if self.free_clock_hz:
            doublings = max(math.floor(math.log2(self.free_clock_hz / sample_rate_hz)), 0)
            return sample_rate_hz * min(1 << doublings, LARGEST_B210_DECIMATION)
        for clock_hz in self.clocks_hz:
            decimation = round(clock_hz / sample_rate_hz)
            if decimation in DECIMATIONS and is_rate(clock_hz / decimation, sample_rate_hz):
                return None if clock_hz == self.clocks_hz[0] else clock_hz
        return None

    def round_rates_near(self, sample_rate_hz: float) -> list[float]:
        """The nearest below and above that are whole kilohertz."""
        rates = {
            clock / step
            for clock in self.clocks_hz
            for step in DECIMATIONS
            if clock % (step * 1e3) == 0
        }
        below = sorted(rate for rate in rates if rate < sample_rate_hz)
        return below[-1:] + sorted(rate for rate in rates if rate > sample_rate_hz)[:1]


def is_rate(found_hz: float, wanted_hz: float) -> bool:
    return abs(found_hz / wanted_hz - 1) <= RATE_TOLERANCE


PROFILES = {
    "generic": Profile(),
    "b210": Profile(subdev="A:A A:B", free_clock_hz=30.72e6),
    "x310-ubx": Profile(
        phase_repeats=True,
        args_below_1_ghz="dboard_clock_rate=20e6",
        clocks_hz=(200e6, 184.32e6),
        lock_sensor_errs=True,
        needs_pps_edge=True,
    ),
    "x310-twinrx": Profile(
        phase_repeats=True,
        transmits=False,
        subdev="A:0 A:1 B:0 B:1",
        rx_lo_sources=("internal", "companion", "external", "external"),
        rx_antennas=("RX1", "RX2"),
        clocks_hz=(200e6,),
    ),
    "n310": Profile(
        args="rx_lo_source=external",
        transmit_args="tx_lo_source=external",
        clocks_hz=(125e6, 122.88e6, 153.6e6),
    ),
    "n320": Profile(
        rx_lo_sources=("external",),
        tx_lo_sources=("external",),
        lo_outputs=True,
        caution="no N321 is among the radios, so all of them need an LO from a generator",
        clocks_hz=(245.76e6, 250e6, 200e6),
    ),
    "x410": Profile(timed_tuning=False, clocks_hz=(245.76e6, 250e6)),
}
