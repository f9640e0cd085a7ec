"""What several test files need."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from gr_ccm import Array, sim

ROOT = Path(__file__).parent.parent
UP, DOWN = 2.0e9, 2.1e9
HALF_WAVE = 299_792_458 / UP / 2
COMMAND = [sys.executable, "-m", "gr_ccm"]


def outside_data(name):
    path = Path(os.environ.get("CCM_DATA", ROOT.parent / "shared/data")) / name
    if not path.exists():
        pytest.skip(f"the outside data {name} is not here: see CONTRIBUTING.md")
    return path


def ula(antennas, spacing=0.5):
    return Array.ula(antennas, 2 * spacing * HALF_WAVE)


def clustered(array, rng, count, half_width_deg=5, within_deg=50, elevation_deg=0):
    """Uplink and downlink channels [count, M], made without the product's simulator."""
    azimuths = np.radians(
        rng.uniform(-within_deg, within_deg, (count, 1))
        + np.linspace(-half_width_deg, half_width_deg, 64)
    )
    elevation = np.radians(elevation_deg)
    units = np.stack(
        [
            np.cos(elevation) * np.cos(azimuths),
            np.cos(elevation) * np.sin(azimuths),
            np.sin(elevation) + 0 * azimuths,
        ],
        axis=-1,
    )
    metres = units @ array.positions_m.T
    return [
        np.exp(2j * np.pi * (hz / 299_792_458 * metres + rng.random((count, 64, 1)))).sum(axis=1)
        / 8
        for hz in (UP, DOWN)
    ]


def noisy(channels, rng, noise_power=0.1):
    return channels + sim.noise(rng, channels.shape, noise_power)


def trained(result, downlink, rng, noise_power=0.1):
    feedback = np.einsum("...mb,...m->...b", result.training_beams.conj(), downlink)
    return result.downlink_channel(noisy(feedback, rng, noise_power), noise_power)


def cli(*arguments, timeout=90, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options
    )


def cli_json(*arguments):
    done = cli(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def of_the_valid_db(found, name):
    """A virtual loopback's NMSE without its lost rows, which have an error of 1 and must be few."""
    lost = found["invalid" + "_downlink" * (name == "downlink")]
    assert lost <= 0.06 * found["frames"]
    errors = found["frames"] * 10 ** (found[f"{name}_nmse_db"] / 10) - lost
    return 10 * np.log10(errors / (found["frames"] - lost))


def cli_error(*arguments):
    """The one line that a failing command ends with."""
    done = cli(*arguments)
    assert done.returncode != 0
    assert "Traceback" not in done.stderr
    (line,) = (line for line in done.stderr.splitlines() if line.startswith("gr-ccm: error"))
    return line


@contextmanager
def started(*arguments):
    """A radio command, from the moment that it runs."""
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments), "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        said = ""
        while "Ctrl-C stops" not in said:
            line = process.stderr.readline()
            assert line, said
            said += line
        yield process
    finally:
        process.kill()
        process.communicate()


def interrupt(process):
    """Sends Ctrl-C, which must stop the command within 2 s, and returns its report."""
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=2)
    assert "Traceback" not in errors
    return json.loads(output) if output else None


_CLAIMS = []


def free_ports(count):
    """Below the ports that the kernel hands out, and claimed against tests in other processes."""
    handed_out = int(Path("/proc/sys/net/ipv4/ip_local_port_range").read_text().split()[0])
    ports = []
    for port in range(handed_out - 1, 1024, -1):
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0gr-ccm-test-port-{port}")
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            claim.close()
            continue
        _CLAIMS.append(claim)
        ports.append(port)
        if len(ports) == count:
            return ports
    raise OSError("no port is free")


def wait_for_messages(port, count):
    """Listens to a message_sender beside its real receiver."""
    import zmq

    with zmq.Context() as context, context.socket(zmq.SUB) as listener:
        listener.setsockopt(zmq.RCVTIMEO, 60_000)
        listener.subscribe(b"")
        listener.connect(f"tcp://127.0.0.1:{port}")
        while count > 0:
            count -= listener.recv().count(b"CCM1")


def wait_until_busy(process, processor_s):
    """Until it has worked for this much longer, however busy the machine is."""

    def used_s():
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        return sum(map(int, fields[11:13])) / os.sysconf("SC_CLK_TCK")

    goal = used_s() + processor_s
    wait_until(lambda: used_s() > goal)


def wait_until(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
