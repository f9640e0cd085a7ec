"""Result files: what they remember, and that writing them loses nothing."""

import resource
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from gr_ccm.calibration import Calibration
from gr_ccm.io import ResultWriter, load_array, spool
from gr_ccm.io.containers import open_variables
from support import COMMAND, UP, cli, cli_error, cli_json, ula, wait_until_busy

pytestmark = pytest.mark.usefixtures("folder")
GAINS = np.exp(1j * np.array([0, 1.2, -2.0, 0.7]))
ARRAY = ("--array", "ula:4:74.9481mm", "--uplink-hz", "2G")
RAW = ula(4).steering([20, -35], UP) * GAINS


@pytest.fixture
def setup(folder):
    np.save("raw.npy", RAW)
    (folder / "p.csv").write_text("x,y,z\n" + "".join(f"0,{0.0749481 * m},0\n" for m in range(4)))
    Calibration("receive", UP, GAINS, np.zeros(4)).save("receive.json")
    (folder / "s.toml").write_text(
        '[array]\nlayout = "p.csv"\n[link]\nuplink_hz = 2e9\n'
        '[calibration]\nreceive = "receive.json"\n'
    )
    return "--setup", "s.toml"


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv"])
def test_results_are_calibrated_once(suffix, setup):
    cli_json("estimate", "raw.npy", *setup, "--out", f"done.{suffix}")
    cli_json("estimate", "raw.npy", *ARRAY, "--method", "ls", "--out", f"undone.{suffix}")
    for arguments in (
        (f"done.{suffix}", *setup),
        (f"undone.{suffix}", *setup),
        (f"done.{suffix}", *ARRAY[: 2 * (suffix == "csv")]),
    ):
        assert cli_json("estimate", *arguments)["azimuth_deg"] == pytest.approx([20, -35], abs=0.3)


def test_results_of_version_1_count_as_calibrated(setup):
    rows = np.tile(RAW / GAINS, (2, 1))
    constants = {"uplink_hz": UP, "downlink_hz": UP, "positions_m": ula(4).positions_m}
    columns = {"user": [0, 1] * 2, "ls": rows, "channel": rows, "noise_power": [0.01] * 4}
    np.savez("old.npz", format_version=1, **constants, **columns)
    report = cli_json("estimate", "old.npz", *setup)
    assert report["azimuth_deg"] == pytest.approx([20, -35] * 2, abs=0.3)
    assert (report["user"], report["noise_power"]) == ([0, 1] * 2, pytest.approx([0.01] * 4))
    np.savez("new.npz", format_version=3, **constants, **columns)
    assert "upgrade" in cli_error("estimate", "new.npz")


def test_a_calibration_of_gr_doa(setup, folder):
    (folder / "a.cfg").write_text("".join(f"1.0 {phase}\n" for phase in np.angle(GAINS)))
    report = cli_json("estimate", "raw.npy", *ARRAY, "--calibration", "a.cfg")
    assert report["azimuth_deg"] == pytest.approx([20, -35], abs=0.3)
    (folder / "a.cfg").write_text("".join(f"1.0 {phase}\n" for phase in np.angle(GAINS, deg=True)))
    with pytest.raises(ValueError, match="dB or degrees"):
        Calibration.load("a.cfg", UP)


def test_no_input_is_replaced_under_any_name(setup, folder):
    (folder / "link.csv").symlink_to("p.csv")
    (folder / "raw.png").hardlink_to("raw.npy")
    for option, name in (("--out", "p.csv"), ("--out", "link.csv"), ("--plot", "raw.png")):
        assert "overwrite the input" in cli_error("estimate", "raw.npy", *setup, option, name)
    assert np.array_equal(np.load("raw.npy"), RAW)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGHUP, signal.SIGKILL])
def test_any_end_keeps_the_rows_so_far(ending):
    np.save("long.npy", np.tile(ula(64).steering(20, UP).astype("c8"), (200_000, 1)))
    arguments = [
        "estimate",
        "long.npy",
        "--array",
        "ula:64:74.9481mm",
        "--uplink-hz",
        "2G",
        "--noise-power",
        "0.1",
    ]
    with subprocess.Popen(
        [*COMMAND, *arguments, "--out", "r.npz"], stderr=subprocess.PIPE, text=True
    ) as process:
        wait_until_busy(process, 2)
        process.send_signal(ending)
        said = process.communicate(timeout=20)[1]
    if ending == signal.SIGKILL:
        channels = open_variables(Path("r.npz.rows"))["channel"]
        assert channels.shape[0] > 100
        assert channels.read()[-1] == pytest.approx(ula(64).steering(20, UP), abs=0.1)
        return
    results = np.load("r.npz")
    assert process.returncode == 130
    assert f"the first {len(results['channel'])} rows are in r.npz" in said
    assert results["azimuth_deg"] == pytest.approx([20] * len(results["beams"]), abs=0.1)


