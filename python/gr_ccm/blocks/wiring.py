"""What the hierarchical blocks are made with."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import blocks, gr

from ..link import Link
from .loader import native

Port = tuple[Any, int]


def signature(sizes: Sequence[int]) -> Any:
    return (
        gr.io_signature.makev(len(sizes), len(sizes), list(sizes))
        if sizes
        else gr.io_signature(0, 0, 0)
    )


def item_size(port: Port) -> int:
    return port[0].output_signature().sizeof_stream_item(port[1])


class Assembly:
    """Collects a hierarchical block's insides, whose output sizes it needs before it can exist."""

    def __init__(self) -> None:
        self._streams: list[tuple[Port, Port]] = []
        self._messages: list[tuple[Any, str, Any, str]] = []
        self._inputs: set[str] = set()
        self._outputs: set[str] = set()

    def feed(self, block: Any, *sources: Port) -> Any:
        """Connects `sources` to the block's inputs in order. None stands for the outside."""
        self._streams += [(source, (block, index)) for index, source in enumerate(sources)]
        return block

    def connect(self, source: Port, target: Port) -> None:
        self._streams.append((source, target))

    def message(self, source: Any, source_port: str, target: Any, target_port: str) -> None:
        self._messages.append((source, source_port, target, target_port))
        self.offer([source_port] * (source is None), [target_port] * (target is None))

    def offer(self, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        """Message ports that are there even if nothing uses them, so that wires outlast an edit."""
        self._inputs.update(inputs)
        self._outputs.update(outputs)

    def build(
        self, owner: Any, name: str, input_sizes: Sequence[int], outputs: Sequence[Port]
    ) -> None:
        gr.hier_block2.__init__(
            owner, name, signature(input_sizes), signature([item_size(port) for port in outputs])
        )
        for (source, index), target in self._streams:
            owner.connect((source or owner, index), target)
        for index, port in enumerate(outputs):
            owner.connect(port, (owner, index))
            # The sink lets a user leave any output open.
            if all(port != source for source, _ in self._streams):
                owner.connect(port, blocks.null_sink(item_size(port)))
        for port_name in self._inputs:
            owner.message_port_register_hier_in(port_name)
        for port_name in self._outputs:
            owner.message_port_register_hier_out(port_name)
        for source, source_port, target, target_port in self._messages:
            owner.msg_connect(source or owner, source_port, target or owner, target_port)


@dataclass(frozen=True)
class Chain:
    channel: Port
    pas: Port
    bearings: Port
    stages: Any  # the block that holds the memory and publishes footprints
    delays: Port | None = None


def add_estimation(
    assembly: Assembly, link: Link, ls: Port, subcarriers: int | list[int] = 0
) -> Chain:
    """The stages of the link's method, from LS estimates on."""
    indices = list(range(subcarriers)) if isinstance(subcarriers, int) else subcarriers
    stages = assembly.feed(native.uplink_chain(link, indices), ls)
    return Chain((stages, 0), (stages, 1), (stages, 2), stages, (stages, 3) if indices else None)
