"""What `estimate` works on, whatever the file is: pieces of LS estimates."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._core.checks import Values
from ..calibration import Calibration
from ..calibration.calibration import RANGES_UNKNOWN
from ..fault import Fault

# A smaller step moves no bearing up to 60° by a tenth of a degree.
NEGLIGIBLE_RETUNE = 1e-3


@dataclass(frozen=True)
class Piece:
    frames: Values  # their numbers
    values: Values  # [frame, user, antenna, subcarrier]
    noise_power: Values | None  # [frame, user]
    done: float  # the share of the input, with this piece
    interference_power: Values | None = None
    carrier_hz: float | None = None  # where it is not the link's
    file: int = 0
    columns: dict[str, Values] = field(default_factory=dict)  # to pass on, one value a frame
    chains: Sequence[Sequence[tuple[float, float]]] = ()  # each frame's, as a `Sighting` has them
    aimless: Values | None = None  # [frame], whether its chains leave it no bearing

    def frame(self, index: int) -> "Piece":
        one = slice(index, index + 1)
        noise, interference = (
            None if powers is None else powers[one]
            for powers in (self.noise_power, self.interference_power)
        )
        return replace(
            self,
            frames=self.frames[one],
            values=self.values[one],
            noise_power=noise,
            interference_power=interference,
            aimless=None if self.aimless is None else self.aimless[one],
            columns={name: values[one] for name, values in self.columns.items()},
        )


@dataclass
class Input:
    link_settings: dict[str, Any]
    understood: list[str]  # a line for each thing that was taken from the files, or for granted
    pieces: Iterator[Piece] = field(default_factory=lambda: iter(()))
    subcarriers: Values | None = None  # None has the estimator find them
    layout: str | None = None  # their name, if that was given
    faults: Counter[Fault] = field(default_factory=Counter)
    warnings: Counter[str] = field(default_factory=Counter)
    measures_noise: bool = False
    holds_estimates: bool = False  # whether the chains are yet to be checked on the pieces
    retuned: bool = False  # whether the pieces differ in their carrier
    centre_hz: float = 0.0  # of the link's carrier, from the tuned frequency
    calibrated: bool = False
    gives_ranges: bool = True
    learnt: Calibration | None = None

    def steer_at(self, centre_hz: float) -> None:
        """Moves the link's carrier to a signal that lies so far from the tuned frequency."""
        settings = self.link_settings
        if abs(centre_hz) > NEGLIGIBLE_RETUNE * settings["uplink_hz"]:
            settings["uplink_hz"] += centre_hz
            self.centre_hz = centre_hz
            self.understood.append(f"The signal lies at {settings['uplink_hz'] / 1e6:g} MHz.")

    def note_calibration(self, calibration: Calibration | None) -> None:
        self.calibrated |= calibration is not None
        if calibration and calibration.learnt and self.link_settings.get("nearest_m"):
            warnings.warn(RANGES_UNKNOWN, stacklevel=1)
            self.gives_ranges = False
