"""Tables and progress bars for people, JSON for programs."""

import json
import math
import os
import re
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress import Progress
from rich.table import Table

from ..fault import Fault
from ..io import ResultWriter
from ..link import Link

TERMINAL_INTERVAL_S, LOG_INTERVAL_S = 0.25, 2.0
NEAREST_USUAL_M = 10


@dataclass(frozen=True)
class Report:
    data: dict[str, Any]
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    summary: str = ""
    failure: str = ""  # makes the command fail after the report is printed
    sequel: "Report | None" = None  # a second table


def number(value: float | None, unit: str = "", digits: int = 1) -> str:
    return f"{value:.{digits}f}{unit}" if value is not None and math.isfinite(value) else "-"


def near_field_note(link: Link) -> str:
    """With a line break before it, if the array is large enough for it to matter."""
    matters = link.nearest_m is None and link.near_field_m > NEAREST_USUAL_M and link.locates_users
    return (
        f"\nUsers within {link.near_field_m:.0f} m are in this array's near field: if there "
        "are any, give --nearest-m."
    ) * matters


def tally(faults: Counter[Fault], warnings: Counter[str]) -> str:
    """A line for each, with a line break before it."""
    lines = [f"{times} frames: {fault}" for fault, times in faults.most_common()]
    lines += [
        f"{times} frames kept, with a warning: {text}" for text, times in warnings.most_common()
    ]
    return "".join(f"\n{line}" for line in lines)


def _plain(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _table(report: Report) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title, *cells in zip(report.header, *report.rows, strict=True):
        numeric = all(
            re.fullmatch(r"-|-?\d+(\.\d+)?(e-\d+)?(°| dB| Hz|%)?", cell) for cell in cells
        )
        table.add_column(title, justify="right" if numeric else "left", overflow="fold")
    for row in report.rows:
        table.add_row(*row)
    return table


def print_report(report: Report, as_json: bool) -> None:
    if as_json:
        print(json.dumps(_plain(report.data)), flush=True)
        return
    console = Console(markup=False, highlight=False, emoji=False)
    if report.rows:
        console.print(_table(report))
    if report.summary:
        console.print(report.summary, soft_wrap=True)
    if report.sequel:
        console.print()
        print_report(report.sequel, False)


@contextmanager
def live_status(status: Callable[[], Report]) -> Iterator[Callable[[], None]]:
    """Yields update(), to be called often. A terminal shows a table, and a log gets lines."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    interval_s = TERMINAL_INTERVAL_S if console.is_terminal else LOG_INTERVAL_S
    due_s = time.monotonic() + interval_s

    def update() -> None:
        nonlocal due_s
        if time.monotonic() < due_s:
            return
        due_s, report = time.monotonic() + interval_s, status()
        if console.is_terminal:
            live.update(Group(_table(report), report.summary), refresh=True)
            return
        lines = [
            ", ".join(map(" ".join, zip(report.header, row, strict=True))) for row in report.rows
        ]
        console.print("\n".join(filter(None, [*lines, report.summary])), soft_wrap=True)

    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    with live if console.is_terminal else nullcontext():
        yield update


@contextmanager
def progress_bar(description: str, total: float | None) -> Iterator[Callable[..., None]]:
    """Yields update(done, total=None). The bar shows only on a terminal."""
    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda done, total=None: bar.update(task, completed=done, total=total)


def save(writer: ResultWriter) -> None:
    """Closes it, with a bar on a terminal and lines in a log. Ctrl-C leaves the rows' journal."""
    due_s = time.monotonic() + LOG_INTERVAL_S

    def show(share: float) -> None:
        nonlocal due_s
        update(share)
        if not sys.stderr.isatty() and time.monotonic() > due_s:
            due_s = time.monotonic() + LOG_INTERVAL_S
            with suppress(OSError):  # no one may be listening any more
                print(f"Saving: {share:.0%}", file=sys.stderr, flush=True)

    try:
        with progress_bar("Saving", 1) as update:
            writer.close(show)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(writer.rescue) from None


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """GNU Radio and UHD print from C++, which would spoil the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
