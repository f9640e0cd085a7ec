"""Keeps a running link's calibrations up to date from its traffic."""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._core import checks
from .._core.checks import Values
from ..estimator import Estimator
from ..frame_format import FrameFormat
from ..link import Link, _unwarned
from . import changes
from .calibration import Calibration
from .focusing import SlantFocuses
from .traffic import Probe, from_probes, from_traffic, snapshots

WINDOW, STEP = 512, 64
# A first calibration waits for more traffic until it is this good, or its window is full.
GOOD_DEG = 3.0
# Longer than feedback takes.
REMEMBERED_FRAMES = 256
# A transmit chain has jumped if so many probes of one pair in a row are off by the same phase.
# Only probes count whose phase the uplink predicts with that correlation.
ODD_PROBES, ODD_DEG, LEAST_CORRELATION = 5, 45.0, 0.85


class _Side:
    """One direction: its newest evidence, and the calibration that holds."""

    def __init__(self, calibration: Calibration | None, focuses: SlantFocuses) -> None:
        self.calibration, self.refusal = calibration, ""
        self.evidence: deque[Any] = deque(maxlen=WINDOW)
        self.fresh, self.settled = 0, calibration is not None
        self.restarts = 0  # how often its chains were seen to jump
        self._focuses = focuses

    def restart(self, calibration: Calibration | None = None, rows: int = 0) -> None:
        """Keeps only the newest `rows`, from after a jump."""
        self.evidence = deque(list(self.evidence)[len(self.evidence) - rows :], maxlen=WINDOW)
        self.calibration, self.settled, self.refusal = calibration, False, ""
        self.fresh, self.restarts = 0, self.restarts + 1

    def has_jumped(self, fit: Callable[[list[Any]], Calibration]) -> bool:
        """Whether the newest rows alone give another calibration, which it then takes."""
        if (held := self.calibration) is None or self.fresh < STEP:
            return False
        try:
            found = fit(list(self.evidence)[-STEP:])
        except ValueError:
            return False
        doubts_deg = found.uncertainty_deg or 0, held.uncertainty_deg or 0
        if jumped := changes.is_change(
            self._focuses.spread_deg(found.gains, held.gains), *doubts_deg
        ):
            self.restart(found, STEP // 2)
        return jumped

    def add(self, item: Any) -> None:
        self.evidence.append(item)
        self.fresh += 1

    def is_due(self, least: int) -> bool:
        """A settled calibration gives way only to as much evidence as a refusal leaves."""
        return self.fresh >= STEP and len(self.evidence) >= (WINDOW // 2 if self.settled else least)

    def _is_better(self, found: Calibration, full: bool) -> bool:
        doubt_deg, held = found.uncertainty_deg or 0, self.calibration
        if held is None:
            return full or doubt_deg <= GOOD_DEG
        moved_deg = self._focuses.spread_deg(found.gains, held.gains)
        moved = moved_deg > 2 * max(doubt_deg, held.uncertainty_deg or 0)
        return moved or not self.settled or found.relative != held.relative

    def learn(self, fit: Callable[[list[Any]], Calibration]) -> bool:
        """Returns whether the calibration is new."""
        self.fresh, full = 0, len(self.evidence) == WINDOW
        try:
            found = fit(list(self.evidence))
        except ValueError as error:
            if full:
                self.refusal = str(error)
                # The chains may have jumped, and then the older half misleads.
                for _ in range(WINDOW // 2 if self.calibration else 0):
                    self.evidence.popleft()
            return False
        better, self.refusal = self._is_better(found, full), ""
        self.calibration = found if better else self.calibration
        self.settled |= full
        return better


class ChainLearner:
    """`azimuths_deg` gives those of the users whose azimuth is known, by their numbers."""

    @_unwarned()
    def __init__(
        self,
        link: Link,
        azimuths_deg: Mapping[int, float],
        receive: Calibration | None = None,
        transmit: Calibration | None = None,
    ) -> None:
        self._link = link
        #: With a wideband format it learns the receive chains' delays too
        self.frame_format: FrameFormat | None = None
        self._azimuths = np.full(link.users, np.nan)
        for user, azimuth in azimuths_deg.items():
            user = checks.whole("the user of a known azimuth", user, 0, link.users - 1)
            self._azimuths[user] = checks.finite("a known azimuth", azimuth)
        downlink_hz = link.downlink_hz or link.uplink_hz
        self.receive, self.transmit = (
            _Side(
                start and start.check(name, link.antennas, hz),
                SlantFocuses(link.array, hz),
            )
            for name, start, hz in (
                ("receive", receive, link.uplink_hz),
                ("transmit", transmit, downlink_hz),
            )
        )
        self._estimator = Estimator(link.array, link.uplink_hz, link.downlink_hz)
        self._pair_turns: dict[tuple[int, ...], deque[complex]] = defaultdict(
            partial(deque, maxlen=ODD_PROBES)
        )
        self._uplinks: dict[int, dict[int, tuple[Values, float]]] = {}

    def hear_uplink(self, frame: int, ls: Values, info: Values) -> None:
        """Uncalibrated estimates [user, antenna, subcarrier], and their tag's rows."""
        users = np.flatnonzero(info["valid"])
        heard = self._uplinks[frame] = {}
        rows, held = ls[users], self.receive.calibration
        if self.frame_format and held:
            rows = rows * (held.gains[:, None] / held.response(self.frame_format.frequencies))
        for user, row in zip(users, snapshots(rows), strict=True):
            heard[user] = row, float(info["noise_power"][user]) / ls.shape[2]
            alone = np.count_nonzero(info["pilot"] == info["pilot"][user]) == 1
            evidence = (
                (ls[user], float(info["noise_power"][user])) if self.frame_format else heard[user]
            )
            self.receive.add((*evidence, self._azimuths[user] if alone else np.nan))
        if len(self._uplinks) > REMEMBERED_FRAMES:
            del self._uplinks[next(iter(self._uplinks))]

    def hear_probe(self, message: dict[str, Any], gains: Values) -> None:
        """A `probes` message, and the transmit gains that had been undone in its frame."""
        if uplink := self._uplinks.get(message["frame"], {}).get(message["user"]):
            antennas = np.asarray(message["antennas"])
            self.transmit.add(
                Probe(
                    antennas, message["values"] * gains[antennas], message["noise_power"], *uplink
                )
            )
            if self._is_odd(self.transmit.evidence[-1]):
                self._restart_transmit()

    def _restart_transmit(self) -> None:
        self._pair_turns.clear()
        self.transmit.restart()

    def _is_odd(self, probe: Probe) -> bool:
        """Whether it completes a run of probes whose phase contradicts the calibration."""
        receive, transmit, pair = (
            self.receive.calibration,
            self.transmit.calibration,
            probe.antennas,
        )
        if not (receive and transmit and len(pair) == 2):
            return False
        covariance = self._estimator.estimate(
            probe.uplink / receive.gains, probe.uplink_noise_power
        ).covariance("downlink")[np.ix_(pair, pair)]
        first, second = probe.values / transmit.gains[pair]
        signal_share = 1 - probe.noise_power / max(np.mean(abs(probe.values) ** 2), 1e-30)
        if abs(covariance[0, 1]) * signal_share <= LEAST_CORRELATION * covariance.trace().real / 2:
            return False
        turns = self._pair_turns[tuple(pair)]
        turns.append(np.exp(1j * np.angle(first * np.conj(second * covariance[0, 1]))))
        return bool(
            len(turns) == ODD_PROBES
            and np.all(abs(np.angle(turns, deg=True)) > ODD_DEG)
            and np.all(abs(np.angle(np.divide(turns, np.mean(turns)), deg=True)) < ODD_DEG)
        )

    def _fit_receive(self, evidence: list[Any]) -> Calibration:
        rows, noise, azimuths = map(np.array, zip(*evidence, strict=True))
        link, held = self._link, self.receive.calibration
        given = noise if np.isfinite(noise).all() else None
        band: dict[str, Any] = {}
        if own := self.frame_format:
            band = {
                "subcarriers_hz": own.frequencies * own.sample_rate_hz,
                "sample_rate_hz": own.sample_rate_hz,
            }
        return from_traffic(rows, link.array, link.uplink_hz, given, azimuths, like=held, **band)

    def learn(self) -> list[Calibration]:
        """Does what is due, and returns the calibrations that are new."""
        before = self.receive.calibration
        changed = self.receive.has_jumped(self._fit_receive)
        if changed:
            # The probes so far were heard beside uplinks that the new calibration does not fit.
            self._uplinks.clear()
            if self.transmit.calibration or self.transmit.evidence:
                self._restart_transmit()
        elif self.receive.is_due(STEP):
            changed = self.receive.learn(self._fit_receive)
        elif self.receive.fresh >= STEP:
            self.receive.fresh = 0
        if (receive := self.receive.calibration) is None:
            return []
        # The beams go by the uplink's bearings, which a first known azimuth turns.
        turned = before is not None and before.relative != receive.relative
        due = self.transmit.is_due(WINDOW // 2) or (turned and self.transmit.calibration)
        fit = partial(from_probes, receive=receive, estimator=self._estimator)
        transmit = self.transmit.calibration if due and self.transmit.learn(fit) else None
        return [each for each in (receive if changed else None, transmit) if each]
