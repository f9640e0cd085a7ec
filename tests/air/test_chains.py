"""Faults of chains are caught and named, and rooms are not taken for them."""

import numpy as np
import pytest

from gr_ccm import Array
from gr_ccm.evaluation import scenes
from gr_ccm.evaluation.air import CARRIER_HZ, Air, half_wave_line
from support import outside_data


def link(antennas, channel=None, snr_db=32, **options):
    air = Air(half_wave_line(antennas), snr_db, **options)
    for user in range(air.link.users):
        air.send(air.rays(20 - 45 * user) if channel is None else channel(air), user=user)
    air.add_noise()
    return air


def room(air):
    return scenes.scattered(air, air.rng.uniform(-180, 180, 60))


@pytest.mark.parametrize("name", scenes.HEALTHY)
def test_healthy_links_keep_their_frames(name):
    valid = []
    for seed, (antennas, users, subcarriers) in enumerate(
        (antennas, *kind) for antennas in (2, 4, 8, 16, 64) for kind in ((1, 0), (2, 0), (1, 48))
    ):
        air = Air(half_wave_line(antennas), 25, users=users, subcarriers=subcarriers, seed=seed)
        scenes.HEALTHY[name](air)
        valid.extend(air.receive().valid.ravel())
    assert np.mean(valid) >= 0.99


@pytest.mark.filterwarnings("ignore::gr_ccm.AmbiguityWarning")
def test_measured_rooms_keep_their_frames():
    with np.load(outside_data("measured/kuleuven_ula8.npz")) as data:
        channels, positions = data["h"][:, :, 20], data["positions"] * 2.61e9 / CARRIER_HZ
    air = Air(Array(positions), 25, frames=4 * len(channels))
    air.send(channels.repeat(4, axis=0) / np.sqrt(np.mean(abs(channels) ** 2)))
    air.add_noise()
    assert air.receive().valid.mean() >= 0.99


def test_a_room_is_a_warning_and_the_open_is_none():
    found = link(8, room).receive()
    assert found.valid.all()
    assert ["as in a room" in warning for warning in found.warnings] == [True]
    assert not link(8).receive().warnings


@pytest.mark.parametrize("subcarriers", [0, 48])
@pytest.mark.parametrize("channel", [None, room])
@pytest.mark.parametrize("antennas", [4, 8, 64])
def test_a_jump_is_caught_in_its_first_frame(antennas, channel, subcarriers):
    air = link(antennas, channel, subcarriers=subcarriers)
    strongest = abs(air.truth[0, 0, :, 0]).argmax()
    air.periods[strongest, 16:] *= 1j
    found = air.receive()
    assert found.valid[:, 0].tolist() == [True] * 16 + [False] * 16
    assert found.causes == {f"calibrate again: the phase is off on channel {strongest}": 16}


