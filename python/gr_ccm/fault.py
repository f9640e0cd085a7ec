"""Why a frame is invalid, or in doubt."""

from collections.abc import Iterable

from . import _kernels

CODES = tuple(_kernels.fault_codes())


class Fault(str):
    """A sentence for people, with a code for programs. It is empty if all is well.

    Attributes:
        code: a name such as "clipping". docs/validity.md lists them.
        channels: those that the fault is on, if it is on some and not on others.
    """

    code: str
    channels: tuple[int, ...]

    def __new__(cls, sentence: str = "", code: str = "", channels: Iterable[int] = ()) -> "Fault":
        fault = super().__new__(cls, sentence)
        fault.code, fault.channels = code or "other" * bool(sentence), tuple(channels)
        return fault

    @classmethod
    def named(cls, code: str, *numbers: int) -> "Fault":
        """With the code's own sentence, and the `numbers` that it has places for."""
        if code not in CODES:
            raise ValueError(f"no fault has the code {code!r}")
        return cls(_kernels.describe_fault(code, *numbers), code)

    @classmethod
    def of_row(cls, cause: int) -> "Fault":
        """From a row's `cause` in the tag."""
        return cls.named(CODES[cause] if 0 <= cause < len(CODES) else "other")

    def of_user(self, user: int) -> "Fault":
        return Fault(f"user {user}: {self}", self.code, self.channels)
