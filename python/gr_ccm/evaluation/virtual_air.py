"""What lies between the radios of a loopback: as device arguments, and as the truth."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .. import sim
from .._core.checks import Values
from .loopback_settings import LoopbackSettings

# Level in dB, offset in degrees and delay in samples, by rising delay.
ECHOES = ((-12.0, 18.0, 0.4), (-18.0, -27.0, 1.3))
WALKING_DOPPLER_HZ = 7.0
# Downlink data wait a quarter of a second for their estimate, so their users must be all but still.
RESTING_DOPPLER_HZ = 0.05
# The virtual USRP holds a channel with Doppler for this long.
DOPPLER_STEP_S = 1e-4
IMPAIRMENTS = "dc_db=-10,image_db=-35,phase_noise_deg=1,leakage_db=10,interferer_db=-15"
BLEMISHES = IMPAIRMENTS  # its former name
BASE_LOOP_SAMPLES, USER_LOOP_SAMPLES, LOOP_STEP_SAMPLES = 30, 50, 9


class VirtualAir:
    """Ideal air has one cluster with block fading, and radios without impairments or delays."""

    def __init__(self, settings: LoopbackSettings, period_s: float, ideal: bool) -> None:
        self._settings, self._period_s, self._ideal = settings, period_s, ideal
        self._echoes = () if ideal else ECHOES
        self.doppler_hz = (
            (RESTING_DOPPLER_HZ if settings.payload else WALKING_DOPPLER_HZ * (not ideal))
            if settings.doppler is None
            else settings.doppler / period_s
        )
        # To the device 0 is block fading.
        self.doppler_hz = self.doppler_hz or 1e-9 * (settings.doppler is not None)

    def radio_arguments(self, user: int | None = None) -> str:
        loop = (
            BASE_LOOP_SAMPLES
            if user is None
            else USER_LOOP_SAMPLES + LOOP_STEP_SAMPLES * (user % 8)
        )
        return "" if self._ideal else f"{IMPAIRMENTS},loop_delay_samples={loop}"

    def user_arguments(self, index: int, start_s: float, lead_s: float) -> str:
        """Its fading begins at `start_s`. A frame is trained `lead_s` after its pilot's period."""
        user = self._settings.scenario().users[index]
        lists = ("/".join(map(str, values)) for values in zip(*self._echoes, strict=True))
        echoes = zip(("echo_db", "echo_deg", "echo_delay_samples"), lists, strict=False)
        return ",".join(
            [
                f"user={index},azimuth_deg={user.azimuth_deg!r},drift_deg={user.drift_deg}",
                f"half_width_deg={self._settings.half_width_deg},coherence_s={self._period_s}",
                f"fading_start_s={start_s},doppler_hz={self.doppler_hz}",
                f"downlink_lag_s={0 if self.doppler_hz else lead_s}",
                f"slant_deg={float(user.slant_deg)}"
                + f",range_m={user.range_m}" * bool(user.range_m),
                *map("=".join, echoes),
                self.radio_arguments(index),
            ]
        )

    def channels(
        self,
        frames: int,
        downlink: bool,
        into_frame_s: float,
        lead_s: float,
        frequencies: ArrayLike = 1 / 8,
    ) -> Values:
        """[frame, user, M] at the pilots' tone or by `frequencies`, at a time in each period."""
        settings = self._settings
        step_s = DOPPLER_STEP_S if self.doppler_hz else self._period_s
        clusters = [
            sim.Cluster(
                settings.half_width_deg,
                offset_deg=offset,
                power=10 ** (level / 10),
                delay_samples=delay,
            )
            for level, offset, delay in ((0, 0, 0), *self._echoes)
        ]
        users = [
            replace(
                user,
                clusters=clusters,
                drift_deg=user.drift_deg * step_s / self._period_s,
                doppler=self.doppler_hz * step_s or None,
            )
            for user in settings.scenario().users
        ]
        scenario = sim.Scenario(
            settings.array, users, settings.uplink_hz, settings.downlink_hz, settings.seed
        )
        times_s = (
            np.arange(frames) * self._period_s
            + into_frame_s
            + lead_s * (downlink and self.doppler_hz > 0)
        )
        return settings.array.active.reshape(-1, *[1] * np.ndim(frequencies)) * np.array(
            [scenario.channels(int(time_s / step_s), downlink, frequencies) for time_s in times_s]
        )
