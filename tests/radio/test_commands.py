"""The radio commands, as separate processes on virtual USRPs."""

import json
import shutil
import tomllib

import numpy as np
import pytest

from gr_ccm.calibration import Calibration
from gr_ccm.io import open_recording
from gr_ccm.io.journal import Journal
from support import (
    ROOT,
    cli,
    cli_error,
    cli_json,
    free_ports,
    interrupt,
    of_the_valid_db,
    started,
    wait_for_messages,
    wait_until,
)

pytestmark = pytest.mark.realtime
VIRTUAL = ("loopback", "--radio", "virtual", "--antennas", 8, "--users", 1, "--snr-db", 15)


@pytest.fixture
def setup(folder):
    schedule, feedback = free_ports(2)
    text = (ROOT / "examples/virtual.toml").read_text()
    (folder / "setup.toml").write_text(
        f"{text}\n[network]\nschedule = {schedule}\nfeedback = [{feedback}]\n"
    )
    return folder / "setup.toml"


@pytest.fixture
def calibrated(setup):
    report = cli_json("calibrate", setup)
    assert [len(report[direction]["channels"]) for direction in ("receive", "transmit")] == [4, 4]
    return setup


def test_the_virtual_loopback_is_as_good_as_the_simulator(folder):
    frames = 300  # The gain over LS is then 1.57 ± 0.08 dB from run to run.
    found = cli_json(*VIRTUAL, "--frames", frames)
    assert found["frames"] == frames
    assert found["invalid"] + found["invalid_downlink"] <= 0.1 * frames
    assert found["uplink_nmse_db"] <= found["ls_nmse_db"] - 1
    assert found["downlink_nmse_db"] < -10
    for name in ("uplink", "downlink"):
        assert of_the_valid_db(found, name) <= found[f"unimpaired_{name}_nmse_db"] + 1.5


def test_without_calibration_it_fails(folder):
    done = cli(*VIRTUAL, "--no-calibration", "--json")
    assert done.returncode == 1
    assert json.loads(done.stdout)["downlink_nmse_db"] > -10
    assert "the link does not work" in done.stderr


def test_both_ends_with_live_scheduling_and_quantised_feedback(calibrated, folder):
    feedback = free_ports(2)
    text = (
        calibrated.read_text().replace("[link]", "[link]\nusers = 2\nbeams = 3")
        + '[frame]\nscheduling = "live"\nlead_frames = 12\n'
    )
    calibrated.write_text(
        text[: text.index("feedback =")]
        + f"feedback = {feedback}\nfeedback_bits = 6\n"
        + text[text.index("[frame]") :]
    )
    other = "type=ccm_sim,role=user,user=1,azimuth_deg=-35,ppm=-2"
    with (
        started("run", calibrated, "--out", "run.npz") as base,
        started("user", calibrated) as first,
        started("user", calibrated, "--user", 1, "--args", other) as second,
    ):
        for port in feedback:
            wait_for_messages(port, 70)
        station, *users = (interrupt(process) for process in (base, first, second))
    assert station["azimuth_deg"] == pytest.approx([20, -35], abs=4)
    assert min(station["downlink_valid"]) > 40
    assert station["malformed"] == 0
    assert all(user["feedback_sent"] > 40 for user in users)
    # The downlink estimate must point where the user is, at the downlink carrier.
    results = np.load("run.npz")
    channels = results["downlink_channel"][results["downlink_valid"] & (results["user"] == 1)]
    step = np.angle(np.sum(channels[:, 1:] * channels[:, :-1].conj()))
    assert np.degrees(np.arcsin(step / (2 * np.pi * 0.075 * 2.1e9 / 299_792_458))) == pytest.approx(
        -35, abs=3
    )
    assert not list(folder.glob("gr-ccm-ether-*/*")), "every radio is closed"


def test_a_recording_replays_to_the_same_results(calibrated, folder):
    gap = "type=ccm_sim,channels=4,retune=repeatable,overflow_at=1.0"
    with started("user", calibrated, "--no-beacon") as user:
        recorded = cli_json("record", calibrated, "--out", "take", "--seconds", 1.5, "--args", gap)
        live = cli_json("run", calibrated, "--receive-only", "--seconds", 1)
        interrupt(user)
    assert recorded["gaps"] == 1
    (folder / "receive.json").unlink()
    first, again = (cli_json("estimate", f"take.sigmf-{part}") for part in ("meta", "data"))
    assert first | {"understood": None} == again | {"understood": None}  # it names the file
    assert 2 <= sum(count for fault, count in first["faults"].items() if "overflow" in fault) <= 3
    assert np.median(np.array(first["azimuth_deg"])[first["valid"]].astype(float)) == pytest.approx(
        live["azimuth_deg"][0], abs=3
    )
    assert live["azimuth_deg"][0] == pytest.approx(20, abs=3)

    # Cut short in the middle of a sample, it gives the same frames as far as it goes.
    with (folder / "take.sigmf-data").open("r+b") as file:
        file.truncate(32 * 400_000 + 13)
    short = cli_json("estimate", "take.sigmf-meta")
    assert short["rows"] > 15
    assert short["azimuth_deg"] == first["azimuth_deg"][: short["rows"]]


def test_a_killed_recording_opens_and_is_not_overwritten(setup):
    setup.write_text(setup.read_text().replace('receive = "receive.json"', ""))
    data = setup.with_name("take.sigmf-data")
    with started("record", setup, "--out", "take"):
        wait_until(lambda: data.stat().st_size > 32 * 150_000)
    assert open_recording("take.sigmf-meta").samples > 100_000
    assert "--force" in cli_error("record", setup, "--out", "take")
    before = data.stat().st_mtime_ns
    with started("record", setup, "--out", "take", "--force") as recorder:
        wait_until(lambda: data.stat().st_mtime_ns > before and data.stat().st_size > 0)
        assert interrupt(recorder)["samples"] == open_recording("take.sigmf-meta").samples


