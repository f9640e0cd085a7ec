"""Files as each format version stored them. They must open in every later release."""

import json

import numpy as np
import pytest

from gr_ccm import Array
from gr_ccm.calibration import Calibration
from gr_ccm.io import load_array, open_csi, open_recording
from gr_ccm.radio import Setup
from support import ROOT, UP, cli_json, ula

pytestmark = pytest.mark.usefixtures("folder")

STORED = ROOT / "tests/releases/73da8c7/stored"
CALIBRATION_1 = {
    "format": "gr-ccm-calibration",
    "version": 1,
    "direction": "receive",
    "carrier_hz": 2e9,
    "sample_rate_hz": 1e6,
    "created": "2026-12-20T08:00:00+00:00",
    "channels": [
        {"gain_db": 0.0, "phase_deg": 0.0, "delay_samples": 0.0},
        {"gain_db": 20.0, "phase_deg": 90.0, "delay_samples": 1.5},
    ],
}
SETUP_1 = {
    "version": 1,
    "array": {"positions_m": [[0, 0, 0], [0, 0.07, 0]], "masked": []},
    "link": {"uplink_hz": "2 GHz"},
    "frame": {"period_s": 0.01},
    "base_station": {},
}


def test_calibration_1(folder):
    (folder / "a.json").write_text(json.dumps(CALIBRATION_1))
    calibration = Calibration.load("a.json")
    assert np.allclose([*calibration.gains, *calibration.delays_samples], [1, 10j, 0, 1.5])
    assert calibration.to_document() == CALIBRATION_1
    np.save("h.npy", ula(2).steering([25], UP) * [1, 10j])
    assert cli_json(
        "estimate", "h.npy", "--array", "ula:2:0.0749", "--uplink-hz", UP, "--calibration", "a.json"
    )["azimuth_deg"] == pytest.approx([25], abs=0.2)


def test_array_1(folder):
    (folder / "a.toml").write_text('version = 1\n[array]\nlayout = "ula:4:0.07"\nmasked = [2]\n')
    assert (len(load_array("a.toml")), load_array("a.toml").masked) == (4, [2])


def test_recording_1_with_setup_1(folder):
    fields = {
        "core:datatype": "cf32_le",
        "core:num_channels": 2,
        "core:sample_rate": 1e6,
        "core:version": "1.2.0",
        "ccm:version": 1,
        "ccm:setup": SETUP_1,
        "ccm:calibration": CALIBRATION_1,
    }
    captures = [
        {"core:sample_start": 0, "core:global_index": 500, "core:frequency": 2e9},
        {"core:sample_start": 2, "core:global_index": 900, "core:frequency": 2e9},
    ]
    (folder / "a.sigmf-meta").write_text(
        json.dumps({"global": fields, "captures": captures, "annotations": []})
    )
    np.arange(6, dtype="<c8").tofile("a.sigmf-data")
    recording = open_recording("a.sigmf-meta")
    assert recording.read(0, 3).tolist() == [[0, 1], [2, 3], [4, 5]]
    assert (recording.stamps, recording.calibration) == ({0: 500, 2: 900}, CALIBRATION_1)
    assert Setup(recording.setup).frame_format.period == 10_000


def test_results_1():
    np.save("h.npy", ula(4).steering([10, 20], UP))
    cli_json("estimate", "h.npy", "--array", "ula:4:0.07", "--uplink-hz", UP, "--out", "out.npz")
    promised = (
        "format_version source software method uplink_hz downlink_hz positions_m frame user "
        "valid azimuth_deg elevation_deg interval_deg predicted_nmse_db noise_power channel "
        "beams eigenvalues"
    )
    assert set(promised.split()) <= set(np.load("out.npz"))
    assert open_csi("out.npz", 4, "channel").size("frame") == 2
    assert len(load_array("out.npz")) == 4


def test_calibration_2(folder):
    added = {"version": 2, "radio_gain_db": 0.0, "uncertainty_deg": 1.5, "relative": True}
    (folder / "a.json").write_text(json.dumps(CALIBRATION_1 | added))
    assert Calibration.load("a.json").to_document() == CALIBRATION_1 | added


def test_array_2(folder):
    (folder / "a.toml").write_text(
        'version = 2\nlayout = "ura:1x2x2:0.07"\npattern = "tr38901"\nfacing_deg = 30\n'
    )
    array = load_array("a.toml")
    assert (array.slant_deg.tolist(), array.pattern) == ([45, 45, -45, -45], "tr38901")
    assert array.facing_deg.tolist() == [[30, 0]] * 4


def test_setup_2_with_a_response_table(folder):
    azimuths = np.arange(-90, 91, 5)
    response = Array.ula(2, 0.06).steering(azimuths, UP) * [1, 0.5j]
    np.savez("table.npz", response=response, carriers_hz=UP, azimuth_deg=azimuths)
    array = {"layout": "ula:2:0.06", "pattern": "table.npz"}
    link = {"uplink_hz": "2 GHz", "nearest_m": "50 cm"}
    setup = Setup(Setup(SETUP_1 | {"version": 2, "array": array, "link": link}).for_recording())
    (first, second), *_ = setup.link.array.steering([0], UP)
    assert (second / first, setup.link.nearest_m) == pytest.approx((0.5j, 0.5), abs=1e-3)


def test_a_stored_recording_with_its_learnt_calibration():
    """A user at 15°, behind chains of 0, 1, -2 and 0.5 rad."""
    calibration = Calibration.load(STORED / "learnt.json")
    assert np.angle(calibration.gains) == pytest.approx([0, 1, -2, 0.5], abs=0.02)
    assert calibration.uncertainty_deg < 1
    assert not calibration.relative
    found = cli_json("estimate", STORED / "air.sigmf-meta")
    assert found["azimuth_deg"] == pytest.approx([15], abs=0.5)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_stored_results_2(suffix):
    """Two wideband users on the array of panel.toml."""
    path = STORED / f"results.{suffix}"
    array, panel = load_array(path), load_array(STORED / "panel.toml")
    assert (array.masked, array.pattern) == (panel.masked, panel.pattern) == ([3, 11], "tr38901")
    assert np.array_equal(array.slant_deg, panel.slant_deg)
    found = cli_json("estimate", path, "--variable", "channel")
    assert found["azimuth_deg"] == pytest.approx([-20, 35], abs=0.3)
