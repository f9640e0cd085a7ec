"""What users' own programs do: pickle, copy, fork, share among threads, and press Ctrl-C."""

import copy
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from gr_ccm import AmbiguityWarning, Array, Estimator, FrameFormat, Link, Scheduler, Tracker, sim
from gr_ccm._core.engine import Engine
from support import DOWN, UP, noisy, ula, wait_until_busy

DUPLICATES = {
    "pickle": lambda thing: pickle.loads(pickle.dumps(thing)),
    "oldest pickle": lambda thing: pickle.loads(pickle.dumps(thing, 0)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}
duplicates = pytest.mark.parametrize("duplicate", DUPLICATES.values(), ids=DUPLICATES)
SCENARIO = sim.Scenario(ula(32), [sim.User(a, [sim.Cluster(2)]) for a in (-40, 0, 35)], UP, DOWN, 3)
Y = noisy(SCENARIO.channels(), np.random.default_rng(0))
WIDE_Y = noisy(SCENARIO.channels(frequencies=np.arange(12) / 64), np.random.default_rng(0))


def answers(result):
    names = [name for name in dir(result) if name[0] != "_"]
    found = {name: getattr(result, name) for name in names}
    found["covariance"] = result.covariance("downlink")
    found["directions"] = result.directions(2)
    found["downlink_channel"] = result.downlink_channel(np.ones(result.eigenvalues.shape), 0.1)
    found["predicted_downlink_nmse_db"] = result.predicted_downlink_nmse_db()
    return {name: value for name, value in found.items() if isinstance(value, np.ndarray)}


@duplicates
def test_settings(duplicate):
    array = Array.ura(2, 4, 0.07, masked=[1])
    link = Link(
        array, UP, DOWN, "cf-iccm", "auto", kappa=3, pas_shape="laplacian", users=2, mu="auto"
    )
    frame_format = duplicate(FrameFormat(link, subcarriers=48, comb=4, scheduling="live", guard=20))
    assert (frame_format.fft_size, frame_format.uplink_length) == (256, 32 + 512 + 20)
    other = duplicate(frame_format.link)
    assert (other.kappa, other.beams, other.users, other.mu) == (3, 7, 2, None)
    assert duplicate(other.array).masked == [1]
    assert not duplicate(other.array).positions_m.flags.writeable
    assert np.array_equal(duplicate(SCENARIO).channels(5, True), SCENARIO.channels(5, True))


def test_a_copy_does_not_warn_again():
    with pytest.warns(AmbiguityWarning):
        link = Link(ula(8, 0.7), UP, DOWN)
    assert copy.deepcopy(link).antennas == 8


@duplicates
def test_estimators_and_results(duplicate):
    estimator = Estimator(ula(32), UP, DOWN, "ic-pccm", "auto", pas="ls", threads=2)
    for call, y in (("estimate", 1e9 * Y), ("estimate_wideband", WIDE_Y)):
        result = getattr(estimator, call)(y)
        early = duplicate(result)
        for other in (early, getattr(duplicate(estimator), call)(y), duplicate(result)):
            np.testing.assert_equal(answers(other), answers(result))


@duplicates
@pytest.mark.parametrize("method", ["adaptive", "sbem"])
def test_a_tracker_and_a_scheduler_go_on_where_they_were(method, duplicate):
    def follow(tracker, scheduler, pilots, frames):
        for frame in frames:
            y = sim.shared_pilots(
                SCENARIO.channels(frame), pilots, 0.1, np.random.default_rng(frame)
            )
            result = tracker.update(y, 0.1, pilots)
            pilots = scheduler.update(result)
        return pilots, result

    pair = duplicate(Tracker(ula(32), UP, DOWN, method, 4)), duplicate(Scheduler(guard_bins=1))
    pilots, _ = follow(*pair, np.arange(3), range(6))
    assert pilots.max() < 2
    pair[1].leave(2)
    twins = [duplicate(each) for each in pair]
    first, second = (follow(*each, pilots, range(6, 9))[1] for each in (pair, twins))
    assert list(second.valid) == [True, True, False]
    np.testing.assert_equal(answers(first), answers(second))


@pytest.mark.parametrize("y", [Y, WIDE_Y], ids=["narrowband", "wideband"])
def test_nothing_that_is_handed_out_or_in_changes_later_answers(y):
    given = y.astype("c8")
    result = Tracker(ula(32), UP, DOWN).update(given, 0.1)
    before = copy.deepcopy(answers(result))
    for values in (given, *answers(result).values()):
        if values.flags.writeable:
            values[...] = 0
    np.testing.assert_equal(answers(result), before)
    result.channel *= 2
    assert np.array_equal(result.channel, 2 * before["channel"])


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_pool_of_processes(start):
    estimator = Estimator(ula(32), UP, DOWN, threads=2)
    expected = estimator.estimate(Y)
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        np.testing.assert_equal(
            answers(pool.submit(estimator.estimate, Y).result(60)), answers(expected)
        )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_while_another_thread_estimates():
    estimator, done = Estimator(ula(32), UP, threads=2), threading.Event()
    expected = estimator.estimate(Y).channel

    def keep_busy():
        while not done.is_set():
            estimator.estimate(np.tile(Y, (40, 1)))

    with ThreadPoolExecutor(1) as pool:
        pool.submit(keep_busy)
        try:
            for _ in range(5):
                child = multiprocessing.get_context("fork").Process(
                    target=lambda: sys.exit(
                        not np.array_equal(estimator.estimate(Y).channel, expected)
                    ),
                    daemon=True,
                )
                child.start()
                child.join(30)
                assert child.exitcode == 0
        finally:
            done.set()


def test_one_results_beams_do_not_wait_for_anothers(monkeypatch):
    held, free = (Estimator(ula(32), UP).estimate(Y) for _ in range(2))
    entered, released = threading.Event(), threading.Event()

    def run_when_released(*arguments):
        entered.set()
        assert released.wait(20)
        Engine.run(held._engine, *arguments)

    monkeypatch.setattr(held._engine, "run", run_when_released)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(lambda: held.beams)
        entered.wait(20)
        beams = free.beams
        released.set()
        assert np.array_equal(waiting.result(), beams)


ENDLESS_CALLS = {
    "many rows": "Estimator(ura(8, 16), 2e9, threads=2).estimate, noise(20_000, 128)",
    "one large row": "Estimator(ura(64, 64), 2e9).estimate, noise(4096)",
    "one frame": "Tracker(ura(8, 16), 2e9, paths=32).update, noise(512, 128, 64), 0.001",
    "a covariance": "Estimator(ura(1, 2048), 2e9).estimate_covariance, np.eye(2048) + 1",
}
INTERRUPTED_PROGRAM = """
import sys, numpy as np
from gr_ccm import *
from gr_ccm import sim
ura = lambda rows, columns: Array.ura(rows, columns, 0.07)
noise = lambda *shape: sim.noise(np.random.default_rng(0), shape, 1)
call, *arguments = {}
try:
    print(flush=True)
    call(*arguments)
except KeyboardInterrupt:
    sys.exit(130 if Estimator(ura(1, 4), 2e9).estimate(np.ones(4)).valid else 1)
"""


@pytest.mark.realtime
@pytest.mark.parametrize("call", ENDLESS_CALLS.values(), ids=ENDLESS_CALLS)
def test_ctrl_c_ends_any_call(call):
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED_PROGRAM.format(call)], stdout=subprocess.PIPE
    ) as process:
        try:
            process.stdout.readline()
            wait_until_busy(process, 1)
            process.send_signal(signal.SIGINT)
            assert process.wait(2) == 130
        finally:
            process.kill()


