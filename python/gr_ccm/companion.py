"""What the blocks' definitions call while Companion evaluates a flowgraph.

Companion tells a definition nothing of its flowgraph, so that is taken from the call stack.
"""

import inspect
from typing import Any

# Of a file that is opened with a bad value in it: no wire may find its port missing.
_PORTS_WHILE_LOADING = 256


def _caller(*names: str) -> dict[str, Any]:
    """The local variables of the nearest caller with one of these names."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name not in names:
        frame = frame.f_back
    return frame.f_locals if frame else {}


def renew() -> None:
    """Lets the variables that follow see this one's new value, not that from before the edit."""
    # The second is its name since GNU Radio 3.10.9.
    flowgraph = _caller("renew_namespace", "_renew_namespace").get("self")
    getattr(flowgraph, "_eval_cache", {}).clear()


def port_count(count: object) -> int:
    """The `count`, or while that is invalid the last that was not.

    Companion would fall back to one port, and delete the other ports' wires.
    """
    valid, port = (
        count if isinstance(count, int) and count > 0 else 0,
        _caller("default_eval_func").get("instance"),
    )
    if port is None:
        return valid or 1
    # The flowgraph keeps them, since its blocks are made anew after every dialog.
    counts: dict[Any, int] = vars(port.parent_flowgraph).setdefault("ccm_port_counts", {})
    key = port.parent_block.name, port.is_sink
    if valid:
        counts[key] = valid
    if key in counts:
        return counts[key]
    if _caller("import_data"):
        return _PORTS_WHILE_LOADING
    wired = [index + 2 for index, clone in enumerate(port.clones) if any(clone.connections())]
    return max(wired, default=1)


def require(condition: object, reason: str) -> bool:
    """Companion shows the reason in a red block."""
    if not condition:
        raise ValueError(reason)
    return True
