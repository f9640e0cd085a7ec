"""The users of a ray-traced city, and how well each kind of link estimates them."""

from pathlib import Path

import numpy as np

from .. import sim
from .._core.checks import Values
from ..array import SPEED_OF_LIGHT, Array, direction
from ..estimator import Estimator
from ..result import Result, WidebandResult
from ..tracker import Tracker
from .channel_sets import Score
from .scores import mean_db, nmse_db

DUPLEX_HZ, SUBCARRIERS, SPACING_HZ = 160e6, 48, 360e3
# At 1.4 m/s, with a sounding every 20 ms.
STEP_M = 0.028


class City:
    """From a file of rays: see benchmarks/README.md. The noise is given to every estimator."""

    def __init__(self, path: Path, seed: int = 0) -> None:
        with np.load(path) as data:
            self._rays = dict(data)
        self.uplink_hz = float(self._rays["carrier_hz"])
        self.downlink_hz = self.uplink_hz + DUPLEX_HZ
        self.half_wave_m = SPEED_OF_LIGHT / self.uplink_hz / 2
        self._seed = seed

    def _angles_deg(self, end: str) -> tuple[Values, Values]:
        return np.degrees(self._rays[f"{end}_az"]), 90 - np.degrees(self._rays[f"{end}_zen"])

    def channels(
        self, array: Array, carrier_hz: float, subcarriers: int = 1, walked_m: float = 0.0
    ) -> Values:
        """[user, antenna, subcarrier]. With one slant, the first port's, at unit power."""
        gains = self._rays["ray_gain"].astype(complex)
        if not array.dual_polarised:
            gains = gains[..., :1] / np.linalg.norm(gains[..., :1], axis=1, keepdims=True)
        headings = direction(np.random.default_rng(self._seed).uniform(0, 360, (len(gains), 1)))
        nearer_m = walked_m * np.sum(direction(*self._angles_deg("user")) * headings, axis=-1)
        offsets_hz = (np.arange(subcarriers) - subcarriers // 2) * SPACING_HZ
        cycles = (nearer_m * carrier_hz / SPEED_OF_LIGHT)[..., None] - np.multiply.outer(
            self._rays["ray_delay_s"].astype(float), carrier_hz - self.uplink_hz + offsets_hz
        )
        azimuth_deg, elevation_deg = self._angles_deg("ray")
        waves = array.steering(azimuth_deg, carrier_hz, elevation_deg)
        waves *= gains.repeat(array.antennas // gains.shape[-1], axis=-1)
        return waves.swapaxes(1, 2) @ np.exp(2j * np.pi * cycles)

    def panel(self, together: bool, beams: int = 12, noise_power: float = 0.1) -> Score:
        """Of a 4×8×2 panel: as one array, or as two that each have half of the beams."""
        whole = Array.ura(4, 8, self.half_wave_m, dual_polarised=True)
        carriers, rng = (self.uplink_hz, self.downlink_hz), np.random.default_rng(self._seed)
        truths = [self.channels(whole, hz)[..., 0] for hz in carriers]
        parts = 1 if together else 2
        uplink, downlink = (
            (h + sim.noise(rng, h.shape, noise_power)).reshape(len(h), parts, -1) for h in truths
        )
        array = whole if together else Array.ura(4, 8, self.half_wave_m)
        result = Estimator(array, *carriers, beams=beams // parts).estimate(uplink, noise_power)
        feedback = np.einsum("upmb,upm->upb", result.beams.conj(), downlink)
        trained = result.downlink_channel(feedback, noise_power)
        return _score(result, trained, *truths)

    def wideband(self, snr_db: float, frames: int = 1, beams: int = 32) -> Score:
        """Of a ULA of 32, whose users walk to the place where they are scored."""
        array, noise_power = Array.ula(32, self.half_wave_m), 10 ** (-snr_db / 10)
        tracker = Tracker(array, self.uplink_hz, self.downlink_hz, memory=frames)
        for age in reversed(range(frames)):
            rng = np.random.default_rng([self._seed, age])
            uplink = self.channels(array, self.uplink_hz, SUBCARRIERS, -age * STEP_M)
            result = tracker.update(uplink + sim.noise(rng, uplink.shape, noise_power), noise_power)
        assert isinstance(result, WidebandResult)
        training = result.wideband_training(beams)
        downlink = self.channels(array, self.downlink_hz, SUBCARRIERS)
        feedback = np.einsum("umnb,umn->ub", training.beams.conj(), downlink)
        feedback += sim.noise(rng, feedback.shape, noise_power)
        return _score(result, training.downlink_channel(feedback, noise_power), uplink, downlink)


def _score(result: Result, trained: Values, uplink: Values, downlink: Values) -> Score:
    return Score(
        nmse_db(result.channel.reshape(uplink.shape), uplink),
        nmse_db(trained.reshape(downlink.shape), downlink),
        mean_db(result.predicted_nmse_db),
    )