def test_a_killed_run_keeps_its_rows_and_an_empty_one_the_earlier_files(calibrated, folder):
    with (
        started("user", calibrated, "--no-beacon"),
        started("run", calibrated, "--receive-only", "--out", "run.npz"),
    ):
        rows = folder / "run.npz.rows"
        wait_until(lambda: rows.exists() and Journal(rows).column("valid").sum() > 20)
    again = cli_json("estimate", "run.npz.rows")
    assert np.median(np.array(again["azimuth_deg"])[again["valid"]].astype(float)) == pytest.approx(
        20, abs=3
    )

    for name in ("run.npz", "take.sigmf-data", "take.sigmf-meta"):
        (folder / name).write_text("earlier")
    silent = ("--args", "type=ccm_sim,channels=4,silent=1")
    with started("record", calibrated, "--out", "take", "--force", *silent) as recorder:
        cli_error("run", calibrated, "--receive-only", "--seconds", 0.5, "--out", "run.npz")
        assert recorder.wait(10) == 1
    for name in ("run.npz", "take.sigmf-data", "take.sigmf-meta"):
        assert (folder / name).read_text() == "earlier"


def test_phases_that_change_at_every_tune_are_calibrated_in_the_run(setup):
    random = ("--args", "type=ccm_sim,channels=4")
    with started("run", setup, "--calibrate", *random) as base, started("user", setup) as user:
        wait_for_messages(tomllib.loads(setup.read_text())["network"]["feedback"][0], 80)
        station = interrupt(base)
        interrupt(user)
    assert station["azimuth_deg"][0] == pytest.approx(20, abs=3)
    assert station["downlink_valid"][0] > 20


def test_transmit_calibration_from_a_users_feedback(calibrated, folder):
    expected = Calibration.load("transmit.json")
    text = (
        calibrated.read_text()
        .replace('transmit = "transmit.json"', "")
        .replace("[link]", '[link]\nmethod = "ls"')
    )
    calibrated.write_text(text)
    steady = "type=ccm_sim,role=user,azimuth_deg=20,half_width_deg=0,coherence_s=1e6"
    with started("user", calibrated, "--args", steady):
        cli_json("run", calibrated, "--seconds", 2, "--out", "run.npz")
    cli_json(
        "calibrate",
        "run.npz",
        "--variable",
        "downlink_channel",
        "--direction",
        "transmit",
        "--array",
        "ula:4:0.075",
        "--carrier-hz",
        "2.1G",
        "--azimuth-deg",
        20,
        "--out",
        "fed.json",
    )
    # Feedback sees each chain at the training tone, where its delay is one more phase.
    at_tone = expected.gains * np.exp(-2j * np.pi / 8 * expected.delays_samples)
    ratio = Calibration.load("fed.json").gains / at_tone
    assert np.allclose(ratio / ratio[0], 1, atol=0.08)


def test_errors_name_cause_and_cure(setup):
    assert "gr-ccm calibrate" in cli_error("run", setup)
    setup.write_text(
        setup.read_text().replace('receive = "receive.json"', "").replace("tx_gain_db = 30", "")
    )
    assert "tx_gain_db" in cli_error("run", setup)
    assert "tx_gain_db" in cli_error("user", setup)
    assert "no samples arrive" in cli_error(
        "run", setup, "--receive-only", "--args", "type=ccm_sim,channels=4,silent=1"
    )
    assert "no pilot was heard" in cli_error("run", setup, "--receive-only", "--seconds", 0.5)


def test_a_front_end_is_killed_and_comes_back(folder):
    shutil.copy(ROOT / "examples/virtual.toml", "setup.toml")
    text = (folder / "setup.toml").read_text().replace('receive = "receive.json"', "")
    text = text.replace(
        "[base_radio]",
        "[base_station]\nphase_tolerance_deg = 180\n[base_radio]\nclock_source = "
        '"external"\ntime_source = "external"',
    )
    ports = free_ports(2)
    for index, port in enumerate(ports):
        text += (
            f'[[front_ends]]\naddress = {port}\nchannels = 2\nargs = "type=ccm_sim,channels=2,'
            f'model=x410,first_antenna={2 * index},retune=repeatable,snr_db=20"\n'
        )
    (folder / "setup.toml").write_text(
        text.replace("[base_radio]", '[base_radio]\nprofile = "x410"')
    )
    steady = "type=ccm_sim,role=user,half_width_deg=0,coherence_s=1e6,ppm=2"
    with (
        started("user", "setup.toml", "--no-beacon", "--args", steady),
        started("run", "setup.toml", "--join", "--out", "joined.npz") as joiner,
        started("run", "setup.toml", "--front-end", 0),
    ):
        for _ in range(2):
            with started("run", "setup.toml", "--front-end", 1):
                wait_for_messages(ports[1], 70)
        report = interrupt(joiner)
    results = np.load("joined.npz")
    assert report["faults"]["front end 1 sent nothing for this frame"] > 50
    returns = np.flatnonzero(np.diff(results["frame"][results["valid"]]) > 50)
    assert len(returns) == 1
    # The two hosts stay coherent, across the restart too.
    ls = results["ls"][results["valid"]]
    assert min(returns[0], len(ls) - returns[0]) > 20
    between = ls[:, 2] * ls[:, 1].conj()
    assert abs(np.angle(between * between.sum().conj(), deg=True)).max() < 12
