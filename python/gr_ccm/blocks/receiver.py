"""The way from a radio's samples to LS estimates that have been checked."""

import itertools
import warnings
from pathlib import Path
from typing import Any

from ..calibration import Calibration
from ..calibration.calibration import RANGES_UNKNOWN
from ..frame_format import FrameFormat
from ..link import Link
from .loader import native
from .wiring import Port

CalibrationSource = Calibration | str | Path | None
STALE_HOURS = 24


def responses(
    source: CalibrationSource,
    direction: str,
    channels: int,
    carrier_hz: float,
    sample_rate_hz: float,
) -> list[Any]:
    """For the blocks' `set_responses`. No source means ideal chains."""
    if not source:
        return [native.ChainResponse()] * channels
    calibration = (
        source if isinstance(source, Calibration) else Calibration.load(source, carrier_hz)
    )
    calibration.check(direction, channels, carrier_hz, sample_rate_hz)
    if calibration.age_hours > STALE_HOURS:
        warnings.warn(
            f"the {direction} calibration is {calibration.age_hours:.0f} hours old and may be "
            "stale",
            stacklevel=2,
        )
    return [
        native.ChainResponse(complex(gain), float(delay))
        for gain, delay in zip(calibration.gains, calibration.delays_samples, strict=True)
    ]


def sync_block(
    frame_format: FrameFormat,
    downlink: bool,
    source: CalibrationSource = None,
    full_scale: float = 1.0,
) -> Any:
    """The `frame_sync` of a user, or of the base station with its receive calibration."""
    link = frame_format.link
    active = [True] if downlink else link.array.active.tolist()
    sync = native.frame_sync(frame_format, active, downlink)
    rate_hz = frame_format.sample_rate_hz
    if source and not isinstance(source, Calibration):
        source = Calibration.load(source, link.uplink_hz)
    if isinstance(source, Calibration) and source.learnt and link.nearest_m:
        warnings.warn(RANGES_UNKNOWN, stacklevel=2)
    sync.calibrate(responses(source, "receive", len(active), link.uplink_hz, rate_hz), full_scale)
    return sync


class Receiver:
    """samples → `frame_sync` → `ls_estimator` → [calibrator] → `chain_health` → LS estimates.

    It is no block, but connects these within a flowgraph or a hierarchical block. An input that
    has had the first steps elsewhere enters further on.

    Args:
        tolerance_deg: for `chain_health`. None leaves that out, for estimates that go on to be
            joined with others', or to be learnt from.
        calibrator: a `self_calibrator` or a `chain_corrector`.
    """

    def __init__(
        self,
        link: Link,
        frame_format: FrameFormat,
        tolerance_deg: float | None,
        calibrator: Any = None,
    ) -> None:
        self._link, self._format, self._calibrator = link, frame_format, calibrator
        self.sync: Any = None
        self.ls: Any = None
        self.health: Any = None
        if hasattr(calibrator, "set_frame_format"):
            calibrator.set_frame_format(frame_format)
        if tolerance_deg is not None:
            self.health = native.chain_health(link, frame_format.values, tolerance_deg)

    def from_samples(self, graph: Any, source: Any, calibration: CalibrationSource = None) -> Port:
        """`source` has a port for each antenna. Returns the port of the estimates."""
        self.sync = sync_block(self._format, False, calibration)
        for channel in range(self._link.antennas):
            graph.connect((source, channel), (self.sync, channel))
        return self.from_frames(graph, (self.sync, 0))

    def from_frames(self, graph: Any, *ports: Port) -> Port:
        """Synchronised frames, as antenna vectors on one port, or on a port for each antenna."""
        self.ls = native.ls_estimator(self._link, self._format, len(ports) == 1)
        for index, port in enumerate(ports):
            graph.connect(port, (self.ls, index))
        return self.from_estimates(graph, (self.ls, 0))

    def from_estimates(self, graph: Any, port: Port) -> Port:
        ports = [port, *((block, 0) for block in (self._calibrator, self.health) if block)]
        for source, target in itertools.pairwise(ports):
            graph.connect(source, target)
        return ports[-1]
