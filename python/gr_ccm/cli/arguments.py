"""Arguments that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..frame_format import PAYLOADS
from ..io import parse_quantity
from ..io.atomic import check_writable
from ..link import METHODS

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
ARRAY_HELP = (
    "ula:8:0.07, ura:4x8:70mm, ura:4x8x2:43mm with two slants, uca:8:0.1:tr38901 "
    "with that pattern, or a file"
)


def _explained(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse would replace a ValueError's message with one that names no cause."""

    def parse_argument(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return parse_argument


def quantity(unit: str = "") -> Callable[[str], float]:
    return _explained(lambda text: parse_quantity(text, unit, "it"))


@_explained
def count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise ValueError(f"it must be a whole number above 0, not {text}")
    return int(text)


@_explained
def plot_path(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise ValueError(f"it must end in {', '.join(PLOT_SUFFIXES)}")
    check_writable(path)
    return path


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("estimator")
    group.add_argument("--method", type=str.lower, choices=METHODS, help="default: adaptive")
    group.add_argument(
        "--beams",
        type=lambda text: "auto" if text.lower() == "auto" else count(text),
        metavar="N|auto",
        help="ν, the downlink training beams",
    )
    group.add_argument("--kappa", type=count, help="κ, the bins in the paper's window (default: ν)")
    group.add_argument(
        "--pas", type=str.lower, choices=("dtft", "ls"), help="how ic-pccm gets the PAS"
    )
    group.add_argument(
        "--memory", type=count, help="frames that adaptive fits the PAS to (default: 1)"
    )
    group.add_argument(
        "--nearest-m",
        type=quantity("m"),
        help="users may be this near (default: all are in the far field)",
    )
    group.add_argument("--threads", type=count, help="across users")
    parser.add_argument("--plot", type=plot_path, metavar="FILE", help="write a plot")


def link_options(options: argparse.Namespace) -> dict[str, Any]:
    names = ("method", "beams", "kappa", "pas", "memory", "threads", "nearest_m")
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


@_explained
def _known_azimuth(text: str) -> tuple[int, float]:
    number, equals, azimuth = text.partition("=")
    if not equals or not number.strip().isdecimal():
        raise ValueError(f"it must be a number and its azimuth, as in 0=20, not {text}")
    return int(number), parse_quantity(azimuth, "deg", "the azimuth")


def add_self_calibration(parser: argparse.ArgumentParser, whose: str) -> None:
    add = parser.add_argument_group("self-calibration").add_argument
    add("--self-calibrate", action="store_true", help="learn the chains from the users' own pilots")
    add(
        "--known-azimuth",
        type=_known_azimuth,
        action="append",
        default=[],
        metavar=f"{whose.upper()}=DEG",
        help=f"of a {whose} in plain sight; may be repeated. Without one, bearings are relative",
    )


def known_azimuths(options: argparse.Namespace) -> dict[int, float]:
    if options.known_azimuth and not options.self_calibrate:
        raise ValueError("--known-azimuth goes with --self-calibrate")
    return dict(options.known_azimuth)


def add_payload(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--payload", type=str.lower, choices=PAYLOADS, help="send test data in both directions"
    )


def add_radio_arguments(parser: argparse.ArgumentParser, timed: bool = True) -> None:
    parser.add_argument(
        "setup", type=Path, help="the TOML file that describes array, link and radios"
    )
    parser.add_argument("--args", help="device arguments, in place of the file's")
    if timed:
        parser.add_argument(
            "--seconds", type=quantity("s"), help="stop after this long (default: at Ctrl-C)"
        )
