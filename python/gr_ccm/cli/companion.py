"""Make the blocks appear in GNU Radio Companion, for this user."""

import argparse
import configparser
import os
import subprocess
from pathlib import Path

from .._core.installation import built_files
from ..io import atomic_path
from .output import Report

PATH_FILE = "gr_ccm_for_companion.pth"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="undo it")


def ask_gnuradio(option: str) -> str:
    try:
        return subprocess.run(
            ["gnuradio-config-info", option], capture_output=True, text=True, check=True
        ).stdout.strip()
    except (OSError, subprocess.CalledProcessError) as error:
        raise RuntimeError(
            "GNU Radio is not installed: run `apt install gnuradio gnuradio-dev`"
        ) from error


def companion_python() -> Path:
    return Path(ask_gnuradio("--prefix")) / "bin" / "python3"


def _register_blocks(remove: bool) -> Path:
    path = Path(ask_gnuradio("--userprefsdir")) / "config.conf"
    preferences = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        preferences.read(path)
    except configparser.Error as error:
        raise ValueError(f"{path} cannot be read, and is left as it is: {error}") from error
    listed = preferences.get("grc", "local_blocks_path", fallback="").split(os.pathsep)
    # Two installations would define every block twice.
    folders = [folder for folder in listed if folder and not folder.endswith("gr_ccm/grc")]
    folders += [] if remove else [str(built_files() / "grc")]
    entry = f"local_blocks_path = {os.pathsep.join(folders)}"

    # Line by line, since configparser would drop the user's comments.
    lines = path.read_text().splitlines() if path.exists() else []
    lines = [line for line in lines if line.partition("=")[0].strip() != "local_blocks_path"]
    if "[grc]" not in map(str.strip, lines):
        lines.append("[grc]")
    lines.insert([line.strip() for line in lines].index("[grc]") + 1, entry)
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as draft:
        draft.write_text("\n".join(lines) + "\n")
    return path


def _register_package(remove: bool) -> Path:
    """Companion runs on the system's Python, which does not look into a venv by itself."""
    answer = subprocess.run(
        [companion_python(), "-c", "import site; print(site.getusersitepackages())"],
        capture_output=True,
        text=True,
        check=True,
    )
    path = Path(answer.stdout.strip()) / PATH_FILE
    packages = str(built_files().parent)
    if remove or path.parent == Path(packages):
        path.unlink(missing_ok=True)
        return path
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as draft:
        # As a site folder, since an editable install is itself a path file there.
        draft.write_text(f"import site; site.addsitedir({packages!r})\n")
    return path


def execute(options: argparse.Namespace) -> Report:
    files = [str(_register_blocks(options.remove)), str(_register_package(options.remove))]
    examples = built_files() / "examples"
    summary = (
        "Companion no longer sees gr-ccm."
        if options.remove
        else f"Restart Companion: the blocks are under CCM. The examples are in {examples}."
    )
    return Report(
        {"changed": files, "examples": str(examples)},
        ["Changed"],
        [[file] for file in files],
        summary,
    )
