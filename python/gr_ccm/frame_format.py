"""What base station and user agree on: the pilots, the training and their timing."""

import warnings

import numpy as np

from . import _kernels
from ._core import checks
from ._core.checks import Values
from ._core.pickling import Rebuilt, configured
from .link import IgnoredOptionWarning, Link

SCHEDULING = ("fixed", "live", "lockstep")
#: The bits of a symbol
PAYLOADS = {"qpsk": 2, "16qam": 4, "64qam": 6}


def srs_sequence(length: int, group: int = 0, number: int = 0, cyclic_shift: float = 0.0) -> Values:
    """The low-PAPR sequence of TS 38.211 for lengths of 36 and more; the shift α is in radians."""
    sequence = _kernels.srs_sequence(
        checks.whole("length", length),
        checks.whole("group", group),
        checks.whole("number", number),
        checks.finite("cyclic_shift", cyclic_shift),
    )
    return np.array(sequence, np.complex64)


class FrameFormat(Rebuilt, _kernels.FrameFormat):
    """The frame of one link.

    Args:
        pilots: orthogonal pilots per frame. None means one per user.
        slot_length, guard: measured samples of a pilot or training slot, and those on each side.
        subcarriers: SRS length of wideband pilots, at least 36; 0 for narrowband pilots.
        comb, cyclic_shifts, sequence_group: of the SRS.
        scheduling: "fixed" pilots, or ADMA: "live" with radios, "lockstep" in simulation.
        schedule_latency: frames until a schedule applies. None suits the scheduling.
        period_s: from frame to frame, with radios.
        lead_frames: how far ahead of their time bursts go to the radio.
        max_offset_hz: the largest carrier offset that is searched. None means 1% of the sample
            rate, up to 10 kHz.
        payload: "qpsk", "16qam" or "64qam" makes room for `payload_symbols` of test data after
            the pilots and after the training.
        wideband_beams: with `subcarriers`, so many beams in angle and delay train the downlink on
            all of them. 0 trains the link's beams at one frequency.
    """

    def __init__(
        self,
        link: Link,
        *,
        pilots: int | None = None,
        slot_length: int = 16,
        guard: int = 4,
        subcarriers: int = 0,
        comb: int = 2,
        cyclic_shifts: int = 1,
        sequence_group: int = 0,
        scheduling: str = "fixed",
        schedule_latency: int | None = None,
        sample_rate_hz: float = 1e6,
        period_s: float = 0.02,
        lead_frames: int = 8,
        max_offset_hz: float | None = None,
        payload: str | None = None,
        payload_symbols: int = 64,
        wideband_beams: int = 0,
    ) -> None:
        self.link = link
        self.pilots = link.users if pilots is None else checks.whole("pilots", pilots)
        self.subcarriers = checks.whole("subcarriers", subcarriers)
        self.comb = checks.whole("comb", comb)
        self.scheduling = checks.choice("scheduling", scheduling, SCHEDULING)
        self.sample_rate_hz = checks.positive("sample_rate_hz", sample_rate_hz)
        self.period_s = checks.positive("period_s", period_s)
        self.lead_frames = checks.whole("lead_frames", lead_frames)
        if schedule_latency is None:
            # A live schedule must reach the user before it hands that frame's pilot to its radio.
            schedule_latency = 2 * self.lead_frames + 2 if self.scheduling == "live" else 2
        if max_offset_hz is None:
            max_offset_hz = min(10e3, self.sample_rate_hz / 100)
        if self.scheduling == "fixed" and self.pilots < link.users:
            raise ValueError(
                f'{link.users} users on {self.pilots} pilots need scheduling="live" or "lockstep"'
            )
        if not self.subcarriers and link.paths > 1:
            raise ValueError("paths above 1 need wideband pilots: give subcarriers")
        self.payload = None if payload is None else checks.choice("payload", payload, PAYLOADS)
        self.payload_symbols = checks.whole("payload_symbols", payload_symbols, 1) * bool(payload)
        self.wideband_beams = checks.whole("wideband_beams", wideband_beams)
        self._settings = {
            "wideband_beams": self.wideband_beams,
            "pilots": self.pilots,
            "users": link.users,
            "beams": link.beams,
            "slot_length": checks.whole("slot_length", slot_length),
            "guard": checks.whole("guard", guard),
            "subcarriers": self.subcarriers,
            "comb": self.comb,
            "cyclic_shifts": checks.whole("cyclic_shifts", cyclic_shifts),
            "sequence_group": checks.whole("sequence_group", sequence_group),
            "scheduling": self.scheduling,
            "schedule_latency": checks.whole("schedule_latency", schedule_latency),
            "sample_rate_hz": self.sample_rate_hz,
            "period_s": self.period_s,
            "lead_frames": self.lead_frames,
            "max_offset_hz": checks.finite("max_offset_hz", max_offset_hz),
            "data_symbols": self.payload_symbols,
        }
        self._build()
        of_srs = {
            "comb": comb != 2,
            "cyclic_shifts": cyclic_shifts != 1,
            "sequence_group": sequence_group,
        }
        for name in (name for name, given in of_srs.items() if given and not self.subcarriers):
            message = f"{name} has no effect without subcarriers"
            warnings.warn(message, IgnoredOptionWarning, stacklevel=2)

    def _build(self) -> None:
        _kernels.FrameFormat.__init__(self, configured(_kernels.FrameConfig(), self._settings))

    def __repr__(self) -> str:
        band = f"of {self.subcarriers} subcarriers" if self.subcarriers else "narrowband"
        return (
            f"<FrameFormat: {self.pilots} pilots {band}, {self.scheduling} scheduling, "
            f"every {self.period_s * 1e3:g} ms at {self.sample_rate_hz / 1e6:g} MS/s>"
        )

    @property
    def frequencies(self) -> Values:
        """Of the first pilot's values in an LS estimate, in cycles per sample."""
        if not self.subcarriers:
            return np.array([1 / 8])
        return (np.arange(self.subcarriers) - self.subcarriers // 2) * self.comb / self.fft_size

    @property
    def subcarrier_spacing_hz(self) -> float | None:
        """Between the subcarriers of one wideband pilot."""
        return self.sample_rate_hz * self.comb / self.fft_size if self.subcarriers else None
