"""Runs a flowgraph so that it always stops: when done, on an error, on Ctrl-C or on a time-out."""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from gnuradio import gr

POLL_INTERVAL_S = 0.01


def running(graph: Any, timeout_s: float | None = None) -> Generator[None, None, None]:
    """Starts the graph, and yields every few milliseconds until it ends and once after."""
    deadline = None if timeout_s is None else time.monotonic() + timeout_s
    ended = threading.Event()

    def wait() -> None:
        gr.top_block_wait_unlocked(graph._impl)
        ended.set()

    waiter = threading.Thread(target=wait, daemon=True)
    try:
        graph.start()
        waiter.start()
        while not ended.wait(POLL_INTERVAL_S):
            yield
            if deadline and time.monotonic() > deadline:
                raise TimeoutError(f"the flowgraph did not finish within {timeout_s:g} s")
    finally:
        graph.stop()
        if waiter.ident is None:
            wait()
        ended.wait()
    yield


def run_flowgraph(
    graph: Any, poll: Callable[[], object] | None = None, timeout_s: float | None = None
) -> None:
    """Runs until the graph ends or `poll` returns something true."""
    with closing(running(graph, timeout_s)) as ticks:
        for _ in ticks:
            if poll and poll():
                return
