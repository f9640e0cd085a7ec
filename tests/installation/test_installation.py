"""Every way to install, tried outside the checkout."""

import json
import sys

import numpy as np
import pytest

from support import UP, ula

pytestmark = pytest.mark.timeout(1800)

SYSTEM_PYTHON = sys._base_executable


def assert_loopbacks_run(shell, command):
    for options in ("--antennas 32", "--radio virtual --ideal-air --snr-db 15"):
        figures = json.loads(shell(f"{command} loopback --frames 40 {options} --json"))
        assert figures["uplink_nmse_db"] < figures["ls_nmse_db"] - 1


def install_in_venv(shell, requirement):
    shell(
        f"{SYSTEM_PYTHON} -m venv --system-site-packages venv; "
        f"venv/bin/pip install -q {requirement}"
    )
    shell("rm -r source")


def test_cmake_installs_for_python_and_cpp_and_uninstalls(shell, tmp_path):
    shell(
        "cmake -S source -B source/build/venv -G Ninja -DCMAKE_INSTALL_PREFIX=$PWD/prefix "
        "$CMAKE_ARGS;"
        "cmake --build source/build/venv; cmake --install source/build/venv;"
        "mv source away"
    )
    # CMake installs no Python dependencies, so they are borrowed from this environment.
    packages = [path for path in sys.path if path.endswith("site-packages")]
    assert_loopbacks_run(shell, f"PYTHONPATH={':'.join(packages)} prefix/bin/gr-ccm")
    assert (tmp_path / "prefix/share/gnuradio/grc/blocks/ccm_array.block.yml").exists()

    shell(
        "cmake -S away/tests/installation/consumer -B consumer -G Ninja "
        "-DCMAKE_PREFIX_PATH=$PWD/prefix;"
        "cmake --build consumer"
    )
    assert shell("consumer/consumer") == "eigen_beamformer 30\n"

    shell("mv away source; cmake --build source/build/venv --target uninstall")
    assert [path for path in (tmp_path / "prefix").rglob("*") if not path.is_dir()] == []


def test_a_wheel_from_the_sdist_and_one_command_for_companion(shell):
    shell(f"{sys.executable} -m build --outdir dist source")
    install_in_venv(shell, "dist/*.whl")
    assert_loopbacks_run(shell, "venv/bin/gr-ccm")

    compile_example = "grcc -o . venv/lib/*/site-packages/gr_ccm/examples/loopback.grc"
    shell(compile_example, succeeds=False)
    shell(f"venv/bin/gr-ccm companion; {compile_example}; test -s loopback.py")
    findings = json.loads(shell("venv/bin/gr-ccm doctor --json"))["findings"]
    assert [finding for finding in findings if finding["cure"]] == []


def test_pip_installs_from_git(shell):
    install_in_venv(shell, "git+file://$PWD/source")
    assert_loopbacks_run(shell, "venv/bin/gr-ccm")


def test_without_gnu_radio_the_numpy_side_works(shell, tmp_path):
    shell(
        f"{SYSTEM_PYTHON} -m venv venv;"
        "venv/bin/pip install -q ./source --config-settings cmake.define.CCM_GNURADIO=OFF"
    )
    np.save(tmp_path / "csi.npy", ula(8).steering([-20, 35], UP))
    found = json.loads(
        shell("venv/bin/gr-ccm estimate csi.npy --array ula:8:0.075 --uplink-hz 2G --json")
    )
    assert found["azimuth_deg"] == pytest.approx([-20, 35], abs=0.2)
    shell("venv/bin/gr-ccm figures --out figures --trials 2; test -s figures/rank.png")
    assert "apt install gnuradio" in shell("venv/bin/gr-ccm loopback", succeeds=False)
