"""Every profile from end to end, self-calibration, and what the console says."""

import json
import re
import signal
import subprocess
import sys
import tomllib

import pytest

from gr_ccm import radio
from gr_ccm.io import open_recording
from support import ROOT, cli_json, free_ports, of_the_valid_db, started, wait_for_messages

pytestmark = pytest.mark.usefixtures("folder")
SETUPS = {path.stem: path for path in (ROOT / "examples").glob("*.toml") if path.stem != "virtual"}
LOOPBACK = ("loopback", "--radio", "virtual", "--antennas", 4, "--snr-db", 20)


def test_each_profile_has_a_set_up():
    profiles = {radio.Setup.load(path).radio("base").profile for path in SETUPS.values()}
    assert profiles == set(radio.PROFILES) - {"generic"}


@pytest.mark.parametrize("name", SETUPS)
def test_a_set_up_opens_its_device_and_cannot_transmit(name):
    setup = radio.Setup.load(SETUPS[name])
    base = setup.radio("base")
    assert base.tx_gain_db is setup.radio("user").tx_gain_db is None
    share = base.channels // len(base.devices)
    virtual = [
        f"type=ccm_sim,model={base.profile},channels={share},first_antenna={first}"
        for first in range(0, base.channels, share)
    ]
    assert (
        radio.array_source(setup.radio("base", virtual), setup.link.uplink_hz).gain_db
        == base.rx_gain_db
    )


@pytest.mark.realtime
@pytest.mark.parametrize("profile", [name for name in radio.PROFILES if name != "generic"])
def test_the_loopback_of_each_profile(profile):
    # The few deep fades carry the error, so that noise alone moves it by ±0.3 dB over so many.
    found = cli_json(*LOOPBACK, "--profile", profile, "--frames", 300)
    for name in ("uplink", "downlink")[: 1 + radio.PROFILES[profile].transmits]:
        assert of_the_valid_db(found, name) < found[f"unimpaired_{name}_nmse_db"] + 2


@pytest.mark.realtime
def test_a_link_without_a_reference_learns_both_directions():
    # The downlink then loses 0.7 ± 0.2 dB from run to run.
    found = cli_json(*LOOPBACK, "--self-calibrate", "--frames", 900)
    for name in ("uplink", "downlink"):
        assert of_the_valid_db(found, name) < found[f"unimpaired_{name}_nmse_db"] + 1.5


@pytest.fixture
def setup(folder):
    schedule, feedback = free_ports(2)
    text = (ROOT / "examples/virtual.toml").read_text().replace(",retune=repeatable", "")
    network = f'[network]\nschedule = "localhost:{schedule}"\nfeedback = ["localhost:{feedback}"]\n'
    (folder / "setup.toml").write_text(text[: text.index("[calibration]")] + network)
    return folder / "setup.toml"


@pytest.mark.realtime
@pytest.mark.alone
def test_the_console_follows_a_user_who_comes_and_goes(setup):
    port = int(tomllib.loads(setup.read_text())["network"]["feedback"][0].split(":")[1])
    with started("run", setup, "--self-calibrate", "--known-azimuth", "0=20", "--gui") as base:
        for count in (200, 40):
            with started("user", setup) as user:
                wait_for_messages(port, count)
                user.send_signal(signal.SIGINT)
                assert "the beacon appears" in user.communicate(timeout=5)[1]
        base.send_signal(signal.SIGINT)
        output, said = base.communicate(timeout=5)
    events = re.findall(r"^user 0 (appears|is lost|is back)", said, re.MULTILINE)
    assert events[:3] == ["appears", "is lost", "is back"]
    assert "frame " not in said[: said.index("is lost")], "a healthy start has no fault"
    assert "User 0, State heard" in said
    report = json.loads(output)
    assert report["azimuth_deg"][0] == pytest.approx(20, abs=3)
    assert "relative" not in report["receive_calibration"]


@pytest.mark.realtime
def test_a_recording_is_as_long_as_asked(setup):
    assert cli_json("record", setup, "--out", "take", "--seconds", 0.12)["samples"] == 120_000
    assert open_recording("take.sigmf-meta").samples == 120_000


@pytest.mark.realtime
def test_the_wideband_downlink_through_the_radios():
    found = cli_json(*LOOPBACK, "--subcarriers", 48, "--wideband-beams", 12, "--frames", 50)
    assert found["beams"] == 12
    assert max(of_the_valid_db(found, name) for name in ("uplink", "downlink")) < -17


@pytest.mark.realtime
def test_a_loopback_that_cannot_keep_up_says_so():
    # A station knows of a frame only after its period, so that this lead is always too short.
    program = (
        "from gr_ccm import cli; from gr_ccm.evaluation import virtual_link;"
        "virtual_link.LEAD_FRAMES = 1; raise SystemExit(cli.main())"
    )
    command = [sys.executable, "-c", program, *map(str, LOOPBACK), "--frames", "30", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    assert json.loads(done.stdout)["late_bursts"] >= 30
    assert "the link does not work: this machine is too busy" in done.stderr
