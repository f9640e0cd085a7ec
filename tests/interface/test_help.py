"""help(), completion and the stubs."""

import ast
import inspect
import pickle
import pydoc

import pytest
from gnuradio import gr

import gr_ccm
import surface
from gr_ccm import Link, _kernels, blocks, calibration, gui, io, radio, sim
from support import ROOT, UP, ula

PACKAGES = (gr_ccm, blocks, calibration, gui, io, radio, sim)


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_every_class_is_exported_and_explains_itself(package):
    for name, member in inspect.getmembers(package, inspect.isclass):
        assert name in package.__all__
        assert len(member.__doc__ or "") > 30, name
        assert not member.__doc__.startswith(f"{name}("), name


def test_the_top_level_shows_only_what_users_import():
    assert {name for name in dir(gr_ccm) if name[0] != "_"} <= {
        *gr_ccm.__all__,
        *gr_ccm._SUBPACKAGES,
    }


def test_help_shows_a_blocks_arguments_and_ports():
    text = pydoc.render_doc(blocks.downlink_mmse, renderer=pydoc.plaintext)
    assert "link, depth=64, timeout_s=2.0, lockstep=False, frame_format=None)" in text
    assert "Message in: `feedback`" in text


def test_a_block_refuses_a_wrong_keyword_by_name():
    link = Link(ula(4), UP)
    with pytest.raises(TypeError, match="downlink_mmse has no argument 'dept': is depth meant"):
        blocks.downlink_mmse(link, dept=3)
    with pytest.raises(TypeError, match="missing a required argument: 'subcarriers'"):
        blocks.path_resolver(link)
    assert repr(blocks.uplink_mmse(link=link)).startswith("<block uplink_mmse")
    assert (
        repr(pickle.loads(pickle.dumps(blocks.ChainResponse(2j, 1.5))))
        == "ChainResponse(0+2j, 1.5)"
    )


@pytest.mark.parametrize("module", [_kernels, blocks.native], ids=lambda module: module.__name__)
def test_the_stubs_are_those_of_the_compiled_modules(module):
    """If not, run scripts/stubs."""
    stub = ast.parse((ROOT / "python" / f"{module.__name__.replace('.', '/')}.pyi").read_text())

    def name_of(node):
        return node.target.id if isinstance(node, ast.AnnAssign) else getattr(node, "name", "_")

    def compare(nodes, owner):
        named = {name_of(node): node for node in nodes}
        assert {name for name in vars(owner) if name[0] != "_"} == {
            name for name in named if name[0] != "_"
        }
        for name, node in named.items():
            if isinstance(node, ast.ClassDef):
                compare(node.body, getattr(owner, name))
                if issubclass(getattr(owner, name), gr.gr_python.block):
                    assert ast.get_docstring(node).split() == getattr(owner, name).__doc__.split()
            elif (
                isinstance(node, ast.FunctionDef)
                and not node.decorator_list
                and (name[0] != "_" or name == "__init__")
            ):
                live = surface.parameters_of(getattr(owner, name))
                assert [each.arg for each in node.args.args] == [
                    each.partition("=")[0] for each in live
                ], name

    compare(stub.body, module)
