"""Healthy links and impaired ones, drawn at random. Each fills an `Air`, noise included."""

from collections.abc import Callable

import numpy as np

from .._core.checks import Values
from .air import SAMPLE_RATE_HZ, SILENCE, Air

Scene = Callable[[Air], None]
PREAMBLE = 256


def _azimuth(air: Air) -> float:
    return air.rng.uniform(-55, 55)


def _phases(air: Air, *shape: int) -> Values:
    return np.exp(2j * np.pi * air.rng.random(shape))


def scattered(air: Air, azimuths_deg: Values, turns_per_frame: float = 0.0) -> Values:
    """[frame, antenna] at unit power, of rays whose phases each move at their own pace."""
    paces = turns_per_frame * np.cos(2 * np.pi * air.rng.random(len(azimuths_deg)))
    gains = _phases(air, len(paces)) * np.exp(2j * np.pi * np.outer(range(air.frames), paces))
    channels = gains @ air.rays(azimuths_deg)
    return channels / np.sqrt(np.mean(abs(channels) ** 2, axis=1, keepdims=True))


def cluster(air: Air, turns_per_frame: float = 0.0, half_width_deg: float = 5) -> Values:
    return scattered(
        air, _azimuth(air) + half_width_deg * air.rng.uniform(-1, 1, 20), turns_per_frame
    )


def _pace(air: Air) -> float:
    return air.rng.choice([0, 0.01, 0.1, 3])


def _link(channel: Callable[[Air], Values]) -> Scene:
    def scene(air: Air) -> None:
        for user in range(air.link.users):
            air.send(channel(air), user=user, offset_hz=air.rng.uniform(-300, 300))
        air.add_noise()

    return scene


def _wall(air: Air) -> Values:
    turning = np.exp(2j * np.pi * (_pace(air) * 1.07 * np.arange(air.frames) + air.rng.random()))
    echo = air.rng.uniform(0.2, 0.9) * turning[:, None] * air.rays(_azimuth(air))
    return air.rays(_azimuth(air)) + echo


HEALTHY: dict[str, Scene] = {
    "one ray": _link(
        lambda air: air.rays(_azimuth(air) + air.rng.choice([0, 0.3]) * np.arange(air.frames))
    ),
    "a cluster": _link(lambda air: cluster(air, _pace(air), air.rng.choice([2, 5, 10]))),
    "three clusters": _link(
        lambda air: np.sum([gain * cluster(air, _pace(air)) for gain in (0.8, 0.5, 0.35)], axis=0)
    ),
    "a wall": _link(_wall),
    "a room": _link(lambda air: scattered(air, air.rng.uniform(-180, 180, 60), _pace(air))),
}


def _still(air: Air) -> Values:
    return air.rays(_azimuth(air)) if air.rng.random() < 0.5 else cluster(air)


_users = _link(_still)


