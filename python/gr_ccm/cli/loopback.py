"""Run the whole link as a GNU Radio flowgraph, on a simulated channel or virtual USRPs."""

import argparse
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from ..array import SPEED_OF_LIGHT, Array
from ..evaluation.loopback_settings import (
    DOWNLINK_HZ,
    TOO_BUSY,
    UPLINK_HZ,
    LoopbackOutcome,
    LoopbackSettings,
)
from ..io import parse_array
from ..link import IgnoredOptionWarning
from ..sim import SHAPES
from .arguments import ARRAY_HELP, add_link_arguments, add_payload, count, link_options, quantity
from .data_report import data_table
from .output import Report, near_field_note, number, progress_bar

# Beyond this NMSE an estimate says next to nothing about the channel.
USELESS_NMSE_DB = -3
WIDEBAND_BEAMS = 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--radio", choices=("sim", "virtual"), default="sim")
    add("--antennas", type=count, help="of a ULA (default: 128, or 8 on virtual radios)")
    add("--spacing", type=quantity(), help="of that ULA, in wavelengths (default: 0.5)")
    add("--array", help=f"in place of the ULA: {ARRAY_HELP}")
    add("--users", type=count, default=1)
    add("--frames", type=count, help="default: 400, or 100 on virtual radios")
    add(
        "--snr-db",
        type=quantity("dB"),
        default=10.0,
        help="per antenna after despreading (default: 10)",
    )
    add("--uplink-hz", type=quantity("Hz"), default=UPLINK_HZ, help="default: 2 GHz")
    add("--downlink-hz", type=quantity("Hz"), help="default: 5%% above the uplink")
    add("--tdd", action="store_true", help="one carrier for both directions")
    add(
        "--half-width-deg",
        type=quantity("deg"),
        default=5.0,
        help="of each user's cluster (default: 5)",
    )
    add(
        "--within-deg",
        type=quantity("deg"),
        default=50.0,
        help="users lie this close to boresight (default: 50)",
    )
    add("--shape", choices=SHAPES, default="uniform", help="of the PAS")
    add("--drift-deg", type=quantity("deg"), default=0.0, help="each user's motion per frame")
    add(
        "--doppler",
        type=quantity(),
        help="in cycles per frame (default: block fading, or 7 Hz on virtual radios, 0.05 "
        "Hz with a payload)",
    )
    add("--subcarriers", type=count, default=0, help="wideband SRS pilots, through three paths")
    add(
        "--wideband-beams",
        type=int,
        help="that train all subcarriers (default: 32; 0 trains --beams at one frequency)",
    )
    add("--range-m", type=quantity("m"), help="of the users (default: the far field)")
    add("--no-adma", action="store_true", help="give every user a pilot alone")
    add("--feedback-bits", type=count, default=0, help="quantise the feedback")
    add("--no-calibration", action="store_true", help="leave the virtual radios uncalibrated")
    add("--profile", help="the USRP that the virtual radio behaves as, such as b210 or x310-ubx")
    add(
        "--ideal-air",
        action="store_true",
        help="no echoes, Doppler, loop delay or impairments of the virtual radios",
    )
    add(
        "--self-calibrate",
        action="store_true",
        help="learn the virtual radios' chains from the users' own pilots",
    )
    add_payload(parser)
    add(
        "--age-frames",
        type=count,
        default=0,
        help="the simulator uses a downlink estimate this much later; needs --doppler",
    )
    add("--seed", type=int, default=0)
    add(
        "--gui",
        action="store_true",
        help="show live views, with sliders, until the window is closed",
    )
    add_link_arguments(parser)


def _settings(options: argparse.Namespace) -> LoopbackSettings:
    virtual = options.radio == "virtual"
    if options.uplink_hz <= 0:
        raise ValueError("--uplink-hz must be positive")
    if options.tdd and options.downlink_hz is not None:
        raise ValueError("--tdd has no --downlink-hz of its own")
    if options.array and options.antennas:
        raise ValueError("give --array or --antennas, not both")
    if options.array and options.spacing is not None:
        warnings.warn("--spacing has no effect with --array", IgnoredOptionWarning, stacklevel=1)
    if options.no_adma and options.users == 1:
        warnings.warn("--no-adma has no effect with one user", IgnoredOptionWarning, stacklevel=1)
    if options.wideband_beams and options.beams:
        warnings.warn(
            "--beams has no effect with --wideband-beams", IgnoredOptionWarning, stacklevel=1
        )
    for name in ("no_calibration", "profile", "ideal_air", "self_calibrate"):
        if getattr(options, name) and not virtual:
            raise ValueError(f"--{name.replace('_', '-')} goes with --radio virtual")
    if options.no_calibration and options.self_calibrate:
        raise ValueError("give --no-calibration or --self-calibrate, not both")
    if options.age_frames and (virtual or options.doppler is None or not options.payload):
        raise ValueError("--age-frames goes with --payload and --doppler, in the simulator")
    if options.gui and options.plot:
        raise ValueError("give --gui or --plot, not both")
    spacing_m = (
        (0.5 if options.spacing is None else options.spacing) * SPEED_OF_LIGHT / options.uplink_hz
    )
    array = (
        parse_array(options.array)
        if options.array
        else Array.ula(options.antennas or (8 if virtual else 128), spacing_m)
    )
    downlink_hz = (
        options.uplink_hz * DOWNLINK_HZ / UPLINK_HZ
        if options.downlink_hz is None
        else options.downlink_hz
    )
    same = (
        "users",
        "snr_db",
        "uplink_hz",
        "half_width_deg",
        "shape",
        "within_deg",
        "drift_deg",
        "doppler",
        "subcarriers",
        "feedback_bits",
        "seed",
        "payload",
        "age_frames",
        "range_m",
    )
    wideband_beams = options.wideband_beams
    if wideband_beams is None:
        flat = (
            options.gui
            or options.self_calibrate
            or options.beams
            or options.method in ("ls", "sbem", "cs")
        )
        wideband_beams = WIDEBAND_BEAMS * bool(options.subcarriers and not flat)
    return LoopbackSettings(
        wideband_beams=wideband_beams,
        array=array,
        frames=options.frames or (0 if options.gui else 100 if virtual else 400),
        downlink_hz=None if options.tdd else downlink_hz,
        link_options=link_options(options),
        adma=not options.no_adma,
        **{name: getattr(options, name) for name in same},
    )


