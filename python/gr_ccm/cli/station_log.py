"""Follows a running base station from beside its data path: faults, a summary and a result file."""

import sys
from collections import Counter, deque
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._core.engine import BEARING
from .._core.units import decibels
from ..blocks import Frame, Tap
from ..io import ResultWriter
from ..radio import Setup
from .output import Report, number, tally

TAP_DEPTH = 1024
SUMMARISED_FRAMES = 256
TAG_COLUMNS = ("pilot", "noise_power", "noise_source", "offset_hz", "delay_samples", "cause")


class StationLog:
    """As a context it writes the result file, also when the run ends in an error."""

    def __init__(self, setup: Setup, out: Path | None) -> None:
        link = self._link = setup.link
        response = (
            link.users,
            link.antennas,
            *[setup.frame_format.subcarriers][: bool(setup.frame_format.subcarriers)],
        )
        self._shapes: dict[str, tuple[tuple[int, ...], Any]] = {
            "ls": (response, "c8"),
            "channel": (response, "c8"),
            "bearings": ((link.rows,), BEARING),
            "downlink": ((link.users, link.antennas), "c8"),
        }
        constants = {
            "software": f"gr-ccm {__version__}",
            "method": link.method,
            "uplink_hz": link.uplink_hz,
            "downlink_hz": setup.downlink_hz,
            "positions_m": link.array.positions_m,
        }
        self._writer = ResultWriter(out, constants) if out else None
        self._taps: dict[str, Tap] = {}
        self._waiting: dict[int, dict[str, Frame]] = {}
        self._recent: deque[dict[str, Any]] = deque(maxlen=SUMMARISED_FRAMES)
        self._frames = 0
        self._valid = {name: np.zeros(link.users, int) for name in ("valid", "downlink_valid")}
        self._faults: Counter[str] = Counter()
        self._warnings: Counter[str] = Counter()

    def watch(self, graph: Any, **ports: tuple[Any, int]) -> None:
        for name, port in ports.items():
            self._taps[name] = Tap(*self._shapes[name], depth=TAP_DEPTH)
            graph.connect(port, self._taps[name].block)

    def collect(self) -> None:
        for name, tap in self._taps.items():
            for frame in tap.take():
                self._waiting.setdefault(frame.number, {})[name] = frame
        for frame_number, parts in list(self._waiting.items()):
            if len(parts) < len(self._taps) and len(self._waiting) < TAP_DEPTH:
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
        self._frames += 1
        self._recent.extend([row] if frame.valid.any() else [])
        self._note(frame)
        if self._writer:
            self._writer.append(row)

    def _note(self, frame: Frame) -> None:
        warnings = [frame.warning] if frame.warning else []
        for counts, texts, kind in (
            (self._faults, frame.causes, ""),
            (self._warnings, warnings, "warning: "),
        ):
            counts.update(texts)
            # Each is told once; the summary has how often it came.
            for text in (text for text in texts if counts[text] == 1):
                print(f"frame {frame.number}: {kind}{text}", file=sys.stderr, flush=True)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        for parts in self._waiting.values():
            self._add(parts)
        if self._writer:
            self._writer.close()

    def _median(self, name: str) -> list[float]:
        recent = [
            [row[name][user] for row in self._recent if row["valid"][user]]
            for user in range(self._link.users)
        ]
        return [float(np.median(values)) if values else np.nan for values in recent]

    def report(self, counts: dict[str, int]) -> Report:
        medians = {
            name: self._median(name) for name in ("azimuth_deg", "offset_hz", "predicted_nmse_db")
        }
        rows = [
            (
                str(user),
                *(str(total[user]) for total in self._valid.values()),
                *(
                    number(medians[name][user], unit)
                    for name, unit in zip(medians, ("°", " Hz", " dB"), strict=True)
                ),
            )
            for user in range(self._link.users)
        ]
        summary = (
            f"{self._frames} frames: "
            + ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in counts.items())
            + "."
        )
        summary += tally(self._faults, self._warnings)
        telling = [fault for fault, _ in self._faults.most_common() if "no burst" not in fault]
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
            "faults": dict(self._faults),
            "warnings": dict(self._warnings),
        }
        header = ("User", "Uplink frames", "Downlink frames", "Azimuth", "Offset", "Predicted NMSE")
        return Report(
            data,
            header,
            rows,
            summary,
            "" if self._valid["valid"].any() else f"no frame was valid: {cause}",
        )
