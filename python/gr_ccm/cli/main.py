"""Parses the command line, and turns every failure into one line."""

import argparse
import codecs
import functools
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..io.atomic import protecting_inputs
from . import calibrate, companion, doctor, estimate, figures, loopback, record, recover, run, user
from .output import print_report, stdout_to_stderr

COMMANDS = (loopback, estimate, figures, calibrate, run, user, record, recover, doctor, companion)
INTERRUPTED = 130
SPELLINGS = {"°": " ", "−": "-", "±": "+-", "ν": "nu", "κ": "kappa"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gr-ccm: error: {message} (see `{self.prog} --help`)\n")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="gr-ccm", description="Multi-antenna channel estimation for GNU Radio.")
    parser.add_argument("--version", action="version", version=f"gr-ccm {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in COMMANDS:
        command = commands.add_parser(
            module.__name__.rpartition(".")[2],
            help=module.__doc__,
            description=module.__doc__,
            allow_abbrev=False,
        )
        module.add_arguments(command)
        command.add_argument(
            "--json", action="store_true", help="print one JSON object instead of a table"
        )
        command.set_defaults(execute=module.execute)
    return parser


def _say(kind: str, message: object) -> None:
    print(f"gr-ccm: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _spelt_out(error: Any) -> tuple[str, int]:
    """For a terminal that lacks some characters."""
    return "".join(
        SPELLINGS.get(each, "?") for each in error.object[error.start : error.end]
    ), error.end


def _interrupt(*_: Any) -> NoReturn:
    raise KeyboardInterrupt


def _hang_up(*_: Any) -> NoReturn:
    """The terminal is gone, and a shell may pass the signal on a second time."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        os.write(2, b"\n")
    except OSError:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    raise KeyboardInterrupt


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error("gr-ccm", _spelt_out)
        sys.stdout.reconfigure(errors="gr-ccm")
    options = make_parser().parse_args(arguments)
    # Item sizes that are no power of two, and every opened radio, would each print a notice.
    os.environ.setdefault("GR_CONF_LOG_LOG_LEVEL", "error")
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "error")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, _hang_up)
    try:
        with warnings.catch_warnings(), stdout_to_stderr(), protecting_inputs():
            warn_once = functools.cache(lambda text: _say("warning", text))
            warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
            # Some builds of GNU Radio turn subnormal numbers off, which NumPy then remarks on.
            warnings.filterwarnings("ignore", "The value of the smallest subnormal")
            report = options.execute(options)
        print_report(report, options.json)
    except KeyboardInterrupt as interruption:
        _say("stopped", str(interruption) or "interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except MemoryError:
        _say("error", "out of memory: use fewer antennas, users or beams")
        return 1
    except (ValueError, RuntimeError, ImportError) as error:
        _say("error", error)
        return 1
    if report.failure:
        _say("error", report.failure)
    return int(bool(report.failure))
