"""What the blocks share that listen to signals which are not gr-ccm's own."""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _kernels
from .._core.checks import Values
from .._core.engine import NOISE_SOURCES
from ..link import Link
from ..pilots import Sighting
from .lifetime import KeptAlive
from .loader import native

# GNU Radio offers every output as many items as the fullest has room for.
BUFFERED_ESTIMATES, BUFFERED_BYTES = 2048, 1 << 25
ABSENT = 1
FRAME_KEY = pmt.intern("ccm_frame")


def antenna_ports(antennas: int, length: int, vectors: bool) -> list[Any]:
    """One each, or with `vectors` one for all, as [antenna][value]."""
    return (
        [(np.complex64, (antennas * length,))]
        if vectors
        else [(np.complex64, (length,))] * antennas
    )


def gathered(ports: Sequence[Values], count: int, antennas: int, length: int) -> Values:
    """[antenna, item, value] from such ports."""
    items = np.concatenate([port[:count] for port in ports], axis=1)
    return np.ascontiguousarray(items.reshape(count, antennas, length).swapaxes(0, 1))


def scatter(values: Values, ports: Sequence[Values]) -> None:
    for port, own in zip(ports, np.split(values, len(ports)), strict=True):
        port[: own.shape[1]] = own.swapaxes(0, 1).reshape(-1, port.shape[1])


class Listener(KeptAlive, gr.basic_block):
    """It cuts M streams into pieces at fixed places, so that no result depends on the scheduler.

    A piece has `step` items of its own, with `margins` before and after them. The streams
    can pass through, with a `ccm_frame` tag where each frame begins.

    This is the base for an estimator in Python. gr-ccm's own hand their work to a compiled block.
    """

    def __init__(
        self,
        name: str,
        link: Link,
        users: int,
        values: int,
        *,
        step: int,
        margins: tuple[int, int] = (0, 0),
        item_length: int = 1,
        pass_through: bool = False,
        vectors: bool = False,
    ) -> None:
        if link.users != users:
            raise ValueError(f"{name} hears {users} users, but the link has {link.users}")
        size, streams = (
            users * link.antennas * values,
            antenna_ports(link.antennas, item_length, vectors),
        )
        super().__init__(name, streams, [(np.complex64, (size,)), *streams * bool(pass_through)])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        if pass_through:
            self.set_min_output_buffer(
                0, max(min(BUFFERED_ESTIMATES, BUFFERED_BYTES // size // 8), 4)
            )
        self._active, self._step, self._margins = link.array.active, step, margins
        self._shape, self._passes = (link.antennas, -1, item_length), pass_through
        self._frames, self._vectors, self._compiled = 0, vectors, False
        self.start()

    def _compile(self, receiver: _kernels.SignalReceiver, sample_rate_hz: float) -> None:
        self.gateway = native._signal_listener(
            self.name(), receiver, sample_rate_hz, self._passes, self._vectors
        )
        self._compiled = True

    def hear(self, piece: Values, first: int) -> Sequence[Sequence[Sighting]]:
        """[frame][user] from the active antennas' [antenna, item, value], own from item `first`."""
        raise NotImplementedError

    def describe(self, users: Sequence[Sighting]) -> dict[str, Any]:
        """Further keys of a frame's tag."""
        return {}

    def frames(self) -> int:
        """So far."""
        return self.gateway.frames() if self._compiled else self._frames

    def start(self) -> bool:
        antennas, _, length = self._shape
        self._held = [np.zeros((antennas, self._margins[0], length), "c8")]
        self._waiting, self._first = 0, 0
        self._estimates: deque[tuple[Values, Any]] = deque()
        self._passing = self._held[0][:, :0]
        self._tags: list[tuple[int, Any, Any]] = []
        self._taken = self._passed = 0
        return True

    def _is_ending(self) -> bool:
        return self._waiting > 0 and native._input_has_ended(self.gateway)

    def _has_work(self) -> bool:
        whole = self._waiting >= self._step + self._margins[1]
        return bool(self._estimates or self._passing.size or whole)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._has_work() or self._is_ending() else 1] * ninputs

    def _take(self, inputs: Sequence[Values]) -> None:
        count = min(*map(len, inputs), self._step + self._margins[1] - self._waiting)
        self._held.append(gathered(inputs, count, self._shape[0], self._shape[2]))
        shift = self._taken - self.nitems_read(0)
        for tag in self.get_tags_in_window(0, 0, count) if self._passes and count else []:
            if not pmt.eq(tag.key, FRAME_KEY):
                self._tags.append((tag.offset + shift, tag.key, tag.value))
        self._waiting, self._taken = self._waiting + count, self._taken + count
        self.consume_each(count)

    def _tag_of(self, users: Sequence[Sighting]) -> Any:
        noise = np.array([seen.noise_power for seen in users], "f4")
        faults = [seen.fault for seen in users]
        sources = np.where(np.isnan(noise), 0, NOISE_SOURCES.index("measured"))
        fields: dict[str, Any] = {
            "frame": self._frames,
            "valid": [int(not fault) for fault in faults],
            "noise_power": noise.tolist(),
            "noise_source": sources.tolist(),
            "interference_power": [float(seen.interference_power) for seen in users],
        }
        if users[0].warning:
            fields["warning"] = str(users[0].warning)
        if all(faults):
            fields |= {"fault": str(faults[0]), "fault_code": getattr(faults[0], "code", "other")}
        else:
            fields["cause"] = [ABSENT * bool(fault) for fault in faults]
        return pmt.to_pmt(fields | self.describe(users))

    def _hear_a_piece(self) -> None:
        piece, own = np.concatenate(self._held, axis=1), min(self._step, self._waiting)
        for users in self.hear(piece[self._active], self._first):
            tag = self._tag_of(users)
            self._estimates.append(
                (np.ravel([seen.among(self._active).h_ls for seen in users]), tag)
            )
            self._frames += 1
            if self._passes:
                self._tags.append((users[0].start, FRAME_KEY, tag))
        if self._passes:
            self._passing = piece[:, self._margins[0] :][:, :own]
        self._held = [piece[:, own:]]
        self._first, self._waiting = self._first + own, self._waiting - own

    def _pass_on(self, outputs: Sequence[Values]) -> None:
        count = min(self._passing.shape[1], len(outputs[1]))
        due = [tag for tag in self._tags if tag[0] < self._passed + count]
        self._tags = [tag for tag in self._tags if tag[0] >= self._passed + count]
        scatter(self._passing[:, :count], outputs[1:])
        for port in range(1, len(outputs)):
            for place, key, value in due:
                offset = self.nitems_written(port) + max(place - self._passed, 0)
                self.add_item_tag(port, offset, key, value)
            self.produce(port, count)
        self._passing, self._passed = self._passing[:, count:], self._passed + count

    def general_work(self, inputs: Sequence[Values], outputs: Sequence[Values]) -> int:
        if not self._has_work():
            self._take(inputs)
        idle = not (self._estimates or self._passing.size)
        if idle and (self._has_work() or self._is_ending()):
            self._hear_a_piece()
        count = min(len(self._estimates), len(outputs[0]))
        for index in range(count):
            outputs[0][index], tag = self._estimates.popleft()
            self.add_item_tag(0, self.nitems_written(0) + index, FRAME_KEY, tag)
        self.produce(0, count)
        if self._passing.size:
            self._pass_on(outputs)
        return gr.WORK_CALLED_PRODUCE
