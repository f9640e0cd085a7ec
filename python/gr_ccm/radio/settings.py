"""What a radio is."""

from collections.abc import Sequence
from dataclasses import dataclass

from .. import _kernels
from .._core import checks
from .profiles import PROFILES, Profile

__all__ = ["PROFILES", "REFERENCES", "Profile", "Radio"]
REFERENCES = ("internal", "external", "gpsdo")


@dataclass(frozen=True)
class Radio:
    """One or several USRPs that act as one.

    Args:
        args: UHD's device arguments. Give a list for devices that UHD cannot open together,
            such as B210s; each then has an equal share of the channels.
        tx_gain_db: nothing transmits until this is given.
        rx_antenna, tx_antenna: a name, or several with commas, which the channels take in turn.
        amplitude: of pilots and beacons, as a share of full scale.
        lowest_carrier_hz: of its source and its sink. UHD opens a device once, for both.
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
    lowest_carrier_hz: float | None = None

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
        if self.traits.rx_antennas and self.channels > 1 and len({*self.antennas(False)[:2]}) == 1:
            raise ValueError(
                f"two channels on {self.rx_antenna} would hear one connector: leave rx_antenna "
                f'out, or give "{",".join(self.traits.rx_antennas)}"'
            )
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
        return not self.phase_doubt

    @property
    def phase_doubt(self) -> str:
        """Why a stored calibration may not hold after the next start. Empty if it should."""
        if all("retune=repeatable" in args for args in self.devices):
            return ""
        if not self.traits.phase_repeats:
            return "this radio's phases may change at every tune"
        for args in self.devices:
            entries = (entry.partition("=") for entry in self.address(args, 1e9).split(","))
            given = {key.strip(): value for key, _, value in entries}.get("master_clock_rate")
            if given and float(given) != (usual_hz := self.traits.clocks_hz[0]):
                return (
                    f"this radio's phases change at every start on its master clock of "
                    f"{float(given) / 1e6:g} MHz (they repeat at rates that divide "
                    f"{usual_hz / 1e6:g} MHz)"
                )
        return ""

    def antennas(self, transmit: bool) -> list[str]:
        """Per channel; an empty name leaves the device's default."""
        given = (
            self.tx_antenna if transmit else self.rx_antenna or ",".join(self.traits.rx_antennas)
        )
        names = given.split(",")
        return [names[channel % len(names)].strip() for channel in range(self.channels)]

    def address(self, args: str, carrier_hz: float) -> str:
        """One device's arguments with those that its profile needs, unless they are given."""
        traits, clock_hz = self.traits, self.traits.master_clock_hz(self.sample_rate_hz)
        wanted = [traits.args, traits.transmit_args * (self.tx_gain_db is not None)]
        if clock_hz:
            wanted.append(f"master_clock_rate={clock_hz:.12g}")
        elif min(carrier_hz, self.lowest_carrier_hz or carrier_hz) < 1e9:
            wanted.append(traits.args_below_1_ghz)
        if traits.clocks_hz:
            # A later change of the reference resets an X310's converters.
            wanted.append(f"clock_source={self.clock_source},time_source={self.time_source}")
        given = {entry.partition("=")[0].strip() for entry in args.split(",")}
        extras = [
            entry
            for entry in ",".join(wanted).split(",")
            if entry and entry.partition("=")[0] not in given
        ]
        return ",".join([args, *extras])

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
