"""Channels of samples from one file of any format, described as SigMF describes them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .._core.checks import Values


@dataclass(frozen=True)
class Stream:
    sample_count: int
    read_samples: Callable[[int, int], Values]  # from a start, so many [sample, channel]
    fields: dict[str, Any]
    captures: list[dict[str, Any]] = field(default_factory=list)

    def get_global_field(self, key: str, default: Any = None) -> Any:
        return self.fields.get(key, default)

    def get_captures(self) -> list[dict[str, Any]]:
        return self.captures
