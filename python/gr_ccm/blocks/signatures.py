"""Gives the compiled blocks what Python classes have: a signature, a repr and plain errors."""

import ast
import functools
import inspect
from collections.abc import Callable
from typing import Any

from .._core.options import refuse_unknown


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """pybind11 writes it, as Python, into the first line of the docstring."""
    (definition,) = ast.parse(f"def {str(function.__doc__).splitlines()[0]}: ...").body
    assert isinstance(definition, ast.FunctionDef)
    names = [argument.arg for argument in definition.args.args]
    defaults = [ast.literal_eval(default) for default in definition.args.defaults]
    defaults = [inspect.Parameter.empty] * (len(names) - len(defaults)) + defaults
    return inspect.Signature(
        [
            inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=default)
            for name, default in zip(names, defaults, strict=True)
        ]
    )


def complete(block: Any) -> None:
    compiled, signature = block.__init__, signature_of(block.__init__)

    @functools.wraps(compiled, assigned=("__name__",), updated=())
    def __init__(self: Any, *arguments: Any, **keywords: Any) -> None:
        refuse_unknown(block.__name__, keywords, list(signature.parameters)[1:])
        try:
            signature.bind(self, *arguments, **keywords)
        except TypeError as error:
            raise TypeError(f"{block.__name__}: {error}") from None
        compiled(self, *arguments, **keywords)

    __init__.__signature__ = signature  # type: ignore[attr-defined]
    block.__init__ = __init__
    block.__repr__ = lambda self: f"<block {self.alias()}>"
