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

    def feed(self, block: Any, *sources: Port) -> Any:
        """Connects `sources` to the block's inputs in order. None stands for the outside."""
        self._streams += [(source, (block, index)) for index, source in enumerate(sources)]
        return block

    def message(self, source: Any, source_port: str, target: Any, target_port: str) -> None:
        self._messages.append((source, source_port, target, target_port))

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
        for port_name in {entry[1] for entry in self._messages if entry[0] is None}:
            owner.message_port_register_hier_in(port_name)
        for port_name in {entry[3] for entry in self._messages if entry[2] is None}:
            owner.message_port_register_hier_out(port_name)
        for source, source_port, target, target_port in self._messages:
            owner.msg_connect(source or owner, source_port, target or owner, target_port)


@dataclass(frozen=True)
class Chain:
    channel: Port
    pas: Port
    bearings: Port
    locator: Any  # the block that publishes footprints
    reconstructor: Any


def add_estimation(assembly: Assembly, link: Link, ls: Port, subcarriers: int = 0) -> Chain:
    """The stages of the link's method, from LS estimates on."""
    rows = ls
    if subcarriers:
        resolver = assembly.feed(native.path_resolver(link, subcarriers), ls)
        rows = (resolver, 0)
    locator = reconstructor = native.covariance_reconstructor(link)
    if link.method == "adaptive":
        assembly.feed(reconstructor, rows)
    else:
        locator = assembly.feed(native.angle_estimator(link), rows)
        rows = (locator, 1)
        if link.method != "ls":
            rows = (assembly.feed(native.sbem_filter(link), rows, (locator, 0)), 0)
        assembly.feed(reconstructor, rows, (locator, 0))
    if link.uses_covariance:
        rows = (assembly.feed(native.uplink_mmse(link), rows, (reconstructor, 0)), 0)
    if subcarriers:
        rows = (assembly.feed(native.path_combiner(link, subcarriers), ls, rows, (resolver, 1)), 0)
    bearings = (reconstructor, 1) if locator is reconstructor else (locator, 0)
    return Chain(rows, (reconstructor, 0), bearings, locator, reconstructor)
