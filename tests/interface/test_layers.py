"""Each folder of the kernels uses only those before it."""

import re

from support import ROOT

STEPS = [
    "core",
    "array",
    "users",
    "pas",
    "beams",
    "wideband",
    "air",
    "chains",
    "signals",
    "simulation",
]


def test_the_kernels_include_only_earlier_steps():
    files = [path for path in (ROOT / "lib/dsp").rglob("*") if path.suffix in (".cc", ".h")]
    # An installed header is of the step that has its source file.
    step_of = {path.stem: STEPS.index(path.parent.name) for path in files}
    upwards = [
        (path.name, name)
        for path in files
        for name in re.findall(r'#include [<"](?:gnuradio/ccm/dsp|\w+)/(\w+)\.h', path.read_text())
        if step_of.get(name, 0) > step_of[path.stem]
    ]
    assert len(files) > 50
    assert upwards == []
