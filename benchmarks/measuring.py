"""Clocks, memory and tables for the benchmarks."""

import ctypes
import os
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

ROUNDS = 9

#: Does some work and returns how many users, or frames, that was.
Job = Callable[[], int]


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Holds this thread, and those that it starts, to some cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def seconds_each(
    jobs: dict[str, Job], round_s: float = 0.15, rounds: int = ROUNDS
) -> dict[str, float]:
    """Medians over rounds in which the jobs take turns, so that a busy machine slows all alike."""
    samples: dict[str, list[float]] = {name: [] for name in jobs}
    for job in jobs.values():
        job()
    for _ in range(rounds):
        for name, job in jobs.items():
            start, done = time.perf_counter(), 0
            while (elapsed := time.perf_counter() - start) < round_s:
                done += job()
            samples[name].append(elapsed / done)
    return {name: statistics.median(values) for name, values in samples.items()}


class _Mallinfo(ctypes.Structure):
    _fields_ = (("fields", ctypes.c_size_t * 10),)


def heap_bytes() -> int:
    """What malloc has handed out and not got back, mapped blocks included."""
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = _Mallinfo
    fields = mallinfo().fields
    return fields[4] + fields[7]


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, which is what the docs need."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
