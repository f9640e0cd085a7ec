"""A row is valid only if its pilot is there, whole and in time, and its prediction is honest."""

import numpy as np
import pytest

from gr_ccm.evaluation import scenes
from gr_ccm.evaluation.air import Air, half_wave_line

both_bands = pytest.mark.parametrize("subcarriers", [0, 48])


@both_bands
@pytest.mark.parametrize("antennas", [2, 8, 64])
def test_a_user_is_valid_in_just_the_frames_that_it_sends(antennas, subcarriers):
    air, on = (
        Air(half_wave_line(antennas), 20, users=2, subcarriers=subcarriers),
        np.arange(32) // 8 % 2 == 1,
    )
    air.send(air.rays(30))
    air.send(np.outer(on, air.rays(-15)), user=1)
    air.add_noise()
    found = air.receive()
    assert found.valid[:, 0].mean() > 0.9
    assert not found.valid[~on, 1].any()
    assert found.valid[on, 1].mean() > 0.9
    assert found.told("user 1: no pilot") >= 14


@both_bands
def test_a_pilot_that_is_cut_is_flagged(subcarriers):
    air = Air(half_wave_line(8), 25, subcarriers=subcarriers)
    bursts = np.tile(air.burst(), (32, 1))
    bursts[::4, scenes.SILENCE + scenes.PREAMBLE + air.format.uplink_length // 3 :] = 0
    air.send(air.rays(0), burst=bursts)
    air.add_noise()
    assert air.receive().valid[:, 0].tolist() == [False, True, True, True] * 8


@both_bands
@pytest.mark.parametrize("late", [-45.5, 2, 37.25])
def test_each_users_delay_is_measured(late, subcarriers):
    air = Air(half_wave_line(8), 25, users=2, subcarriers=subcarriers)
    air.send(air.rays(30))
    air.send(0.8 * air.rays(-15), user=1, late=late)
    air.add_noise()
    found = air.receive()
    assert np.nanmedian(found.delay_samples, axis=0) == pytest.approx([0, late], abs=1)
    assert not found.wrong.any()
    assert found.valid.all() if late == 2 else found.told("timing") >= 30


@pytest.mark.parametrize("power_db", [-25, -15, 0])
def test_a_spur_on_the_pilot_is_predicted_or_flagged(power_db):
    air = Air(half_wave_line(8), 30)
    air.send(air.rays(10))
    air.add_noise()
    air.radiate(air.rays(-35), air.tone(0.126), power_db)
    found = air.receive()
    if power_db == 0:
        assert found.told("interference") == 32
    else:
        assert found.valid.all()
        assert found.optimism_db < 1
        assert np.median(found.predicted_nmse) == pytest.approx(10 ** (power_db / 10), rel=0.5)


@both_bands
@pytest.mark.parametrize(
    "name", ["IQ imbalance", "phase noise", "late echoes", "packets", "samples lost untagged"]
)
def test_no_valid_row_is_far_worse_than_predicted(name, subcarriers):
    valid = 0
    for seed in range(3):
        air = Air(half_wave_line(8), 30, subcarriers=subcarriers, seed=seed)
        scenes.IMPAIRED[name](air)
        found = air.receive()
        assert not found.wrong.any()
        valid += found.valid.sum()
    assert valid >= 24


def test_a_pilot_that_slips_into_anothers_slot_is_not_taken_for_its():
    air = Air(half_wave_line(16), 30, users=2)
    for user in range(2):
        air.send(air.rays(20 - 45 * user), user=user)
    air.add_noise()
    slot, pilots = 24, air.burst_start + scenes.PREAMBLE
    air.periods[:, 3::4, pilots:-slot] = air.periods[:, 3::4, pilots + slot :].copy()
    assert air.receive().valid.tolist() == [[frame % 4 != 3] * 2 for frame in range(32)]


def test_a_packet_before_the_pilots_makes_no_user():
    air = Air(half_wave_line(2), 20, users=2, subcarriers=48, frames=200)
    air.send(scenes.cluster(air, 0.1))
    air.add_noise()
    ends = air.burst_start + air.rng.integers(150, scenes.PREAMBLE, (air.frames + 1, 1))
    busy = (np.arange(air.period) < ends) & (air.rng.random(ends.shape) < 0.3)
    air.radiate(air.rays(-30), air.gaussian(busy.size) * busy.ravel(), 14)
    valid = air.receive().valid
    assert valid[:, 0].mean() > 0.6
    assert not valid[:, 1].any()
