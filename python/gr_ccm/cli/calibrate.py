"""Measure the gain, phase and delay of every chain, and write the calibration files."""

import argparse
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from ..calibration import Calibration, from_csi
from ..io import open_csi, parse_array
from ..io.atomic import check_writable
from ..io.containers import open_variables
from ..io.quantities import looks_numeric, parse_quantity
from .arguments import ARRAY_HELP, add_self_calibration, known_azimuths, quantity
from .output import Report, number
from .radio_session import fresh_calibrations, transmitter
from .self_calibration import describe, learn_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="a TOML set-up, to measure with its radios; or uncalibrated CSI"
    )
    parser.add_argument(
        "--direction",
        choices=("receive", "transmit"),
        help="default: those that the set-up names files for; receive for CSI",
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="default: the set-up's file for the direction"
    )
    parser.add_argument("--args", help="device arguments, in place of the set-up's")
    add = parser.add_argument_group("from CSI").add_argument
    add("--array", help=ARRAY_HELP)
    add("--carrier-hz", type=quantity("Hz"))
    add("--azimuth-deg", help="of the source: a number, or the variable that has one for each row")
    add(
        "--variable",
        help="the variable that holds the CSI, such as downlink_channel from `gr-ccm run`",
    )
    add("--axes", help="its axes in order")
    add_self_calibration(parser, "row")


def _from_radios(options: argparse.Namespace) -> dict[Path, Calibration]:
    from ..radio import Setup, array_source

    if options.self_calibrate:
        raise ValueError(
            "on radios the chains are learnt as they run: use `gr-ccm run --self-calibrate`"
        )
    setup = Setup.load(options.file)
    directions = (
        [options.direction]
        if options.direction
        else ["receive"] + ["transmit"] * bool(setup.calibration.transmit and not options.out)
    )
    paths = {}
    for direction in directions:
        path = options.out or setup.calibration_path(direction)
        if path is None:
            raise ValueError(f"give --out, or name the {direction} file in [calibration]")
        check_writable(path)
        paths[direction] = path
    radio = setup.radio("base", options.args)
    source = array_source(radio, setup.link.uplink_hz)
    with transmitter(radio, setup.downlink_hz) if "transmit" in paths else nullcontext() as sink:
        found = fresh_calibrations(setup, source if "receive" in paths else None, sink)
    return {paths[direction]: calibration for direction, calibration in found.items()}


def _from_csi(options: argparse.Namespace) -> dict[Path, Calibration]:
    known = known_azimuths(options)
    for name in ("array", "carrier_hz", "out", *["azimuth_deg"] * (not options.self_calibrate)):
        if getattr(options, name) is None:
            raise ValueError(f"a calibration from CSI needs --{name.replace('_', '-')}")
    array = parse_array(options.array)
    pieces = open_csi(options.file, array.antennas, options.variable, options.axes).pieces()
    if options.self_calibrate:
        if options.azimuth_deg or options.direction == "transmit":
            raise ValueError(
                "--self-calibrate learns receive chains from a file, and takes --known-azimuth"
            )
        return {options.out: learn_from(pieces, array, options.carrier_hz, known)}
    values = np.concatenate(list(pieces))
    if looks_numeric(options.azimuth_deg):
        azimuths = np.array(parse_quantity(options.azimuth_deg, "deg", "--azimuth-deg"))
    elif variable := open_variables(options.file).get(options.azimuth_deg):
        azimuths = variable.read()
    else:
        raise ValueError(
            f"--azimuth-deg {options.azimuth_deg} is neither a number nor a variable of "
            f"{options.file}"
        )
    rows = values.reshape(-1, *values.shape[2:])
    return {
        options.out: from_csi(
            rows, array, options.carrier_hz, azimuths, options.direction or "receive"
        )
    }


def execute(options: argparse.Namespace) -> Report:
    found = _from_radios(options) if options.file.suffix.lower() == ".toml" else _from_csi(options)
    data, rows = {}, []
    for path, calibration in found.items():
        calibration.save(path)
        channels = calibration.to_document()["channels"]
        data[calibration.direction] = {"file": str(path), "channels": channels}
        rows += [
            (
                calibration.direction,
                str(index),
                number(chain["gain_db"], " dB", 2),
                number(chain["phase_deg"], "°"),
                number(chain["delay_samples"], digits=2),
            )
            for index, chain in enumerate(channels)
        ]
    return Report(
        data,
        ("Direction", "Channel", "Gain", "Phase", "Delay in samples"),
        rows,
        f"Wrote {', '.join(map(str, found))}."
        + "".join(f" {describe(each)}" for each in found.values() if options.self_calibrate),
    )
