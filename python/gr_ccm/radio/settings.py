"""What a radio is, and what each kind of USRP needs to be coherent."""

from collections.abc import Sequence
from dataclasses import dataclass

from .. import _kernels
from .._core import checks


@dataclass(frozen=True)
class Profile:
    timed_tuning: bool = True
    phase_repeats: bool = False  # after a retune to the same carrier
    transmits: bool = True
    args: str = ""
    args_below_1_ghz: str = ""
    subdev: str = ""
    rx_lo_sources: Sequence[str] = ()  # per channel; the first channel exports its LO
    caution: str = ""


PROFILES = {
    "generic": Profile(),
    "b210": Profile(subdev="A:A A:B"),
    "x310-ubx": Profile(phase_repeats=True, args_below_1_ghz="dboard_clock_rate=20e6"),
    "x310-twinrx": Profile(
        phase_repeats=True,
        transmits=False,
        subdev="A:0 A:1 B:0 B:1",
        rx_lo_sources=("internal", "companion", "external", "external"),
    ),
    "n310": Profile(args="rx_lo_source=external,tx_lo_source=external"),
    "n320": Profile(
        rx_lo_sources=("external",),
        caution="the N321's LO outputs must be enabled beforehand: gr-uhd has no call for that",
    ),
    "x410": Profile(timed_tuning=False),
}
REFERENCES = ("internal", "external", "gpsdo")


@dataclass(frozen=True)
class Radio:
    """One or several USRPs that act as one.

    Args:
        args: UHD's device arguments. Give a list for devices that UHD cannot open together,
            such as B210s; each then has an equal share of the channels.
        tx_gain_db: nothing transmits until this is given.
        amplitude: of pilots and beacons, as a share of full scale.
    """

    args: str | Sequence[str]
    channels: int = 1
    profile: str = "generic"
    sample_rate_hz: float = 1e6
    clock_source: str = "internal"
    time_source: str = "internal"
    rx_gain_db: float = 30.0
    tx_gain_db: float | None = None
    rx_antenna: str = ""
    tx_antenna: str = ""
    subdev: str = ""
    amplitude: float = 0.25

    def __post_init__(self) -> None:
        if (
            not isinstance(self.args, Sequence)
            or not self.devices
            or not all(isinstance(args, str) and args.strip(", ") for args in self.devices)
        ):
            raise ValueError(
                "args must name the device, as in type=ccm_sim or addr=192.168.10.2: "
                "empty arguments would search the whole network"
            )
        if checks.whole("channels", self.channels, 1, _kernels.max_antennas) % len(self.devices):
            raise ValueError(
                f"{len(self.devices)} devices cannot share {self.channels} channels equally"
            )
        for name, choices in (
            ("profile", PROFILES),
            ("clock_source", REFERENCES),
            ("time_source", REFERENCES),
        ):
            object.__setattr__(self, name, checks.choice(name, getattr(self, name), choices))
        checks.positive("sample_rate_hz", self.sample_rate_hz)
        checks.finite("rx_gain_db", self.rx_gain_db)
        if self.tx_gain_db is not None:
            checks.finite("tx_gain_db", self.tx_gain_db)
        if not 0 < checks.finite("amplitude", self.amplitude) <= 0.7:
            raise ValueError(f"amplitude must be above 0 and at most 0.7, not {self.amplitude}")
        if len(self.devices) > 1:
            self.require_shared_references()

    def __str__(self) -> str:
        return "; ".join(self.devices)

    @property
    def devices(self) -> list[str]:
        return [self.args] if isinstance(self.args, str) else list(self.args)

    @property
    def traits(self) -> Profile:
        return PROFILES[self.profile]

    @property
    def phase_repeats(self) -> bool:
        return self.traits.phase_repeats or all(
            "retune=repeatable" in args for args in self.devices
        )

    def require_shared_references(self) -> None:
        if "internal" in (self.clock_source, self.time_source):
            raise ValueError(
                "several USRPs need one clock and one PPS: "
                'set clock_source and time_source to "external"'
            )

    def require_transmitter(self) -> float:
        if not self.traits.transmits:
            raise ValueError(f"the profile {self.profile} cannot transmit")
        if self.tx_gain_db is None:
            raise ValueError("nothing is transmitted until tx_gain_db is given for this radio")
        return self.tx_gain_db
