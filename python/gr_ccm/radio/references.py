"""Puts all boards of a radio on one clock and one time."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import uhd

from .settings import Radio

LOCK_TIMEOUT_S = 1.5
# The host's clock tells a board's time only roughly. The time of its last edge is exact.
READING_S = 0.5

#: gr-uhd's block, and the number of one of its motherboards or channels
Part = tuple[Any, int]


@dataclass(frozen=True)
class Check:
    """What was found of a radio. It has a `cure` if it failed."""

    name: str
    figure: str
    cure: str = ""
    essential: bool = True


def failing(conditions: Sequence[Callable[[], bool]]) -> list[int]:
    """Waits for all the conditions, and returns the places of those that did not come true."""
    deadline, left = time.monotonic() + LOCK_TIMEOUT_S, list(range(len(conditions)))
    while (left := [each for each in left if not conditions[each]()]) and (
        time.monotonic() < deadline
    ):
        time.sleep(0.01)
    return left


def named(kind: str, numbers: Any) -> str:
    return ", ".join(f"{kind} {number}" for number in numbers)


def lock_to_reference(radio: Radio, boards: Sequence[Part]) -> Check:
    for usrp, board in boards:
        # An X310 resets its converters at every call, which misaligns its transmit channels.
        if usrp.get_clock_source(board) != radio.clock_source:
            usrp.set_clock_source(radio.clock_source, board)
        if usrp.get_time_source(board) != radio.time_source:
            usrp.set_time_source(radio.time_source, board)
    if radio.clock_source == "internal":
        return Check("Reference", "the radio runs on its own clock")

    def is_locked(usrp: Any, board: int) -> Callable[[], bool]:
        return lambda: usrp.get_mboard_sensor("ref_locked", board).to_bool()

    sensing = [
        index
        for index, (usrp, board) in enumerate(boards)
        if "ref_locked" in usrp.get_mboard_sensor_names(board)
    ]
    if unlocked := [sensing[each] for each in failing([is_locked(*boards[at]) for at in sensing])]:
        figure = f"no lock to the reference on {named('USRP', unlocked)}"
        return Check("Reference", figure, "check the 10 MHz cable")
    return Check("Reference", f"{len(sensing)} of {len(boards)} boards report a lock")


def _last_edges_s(boards: Sequence[Part]) -> list[float]:
    return [usrp.get_time_last_pps(board).get_real_secs() for usrp, board in boards]


def wait_for_pps(boards: Sequence[Part]) -> Check:
    """Returns just after an edge, when every board has most of a second to take a command."""

    def has_edge(board: Part, before_s: float) -> Callable[[], bool]:
        return lambda: _last_edges_s([board]) != [before_s]

    if missing := failing(list(map(has_edge, boards, _last_edges_s(boards)))):
        figure = f"there is no PPS on {named('USRP', missing)}"
        return Check("PPS", figure, "check its cable, or set time_source")
    return Check("PPS", f"{len(boards)} of {len(boards)} boards see its edges")


def set_time_at_pps(boards: Sequence[Part], seconds: float) -> Check:
    """Call it just after an edge. It returns after the next, when the boards have that time."""
    for usrp in dict.fromkeys(usrp for usrp, _ in boards):
        usrp.set_time_next_pps(uhd.time_spec(seconds))
    edge = time.monotonic() + 1
    # An N210 reports the time that the edge replaced, and the new one only after a second edge.
    for wait_s in (1.1, 1.0):
        time.sleep(wait_s)
        errors_s = []
        for board, last_s in zip(boards, _last_edges_s(boards), strict=True):
            expected_s = seconds + time.monotonic() - edge
            now_error_s = board[0].get_time_now(board[1]).get_real_secs() - expected_s
            edge_error_s = last_s - seconds - (expected_s - seconds) // 1
            errors_s.append(abs(now_error_s if abs(now_error_s) > READING_S else edge_error_s))
        if not (wrong := [index for index, error_s in enumerate(errors_s) if error_s > 1e-6]):
            return Check("Equal times", f"the boards agree within {max(errors_s) * 1e9:.0f} ns")
    figure = f"the PPS was missed by {named('USRP', wrong)}, which is {max(errors_s):.3g} s off"
    return Check("Equal times", figure, "check its PPS and reference cables")
