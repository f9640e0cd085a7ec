"""`doctor` on installations that are broken on purpose, and `companion` as the cure for one."""

import json
import os
import shutil
import subprocess

import pytest

from support import ROOT, cli


@pytest.fixture
def environment(folder):
    kept = {
        name: value
        for name, value in os.environ.items()
        if name not in ("GRC_BLOCKS_PATH", "PYTHONPATH") and not name.startswith("XDG_")
    }
    return kept | {"HOME": str(folder)}


def cures(environment):
    return {
        finding["check"]: finding["cure"]
        for finding in json.loads(cli("doctor", "--json", env=environment).stdout)["findings"]
        if finding["cure"]
    }


def test_one_command_makes_the_blocks_appear(environment, folder):
    preferences = (
        folder
        / subprocess.check_output(
            ["gnuradio-config-info", "--userprefsdir"], env=environment, text=True
        ).strip()
        / "config.conf"
    )
    preferences.parent.mkdir(parents=True, exist_ok=True)
    preferences.write_text("# mine\n[grc]\nlocal_blocks_path = /my/blocks\n")
    assert cures(environment) == {"Companion": "run `gr-ccm companion`"}
    for _ in range(2):
        assert cli("companion", env=environment).returncode == 0
    assert cures(environment) == {}
    subprocess.run(
        [shutil.which("grcc"), "-o", folder, ROOT / "examples/usrp_user.grc"],
        env=environment,
        check=True,
        capture_output=True,
        timeout=90,
    )
    assert (folder / "usrp_user.py").exists()
    cli("companion", "--remove", env=environment)
    assert preferences.read_text() == "# mine\n[grc]\nlocal_blocks_path = /my/blocks\n"
    assert "Companion" in cures(environment)


@pytest.mark.parametrize(
    ("breakage", "check", "cure"),
    [
        ("import sys; sys.modules['gnuradio'] = None", "Python", "--system-site-packages"),
        ("import numpy; numpy.__version__ = '9.0.0'", "NumPy", "pip install numpy=="),
        (
            "from gr_ccm import _kernels; _kernels.pybind11_version = (2, 1)",
            "pybind11",
            "pybind11-dev",
        ),
        ("import os; os.environ['PATH'] = ''", "GNU Radio", "apt install gnuradio"),
    ],
)
def test_each_mismatch_has_its_cure(breakage, check, cure, environment, folder):
    (folder / "sitecustomize.py").write_text(breakage)
    broken = environment | {"PYTHONPATH": str(folder)}
    assert cure in cures(broken)[check]
    assert cli("doctor", env=broken).returncode == 1
