"""The whole link through gr-uhd and virtual USRPs, calibration and synchronisation included."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import sim
from .._core import checks
from .._core.checks import Values
from .._core.units import decibels
from ..calibration.focusing import SlantFocuses
from ..estimator import Estimator
from ..weights import SeparationWarning, precoder
from .loopback_settings import TOO_BUSY, LoopbackOutcome, LoopbackSettings
from .scores import (
    ageing_nmse_db,
    nmse,
    nmse_db,
    sum_rate,
    without_common_delay,
    without_common_factor,
)
from .virtual_link import (
    CLOCK_ERROR_PPM,
    GAIN_DB,
    LEAD_FRAMES,
    REFERENCE_AZIMUTH_DEG,
    SAMPLE_RATE_HZ,
    SLOT_LENGTH,
    VirtualLink,
    Watch,
)

__all__ = [
    "CLOCK_ERROR_PPM",
    "GAIN_DB",
    "LEAD_FRAMES",
    "REFERENCE_AZIMUTH_DEG",
    "SAMPLE_RATE_HZ",
    "SLOT_LENGTH",
    "VirtualLink",
    "run_virtual_loopback",
]
NOISE_DRAWS = 8


def _unimpaired(settings: LoopbackSettings, uplink: Values, downlink: Values) -> dict[str, Values]:
    """Estimates [draw, frame, user, M] with nothing but noise, from single frames on own pilots."""
    options = {key: value for key, value in settings.link_options.items() if key != "memory"}
    estimator = Estimator(settings.array, settings.uplink_hz, settings.downlink_hz, **options)
    rng, noise_power = np.random.default_rng(settings.seed), 10 ** (-settings.snr_db / 10)
    uplink, downlink = (
        np.broadcast_to(channels, (NOISE_DRAWS, *channels.shape)) for channels in (uplink, downlink)
    )
    result = estimator.estimate(uplink + sim.noise(rng, uplink.shape, noise_power), noise_power)
    heard = downlink + sim.noise(rng, downlink.shape, noise_power)
    feedback = np.einsum("...mb,...m->...b", result.beams.conj(), heard)
    return {"uplink": result.channel, "downlink": result.downlink_channel(feedback, noise_power)}


def _without_ramp(
    settings: LoopbackSettings, carrier_hz: float, estimates: Values, truth: Values
) -> Values:
    """What traffic leaves open: one ramp for the whole run, and a factor between two slants."""
    # With the antennas last, each subcarrier is one more row.
    turned, wanted = (np.moveaxis(each, 1, -1) for each in (estimates.copy(), truth))
    overlaps = []
    for own, focus in SlantFocuses(settings.array, carrier_hz) if len(estimates) else []:
        turned[..., own] /= focus.ramp((turned * wanted.conj())[..., own].reshape(-1, own.sum()))
        overlaps.append(
            np.sum((turned * wanted.conj())[..., own], axis=-1)
            / np.sum(abs(wanted[..., own]) ** 2, axis=-1)
        )
        turned[..., own] /= np.vdot(overlaps[0], overlaps[-1]) / np.vdot(overlaps[0], overlaps[0])
    return np.moveaxis(turned, -1, 1)


def _data_figures(radios: VirtualLink, heard: dict[str, Any], downlink: Values) -> dict[str, float]:
    """Data that were lost count as guessed."""
    settings, figures = radios.settings, dict[str, float]()
    for direction in ("uplink", "downlink")[: 1 + bool(radios.sink)]:
        scores = np.tile([0.5, 1, 0], (settings.frames, settings.users, 1))
        ports = [frames for name, frames in heard.items() if name.startswith(f"{direction}_data")]
        for first, frames in enumerate(ports):
            for number, frame in frames.items():
                scores[number, first : first + len(frame.data)] = frame.data
        figures |= {
            f"{direction}_ber": float(scores[..., 0].mean()),
            f"{direction}_evm_db": float(decibels(scores[..., 1].mean())),
            f"{direction}_sum_rate": float(np.log2(1 + scores[..., 2]).sum(axis=1).mean()),
        }
    if not radios.sink:
        return figures
    noise_power, period_s = 10 ** (-settings.snr_db / 10), radios.setup.frame_format.period_s
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeparationWarning)
        best = precoder(downlink, noise_power)
    doppler_hz = radios.air.doppler_hz * radios.setup.downlink_hz / settings.uplink_hz
    return figures | {
        "perfect_sum_rate": sum_rate(downlink, best, noise_power),
        "age_frames": radios.age_frames,
        "age_s": radios.age_frames * period_s,
        "ageing_nmse_db": ageing_nmse_db(doppler_hz * radios.age_frames * period_s),
    }


def run_virtual_loopback(
    settings: LoopbackSettings,
    progress: Callable[[int], None] = lambda _: None,
    calibrate: bool = True,
    faults: str = "",
    *,
    profile: str = "generic",
    ideal_air: bool = True,
    self_calibrate: bool = False,
    watch: Watch | None = None,
) -> LoopbackOutcome:
    checks.whole("frames", settings.frames, 0 if watch else 1)
    radios = VirtualLink(settings, faults, profile, ideal_air)
    receive, transmit = (
        radios.learn() if self_calibrate else radios.calibrate() if calibrate else (None, None)
    )
    heard = radios.run(receive, transmit, progress, self_calibrate, watch)
    frames = radios.settings.frames

    link, lead_s = radios.setup.link, LEAD_FRAMES * radios.setup.frame_format.period_s
    frame_format = radios.setup.frame_format
    band = frame_format.frequencies
    truths = {
        name: radios.air.channels(
            frames, downlink, radios.pilot_time_s(downlink), lead_s, band if values > 1 else 1 / 8
        )
        for name, downlink, values in (
            ("uplink", False, frame_format.values),
            ("downlink", True, frame_format.downlink_values),
        )
    }
    unimpaired = (
        {} if settings.subcarriers else _unimpaired(settings, truths["uplink"], truths["downlink"])
    )
    figures: dict[str, Any] = {"frames": len(heard.get("downlink", heard["uplink"]))}
    traces = {}
    for name in (name for name in ("ls", "uplink", "downlink") if name in heard):
        truth = truths["downlink" if name == "downlink" else "uplink"]
        estimates, valid = np.zeros_like(truth), np.zeros(truth.shape[:2], bool)
        for number, frame in heard[name].items():
            estimates[number], valid[number] = frame.data.reshape(truth.shape[1:]), frame.valid
        found = estimates[valid]
        if self_calibrate:
            carrier_hz = radios.setup.downlink_hz if name == "downlink" else link.uplink_hz
            found = _without_ramp(settings, carrier_hz, found, truth[valid])
        if truth.ndim > 3:
            found, truth = (
                without_common_delay(found, truth[valid]),
                truth.reshape(*valid.shape, -1),
            )
        # A row that was lost is no better than a guess of zero.
        errors = np.ones(valid.shape)
        errors[valid] = nmse(without_common_factor(found, truth[valid]), truth[valid])
        figures[f"{name}_nmse_db"] = float(decibels(errors.mean()))
        traces[name] = decibels(errors.mean(axis=1))
        if name != "ls":
            figures[f"invalid{'_downlink' * (name == 'downlink')}"] = int(np.sum(~valid))
        if name in unimpaired:
            rows = truth.reshape(-1, link.antennas)
            draws = [
                without_common_factor(draw.reshape(rows.shape), rows) for draw in unimpaired[name]
            ]
            figures[f"unimpaired_{name}_nmse_db"] = nmse_db(
                np.vstack(draws), np.tile(rows, (NOISE_DRAWS, 1))
            )
    uplink = list(heard["uplink"].values())
    if not uplink or not heard["pas"]:
        raise RuntimeError(f"no frame came through: {TOO_BUSY}")
    faults_seen = [frame.fault for frame in uplink if frame.fault]
    figures |= {
        "beams": frame_format.trained_beams,
        "pilots": round(float(np.mean([frame.info["pilot"].max() + 1 for frame in uplink])), 2),
        "fault": max(set(faults_seen), key=faults_seen.count, default=""),
        "late_bursts": radios.late_bursts,
    }
    if settings.payload:
        figures |= _data_figures(radios, heard, truths["downlink"])
    if self_calibrate:
        figures |= {
            f"{side.direction}_uncertainty_deg": side.uncertainty_deg
            for side in (receive, transmit)
            if side
        }
    return LoopbackOutcome(link, figures, traces, heard["pas"][max(heard["pas"])].data)
