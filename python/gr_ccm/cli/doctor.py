"""Check the installation or a set-up's radios, and name the cure for what is wrong."""

import argparse
import importlib.util
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from .. import __version__, _kernels
from .._core.installation import built_files, virtual_usrp_path
from .arguments import count
from .companion import ask_gnuradio, companion_python
from .output import Report
from .radio_doctor import examine

# What Companion itself does to find its block folders.
_BLOCK_FOLDERS = (
    "from gnuradio import gr; from gnuradio.grc.core.Config import Config; "
    "print(*Config(version='', prefs=gr.prefs()).block_paths, sep='\\n')"
)


@dataclass(frozen=True)
class Finding:
    check: str
    detail: str
    cure: str = ""
    essential: bool = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("setup", type=Path, nargs="?", help="a TOML set-up, whose base station is then tried")
    add("--args", help="device arguments, in place of the set-up's")
    add("--retunes", type=count, metavar="N", help="to see whether phases repeat (default: 3)")
    add("--out", type=Path, metavar="FILE", help="for the report (default: gr-ccm-report.json)")


def _run(python: str | Path, code: str, *flags: str) -> tuple[bool, str]:
    """In a process of its own, since a mismatched module may crash the one that imports it."""
    try:
        done = subprocess.run(
            [python, *flags, "-c", code], capture_output=True, text=True, timeout=60, cwd="/"
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return (
        (True, done.stdout.strip())
        if done.returncode == 0
        else (False, (done.stderr.strip().splitlines() or ["it crashed"])[-1])
    )


def _gnuradio_findings() -> Iterator[Finding]:
    """Ends at the first failure, which the later checks would only repeat."""
    try:
        version, python = ask_gnuradio("--version"), companion_python()
    except RuntimeError as error:
        yield Finding(
            "GNU Radio",
            "not found; the NumPy API, figures and estimate on CSI work without it",
            str(error),
        )
        return
    yield Finding(
        "GNU Radio",
        version,
        "" if version.lstrip("v").startswith("3.10") else "install GNU Radio 3.10",
    )
    if importlib.util.find_spec("gnuradio") is None:
        yield Finding(
            "Python",
            f"{sys.executable} is not the one that GNU Radio belongs to",
            f"make a venv with `{python} -m venv --system-site-packages`, and install gr-ccm there",
        )
        return
    yield Finding("Python", sys.executable)

    known, system_numpy = _run(python, "import numpy; print(numpy.__version__)", "-I")
    if known and system_numpy.split(".")[0] != np.__version__.split(".")[0]:
        yield Finding(
            "NumPy",
            f"{np.__version__} hides the {system_numpy} that GNU Radio was built for",
            f"run `{sys.executable} -m pip install numpy=={system_numpy}`",
        )
        return
    yield Finding("NumPy", np.__version__)

    ours, theirs = ".".join(map(str, _kernels.pybind11_version)), ask_gnuradio("--pybind")
    if not f"{theirs}.".startswith(f"{ours}."):
        yield Finding(
            "pybind11",
            f"gr-ccm has {ours}, but GNU Radio {theirs}",
            "run `apt install pybind11-dev` and `pip uninstall pybind11`, then install gr-ccm "
            "again",
        )
        return
    yield Finding("pybind11", theirs)

    loaded, complaint = _run(sys.executable, "import gr_ccm.blocks")
    if not loaded:
        yield Finding(
            "Blocks", complaint, "run `apt install gnuradio-dev`, then install gr-ccm again"
        )
        return
    yield Finding("Blocks", "they load")
    yield from _extra_findings(python)


def _extra_findings(python: Path) -> Iterator[Finding]:
    _, folders = _run(python, _BLOCK_FOLDERS)
    seen = any(
        (Path(folder) / "ccm_array.block.yml").exists()
        for folder in folders.splitlines()
        if os.path.isdir(folder)
    )
    importable, _ = _run(python, "import gr_ccm")
    detail = (
        "it sees the blocks"
        if seen and importable
        else "it cannot import gr_ccm"
        if seen
        else "it cannot see the blocks"
    )
    yield Finding(
        "Companion",
        detail,
        "" if seen and importable else "run `gr-ccm companion`",
        essential=False,
    )
    try:
        yield Finding(
            "Virtual USRP",
            f"for stock UHD programs, set UHD_MODULE_PATH={virtual_usrp_path().parent}",
        )
    except RuntimeError as error:
        yield Finding("Virtual USRP", "not built", str(error), essential=False)
    views = all(importlib.util.find_spec(name) for name in ("PyQt5", "pyqtgraph"))
    yield Finding(
        "Live views",
        "available" if views else "not available",
        "" if views else "run `apt install python3-pyqtgraph python3-pyqt5`",
        essential=False,
    )


def execute(options: argparse.Namespace) -> Report:
    if options.setup:
        return examine(options)
    if options.args or options.retunes or options.out:
        raise ValueError("--args, --retunes and --out are for radios: give a set-up file")
    findings = [Finding("gr-ccm", f"{__version__} in {built_files()}"), *_gnuradio_findings()]
    rows = [
        (finding.check, "fix" if finding.cure else "ok", finding.detail) for finding in findings
    ]
    cures = "\n".join(f"{finding.check}: {finding.cure}" for finding in findings if finding.cure)
    failure = next(
        (
            f"{finding.check}: {finding.cure}"
            for finding in findings
            if finding.cure and finding.essential
        ),
        "",
    )
    return Report(
        {"findings": [asdict(finding) for finding in findings]},
        ("Check", "State", "Detail"),
        rows,
        cures,
        failure,
    )
