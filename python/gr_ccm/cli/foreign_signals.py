"""What `estimate` is told of a signal that is not gr-ccm's own."""

import argparse
import warnings
from pathlib import Path

from .._core.checks import Values
from ..io import open_recording, parse_quantity
from ..io.containers import open_variables
from ..io.iq import is_recording
from ..link import IgnoredOptionWarning
from ..pilots import Waveform
from ..pilots.waveform import LONGEST
from .arguments import quantity

WITH_PILOTS, WITHOUT_PILOTS = ("max_offset_hz",), ("band", "squelch_db")


def add_signal_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("other links' signals").add_argument
    add(
        "--pilots",
        type=Path,
        metavar="FILE",
        help="a known waveform at the recording's sample rate: a row for each time that it "
        "is found",
    )
    add(
        "--max-offset-hz",
        type=quantity("Hz"),
        help="of its carrier (default: 2%% of the sample rate)",
    )
    add(
        "--grid",
        type=Path,
        metavar="FILE",
        help="OFDM pilots as [user, symbol, FFT bin], with zeros elsewhere: a row for each frame "
        "and user",
    )
    add("--prefix", metavar="N[,N…]", help="of its symbols, in samples; several take turns")
    add(
        "--delays",
        metavar="FIRST:LAST",
        help="of its paths in samples, if users share subcarriers, as in --delays=-7:36",
    )
    add(
        "--nr",
        nargs="+",
        metavar="WORD",
        help="5G NR pilots: srs or dmrs, then settings, as in srs resource_blocks=51 comb=4",
    )
    add(
        "--start",
        type=int,
        metavar="N",
        help="the sample at which a frame of --grid or --nr begins (default: found)",
    )
    add(
        "--band",
        metavar="LOW:HIGH",
        help="without pilots: listen only there, as in --band=-50kHz:0",
    )
    add("--squelch-db", type=quantity("dB"), help="without pilots: the least SNR in the band")
    add("--sample-rate-hz", type=quantity("Hz"), help="where the files do not say it")


def check_signal_options(options: argparse.Namespace, sampled: bool, framed: bool) -> None:
    """`framed` recordings have gr-ccm's own pilots."""
    gridded = options.grid or options.nr
    if sum(map(bool, (options.pilots, options.grid, options.nr))) > 1:
        raise ValueError("give only one of --pilots, --grid and --nr")
    blind = sampled and not (options.pilots or gridded or framed)
    for names, allowed, need in (
        (WITH_PILOTS, options.pilots, "--pilots"),
        (("prefix", "delays"), options.grid, "--grid"),
        (("start",), gridded and sampled, "--grid or --nr, on IQ samples"),
        (WITHOUT_PILOTS, blind, "IQ samples without pilots"),
    ):
        for name in (name for name in names if getattr(options, name) is not None and not allowed):
            raise ValueError(f"--{name.replace('_', '-')} goes with {need}")
    for name, used in (
        ("block", blind),
        ("sample_rate_hz", (sampled and not framed) or options.pilots or options.grid),
    ):
        if getattr(options, name) and not used and not (name == "block" and options.variable):
            message = f"--{name.replace('_', '-')} has no effect on this input"
            warnings.warn(message, IgnoredOptionWarning, stacklevel=1)


def _share(hz: float, sample_rate_hz: float | None, flag: str) -> float:
    if not sample_rate_hz:
        raise ValueError(
            f"the files do not say their sample rate, so {flag} needs --sample-rate-hz"
        )
    return hz / sample_rate_hz


def band_of(
    options: argparse.Namespace, sample_rate_hz: float | None
) -> tuple[float, float] | None:
    if options.band is None:
        return None
    if len(edges := options.band.split(":")) != 2:
        raise ValueError(f"--band must be two frequencies, as in -50kHz:0, not {options.band}")
    low, high = (
        _share(parse_quantity(edge, "Hz", "--band"), sample_rate_hz, "--band") for edge in edges
    )
    return low, high


def _samples_in(path: Path, sample_rate_hz: float | None) -> Values:
    if is_recording([path]):
        recording = open_recording(path, "auto")
        if sample_rate_hz and recording.sample_rate_hz not in (None, sample_rate_hz):
            raise ValueError(
                f"{path} has {recording.sample_rate_hz:g} S/s, but the recording "
                f"{sample_rate_hz:g} S/s"
            )
        return recording.read(0, min(recording.samples, 8 * LONGEST))
    rows = {
        name: variable
        for name, variable in open_variables(path).items()
        if sum(size > 1 for size in variable.shape) == 1
    }
    chosen = [name for name, variable in rows.items() if variable.is_complex] or list(rows)
    if len(chosen) != 1:
        raise ValueError(
            f"{path} must hold one row of samples, not {' and '.join(chosen) or 'none'}"
        )
    return rows[chosen[0]].read()


def waveform_of(options: argparse.Namespace, sample_rate_hz: float | None) -> Waveform:
    samples, hz = _samples_in(options.pilots, sample_rate_hz), options.max_offset_hz
    limit = [] if hz is None else [_share(hz, sample_rate_hz, "--max-offset-hz")]
    try:
        return Waveform(samples, *limit)
    except ValueError as error:
        raise ValueError(f"{options.pilots}: {error}") from error
