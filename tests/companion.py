"""Companion's own model of a flowgraph, without its window."""

import runpy
from functools import cache
from pathlib import Path

import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
from PyQt5 import QtWidgets

from gr_ccm import gui
from graphs import run
from support import ROOT, free_ports

DEFINITIONS = {
    path.name: yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")
}
EXAMPLES = sorted((ROOT / "examples").glob("*.grc"))
APPLICATION = QtWidgets.QApplication.instance() or QtWidgets.QApplication(["tests"])


@cache
def platform():
    """It keeps a cache in the home folder, so call it first with a temporary one."""
    parts = (gr.major_version(), gr.api_version(), gr.minor_version())
    made = Platform(version=gr.version(), prefs=gr.prefs(), version_parts=parts)
    made.build_library([*made.config.block_paths, str(ROOT / "grc")])
    return made


def edit(graph, **changes):
    """As a dialog's OK does. Takes block__parameter=text, and passes over what the graph lacks."""
    for name, text in changes.items():
        owner, parameter = name.split("__")
        for block in graph.blocks:
            if block.name == owner and parameter in block.params:
                block.params[parameter].set_value(text)
    graph.rewrite()
    graph.import_data(graph.export_data())
    graph.rewrite()
    graph.validate()
    return graph


def opened(path, **changes):
    return edit(platform().make_flow_graph(str(path)), **changes)


def errors(graph):
    return " ".join(message for _, message in graph.iter_error_messages())


def wires(graph):
    return {
        (each.source_block.name, each.source_port.key, each.sink_block.name, each.sink_port.key)
        for each in graph.connections
    }


@cache
def _ports(folder):
    return free_ports(2)


def generated(graph):
    """The class of its program, which is written to the current folder."""
    assert graph.is_valid(), errors(graph)
    generator = platform().Generator(graph, str(Path.cwd()))
    generator.write()
    program = Path(generator.file_path)
    # A socket lasts as long as its block, so the usual ports are left to the other tests.
    text = program.read_text()
    for usual, port in zip((5571, 5570), _ports(Path.cwd()), strict=True):
        text = text.replace(f"127.0.0.1:{usual}", f"127.0.0.1:{port}")
    program.write_text(text)
    return runpy.run_path(str(program))[graph.get_option("id")]


def example(name, **changes):
    graph = opened(ROOT / f"examples/{name}.grc", **changes)
    # UHD hands out a device again while it lives, and an earlier test's is in another ether.
    for block in graph.blocks:
        if block.key == "ccm_radio":
            args = block.params["args"]
            args.set_value(f"{args.get_value()} + ',ether={Path.cwd().name}'")
    return generated(edit(graph))()


def run_with_views(graph, done):
    views = [block for block in vars(graph).values() if isinstance(block, gui.view.View)]
    run(
        graph,
        lambda: APPLICATION.processEvents()
        or (done() and all(view.frames_drawn for view in views)),
    )
