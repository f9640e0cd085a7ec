"""The calibration and its file."""

import json
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from .._core import checks
from .._core.checks import Values
from ..io.atomic import atomic_path
from ..io.tables import read_table
from ..io.text import check_version, parse_json, read_text

FORMAT = "gr-ccm-calibration"
VERSION = 2
# What version 2 adds. A calibration without them is written as version 1.
ADDED_FIELDS = ("radio_gain_db", "uncertainty_deg", "relative")
RANGES_UNKNOWN = (
    "ranges are not known: a calibration from traffic cannot tell the curvature of near users' "
    "waves from errors of the chains. Calibrate with a reference to have them"
)
DIRECTIONS = ("receive", "transmit")
# Chain phases are the same within this share of the carrier.
CARRIER_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Calibration:
    """What each chain does to a signal. Applying the calibration undoes it.

    If it is `relative`, all direction cosines are off by one amount, which no estimate of a
    channel minds.
    """

    direction: str
    carrier_hz: float
    gains: Values  # complex, per channel
    delays_samples: Values
    sample_rate_hz: float | None = None  # None if no delays were measured
    created: datetime = field(default_factory=lambda: datetime.now(UTC))
    radio_gain_db: float | None = None  # at which it was measured
    uncertainty_deg: float | None = None  # rms, of phases that were learnt from traffic
    relative: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "direction", checks.choice("direction", self.direction, DIRECTIONS)
        )
        checks.positive("carrier_hz", self.carrier_hz)
        if self.sample_rate_hz is not None:
            checks.positive("sample_rate_hz", self.sample_rate_hz)
        for name in ("radio_gain_db", "uncertainty_deg"):
            if getattr(self, name) is not None:
                checks.finite(name, getattr(self, name))
        if not isinstance(self.relative, bool):
            raise ValueError(f"relative must be true or false, not {self.relative!r}")
        usable = np.isfinite(self.gains) & (self.gains != 0) & np.isfinite(self.delays_samples)
        if not usable.size or not usable.all():
            raise ValueError(
                "a calibration needs a finite gain that is not zero, and a finite delay, for "
                "each channel"
            )

    @property
    def channels(self) -> int:
        return len(self.gains)

    @property
    def learnt(self) -> bool:
        """Whether it is from traffic, which takes the users' mean curvature for the chains'."""
        return self.uncertainty_deg is not None

    @property
    def age_hours(self) -> float:
        return (datetime.now(UTC) - self.created).total_seconds() / 3600

    def check(
        self, direction: str, channels: int, carrier_hz: float, sample_rate_hz: float | None = None
    ) -> "Calibration":
        """Refuses use on chains that it was not made for."""
        if self.direction != direction:
            raise ValueError(f"the calibration is for {self.direction}, not for {direction}")
        if self.channels != channels:
            raise ValueError(
                f"the calibration has {self.channels} channels, but there are {channels}: "
                "calibrate again"
            )
        if abs(self.carrier_hz / carrier_hz - 1) > CARRIER_TOLERANCE:
            raise ValueError(
                f"the calibration is for the carrier {self.carrier_hz / 1e6:g} MHz, not "
                f"{carrier_hz / 1e6:g} MHz: calibrate again"
            )
        if (
            sample_rate_hz
            and self.sample_rate_hz
            and abs(self.sample_rate_hz / sample_rate_hz - 1) > 1e-6
        ):
            raise ValueError(
                f"the calibration is for the sample rate {self.sample_rate_hz:g} S/s, not "
                f"{sample_rate_hz:g} S/s: calibrate again"
            )
        return self

    def response(self, frequencies: Values) -> Values:
        """[channel, frequency], for frequencies in cycles per sample."""
        return self.gains[:, None] * np.exp(
            -2j * np.pi * np.outer(self.delays_samples, frequencies)
        )

    def part(self, channels: slice) -> "Calibration":
        return replace(
            self, gains=self.gains[channels], delays_samples=self.delays_samples[channels]
        )

    def to_document(self) -> dict[str, Any]:
        added = {name: getattr(self, name) for name in ADDED_FIELDS}
        added = {
            name: value for name, value in added.items() if value is not None and value is not False
        }
        return {
            "format": FORMAT,
            "version": VERSION if added else 1,
            "direction": self.direction,
            "carrier_hz": self.carrier_hz,
            "sample_rate_hz": self.sample_rate_hz,
            "created": self.created.isoformat(timespec="seconds"),
            **added,
            "channels": [
                {
                    "gain_db": float(20 * np.log10(abs(gain))),
                    "phase_deg": float(np.angle(gain, deg=True)),
                    "delay_samples": float(delay),
                }
                for gain, delay in zip(self.gains, self.delays_samples, strict=True)
            ],
        }

    def save(self, path: str | Path) -> None:
        with atomic_path(path) as draft:
            draft.write_text(json.dumps(self.to_document(), indent=2) + "\n")

    @classmethod
    def load(cls, path: str | Path, carrier_hz: float | None = None) -> "Calibration":
        """gr-ccm's own, or gr-doa's, which is taken to be for `carrier_hz` since it names none."""
        text = read_text(Path(path))
        if text.strip() and "{" not in text:
            return cls._from_gr_doa(Path(path), carrier_hz)
        try:
            return cls.from_document(parse_json(text), str(path))
        except json.JSONDecodeError as error:
            raise ValueError(
                f"{path} is not a whole calibration file ({error}): calibrate again"
            ) from error

    @classmethod
    def _from_gr_doa(cls, path: Path, carrier_hz: float | None) -> "Calibration":
        table = read_table(path)
        form = "gr-ccm's JSON, or gr-doa's linear gain and phase in radians on a line per antenna"
        if len(table.rows[0][1]) != 2 or any(table.header):
            raise ValueError(f"{path} is no calibration: there is {form}")
        sizes, phases = (np.array(table.column(index, "")) for index in range(2))
        if sizes.min() <= 0 or abs(phases).max() > 2 * np.pi + 1e-3:
            raise ValueError(f"{path} looks like dB or degrees, but a calibration is {form}")
        if carrier_hz is None:
            raise ValueError(f"{path} is gr-doa's, which names no carrier: give carrier_hz")
        created = datetime.fromtimestamp(path.stat().st_mtime, UTC)
        return cls(
            "receive",
            carrier_hz,
            sizes * np.exp(1j * phases),
            np.zeros(len(sizes)),
            created=created,
        )

    @classmethod
    def from_document(cls, document: Any, origin: str) -> "Calibration":
        try:
            if document["format"] != FORMAT:
                raise KeyError("format")
            check_version(origin, document.get("version"), VERSION)
            gain_db, phase_deg, delays = (
                np.array([checks.finite(key, channel[key]) for channel in document["channels"]])
                for key in ("gain_db", "phase_deg", "delay_samples")
            )
            gains = 10 ** (gain_db.clip(-200, 200) / 20) * np.exp(1j * np.radians(phase_deg))
            created = datetime.fromisoformat(document["created"]).astimezone(UTC)
            return cls(
                document["direction"],
                document["carrier_hz"],
                gains,
                delays,
                document["sample_rate_hz"],
                created,
                **{name: document[name] for name in ADDED_FIELDS if name in document},
            )
        except (KeyError, TypeError) as error:
            raise ValueError(
                f"{origin} is no calibration, or lacks {error}: calibrate again"
            ) from error
