"""Python, Companion and the command line offer the methods of the one table."""

import re

import pytest
import yaml

from gr_ccm import METHODS, Link
from gr_ccm.cli.main import make_parser
from gr_ccm.link import METHOD_LABELS
from support import ROOT, UP, ula

TABLE = re.findall(r'\{ \{ "(.+?)", +"(.+?)",', (ROOT / "lib/dsp/pas/methods.cc").read_text())


def test_python():
    assert list(METHOD_LABELS.items()) == TABLE
    assert [Link(ula(4), UP, method=name).method for name, _ in TABLE] == list(METHODS)


def test_companion():
    definition = yaml.safe_load((ROOT / "grc/ccm_link.block.yml").read_text())
    (method,) = (entry for entry in definition["parameters"] if entry["id"] == "method")
    assert list(zip(method["options"], method["option_labels"], strict=True)) == TABLE


@pytest.mark.parametrize("command", [["loopback"], ["estimate", "a.npy"]])
def test_the_command_line(command):
    for name, _ in TABLE:
        assert make_parser().parse_args([*command, "--method", name]).method == name


def test_the_manual():
    assert [
        name for name, _ in TABLE if f"`{name}`" not in (ROOT / "docs/method.md").read_text()
    ] == []


def test_stages_and_definitions_ask_for_traits_and_not_for_names():
    comparison = re.compile(r"method(\(\))? *([!=]=|in) *[(\w:]*(Method::|')")
    files = [*ROOT.glob("lib/**/*.cc"), *ROOT.glob("lib/**/*.h"), *ROOT.glob("grc/*.yml")]
    assert [path.name for path in files if comparison.search(path.read_text())] == []
