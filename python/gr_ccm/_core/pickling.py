"""Pickles and copies of objects that have a compiled part."""

import copyreg
from typing import Any


class Rebuilt:
    """For a subclass of a compiled class, whose `_build` makes that part from its attributes."""

    def _build(self) -> None:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return copyreg.__newobj__, (type(self),), self.__dict__  # type: ignore[attr-defined]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._build()


def configured(config: Any, settings: dict[str, Any]) -> Any:
    """Settings name the members of enumerations, which would not pickle under every protocol."""
    for name, value in settings.items():
        members = getattr(type(getattr(config, name)), "__members__", None)
        setattr(config, name, members[value] if members else value)
    return config
