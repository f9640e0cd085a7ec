"""Programs that end, or are interrupted, while their flowgraph runs."""

import subprocess
import sys
import threading

import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import blocks

PROGRAM = """
import os, time
from gnuradio import blocks as stock, gr
from gr_ccm import Array, Link, blocks, radio

def start():
    args = f"type=ccm_sim,ether={os.getpid()},channels=2"
    device, graph = radio.Radio(args, 2, tx_gain_db=30), gr.top_block()
    source, sink = radio.array_source(device, 2e9), radio.array_sink(device, 2e9)
    learner = blocks.self_calibrator(Link(Array.ula(4, 0.075), 2e9))
    for channel in range(2):
        graph.connect((source, channel), (sink, channel))
    graph.connect(stock.null_source(32), stock.throttle(32, 1e4), learner, stock.null_sink(32))
    graph.start()
    time.sleep(0.3)
    return graph
"""


@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("start()", 0),
        ("start().stop()", 0),
        ("graph = start()", 0),
        ("graph = start(); raise KeyError", 1),
    ],
)
def test_a_program_may_leave_its_radios_running(ending, status):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM + ending], capture_output=True, text=True, timeout=30
    )
    assert done.returncode == status, done.stderr
    assert ("KeyError" in done.stderr) == bool(status)


def test_ctrl_c_during_the_start_stops_the_flowgraph():
    class Interrupted(gr.top_block):
        def start(self):
            super().start()
            raise KeyboardInterrupt

    graph = Interrupted()
    graph.connect(stock.null_source(8), stock.null_sink(8))
    with pytest.raises(KeyboardInterrupt):
        blocks.run_flowgraph(graph, None, 10)
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    waiter.join(10)
    still_runs = waiter.is_alive()
    graph.stop()
    assert not still_runs
