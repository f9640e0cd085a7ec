"""Numbers as people type them: 2.4G, 2400 MHz, 70 mm, 0,07."""

import re
from decimal import Decimal

from .._core import checks

_NUMBER = re.compile(
    r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,3})?)\s*([^\d\s.,]*)", re.IGNORECASE
)
_MULTIPLES = {"": 0, "k": 3, "m": 6, "g": 9}
# Powers of ten. No unit here has both milli and mega, so letter case does not matter.
_UNITS = {
    "Hz": {
        prefix + name: power
        for prefix, power in _MULTIPLES.items()
        for name in ("", "hz", "s/s", "sps")
    },
    "m": {"": 0, "m": 0, "cm": -2, "mm": -3},
    "s": {"": 0, "s": 0, "ms": -3, "us": -6, "µs": -6},
    "dB": {"": 0, "db": 0},
    "deg": {"": 0, "deg": 0, "°": 0},
    "": {"": 0},
}


def looks_numeric(text: str) -> bool:
    return bool(_NUMBER.fullmatch(_tidied(text)))


def _tidied(text: str) -> str:
    return text.strip().lstrip("'").replace("−", "-").replace("_", "")


def parse_quantity(
    value: object, unit: str = "", name: str = "the value", *, decimal_comma: bool = False
) -> float:
    """A number in `unit`: "Hz", "m", "s", "dB", "deg" or "".

    A comma is a decimal mark. Where it could also separate thousands, that is an error, unless
    the caller knows of a `decimal_comma`.
    """
    if not isinstance(value, str):
        return checks.finite(name, value)
    match = _NUMBER.fullmatch(_tidied(value))
    if not match or match[2].lower() not in _UNITS[unit]:
        raise ValueError(f"{name} must be a number{f' in {unit}' * bool(unit)}, not {value!r}")
    digits = match[1]
    if not decimal_comma and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(
            f"{name} {value!r} is ambiguous: "
            f"write {digits.replace(',', '.')} or {digits.replace(',', '')}"
        )
    return checks.finite(
        name, float(Decimal(digits.replace(",", ".")).scaleb(_UNITS[unit][match[2].lower()]))
    )