@pytest.mark.parametrize(("antennas", "snr_db"), [(2, 32), (2, 15), (4, 12)])
def test_a_jump_that_may_be_the_users_is_flagged_or_predicted(antennas, snr_db):
    air = link(antennas, snr_db=snr_db)
    air.periods[antennas // 2 :, 16:] *= -1
    found = air.receive()
    assert found.valid[:16].all()
    assert not found.wrong.any()


def test_frames_are_valid_again_when_the_chain_is_back():
    air = link(8, room)
    air.periods[4:, 10:20] *= -1j
    assert air.receive().valid[:, 0].tolist() == [True] * 10 + [False] * 10 + [True] * 12


@pytest.mark.parametrize("users", [1, 2])
@pytest.mark.parametrize("late", [1, 7, 90])
@pytest.mark.parametrize("antennas", [4, 16])
def test_a_late_board_is_named(antennas, late, users):
    air = link(antennas, users=users)
    air.samples[-2:] = np.roll(air.samples[-2:], late, axis=1)
    found = air.receive()
    assert not found.valid[2:].any()
    assert found.told(f"up to {late} late on channel {antennas - 2}, channel {antennas - 1}") >= 28


@pytest.mark.parametrize("antennas", [2, 8])
def test_a_board_on_its_own_clock_is_named(antennas):
    air = link(antennas, room)
    air.samples[-1] *= air.tone(1700e-6)
    assert air.receive().told(f"the frequency is off on channel {antennas - 1}") == 32


def test_a_jittering_chain_is_named():
    air = link(8)
    air.samples[3] *= np.exp(0.9j * air.tone(1 / 110).real)
    assert air.receive().told("jitters on channel 3") >= 30


@pytest.mark.parametrize("antennas", [4, 8, 64])
def test_a_chain_without_its_antenna_is_named(antennas):
    air = Air(half_wave_line(antennas), 25)
    air.send(air.rays(20) * (np.arange(antennas) != 2))
    air.add_noise()
    assert air.receive().told("no signal on channel 2") == 32


@pytest.mark.parametrize("seed", range(4))
def test_a_fade_across_half_the_array_is_no_dead_board(seed):
    air = Air(half_wave_line(8), 19, seed=seed)
    channel = scenes.cluster(air, 3, 20)
    channel[16::5] = air.rays(20) * [1.0, 1.0, 0.95, 0.25, 0.2, 0.1, 0, 0.15]
    air.send(channel)
    air.add_noise()
    assert air.receive().told("no signal") == 0


@pytest.mark.parametrize("seed", range(4))
def test_a_fade_at_the_edge_of_a_narrow_cluster_is_no_dead_chain(seed):
    air = Air(half_wave_line(16), 15, frames=250, seed=seed)
    air.send(scenes.cluster(air, 3, 3))
    air.add_noise()
    assert air.receive().told("no signal") == 0


@pytest.mark.parametrize("antennas", [8, 16])
@pytest.mark.parametrize("seed", range(2))
def test_a_chain_that_dies_in_a_fading_channel_is_named_until_it_is_back(antennas, seed):
    air = Air(half_wave_line(antennas), 25, frames=48, seed=seed)
    channel = scenes.cluster(air, 3, 5)
    channel[16:32, 5] = 0
    air.send(channel)
    air.add_noise()
    found = air.receive()
    assert found.told("no signal on channel 5") >= 12
    assert not found.valid[20:32].any()
    assert found.valid[:16].all()
    assert found.valid[32:].all(), found.causes


@pytest.mark.parametrize("seed", range(4))
def test_half_an_array_that_dies_is_named_at_once(seed):
    air = Air(half_wave_line(8), 22, seed=seed)
    channel = np.tile(air.rays(20), (air.frames, 1))
    channel[16:, 4:] = 0
    air.send(channel)
    air.add_noise()
    found = air.receive()
    assert list(found.valid[:, 0]) == [True] * 16 + [False] * 16, found.causes
    assert found.told("no signal on channel 4, channel 5, channel 6, channel 7") >= 15


@pytest.mark.parametrize("antennas", [8, 64])
def test_a_stale_calibration_is_flagged_from_the_start(antennas):
    air = link(antennas)
    air.samples *= np.exp(2j * np.pi * air.rng.random((antennas, 1)))
    assert air.receive().told("calibrat") == 32


def test_a_user_in_the_near_field_is_no_fault():
    air = Air(half_wave_line(64), 30)
    metres = np.linalg.norm(air.array.positions_m - [3, 1, 0], axis=1)
    air.send(np.exp(-2j * np.pi * metres * CARRIER_HZ / 299_792_458))
    air.add_noise()
    assert air.receive().valid.all()


@pytest.mark.parametrize("seed", range(3))
def test_a_board_that_is_a_little_off_is_found_beside_two_users(seed):
    air = link(4, users=2, seed=seed)
    # It turns by almost whole cycles from frame to frame, as a user who walks would.
    air.samples[2:] *= air.tone(3.02 / air.period)
    found = air.receive()
    assert found.told("the frequency is off on channel 2, channel 3") >= 24
    assert not found.wrong.any()


@pytest.mark.parametrize(("antennas", "snr_db", "gain"), [(2, 5, 2.5), (64, -3, 2.5), (8, 3, 0.3)])
def test_a_step_of_gain_below_the_noise_is_flagged_or_predicted(antennas, snr_db, gain):
    air = link(antennas, snr_db=snr_db, users=2)
    air.periods[antennas // 2 :, 16:] *= gain
    found = air.receive()
    assert found.valid[:16].any()
    assert np.all(found.predicted_nmse[17:][found.valid[17:]] > 0.2)


def test_noise_beside_one_antenna_is_no_step_of_gain():
    air = link(8)
    air.periods[3, 16:] += 2 * air.noise_power**0.5 * air.gaussian(*air.periods[3, 16:].shape)
    found = air.receive()
    assert found.valid.all()
    assert np.all(found.predicted_nmse[20:] < 0.01)


def test_a_late_board_is_named_where_no_chain_alone_shows_it():
    air = link(16, snr_db=-5, users=2, subcarriers=48)
    air.samples[8:] = np.roll(air.samples[8:], 30, axis=1)
    found = air.receive()
    assert found.told("up to 30 late on channel 8, channel 9") >= 24
    assert found.wrong.sum() <= 2


def test_phase_noise_on_wideband_pilots_is_predicted():
    air = link(2, users=2, subcarriers=48)
    wander = np.convolve(air.rng.standard_normal(air.samples.shape[1]), np.ones(20), "same")
    air.samples[1] *= np.exp(0.04j * wander)
    found = air.receive()
    assert found.valid.mean() > 0.5
    assert found.optimism_db < 3
