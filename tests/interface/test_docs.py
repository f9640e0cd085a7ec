"""The manual's examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/*.md")]


def examples_in(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def with_marks(page):
    uses_radios = any("virtual" in code for _, code in examples_in(page))
    return pytest.param(page, id=page.name, marks=[pytest.mark.realtime] * uses_radios)


@pytest.mark.parametrize("page", [with_marks(page) for page in sorted(PAGES) if examples_in(page)])
def test_the_examples_run(page, folder):
    (folder / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    python = "".join(code for language, code in examples_in(page) if language == "python")
    commands = "".join(code for language, code in examples_in(page) if language == "sh")
    for command in ([sys.executable, "-c", python], ["bash", "-ec", commands]):
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=90)
        assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
