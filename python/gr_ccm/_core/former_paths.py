"""Release 0.1.0 had these modules at the top level, and programs may import them from there."""

import importlib
import sys

MODULES = ("checks", "engine", "installation", "intake", "peaks", "units")


def register(package: str) -> None:
    for name in MODULES:
        sys.modules[f"{package}.{name}"] = importlib.import_module(f"{package}._core.{name}")
