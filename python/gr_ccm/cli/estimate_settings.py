"""Settles the array, the carrier and the calibration for `estimate`.

Options go before the set-up, and that before what the files say. Where they disagree, it warns.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..array import Array
from ..calibration import Calibration
from ..io import parse_array
from ..io.facts import Facts
from .arguments import known_azimuths, link_options
from .pieces import NEGLIGIBLE_RETUNE, Input, Piece
from .self_calibration import learn_from

if TYPE_CHECKING:
    from ..radio import Setup


def setup_of(options: argparse.Namespace, stored: dict[str, Any] | None) -> "Setup | None":
    if not options.setup and not stored:
        return None
    from ..radio import Setup

    return Setup.load(options.setup) if options.setup else Setup(stored or {})


def given_settings(options: argparse.Namespace, setup: "Setup | None") -> dict[str, Any]:
    settings = (
        {key: value for key, value in setup.link_settings.items() if key != "users"}
        if setup
        else {}
    )
    if options.array:
        settings["array"] = parse_array(options.array)
    names = ("uplink_hz", "downlink_hz", "paths")
    settings |= {
        name: getattr(options, name) for name in names if getattr(options, name) is not None
    }
    settings |= link_options(options)
    if options.covariance and settings.get("method", "adaptive") != "adaptive":
        raise ValueError("--covariance works with the adaptive method only")
    return settings


def is_same_array(first: Array, second: Array) -> bool:
    one, other = (array.positions_m - array.positions_m[0] for array in (first, second))
    return one.shape == other.shape and abs(one - other).max() < 0.01 * abs(one).max()


def settled(given: dict[str, Any], facts: Facts, path: Path, masked: list[int]) -> dict[str, Any]:
    own: dict[str, Any] = {"array": facts.array, "uplink_hz": facts.uplink_hz}
    settings = {name: value for name, value in own.items() if value} | given
    for name in own:
        if name not in settings:
            raise ValueError(f"give --{name.replace('_', '-')}, or a set-up file with --setup")
    if facts.uplink_hz and abs(settings["uplink_hz"] / facts.uplink_hz - 1) > NEGLIGIBLE_RETUNE:
        warnings.warn(
            f"{path} has the carrier {facts.uplink_hz / 1e6:g} MHz, but "
            f"{settings['uplink_hz'] / 1e6:g} MHz is used",
            stacklevel=1,
        )
    elif facts.downlink_hz not in (None, facts.uplink_hz):
        settings.setdefault("downlink_hz", facts.downlink_hz)
    if facts.array and not is_same_array(facts.array, settings["array"]):
        warnings.warn(
            f"{path} has another array than the one that is given, and used", stacklevel=1
        )
    elif facts.array:
        masked = [*masked, *facts.array.masked]
    return settings | {"array": settings["array"].with_masked(masked)}


def describe_link(settings: dict[str, Any], given: dict[str, Any]) -> str:
    array, carrier = ("" if name in given else " from the file" for name in ("array", "uplink_hz"))
    array = " of two slants" * settings["array"].dual_polarised + array
    return (
        f"{len(settings['array'])} antennas{array}, at {settings['uplink_hz'] / 1e6:g} "
        f"MHz{carrier}."
    )


def calibration_for(
    options: argparse.Namespace, setup: "Setup | None", found: Input, facts: Facts
) -> Calibration | None:
    """A set-up's is for what is not calibrated yet."""
    path = options.calibration or (
        setup.calibration_path("receive") if setup and not facts.calibrated else None
    )
    if facts.calibrated and path:
        warnings.warn(
            f"these results have had their run's calibration, and now get {path} too", stacklevel=1
        )
    if not path or options.self_calibrate:
        return None
    settings = found.link_settings
    found.understood.append(f"Calibrated by {path}.")
    return Calibration.load(path, settings["uplink_hz"]).check(
        "receive", len(settings["array"]), settings["uplink_hz"]
    )


def learn(
    options: argparse.Namespace, found: Input, pieces: Iterator[Piece], **band: Any
) -> Calibration:
    own = (piece.values * (piece.carrier_hz is None or not found.retuned) for piece in pieces)
    found.learnt = learn_from(
        own,
        found.link_settings["array"],
        found.link_settings["uplink_hz"],
        known_azimuths(options),
        **band,
    )
    found.faults.clear()
    found.warnings.clear()
    return found.learnt
