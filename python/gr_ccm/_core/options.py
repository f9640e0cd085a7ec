"""The options of `Link` that `Estimator` and `Tracker` pass on."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, TypedDict


class LinkOptions(TypedDict, total=False):
    max_beams: int | None
    kappa: int | None
    pas: str
    pas_shape: str
    mu: float | str
    threads: int
    nearest_m: float | None


def refuse_unknown(owner: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            close = get_close_matches(name, known, 1)
            hint = f"is {close[0]} meant?" if close else f"it takes {', '.join(known) or 'none'}"
            raise TypeError(f"{owner} has no argument {name!r}: {hint}") from None


def link_options(owner: Any, given: LinkOptions) -> dict[str, Any]:
    options: dict[str, Any] = dict(given)
    if options.pop("users", None) is not None:
        warnings.warn(
            "users has no effect: the shape of h_ls tells how many there are", stacklevel=3
        )
    own = [name for name in inspect.signature(owner).parameters if name != "options"]
    refuse_unknown(owner.__name__, options, [*own, *LinkOptions.__annotations__])
    return options
