"""The one TOML file that describes the array, the link and the radios of both ends."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

from .._core import checks
from ..array import Array
from ..frame_format import FrameFormat
from ..io.arrays import array_from_table, table_of
from ..io.quantities import parse_quantity
from ..io.text import check_version, read_toml
from ..link import Link
from .network import endpoint
from .settings import Radio

SETUP_VERSION = 2
FIRST_PORT = 5570
TABLES = (
    "array",
    "link",
    "frame",
    "base_station",
    "base_radio",
    "user_radio",
    "reference_radio",
    "calibration",
    "network",
    "front_ends",
)
_UNITS = {"_hz": "Hz", "_s": "s", "_db": "dB", "_deg": "deg", "_m": "m"}


@dataclass(frozen=True)
class StationOptions:
    guard_bins: float = 3.0
    phase_tolerance_deg: float = 25.0


@dataclass(frozen=True)
class CalibrationOptions:
    receive: str = ""
    transmit: str = ""
    azimuth_deg: float | None = None  # of the reference; None is a splitter


@dataclass(frozen=True)
class NetworkOptions:
    schedule: str | int = FIRST_PORT
    feedback: list[str | int] | None = None  # per user
    feedback_bits: int = 0


@dataclass(frozen=True)
class FrontEnd:
    address: str | int
    channels: int
    args: str | list[str]


def _build(kind: Callable[..., Any], name: str, table: Any, **fixed: Any) -> Any:
    """Calls `kind` with a table's entries, whose numbers may carry units."""
    if not isinstance(table, dict):
        raise ValueError(f"{name} must be a table, written [{name}]")
    parameters = inspect.signature(kind.__init__).parameters  # type: ignore[misc]
    known = [key for key in list(parameters)[1:] if key not in fixed]
    arguments = {}
    for key, value in table.items():
        if key not in known:
            raise ValueError(f"[{name}] has no key {key}; {_suggestion(key, known)}")
        unit = next((unit for ending, unit in _UNITS.items() if key.endswith(ending)), None)
        arguments[key] = value if unit is None else parse_quantity(value, unit, f"[{name}] {key}")
    for key in known:
        if parameters[key].default is inspect.Parameter.empty and key not in arguments:
            raise ValueError(f"[{name}] needs {key}")
    try:
        return kind(**fixed, **arguments)
    except ValueError as error:
        raise ValueError(f"[{name}] {error}") from error


def _suggestion(name: str, known: list[str]) -> str:
    close = get_close_matches(name, known, 1)
    return f"is {close[0]} meant?" if close else f"there are {', '.join(known)}"


class Setup:
    """docs/usrp.md describes the file. Paths in it are relative to `folder`."""

    def __init__(self, document: dict[str, Any], folder: Path = Path()) -> None:
        check_version("the set-up", document.get("version", SETUP_VERSION), SETUP_VERSION)
        for name in document.keys() - {"version", *TABLES}:
            raise ValueError(f"the set-up has no table [{name}]; {_suggestion(name, list(TABLES))}")
        self._document, self.folder = document, folder
        array = array_from_table(document.get("array", {}), folder)
        # Nothing says that two radios give both directions the same level.
        link = document.get("link", {})
        self.link: Link = _build(
            Link,
            "link",
            {"mu": "auto"} | link if isinstance(link, dict) else link,
            array=array,
            tracking=None,
        )
        # A file of CSI may have paths, and needs no frame.
        if "frame" in document or self.link.paths == 1:
            _ = self.frame_format
        self.station: StationOptions = _build(
            StationOptions, "base_station", document.get("base_station", {})
        )
        self.calibration: CalibrationOptions = _build(
            CalibrationOptions, "calibration", document.get("calibration", {})
        )
        self.network: NetworkOptions = _build(
            NetworkOptions, "network", document.get("network", {})
        )
        self.front_ends: list[FrontEnd] = [
            _build(FrontEnd, "front_ends", table) for table in document.get("front_ends", [])
        ]

    @cached_property
    def frame_format(self) -> FrameFormat:
        found: FrameFormat = _build(
            FrameFormat, "frame", self._document.get("frame", {}), link=self.link
        )
        if found.scheduling == "lockstep":
            raise ValueError('[frame] scheduling must be "fixed" or "live": a radio cannot wait')
        return found

    def __repr__(self) -> str:
        return f"<Setup: {self.link!r}, {self.frame_format!r}>"

    @classmethod
    def load(cls, path: str | Path) -> "Setup":
        path = Path(path)
        document = read_toml(path)
        try:
            return cls(document, path.parent)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from error

    @property
    def link_settings(self) -> dict[str, Any]:
        """The arguments of the link, with the carriers as numbers."""
        carriers = {"uplink_hz": self.link.uplink_hz, "downlink_hz": self.link.downlink_hz}
        return {**self._document["link"], "array": self.link.array, **carriers}

    def with_array(self, array: Array, whole: bool = True) -> "Setup":
        """On another array. One that is not `whole` keeps only what LS estimation needs."""
        link = (
            self._document["link"]
            if whole
            else {"uplink_hz": self.link.uplink_hz, "users": self.link.users}
        )
        return Setup(self._document | {"array": table_of(array), "link": link}, self.folder)

    def with_payload(self, payload: str | None) -> "Setup":
        """None leaves the file's."""
        if payload is None:
            return self
        frame = self._document.get("frame", {}) | {"payload": payload}
        return Setup(self._document | {"frame": frame}, self.folder)

    @property
    def downlink_hz(self) -> float:
        return self.link.downlink_hz or self.link.uplink_hz

    def radio(self, name: str, args: str | list[str] | None = None) -> Radio:
        """That of "base", "user" or "reference", with other device arguments if they are given."""
        table = f"{name}_radio"
        if table not in self._document:
            raise ValueError(f"the set-up needs the table [{table}]")
        channels = self.link.antennas if name == "base" else 1
        radio: Radio = _build(
            Radio,
            table,
            self._document[table],
            channels=channels,
            sample_rate_hz=self.frame_format.sample_rate_hz,
            lowest_carrier_hz=min(self.link.uplink_hz, self.downlink_hz),
        )
        return radio if args is None else replace(radio, args=args)

    def has_radio(self, name: str) -> bool:
        return f"{name}_radio" in self._document

    def calibration_path(self, direction: str) -> Path | None:
        name = getattr(self.calibration, direction)
        return self.folder / str(name) if name else None

    def feedback_address(self, user: int) -> str:
        checks.whole("user", user, 0, self.link.users - 1)
        addresses = self.network.feedback or [
            FIRST_PORT + 1 + index for index in range(self.link.users)
        ]
        if not isinstance(addresses, list) or len(addresses) != self.link.users:
            raise ValueError(
                f"[network] feedback must be a list of {self.link.users} addresses, one per user"
            )
        return endpoint(addresses[user])

    def for_recording(self) -> dict[str, Any]:
        """What a replay needs, without reference to other files."""
        tables = {name: self._document.get(name, {}) for name in ("link", "frame", "base_station")}
        return {
            "version": self._document.get("version", 1),
            "array": table_of(self.link.array),
            **tables,
        }
