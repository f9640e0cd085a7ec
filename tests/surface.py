"""What programs and flowgraphs can rely on. Run at a release, it prints that release's record."""

import argparse
import ast
import importlib
import inspect
import json
import pkgutil
import re
import sys
from pathlib import Path

import yaml

import gr_ccm
from gr_ccm.cli.main import make_parser


def parameters_of(function):
    """As "name", "name=default", and with a leading * if it cannot be given by position."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (ValueError, TypeError):  # pybind11 has it in the docstring
        line = function.__doc__.partition("\n")[0]
        arguments = ast.parse(f"def {line}: ...").body[0].args
        defaults = [""] * len(arguments.args) + [f"={ast.unparse(d)}" for d in arguments.defaults]
        return [
            a.arg + d
            for a, d in zip(arguments.args, defaults[len(arguments.defaults) :], strict=True)
        ]
    return [
        "*" * (each.kind == each.KEYWORD_ONLY)
        + "**" * (each.kind == each.VAR_KEYWORD)
        + each.name
        + ("" if each.default is each.empty else "=" + re.sub(r" at 0x\w+", "", repr(each.default)))
        for each in parameters
        if each.kind != each.VAR_POSITIONAL
    ]


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("gr_ccm")


def python_names():
    names, seen = {}, []
    modules = [found.name for found in pkgutil.walk_packages(gr_ccm.__path__, "gr_ccm.")]
    for path in ("gr_ccm", *modules):
        if re.search(r"\._|\.cli\.|\.(lib\w*|grc|examples|uhd_modules)\b", path):
            continue
        module = importlib.import_module(path)
        for name, thing in vars(module).items():
            exported = hasattr(module, "__path__") or getattr(thing, "__module__", None) == path
            if name[0] == "_" or not (name.isupper() or (is_ours(thing) and exported)):
                continue
            names[f"{path}:{name}"] = parameters_of(thing) if inspect.isfunction(thing) else None
            if any(thing is other for other in seen):
                continue
            seen.append(thing)
            for base in filter(is_ours, getattr(thing, "__mro__", [])[::-1]):
                for key, member in vars(base).items():
                    if key[0] != "_" or key == "__init__":
                        member = getattr(thing, key)
                        names[f"{path}:{name}.{key}"] = (
                            parameters_of(member)
                            if inspect.isroutine(member) and callable(member)
                            else None
                        )
    return names


def flags():
    (commands,) = (a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{name} {flag}": list(action.choices or [])
        for name, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def definitions(root):
    found = {}
    for path in sorted((root / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        for parameter in block.get("parameters", []):
            found[f"{block['id']} parameter {parameter['id']}"] = list(
                map(str, parameter.get("options", []))
            )
        for side in ("inputs", "outputs"):
            streams = [port for port in block.get(side, []) if port["domain"] == "stream"]
            found |= {
                f"{block['id']} {side} {index} {port['dtype']}": []
                for index, port in enumerate(streams)
            }
            found |= {
                f"{block['id']} {side} {port['id']}": []
                for port in block.get(side, [])
                if port not in streams
            }
    return found


def headers(root):
    return {str(path.relative_to(root)): [] for path in sorted(root.glob("include/**/*.h"))}


if __name__ == "__main__":
    root = Path(sys.argv[1])
    parts = {
        "python": python_names(),
        "flags": flags(),
        "companion": definitions(root),
        "headers": headers(root),
    }
    for part, entries in parts.items():
        for name, value in entries.items():
            print(json.dumps([part, name, value], ensure_ascii=False))
