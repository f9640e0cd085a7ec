"""Counts a running station's faults and warnings, and tells each once."""

from collections import Counter

from ..blocks import Frame
from ..fault import Fault
from .attendance import tell

# Until a user is first heard, finding and aligning it flags frames. Only what lasts is a fault.
STARTING_S = 2.0
# What Attendance or the calibrator's status tells.
TOLD_ELSEWHERE = ("no_burst", "absent", "learning_receive", "learning_transmit")


class FaultNotes:
    def __init__(self, users: int, period_s: float) -> None:
        self._counts: Counter[Fault] = Counter()
        self.warnings: Counter[str] = Counter()
        self._starting: list[Counter[Fault]] = [Counter() for _ in range(users + 1)]
        self._started, self._told = [False] * (users + 1), set[str]()
        self._patience = STARTING_S / period_s

    def _tell(self, frame: Frame, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            tell(f"frame {frame.number}: {text}")

    def add(self, frame: Frame) -> None:
        """The last of the counters is for the faults of whole frames."""
        for index, valid in enumerate([*frame.valid, frame.valid.any()]):
            if valid and not self._started[index]:
                self._started[index] = True
                self._counts.update(
                    {
                        text: times
                        for text, times in self._starting[index].items()
                        if text in self._told
                    }
                )
                self._starting[index].clear()
        owners = [-1] if frame.fault else frame.info["cause"].nonzero()[0]
        for owner, fault in zip(owners, frame.causes, strict=True):
            counts = self._counts if self._started[owner] else self._starting[owner]
            counts[fault] += 1
            lasts = self._started[owner] or counts[fault] > self._patience
            if lasts and fault.code not in TOLD_ELSEWHERE:
                self._tell(frame, fault)
        if frame.warning:
            self.warnings[frame.warning] += 1
            self._tell(frame, f"warning: {frame.warning}")

    @property
    def faults(self) -> Counter[Fault]:
        """Without those of a start that went well."""
        return sum(self._starting, self._counts)
