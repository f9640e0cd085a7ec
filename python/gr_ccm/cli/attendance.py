"""Says when the other end of a link appears, is lost, and is back."""

import sys

# A fade or a packet costs a few frames, and is no news.
LOST_AFTER_S = 0.5


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class Attendance:
    def __init__(self, name: str, period_s: float) -> None:
        self.name, self.state = name, "waiting"
        self._patience_s, self._heard_s = max(LOST_AFTER_S, 5 * period_s), 0.0

    def heard(self, time_s: float, detail: str = "") -> None:
        if self.state != "heard":
            tell(f"{self.name} {'appears' if self.state == 'waiting' else 'is back'}{detail}")
        self.state, self._heard_s = "heard", time_s

    def missed(self, time_s: float, cause: str = "") -> None:
        if self.state == "heard" and time_s > self._heard_s + self._patience_s:
            self.state = "lost"
            tell(f"{self.name} is lost" + f": {cause}" * bool(cause))
