"""What the commands say of a payload."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .output import Report, number

HEADER = ("Data with", "Uplink EVM", "BER", "Downlink EVM", "BER", "Sum rate")


def _ber(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.1e}" if value else "0"


def data_table(figures: Mapping[str, Any]) -> Report:
    """A row for each kind of knowledge that a loopback has tried."""
    kinds = {
        "ls_": f"LS on {figures['antennas']} beams",
        "": f"{figures['method']} on {figures['beams']:g} beams",
        "perfect_": "perfect knowledge",
    }
    rows = [
        [
            label,
            *(
                cell
                for direction in ("uplink", "downlink")
                for cell in (
                    number(figures.get(f"{kind}{direction}_evm_db"), " dB"),
                    _ber(figures.get(f"{kind}{direction}_ber")),
                )
            ),
            number(figures.get(f"{kind or 'downlink_'}sum_rate")),
        ]
        for kind, label in kinds.items()
        if not kind or f"{kind}sum_rate" in figures
    ]
    summary = "The sum rate is the downlink's, in bits per symbol."
    if age := figures.get("age_frames"):
        summary += f" Its estimates were {age:.3g} frames old"
        summary += f", or {figures['age_s']:.2f} s" if "age_s" in figures else ""
        summary += f": Doppler then adds an error of {number(figures['ageing_nmse_db'], ' dB')}."
    return Report({}, HEADER, rows, summary)


def with_data(report: Report, direction: str, receiver: Any, age_s: float = math.nan) -> Report:
    """Adds what a `payload_receiver` on a radio has heard, if there is one."""
    if receiver is None:
        return report
    found = receiver.figures()
    figures = {f"{direction}_{name}": found[name] for name in ("ber", "evm_db")}
    figures[f"{direction}_data_frames"] = found["heard"]
    line = (
        f"{direction.capitalize()} data: {found['heard']} frames, "
        f"EVM {number(found['evm_db'], ' dB')}, BER {_ber(found['ber'])}."
        if found["heard"]
        else f"No {direction} data were heard: do both ends have the same --payload?"
    )
    if math.isfinite(age_s):
        figures["age_s"] = age_s
        line += f" Downlink estimates are {age_s:.2f} s old when they are used."
    return replace(report, data=report.data | figures, summary=f"{report.summary}\n{line}".lstrip())
