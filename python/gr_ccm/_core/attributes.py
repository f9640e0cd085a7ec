"""Attributes that are computed once, or that hand out copies."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class cached(Generic[T]):
    """As `functools.cached_property`, which before Python 3.12 has one lock for all objects."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        return instance.__dict__.setdefault(self._compute.__name__, self._compute(instance))


class copied(Generic[T]):
    """An array that is read as a copy, so that only an assignment changes it."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        values = instance.__dict__.get(self._name)
        return values if values is None else values.copy()  # type: ignore[return-value]

    def __set__(self, instance: Any, values: T) -> None:
        instance.__dict__[self._name] = values
