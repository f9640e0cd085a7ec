"""Write the result file of a run that was killed, from the .rows file that it left."""

import argparse
import re
from pathlib import Path

from ..io import ResultWriter
from ..io.containers import reading
from ..io.journal import MARK
from .output import Report, save


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="such as results.npz.rows")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="default: the run's own, if that does not exist"
    )


def execute(options: argparse.Namespace) -> Report:
    with options.file.open("rb") as file:
        if file.read(len(MARK)) != MARK:
            raise ValueError(f"{options.file} is not the .rows file of an interrupted run")
    out = options.out or Path(re.sub(r"(\.\d+)?\.rows$", "", str(options.file)))
    if out.exists() and not options.out:
        raise ValueError(f"{out} exists, from an earlier run: give --out")
    with reading(options.file, "cannot be recovered"):
        writer = ResultWriter.recover(options.file, out)
    save(writer)
    return Report(
        {"file": str(out), "rows": writer.rows}, (), (), f"Wrote {writer.rows} rows to {out}."
    )
