"""`gr-ccm doctor SETUP` on every profile and every fault of the virtual USRP."""

import json
import os
import subprocess

import pytest

from gr_ccm import radio
from gr_ccm.radio.diagnosis import diagnose
from support import COMMAND, ROOT, cli_error, cli_json

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.realtime]


def set_up(profile="generic", faults="", transmit=False, external=False, **tables):
    common = f"type=ccm_sim,ether={os.urandom(4).hex()},snr_db=25"
    share = 2 if profile == "b210" else 4
    references = "external" if external or profile != "generic" else "internal"
    return radio.Setup(
        {
            "array": {"layout": "ula:4:0.075"},
            "link": {"uplink_hz": 2e9, "downlink_hz": 2.1e9},
            "base_radio": {
                "args": [
                    f"{common},model={profile},channels={share},first_antenna={first},{faults}"
                    for first in range(0, 4, share)
                ],
                "profile": profile,
                "clock_source": references,
                "time_source": references,
                **({"tx_gain_db": 30} if transmit else {}),
            },
            "reference_radio": {"args": f"{common},role=user,splitter=1,ppm=2", "tx_gain_db": 30},
            **tables,
        }
    )


def failures(setup, retunes=1):
    checks, not_run, _ = diagnose(setup, setup.radio("base"), retunes)
    return {check.name: check for check in checks if check.cure}, not_run


@pytest.mark.parametrize("profile", [name for name in radio.PROFILES if name != "generic"])
def test_a_healthy_radio_passes_but_for_phases_that_do_not_repeat(profile):
    traits = radio.PROFILES[profile]
    failed, not_run = failures(set_up(profile, transmit=traits.transmits), 3)
    assert list(not_run) == ["Bursts"] * (not traits.transmits)
    assert not any(check.essential for check in failed.values())
    # An N310's two halves may fall alike three times, and an N321 feeds all channels one LO.
    if profile not in ("n310", "n320"):
        assert list(failed) == ["Phases repeat"] * (not traits.phase_repeats)
    assert set(failed) <= {"Phases repeat"}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            {"faults": "no_reference=1,no_pps=1,no_lo_lock=1,silent=1", "external": True},
            {"Reference": "USRP 0", "PPS": "USRP 0", "LO lock": "channel 3", "Samples": "0 of"},
        ),
        (
            {"faults": "retune=repeatable,boards=2,no_pps_boards=1", "external": True},
            {"PPS": "on USRP 1"},
        ),
        (
            {"faults": "retune=repeatable,mirrored=1,dead=2,repeat_time_at=0.7"},
            {"Mirrored channels": "on channel 1, channel 3", "Signal": "on channel 2"},
        ),
        (
            {"faults": "retune=repeatable,copied=3,overflow_at=1,drifting=1,drift_deg_s=40"},
            {
                "Copied channels": "channel 3 copies 2",
                "Samples": "1 overflows",
                "Phases hold": "on channel 1",
                "Phases repeat": "on channel 1",
            },
        ),
        (
            {"faults": "retune=repeatable,turned=0,turn_at=0.9,late=2", "transmit": True},
            {"Phases hold": "90° over 1 s, on channel 0", "Transmit chains": "samples"},
        ),
        ({"faults": "one_connector=1", "profile": "x410"}, {"Signal": "channel 0, channel 1"}),
        (
            {"faults": "no_lo_cable=2/3", "profile": "x310-twinrx"},
            {"Signal": "channel 2, channel 3"},
        ),
        (
            {"faults": "retune=repeatable", "transmit": True, "frame": {"lead_frames": 1}},
            {"Bursts": "were late, with a lead of 20 ms"},
        ),
        ({"faults": "chanels=2"}, {"Radio": "no device argument chanels"}),
    ],
    ids=lambda value: value.get("faults", ""),
)
def test_each_fault_fails_its_own_line(arguments, expected):
    failed, _ = failures(set_up(**arguments))
    assert failed.keys() == expected.keys()
    for name, words in expected.items():
        assert words in failed[name].figure


def test_the_command_finds_swapped_cables_and_writes_its_report(folder):
    text = (ROOT / "examples/virtual.toml").read_text()
    (folder / "setup.toml").write_text(text)
    cli_json("calibrate", "setup.toml", "--direction", "receive")
    swapped = "type=ccm_sim,channels=4,retune=repeatable,swapped=1/2"
    command = [*COMMAND, "doctor", "setup.toml", "--retunes", "1", "--args", swapped]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    assert "the radio fails: Stored calibration" in done.stderr
    report = json.loads((folder / "gr-ccm-report.json").read_text())
    assert (report["setup"], len(report["radio"]["channels"])) == (text, 4)
    assert [line["check"] for line in report["checks"] if line["cure"]] == ["Stored calibration"]
    assert "give a set-up file" in cli_error("doctor", "--retunes", 2)
