"""The kernels and the NumPy API, beside their rivals."""

import multiprocessing
import os
from collections.abc import Callable, Sized
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

import rivals
from flowgraph_speed import flowgraph
from gr_ccm import Array
from measuring import Job, heap_bytes, on_cores, print_table, seconds_each
from workload import HALF_WAVE_M, USERS, Workload, ula

METHODS = ("ic-pccm", "adaptive")


def microseconds(seconds: float) -> str:
    return f"{seconds * 1e6:,.{int(seconds < 1e-4)}f}"


def estimates() -> None:
    work = ula(128)
    gmm = rivals.timed_gmm(work)
    with on_cores(1):
        jobs = {
            "dense reference": rivals.dense_reference(work),
            "dense reference, uplink by a solve": rivals.dense_with_a_solve(work),
            "gmm-estimator, uplink only": gmm,
            "floor": rivals.floor(work),
        }
        for method in METHODS:
            jobs[f"{method}, kernels"] = work.kernels(method)
            jobs[f"{method}, NumPy API"] = work.numpy_api(method)
            jobs[f"{method}, NumPy API, a call per user"] = work.numpy_api(method, batched=False)
            jobs[f"{method}, flowgraph"] = flowgraph(work, method)
            jobs[f"{method}, flowgraph from pilot samples"] = flowgraph(
                work, method, from_pilots=True
            )
        jobs["adaptive, Tracker over 16 frames"] = work.tracker()
        times = seconds_each(jobs)

    def share(name: str) -> str:
        kernels = times.get(f"{name.partition(',')[0]}, kernels")
        return f"{kernels / times[name]:.0%}" if kernels else ""

    print_table(
        "One user on one core: M = 128, ν = 16",
        ("", "µs", "times as fast as dense", "times the floor", "of the kernels' rate"),
        [
            (
                name,
                microseconds(time),
                f"{times['dense reference'] / time:.1f}",
                f"{time / times['floor']:.1f}",
                share(name),
            )
            for name, time in times.items()
        ],
    )


def _count_of(find: Callable[[], Sized]) -> int:
    return len(find())


def angles() -> None:
    work, azimuths = ula(128), np.linspace(-50, 50, USERS)
    rows = work.ls - work.frames(1)[0] + work.array.steering(azimuths, work.link("ls").uplink_hz)
    estimator, single = work.estimator("ic-pccm"), rows.astype("c8")
    methods: dict[str, Callable[[], Any]] = {
        "gr-ccm": lambda: estimator.azimuth_deg(single),
        "gr-ccm, a call per user": lambda: [estimator.azimuth_deg(y) for y in single],
        "doa-py": partial(np.apply_along_axis, rivals.doa_py(work), 1, rows),
    }
    with on_cores(1):
        times = seconds_each({name: partial(_count_of, find) for name, find in methods.items()})
    table = []
    for name, time in times.items():
        found = np.array(methods[name]())
        error = np.median(abs(found - azimuths))
        table.append((name, microseconds(time), f"{times['doa-py'] / time:.0f}", f"{error:.3f}°"))
    print_table(
        "The angle of one ray",
        ("", "µs", "times as fast as doa-py", "median error"),
        table,
    )


def _side_by_side(jobs: list[Job]) -> Job:
    """Each on a core of its own, with nothing shared: the most that the machine gives."""

    def repeat(job: Job, core: int) -> int:
        os.sched_setaffinity(0, [core])
        end, done = perf_counter() + 0.3, 0
        while perf_counter() < end:
            done += job()
        return done

    def together() -> int:
        with ThreadPoolExecutor(len(jobs)) as pool:
            return sum(pool.map(repeat, jobs, sorted(os.sched_getaffinity(0))))

    return together


def threads() -> None:
    work, rows = ula(128), []
    for method in METHODS:
        jobs = {
            "one": work.kernels(method),
            "two": work.kernels(method, threads=2),
            "apart": _side_by_side([work.kernels(method, users=32) for _ in range(2)]),
        }
        with on_cores(2):
            times = seconds_each(jobs, round_s=0.3)
        rows.append((method, *(f"{times['one'] / times[name]:.2f}" for name in ("two", "apart"))))
    print_table(
        "The rate on two cores over that on one",
        ("", "two threads", "two separate estimators"),
        rows,
    )


def _held_bytes(work: Workload, method: str) -> int:
    _ = work.ls
    before = heap_bytes()
    job = work.kernels(method, users=1)
    job()
    return heap_bytes() - before


def memory() -> None:
    # The largest array's users are narrower, so that they fill the same κ bins.
    works = {
        "ULA 8, ν = 4": ula(8, beams=4),
        "ULA 32, ν = 8": ula(32, beams=8),
        "ULA 128": ula(128),
        "ULA 1280": ula(1280, 0.5),
        "URA 8×8": Workload(Array.ura(8, 8, HALF_WAVE_M)),
    }
    cases = [(name, method) for method in METHODS for name in works]
    # A process each, since FFT plans stay for the next user.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        held = dict(
            zip(
                cases,
                pool.starmap(_held_bytes, [(works[name], method) for name, method in cases], 1),
                strict=True,
            )
        )
    print_table(
        "The heap that a link of one user holds, in KiB",
        ("", *works),
        [(method, *(f"{held[name, method] / 1024:,.0f}" for name in works)) for method in METHODS],
    )
