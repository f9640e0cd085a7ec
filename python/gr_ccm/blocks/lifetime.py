"""GNU Radio does not keep a Python block alive, and crashes if the program has let go of it."""

from typing import Any

from .loader import native

_CONNECTED: set["KeptAlive"] = set()


class KeptAlive:
    """The first base of a Python block, which then lives as long as a flowgraph holds it."""

    gateway: Any

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        _CONNECTED.difference_update(
            [block for block in list(_CONNECTED) if not native.is_connected(block.gateway)]
        )

    def to_basic_block(self) -> Any:
        """Every `connect` calls this."""
        _CONNECTED.add(self)
        return self.gateway.to_basic_block()