@pytest.mark.parametrize("kind", [Estimator, Tracker])
def test_a_wrong_keyword_is_refused_by_name(kind):
    with pytest.raises(TypeError, match=f"{kind.__name__} has no argument 'kapa': is kappa meant"):
        kind(ula(8), UP, kapa=3)
    with pytest.raises(TypeError, match="'tracking'"):
        kind(ula(8), UP, tracking=True)
    with pytest.warns(UserWarning, match="users has no effect"):
        kind(ula(8), UP, users=3)


def test_reprs_say_what_an_object_is():
    estimator = Estimator(ula(32), UP, DOWN, "sbem")
    shown = {
        estimator: "sbem, 32 antennas, 2000 MHz, down 2100 MHz, 8 beams",
        estimator.estimate(Y * [[1], [0], [1]]): "2 of 3 rows valid",
        Tracker(ula(8), UP): "TDD, 4 beams, memory 16",
        FrameFormat(Link(ula(8), UP), subcarriers=48): "48 subcarriers",
        Scheduler(4): "4 pilots",
        SCENARIO: "3 users",
    }
    for thing, words in shown.items():
        assert repr(thing).startswith(f"<{type(thing).__name__}")
        assert words in repr(thing)


def test_results_do_not_depend_on_what_gnu_radio_has_measured(folder):
    program = """
import sys, zlib, numpy as np, gr_ccm
from gnuradio import fft
for size in map(int, sys.argv[1:]):
    fft.fft_vcc(size, True, []), fft.fft_vcc(size, False, [])
y = np.exp(1j * np.arange(128) ** 1.01).reshape(4, 32)
print(zlib.crc32(gr_ccm.Estimator(gr_ccm.Array.ula(32, 0.07), 2e9).estimate(y, 0.1).channel))
"""
    plain, measured = (
        subprocess.check_output(
            [sys.executable, "-c", program, *sizes],
            env=os.environ | {"HOME": str(folder)},
            timeout=60,
        )
        for sizes in ([], ["32", "64", "128", "256"])
    )
    assert plain == measured


@pytest.mark.parametrize("antennas", [7, 32, 86])
def test_the_callers_arithmetic_keeps_its_subnormals(antennas, rng):
    y = sim.noise(rng, (3, antennas), 1)
    for method in ("ic-pccm", "adaptive"):
        assert Estimator(ula(antennas), UP, DOWN, method).estimate(y, 0.1).beams.any()
    assert (np.array([4]).view(float) * 2).view(int) == 8
