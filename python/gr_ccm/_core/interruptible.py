"""Ctrl-C for calls that cannot look for it themselves, such as one large eigendecomposition."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any, TypeVar

T = TypeVar("T")


class _Call(threading.Thread):
    def __init__(self, work: Callable[[], Any]) -> None:
        super().__init__(name="gr-ccm", daemon=True)
        self._work, self.abandoned = work, False
        self.outcome: Future[Any] = Future()

    def run(self) -> None:
        try:
            self.outcome.set_result(self._work())
        except Exception as error:
            self.outcome.set_exception(error)


def raise_if_abandoned() -> None:
    """The kernels call this between rows."""
    if getattr(threading.current_thread(), "abandoned", False):
        raise CancelledError


def call(slow: bool, function: Callable[..., T], *arguments: Any) -> T:
    """A `slow` call runs on a thread of its own, which Ctrl-C leaves to finish its row unseen."""
    if not slow:
        return function(*arguments)
    thread = _Call(lambda: function(*arguments))
    try:
        thread.start()
        # A signal that another thread takes does not end a wait, so the wait is in short pieces.
        while thread.is_alive():
            thread.join(0.1)
        return thread.outcome.result()
    finally:
        thread.abandoned = True


_CHILD = """
import pickle, sys
function, arguments = pickle.load(sys.stdin.buffer)
pickle.dump(function(*arguments), sys.stdout.buffer)
"""


def call_lapack(slow: bool, function: Callable[..., T], *arguments: Any) -> T:
    """A `slow` call runs in a process: OpenBLAS crashes if Python exits while a thread is in it."""
    if not slow:
        return function(*arguments)
    done = subprocess.run(
        [sys.executable, "-c", _CHILD],
        input=pickle.dumps((function, arguments)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RuntimeError(f"the decomposition failed: {cause or 'out of memory?'}")
    return pickle.loads(done.stdout)
