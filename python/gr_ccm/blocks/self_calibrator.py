import atexit
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._core.checks import Values
from ..calibration import Calibration
from ..calibration.calibration import RANGES_UNKNOWN
from ..calibration.learner import WINDOW, ChainLearner
from ..frame_format import FrameFormat
from ..link import Link
from .loader import native
from .tap import Tap
from .wiring import Assembly, item_size

POLL_S = 0.05
# It rests this many times as long as it has worked.
RESTING = 3
# Once the transmit chains are known, a pair of antennas in one frame of so many follows them.
FOLLOWING_PERIOD = 16
NEVER = 2**64 - 1


class _Background:
    """Calls `step` in a thread of its own, for as long as the flowgraph is `running`."""

    def __init__(self, step: Callable[[], None], running: Callable[[], bool]) -> None:
        self._step, self._running, self._stopped = step, running, threading.Event()
        self._thread: threading.Thread | None = None

    def _run(self) -> None:
        # The interpreter must not end in the middle of a step.
        atexit.register(self._stop)
        worked_s = 0.0
        while not self._stopped.wait(POLL_S + RESTING * worked_s) and self._running():
            began = time.monotonic()
            self._step()
            worked_s = time.monotonic() - began
        if not self._stopped.is_set():
            atexit.unregister(self._stop)

    def start(self) -> None:
        self._stop()
        self._stopped.clear()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _stop(self) -> None:
        self._stopped.set()
        if self._thread:
            self._thread.join()


class self_calibrator(gr.hier_block2):
    """Learns the chains from the users' own pilots, in the background, and follows their drift.

    In: uncalibrated LS estimates. Out: calibrated ones, flagged until the chains are known.
    Message in: `probes`, from `downlink_mmse`, for the transmit chains: see `steer`.
    Message out: `gains`, those of the receive chains whenever they change.

    Args:
        azimuths_deg: of users who stand at a known azimuth in plain sight, by their numbers.
            Until one of them is heard, bearings are relative.
        receive, transmit: calibrations to begin with.
    """

    def __init__(
        self,
        link: Link,
        subcarriers: int = 1,
        azimuths_deg: Mapping[int, float] | None = None,
        receive: Calibration | None = None,
        transmit: Calibration | None = None,
    ) -> None:
        learner = ChainLearner(link, azimuths_deg or {}, receive, transmit)
        if link.nearest_m:
            warnings.warn(RANGES_UNKNOWN, stacklevel=2)
        tap = Tap((link.users, link.antennas, max(subcarriers, 1)), depth=WINDOW)
        assembly = Assembly()
        corrector = assembly.feed(native.chain_corrector(link, subcarriers), (None, 0))
        assembly.feed(tap.block, (None, 0))
        background = _Background(lambda: self._step(), lambda: self._hook.running())
        # Through this message the stream's end reaches the hook.
        hook = native._hook(background.start, WINDOW)
        assembly.message(corrector, "gains", hook, "in")
        assembly.message(corrector, "gains", None, "gains")
        assembly.message(None, "probes", hook, "in")
        assembly.build(self, "self_calibrator", [item_size((corrector, 0))], [(corrector, 0)])
        self._link, self._learner, self._tap = link, learner, tap
        self._hook, self._corrector = hook, corrector
        self._downlink: tuple[Any, Any, Any] | None = None
        self._following = False  # whether only a few frames have probes
        # The transmit gains that are undone, each from its first frame on.
        self._undone: deque[tuple[int, Values]] = deque([(0, np.ones(link.antennas))], maxlen=16)
        if receive:
            self._apply(receive)

    @property
    def receive(self) -> Calibration | None:
        return self._learner.receive.calibration

    @property
    def transmit(self) -> Calibration | None:
        return self._learner.transmit.calibration

    @property
    def settled(self) -> bool:
        """Whether more traffic would add nothing but drift."""
        return bool(
            self.receive and self._learner.receive.settled and (self.transmit or not self._downlink)
        )

    def status(self) -> str:
        sides = [("receive", self._learner.receive), ("transmit", self._learner.transmit)]
        parts = [
            (
                f"{name} chains within {side.calibration.uncertainty_deg or 0:.1f}°"
                if side.calibration
                else f"{name} chains not known yet"
            )
            + f" ({side.refusal})" * bool(side.refusal)
            + f", learnt anew after {side.restarts} jump{'s' * (side.restarts > 1)}"
            * bool(side.restarts)
            for name, side in sides[: 1 + bool(self._downlink)]
        ]
        if self.receive and self.receive.relative:
            parts.append("bearings are relative until a user's azimuth is known")
        return "; ".join(parts)

    def set_frame_format(self, frame_format: FrameFormat) -> None:
        """With wideband pilots it then learns the chains' delays. `base_station` calls this."""
        self._learner.frame_format = frame_format if frame_format.subcarriers else None
        if self.receive:
            self._apply(self.receive)

    def steer(self, beamformer: Any, downlink_mmse: Any, framer: Any) -> None:
        """Learns the transmit chains too, and has the station's `burst_framer` undo them.

        `framer` may also be the `training_transmitter`, which passes the gains on to it.
        """
        if not hasattr(beamformer, "set_probes"):
            raise ValueError(
                "the transmit chains cannot be learnt with wideband_beams, since a user's one "
                "number for a beam does not show their delays: use a reference, or train at one "
                "frequency"
            )
        if self._link.beams < 2:
            raise ValueError("the transmit chains can be learnt only with 2 beams or more")
        self._downlink = beamformer, downlink_mmse, framer
        self._probe_every_frame()
        if self.transmit:
            self._apply(self.transmit)

    def _probe_every_frame(self) -> None:
        if self._downlink:
            self._downlink[0].set_probes(self._link.beams)
            self._downlink[1].set_first_calibrated_frame(NEVER)
        self._following = False

    def _apply(self, calibration: Calibration) -> None:
        if calibration.direction == "receive":
            wideband = self._learner.frame_format
            gains = calibration.response(wideband.frequencies) if wideband else calibration.gains
            self._corrector.set_gains(gains.ravel().tolist())
        elif self._downlink:
            beamformer, downlink_mmse, framer = self._downlink
            framer.set_responses(
                [native.ChainResponse(gain) for gain in calibration.gains.tolist()]
            )
            if not self._following:
                self._following = True
                beamformer.set_probes(2, FOLLOWING_PERIOD)
                downlink_mmse.set_first_calibrated_frame(framer.first_corrected_frame())
            self._undone.append((framer.first_corrected_frame(), calibration.gains))

    def _step(self) -> None:
        for frame in self._tap.take():
            self._learner.hear_uplink(frame.number, frame.data, frame.info)
        for probe in map(pmt.to_python, self._hook.take()):
            if "values" not in probe:
                continue
            for gains in [gains for first, gains in self._undone if first <= probe["frame"]][-1:]:
                self._learner.hear_probe(probe, gains)
        for calibration in self._learner.learn():
            self._apply(calibration)
        if self._following and not self.transmit:
            self._probe_every_frame()