@pytest.mark.parametrize("name", ["r.npz", "r.mat", "r.csv"])
@pytest.mark.parametrize("limit", [10_000, 100_000])
def test_a_full_disk_is_one_line(name, limit, folder):
    np.save("a.npy", np.tile(RAW, (400, 1)))
    done = cli(
        "estimate",
        "a.npy",
        *ARRAY,
        "--out",
        name,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert done.stderr.startswith(f"gr-ccm: error: {name}: File too large; the first ")
    assert done.stderr.count("\n") == 1
    assert sorted(path.name for path in folder.iterdir()) == ["a.npy", f"{name}.rows"]
    rows = cli_json("recover", f"{name}.rows")["rows"]
    assert f"the first {rows} rows are in {name}.rows" in done.stderr
    assert sorted(path.name for path in folder.iterdir()) == ["a.npy", name]
    assert len(open_variables(folder / name)["frame"].read()) == rows > 10


def test_an_earlier_file_gives_way_only_to_valid_rows(folder):
    (folder / "r.npz").write_text("earlier")
    for rows in (0, 3):
        writer = ResultWriter("r.npz", {})
        writer.append({"valid": np.zeros(rows, bool)})
        with pytest.warns(UserWarning, match=r"earlier r\.npz is kept"):
            writer.close()
    assert [path.read_text() for path in folder.iterdir()] == ["earlier"]


def test_an_interrupted_save_leaves_the_rows_and_no_later_run_takes_them(folder):
    def interrupt(share):
        assert 0 < share <= 1
        raise KeyboardInterrupt

    for value in (1, 2):
        writer = ResultWriter("r.npz", {"software": "gr-ccm", "positions_m": np.eye(3)})
        writer.append({"frame": [value] * 5})
        with pytest.raises(KeyboardInterrupt):
            writer.close(interrupt)
    with (folder / "r.npz.2.rows").open("ab") as file:
        file.write(b"cut")
    assert cli_json("recover", "r.npz.2.rows")["file"] == "r.npz"
    found = np.load("r.npz")
    assert (found["frame"].tolist(), found["software"]) == ([2] * 5, "gr-ccm")
    assert np.array_equal(found["positions_m"], np.eye(3))
    assert "give --out" in cli_error("recover", "r.npz.rows")
    assert "not the .rows file" in cli_error("recover", "r.npz")


def test_large_columns_go_to_a_mat_file_in_pieces(monkeypatch, rng):
    monkeypatch.setattr(spool, "PIECE_BYTES", 100)
    monkeypatch.setattr("gr_ccm.io.results.PIECE_BYTES", 0)
    columns = {
        "valid": rng.random(7) < 0.5,
        "frame": np.arange(7),
        "beams": (rng.random((7, 3, 5)) + 1j * rng.random((7, 3, 5))).astype("c8"),
        "channel": rng.random((7, 3)) * 1j,
    }
    writer = ResultWriter("a.mat", {"method": "ls"})
    writer.append(columns)
    writer.close()
    found = loadmat("a.mat", squeeze_me=True)
    assert all(np.array_equal(found[name], values) for name, values in columns.items())


def test_slants_and_facings_come_from_a_csv_and_stay_in_the_results(folder):
    rows = [f"{y * 70};{slant};10" for slant in (0, 90) for y in range(8)]
    (folder / "array.csv").write_text("\n".join(["y (mm);Slant (deg);facing", *rows]))
    array = load_array("array.csv")
    np.save("h.npy", array.steering([-20, 35], UP, slant_deg=30))
    cli_json("estimate", "h.npy", "--array", "array.csv", "--uplink-hz", UP, "--out", "out.npz")
    assert cli_json("estimate", "out.npz")["azimuth_deg"] == pytest.approx([-20, 35], abs=0.5)
    assert load_array("out.npz").facing_deg.tolist() == [[10, 0]] * 16


def test_the_command_points_out_the_near_field(folder):
    np.save("h.npy", ula(128).steering([10], UP, range_m=25))
    call = ("estimate", "h.npy", "--array", "ula:128:0.07495", "--uplink-hz", UP)
    assert "near field: if there are any, give --nearest-m" in " ".join(cli(*call).stdout.split())
    assert cli_json(*call, "--nearest-m", "10")["range_m"] == pytest.approx([25], rel=0.05)