def _run(options: argparse.Namespace, settings: LoopbackSettings) -> LoopbackOutcome:
    watch: Any = None
    if options.gui:
        from ..gui.loopback_window import show_loopback
        from ..gui.station_window import StationWindow
        from ..gui.window import application

        if options.radio != "virtual":
            return show_loopback(settings)
        application()  # before any radio is opened

        def show_station(*shown: Any) -> Callable[[], bool]:
            return StationWindow(*shown).is_open

        watch = show_station
    with (
        nullcontext(lambda _: None)
        if watch
        else progress_bar("Frames", settings.frames) as progress
    ):
        if options.radio == "virtual":
            from ..evaluation.virtual_loopback import run_virtual_loopback

            return run_virtual_loopback(
                settings,
                progress,
                not options.no_calibration,
                profile=options.profile or "generic",
                ideal_air=options.ideal_air,
                self_calibrate=options.self_calibrate,
                watch=watch,
            )
        from ..evaluation.loopback import run_loopback

        return run_loopback(settings, progress)


def _cost(figures: dict[str, Any], name: str) -> str:
    if name == "downlink":
        beams, antennas = (
            figures["beams"],
            figures["antennas"] * figures.get("downlink_subcarriers", 1),
        )
        return f"{beams:g} of {antennas} beams, {1 - beams / antennas:.0%} saved"
    return f"{figures['pilots']:g} of {figures['users']} pilots"


def _failure(figures: dict[str, Any], frames: int) -> str:
    lost = 2 * figures["invalid"] > frames * figures["users"]
    if not (lost or figures["uplink_nmse_db"] > USELESS_NMSE_DB):
        return ""
    # To a receiver, a burst that was dropped as late is only one that it did not find.
    cause = TOO_BUSY if 2 * figures["late_bursts"] > frames else figures["fault"]
    return f"the link does not work: {cause or 'the estimates do not match the channel'}"


def execute(options: argparse.Namespace) -> Report:
    settings = _settings(options)
    outcome = _run(options, settings)
    if options.plot:
        from ..evaluation.plots import plot_loopback

        plot_loopback(options.plot, outcome)
    link = outcome.link
    figures = {
        "method": link.method,
        "antennas": link.antennas,
        "users": link.users,
        "snr_db": settings.snr_db,
        "radio": options.radio,
    } | outcome.figures
    if settings.wideband_beams:
        figures["downlink_subcarriers"] = settings.subcarriers
    shared = figures["pilots"] < link.users
    labels = {
        "ls": "LS, users mixed" if shared else "LS",
        "uplink": "Uplink",
        "downlink": "Downlink",
    }
    rows = [
        (label, number(figures[f"{name}_nmse_db"], " dB"), _cost(figures, name))
        for name, label in labels.items()
        if f"{name}_nmse_db" in figures
    ]
    summary = (
        f"{figures['frames']} frames of {link.method} in {'TDD' if options.tdd else 'FDD'} at "
        f"{settings.snr_db:g} dB; {figures['invalid']} estimates invalid."
    )
    summary += near_field_note(link) * bool(options.range_m)
    if options.self_calibrate:
        summary += (
            f"\nThe receive chains were learnt to {figures['receive_uncertainty_deg']:.1f}°. "
            "No azimuth is known, so bearings are relative."
        )
    if late := figures.get("late_bursts"):
        summary += f"\n{late} bursts came to the radios too late: {TOO_BUSY}."
    failure = (
        _failure(figures, figures["frames"] if options.gui else settings.frames)
        if options.radio == "virtual"
        else ""
    )
    data = data_table(figures) if options.payload else None
    return Report(figures, ("Estimate", "NMSE", "Training"), rows, summary, failure, data)
