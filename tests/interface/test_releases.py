"""What was written against a release keeps working. tests/files does the same for stored files."""

import importlib
import json
import re
from functools import reduce

import pytest

import surface
from gr_ccm import blocks, radio
from support import ROOT

RELEASES = sorted((ROOT / "tests/releases").iterdir())
releases = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)

# Defaults that gave a worse result. docs/installation.md says how to have the old ones back.
CORRECTED = {"*paths=8": "*paths=32"}


def recorded(release, part):
    lines = map(json.loads, (release / "surface.jsonl").read_text().splitlines())
    found = {name: value for kind, name, value in lines if kind == part}
    assert found
    return found


def accepts(now, then):
    """Whether every call that fitted the parameters `then` means the same `now`."""
    positional = [entry for entry in then if entry[0] != "*"]
    for old, new in zip(positional, now, strict=False):
        if old != new and not new.startswith(f"{old}=") and not re.fullmatch(r"arg\d", old):
            return False
    added = [entry for entry in now[len(positional) :] if entry not in then]
    kept = {entry.lstrip("*") for entry in now}
    return (
        len(now) >= len(positional)
        and all(entry.lstrip("*") in kept for entry in then[len(positional) :])
        and all("=" in entry or entry.startswith("**") for entry in added)
    )


def test_the_comparison_sees_a_break():
    then = ["self", "a", "b=1", "*c=2"]
    assert accepts(["self", "a=0", "b=1", "d=3", "*c=2"], then)
    for now in (
        ["self", "b=1", "a", "*c=2"],
        ["self", "a", "b=2", "*c=2"],
        then[:3],
        [*then, "*d"],
    ):
        assert not accepts(now, then)


@releases
def test_python_names_and_arguments(release):
    broken = {}
    for name, then in recorded(release, "python").items():
        module, attributes = name.split(":")
        try:
            thing = reduce(getattr, attributes.split("."), importlib.import_module(module))
        except (ImportError, AttributeError):
            broken[name] = "gone"
            continue
        if then is None:
            continue
        if not accepts(now := surface.parameters_of(thing), [CORRECTED.get(e, e) for e in then]):
            broken[name] = then, now
    assert broken == {}


@releases
@pytest.mark.parametrize("part", ["flags", "companion", "headers"])
def test_flags_block_definitions_and_headers(part, release):
    now = {
        "flags": surface.flags(),
        "companion": surface.definitions(ROOT),
        "headers": surface.headers(ROOT),
    }[part]
    then = recorded(release, part)
    assert [name for name in then if name not in now or not {*then[name]} <= {*now[name]}] == []


@releases
def test_set_up_files(release):
    for path in release.glob("*.toml"):
        setup = radio.Setup.load(path)
        assert setup.radio("base").channels == setup.link.antennas >= 2


def test_the_tags_keys():
    assert blocks.ROW_INFO.names[:9] == (
        "valid",
        "pilot",
        "beam_count",
        "noise_power",
        "white_power",
        "pas_doubt",
        "lost_power",
        "predicted_nmse",
        "offset_hz",
    )
    assert blocks.BEARING.itemsize == 32