def _some_chains(air: Air) -> slice:
    """One channel, or the second of two boards."""
    antennas, one = air.array.antennas, air.rng.integers(air.array.antennas)
    return slice(one, one + 1) if air.rng.random() < 0.5 else slice(antennas // 2, None)


def packets(air: Air) -> None:
    length = air.rng.integers(100, 900)
    busy = np.repeat(air.rng.random(air.samples.shape[1] // length + 1) < 0.3, length)
    waveform = air.gaussian(air.samples.shape[1]) * busy[: air.samples.shape[1]]
    air.radiate(air.rays(_azimuth(air)), waveform, air.rng.uniform(-5, 25))


def jammer(air: Air) -> None:
    air.radiate(
        air.rays(_azimuth(air)), air.gaussian(air.samples.shape[1]), air.rng.uniform(-5, 20)
    )


def spur(air: Air) -> None:
    frequency = air.rng.choice([1 / 8 + air.rng.uniform(-0.02, 0.02), air.rng.uniform(-0.4, 0.4)])
    air.radiate(_phases(air, air.array.antennas), air.tone(frequency), air.rng.uniform(-15, 15))


def dc_offset(air: Air) -> None:
    air.radiate(air.gaussian(air.array.antennas), air.tone(0), air.rng.uniform(0, 20))


def iq_imbalance(air: Air) -> None:
    images = 10 ** (air.rng.uniform(-35, -15) / 20) * _phases(air, air.array.antennas, 1)
    air.samples += images * air.samples.conj()


def phase_jump(air: Air) -> None:
    air.periods[_some_chains(air), air.frames // 2 :] *= np.exp(1j * air.rng.uniform(0.5, 5.8))


def all_phases_jump(air: Air) -> None:
    air.periods[:, air.frames // 2 :] *= _phases(air, air.array.antennas, 1, 1)


def gain_step(air: Air) -> None:
    air.periods[_some_chains(air), air.frames // 2 :] *= air.rng.choice([0.03, 0.4, 2.5])


def late_chains(air: Air) -> None:
    chains, late = _some_chains(air), air.rng.choice([1, 2, 5, 30, 100])
    air.samples[chains] = np.roll(air.samples[chains], late, axis=1)


def unlocked_board(air: Air) -> None:
    air.samples[air.array.antennas // 2 :] *= air.tone(air.rng.uniform(500, 5000) / SAMPLE_RATE_HZ)


def phase_noise(air: Air) -> None:
    steps = air.rng.standard_normal(air.samples.shape[1])
    wander = np.convolve(steps, np.ones(20) / np.sqrt(20), "same") * air.rng.uniform(0.05, 0.5)
    air.samples[air.array.antennas // 2 :] *= np.exp(1j * wander)


def lost_samples(air: Air) -> None:
    for frame in range(3, air.frames, 4):
        at, count = air.burst_start + PREAMBLE + air.rng.integers(-20, 15), air.rng.integers(8, 200)
        air.periods[:, frame, at:-count] = air.periods[:, frame, at + count :].copy()


def _after_the_users(impair: Scene) -> Scene:
    def scene(air: Air) -> None:
        _users(air)
        impair(air)

    return scene


def _late_echoes(air: Air) -> None:
    for user in range(air.link.users):
        taps = np.stack([gain * cluster(air) for gain in (0.8, 0.5, 0.3)], axis=1)
        air.send(taps, [0, air.rng.uniform(5, 20), air.rng.uniform(10, 60)], user=user)
    air.add_noise()


def _users_apart(air: Air) -> None:
    for user in range(air.link.users):
        air.send(_still(air), user=user, late=air.rng.uniform(-40, 40))
    air.add_noise()


def _user_leaves(air: Air) -> None:
    for user in range(air.link.users):
        there = (np.arange(air.frames) // 8 % 2 == 0) | (user < air.link.users - 1)
        air.send(there[:, None] * _still(air), user=user)
    air.add_noise()


def _cut_bursts(air: Air) -> None:
    for user in range(air.link.users):
        bursts = np.tile(air.burst(user), (air.frames, 1))
        for burst in bursts[3::4]:
            burst[SILENCE + PREAMBLE + air.rng.integers(air.pilot_length) :] = 0
        air.send(_still(air), user=user, burst=bursts)
    air.add_noise()


def _other_format(air: Air) -> None:
    other = {"subcarriers": 0 if air.format.subcarriers else 36}
    for user in range(air.link.users):
        air.send(_still(air), user=user, burst=air.burst(user, **other))
    air.add_noise()


STRANGERS: dict[str, Scene] = {
    "packets": packets,
    "a jammer": jammer,
    "a spur": spur,
    "DC": dc_offset,
}
_RADIO_FAULTS: dict[str, Scene] = {
    "IQ imbalance": iq_imbalance,
    "a phase jump": phase_jump,
    "all phases jump": all_phases_jump,
    "a gain step": gain_step,
    "late chains": late_chains,
    "an unlocked board": unlocked_board,
    "phase noise": phase_noise,
    "samples lost untagged": lost_samples,
}
IMPAIRED: dict[str, Scene] = {
    **{name: _after_the_users(impair) for name, impair in (STRANGERS | _RADIO_FAULTS).items()},
    "late echoes": _late_echoes,
    "users apart in time": _users_apart,
    "a user leaves": _user_leaves,
    "bursts cut short": _cut_bursts,
    "another frame format": _other_format,
}
