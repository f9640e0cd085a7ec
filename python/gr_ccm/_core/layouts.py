"""The subcarriers on which Wi-Fi cards report their channel estimates."""

import re

import numpy as np

from .checks import Values


def _tones(first: int, last: int, without: tuple[int, ...] = ()) -> Values:
    upper = np.setdiff1d(np.arange(first, last + 1), without)
    return np.concatenate([-upper[::-1], upper])


INTEL_5300 = np.r_[-28:-1:2, -1, 1:28:2, 28]
# The FFT's size, and the tones that are sent: all of them first, then those without the pilots.
_LAYOUTS: dict[str, tuple[int, list[Values]]] = {
    "wifi20": (64, [_tones(1, 28), _tones(1, 26), _tones(1, 28, (7, 21)), _tones(1, 26, (7, 21))]),
    "wifi40": (128, [_tones(2, 58), _tones(2, 58, (11, 25, 53))]),
    "wifi80": (256, [_tones(2, 122), _tones(2, 122, (11, 39, 75, 103))]),
    "intel5300": (0, [INTEL_5300]),
    "intel5300-40": (0, [np.arange(-58, 59, 4)]),
}
NAMES = tuple(_LAYOUTS)


def layout_named(text: str) -> str | None:
    """Whatever its case and punctuation: "Wi-Fi 20 MHz" is "wifi20"."""
    plain = re.sub(r"[\W_]|mhz", "", text.lower()).replace("530020", "5300")
    return next((name for name in NAMES if name.replace("-", "") == plain), None)


def readings(text: str, count: int) -> list[tuple[Values, Values]]:
    """What `count` values may be, the likeliest first: their indices, and which are used."""
    if (name := layout_named(text)) is None:
        raise ValueError(f"subcarriers must be indices or one of {', '.join(NAMES)}, not {text!r}")
    size, sets = _LAYOUTS[name]
    whole = [np.arange(size) - size // 2] if size else []
    found = [tones for tones in (*whole, *sets) if len(tones) == count]
    if not found:
        counts = sorted({len(tones) for tones in (*whole, *sets)})
        raise ValueError(f"{name} has {' or '.join(map(str, counts))} subcarriers, not {count}")
    found += [np.fft.ifftshift(tones) for tones in found if size]
    return [(tones, np.isin(tones, sets[0])) for tones in found]
