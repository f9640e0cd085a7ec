"""Follows a running base station from beside its data path: faults, a summary and a result file."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core.checks import Values
from .._core.engine import BEARING
from .._core.units import decibels
from ..blocks import Frame, Tap
from ..fault import Fault
from ..io import ResultWriter
from ..io.results import link_constants
from ..radio import Setup
from .attendance import Attendance
from .fault_notes import FaultNotes
from .output import Report, number, save, tally

TAP_DEPTH = 1024
# A row waits no longer for its downlink estimate, since a kill would lose it meanwhile.
LONGEST_WAIT_S = 0.8
SUMMARISED_FRAMES, STATUS_FRAMES = 256, 50
FIGURES = {"azimuth_deg": "°", "offset_hz": " Hz", "predicted_nmse_db": " dB"}
HEADINGS = ("Azimuth", "Offset", "Predicted NMSE")
TAG_COLUMNS = ("pilot", "noise_power", "noise_source", "offset_hz", "delay_samples", "cause")


class StationLog:
    """As a context it writes the result file, also when the run ends in an error."""

    def __init__(
        self, setup: Setup, out: Path | None, calibrated: bool, learnt: bool = False
    ) -> None:
        link = self._link = setup.link
        self._gives_ranges = link.nearest_m and not learnt
        response = (
            link.users,
            link.antennas,
            *[setup.frame_format.subcarriers][: bool(setup.frame_format.subcarriers)],
        )
        self._shapes: dict[str, tuple[tuple[int, ...], Any]] = {
            "ls": (response, "c8"),
            "channel": (response, "c8"),
            "bearings": ((link.rows,), BEARING),
            "downlink": (response if setup.frame_format.wideband_beams else response[:2], "c8"),
        }
        self._writer = ResultWriter(out, link_constants(link, calibrated)) if out else None
        self._taps: dict[str, Tap] = {}
        self._waiting: dict[int, dict[str, Frame]] = {}
        self._recent: deque[dict[str, Any]] = deque(maxlen=SUMMARISED_FRAMES)
        self._latest: deque[dict[str, Any]] = deque(maxlen=STATUS_FRAMES)
        self._frames, self._written = 0, -1
        self._valid = {name: np.zeros(link.users, int) for name in ("valid", "downlink_valid")}
        self._period_s = setup.frame_format.period_s
        self._patience_frames = max(
            LONGEST_WAIT_S / self._period_s, 2 * setup.frame_format.lead_frames
        )
        self._notes = FaultNotes(link.users, self._period_s)
        self._users = [Attendance(f"user {user}", self._period_s) for user in range(link.users)]

    def watch(self, graph: Any, ports: dict[str, tuple[Any, int]]) -> None:
        for name in ports.keys() & self._shapes.keys():
            self._taps[name] = Tap(*self._shapes[name], depth=TAP_DEPTH)
            graph.connect(ports[name], self._taps[name].block)

    def collect(self) -> None:
        for name, tap in self._taps.items():
            for frame in tap.take():
                # Its row has been written without it.
                if (
                    name != "downlink"
                    or frame.number > self._written
                    or frame.number in self._waiting
                ):
                    self._waiting.setdefault(frame.number, {})[name] = frame
        for frame_number, parts in list(self._waiting.items()):
            overdue = len(self._waiting) > self._patience_frames and len(parts) >= 3
            if len(parts) < len(self._taps) and len(self._waiting) < TAP_DEPTH and not overdue:
                break
            self._add(self._waiting.pop(frame_number))

    def _add(self, parts: dict[str, Frame]) -> None:
        if not {"ls", "channel", "bearings"} <= parts.keys():
            return
        frame, users = parts["channel"], np.arange(self._link.users)
        paths = parts["bearings"].data.reshape(len(users), -1)
        strongest = paths[users, paths["peak_power"].argmax(axis=1)]
        row = {
            "frame": np.full(len(users), frame.number),
            "time_s": np.full(len(users), frame.time_s),
            "user": users,
            "valid": frame.valid,
            **{name: strongest[name] for name in ("azimuth_deg", "elevation_deg")},
            **{name: frame.info[name] for name in TAG_COLUMNS},
            **({"range_m": frame.info["range_m"]} if self._gives_ranges else {}),
            "predicted_nmse_db": decibels(frame.info["predicted_nmse"]),
            "ls": np.where(
                frame.valid.reshape(-1, *[1] * (frame.data.ndim - 1)), parts["ls"].data, 0
            ),
            "channel": frame.data,
        }
        if "downlink" in self._taps:
            # The last frames of a run end before their feedback comes.
            downlink = parts.get("downlink")
            row["downlink_valid"] = downlink.valid if downlink else np.zeros(len(users), bool)
            row["downlink_channel"] = (
                downlink.data if downlink else np.zeros(self._shapes["downlink"][0], "c8")
            )
        for name, total in self._valid.items():
            total += row.get(name, 0)
        self._frames, self._written = self._frames + 1, frame.number
        self._recent.extend([row] if frame.valid.any() else [])
        self._latest.append(row)
        self._note(frame, row["azimuth_deg"])
        if self._writer:
            self._writer.append(row)

    def _note(self, frame: Frame, azimuths_deg: Values) -> None:
        self._notes.add(frame)
        for user, valid, cause, azimuth in zip(
            self._users, frame.valid, frame.info["cause"], azimuths_deg, strict=True
        ):
            if valid:
                user.heard(self._frames * self._period_s, f" at {azimuth:.1f}°")
            else:
                user.missed(self._frames * self._period_s, frame.fault or Fault.of_row(cause))

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        for parts in self._waiting.values():
            self._add(parts)
        if self._writer:
            save(self._writer)

    @staticmethod
    def _median(name: str, rows: Sequence[dict[str, Any]], user: int) -> float:
        values = [row[name][user] for row in rows if row["valid"][user]]
        return float(np.median(values)) if values else np.nan

    def _figures(self, rows: Sequence[dict[str, Any]], user: int) -> list[str]:
        return [number(self._median(name, rows, user), unit) for name, unit in FIGURES.items()]

    def status(self, summary: str = "") -> Report:
        """Of the last frames."""

        def share(name: str, user: int) -> str:
            valid = [row[name][user] for row in self._latest if name in row]
            return f"{np.mean(valid):.0%}" if valid else "-"

        rows = [
            (
                str(index),
                user.state,
                *(share(name, index) for name in self._valid),
                *self._figures(self._latest, index),
            )
            for index, user in enumerate(self._users)
        ]
        return Report({}, ("User", "State", "Uplink", "Downlink", *HEADINGS), rows, summary)

    def report(self, counts: dict[str, int]) -> Report:
        medians = {
            name: [self._median(name, self._recent, user) for user in range(self._link.users)]
            for name in FIGURES
        }
        rows = [
            (
                str(user),
                *(str(total[user]) for total in self._valid.values()),
                *self._figures(self._recent, user),
            )
            for user in range(self._link.users)
        ]
        summary = (
            f"{self._frames} frames: "
            + ", ".join(
                f"{count} {name.replace('_', ' ')}"
                for name, count in counts.items()
                if count or not name.startswith("transmit")
            )
            + "."
        )
        summary += tally(faults := self._notes.faults, self._notes.warnings)
        telling = [fault for fault, _ in faults.most_common() if fault.code != "no_burst"]
        cause = (
            telling[0]
            if telling
            else "no pilot was heard: is `gr-ccm user` running, with the same carriers and frame?"
        )
        data = {
            "frames": self._frames,
            **counts,
            **self._valid,
            **medians,
            "faults": dict(faults),
            "warnings": dict(self._notes.warnings),
        }
        header = ("User", "Uplink frames", "Downlink frames", *HEADINGS)
        return Report(
            data,
            header,
            rows,
            summary,
            "" if self._valid["valid"].any() else f"no frame was valid: {cause}",
        )
