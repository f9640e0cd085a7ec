import csv
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from support import COMMAND, cli, cli_error, cli_json, wait_until

pytestmark = pytest.mark.usefixtures("folder")


def test_the_loopback_prints_a_table_and_plots(folder):
    done = cli("loopback", "--frames", 20, "--plot", "loop.svg")
    assert (done.returncode, done.stderr) == (0, "")
    assert [line.split()[0] for line in done.stdout.splitlines()[2:5]] == [
        "LS",
        "Uplink",
        "Downlink",
    ]
    assert "16 of 128 beams" in done.stdout
    assert b"<svg" in (folder / "loop.svg").read_bytes()


def test_json_is_alone_on_standard_output_for_awkward_sizes():
    report = cli_json(
        "loopback", "--antennas", 86, "--users", 3, "--frames", 10, "--tdd", "--no-adma"
    )
    assert report["frames"] == 10
    assert max(report["uplink_nmse_db"], report["downlink_nmse_db"]) < report["ls_nmse_db"] < -7


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("loopback --antennas 8 --beams 9", "beams must be from 1 to the 8"),
        ("loopback --snr-db nan", "--snr-db"),
        ("loopback --frames 0", "--frames"),
        ("loopback --antennas 99999", "4096"),
        ("loopback --users 99999", "1024"),
        ("loopback --plot missing/a.png", "missing"),
        ("loopback --radio virtual --antennas 128", "channels must be from 1 to 64"),
        ("estimate none.npy --array ula:8:0.07 --uplink-hz 2G", "none.npy: No such file"),
        ("estimate none.npy --array ula:8:0.07 --uplink-hz 2,400M", "ambiguous"),
        ("run none.toml", "none.toml"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_an_error_is_one_line_with_its_cause(arguments, words):
    assert words in cli_error(*arguments.split())


def is_under_way(process):
    """It has started a flowgraph, whose threads bear the blocks' names, or its own workers."""
    names = []
    for path in Path(f"/proc/{process.pid}/task").glob("*/comm"):
        with suppress(OSError):  # the thread has just ended
            names.append(path.read_text())
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return any(name.startswith("ls_estimator") for name in names) or (
        len(children) > 1 and all(ignores_ctrl_c(child) for child in children)
    )


def ignores_ctrl_c(pid):
    ignored = Path(f"/proc/{pid}/status").read_text().partition("SigIgn:")[2].split()[0]
    return int(ignored, 16) >> (signal.SIGINT - 1) & 1


@pytest.mark.realtime
@pytest.mark.parametrize(
    "arguments",
    [
        "loopback --frames 100000000",
        "loopback --radio virtual --frames 100000",
        "figures --out figures",
    ],
)
def test_ctrl_c_stops_within_two_seconds(arguments):
    with subprocess.Popen(
        [*COMMAND, *arguments.split()], stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            wait_until(lambda: is_under_way(process))
            os.killpg(process.pid, signal.SIGINT)
            errors = process.communicate(timeout=2)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in errors


def test_the_quick_figures(folder):
    assert len(cli_json("figures", "--out", "out", "--quick")["files"]) == 14
    assert all(path.read_bytes().startswith(b"\x89PNG") for path in folder.glob("out/*.png"))
    with open("out/uplink_mse_vs_snr.csv") as file:
        rows = {(row["method"], float(row["snr_db"])): row for row in csv.DictReader(file)}
    level = {key: float(row["uplink_nmse_db"]) for key, row in rows.items()}
    assert all(
        float(row["low_95"]) < level[key] < float(row["high_95"]) for key, row in rows.items()
    )
    assert level["true covariance", 10] < level["ic-pccm", 10] < level["sbem", 10] < level["cs", 10]
    assert level["adaptive", 40] < -40 < -30 < level["ic-pccm", 40]


def test_figures_are_seeded(folder):
    from gr_ccm.evaluation.figures import Figure, make_figures

    small = [Figure("small", "uplink_nmse", "snr_db", (10,))]
    texts = [
        make_figures(folder / str(run), 2, seed, figures=small)[1].read_text()
        for run, seed in enumerate((0, 0, 1))
    ]
    assert texts[0] == texts[1] != texts[2]
