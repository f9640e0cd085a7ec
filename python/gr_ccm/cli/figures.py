"""Reproduce the paper's seven result figures, as PNG and CSV."""

import argparse
from pathlib import Path

from .._core import checks
from .arguments import count
from .output import Report, progress_bar

QUICK_TRIALS, FULL_TRIALS = 3, 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--quick",
        action="store_true",
        help=f"{QUICK_TRIALS} trials a point instead of {FULL_TRIALS}",
    )
    parser.add_argument("--trials", type=count, help="trials a point, each with 8 users")
    parser.add_argument(
        "--spread",
        choices=("full", "half"),
        default="full",
        help="which width of a cluster the paper's AS is taken for",
    )
    parser.add_argument("--seed", type=int, default=0)


def execute(options: argparse.Namespace) -> Report:
    from ..evaluation.figures import make_figures

    trials = checks.whole(
        "--trials", options.trials or (QUICK_TRIALS if options.quick else FULL_TRIALS), 2, 10_000
    )
    seed = checks.whole("--seed", options.seed, 0, 100_000)
    with progress_bar("Trials", None) as progress:
        paths = make_figures(options.out, trials, seed, options.spread == "half", progress)
    files = [str(path) for path in paths]
    return Report(
        {"trials": trials, "files": files},
        ("Plot", "Data"),
        list(zip(files[::2], files[1::2], strict=True)),
    )
