import contextlib
import os
import signal

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("GR_CONF_LOG_LOG_LEVEL", "error")
os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "error")

import numpy as np
import pytest
from gnuradio import gr
from hypothesis import settings

# A shell starts a background job with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def freed_flowgraphs(monkeypatch):
    """GNU Radio never frees a hierarchical block with a message port. Their buffers would use up
    the system's 4096 segments of shared memory."""
    made, connect = [], gr.hier_block2.msg_connect

    def noting(block, *ends):
        connect(block, *ends)
        made.append((block, ends))

    monkeypatch.setattr(gr.hier_block2, "msg_connect", noting)
    yield
    for block, ends in made:
        with contextlib.suppress(RuntimeError, ValueError):  # the test has done so
            block.msg_disconnect(*ends)
    for block, _ in made:
        block.disconnect_all()


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, with an ether of virtual radios that no other test shares."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return tmp_path


@pytest.fixture
def own_home(folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
