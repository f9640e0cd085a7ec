"""Users on an OFDM grid who are early, weak, off in frequency, or share their pilots."""

import numpy as np
import pytest
from gnuradio import digital

from gr_ccm import pilots
from own_links import PATHS, aligned_error_db, qpsk, response
from support import noisy, ula

ARRAY, SIZE = ula(8), 512
BINS = np.fft.fftshift(np.fft.fftfreq(SIZE))


def channel(azimuth_deg, late=0.0, paths=PATHS):
    return response(ARRAY, BINS, azimuth_deg, [(a, d + late, g) for a, d, g in paths])


def error_db(pattern, seen, h, user=0):
    return aligned_error_db(seen.h_ls, h[:, pattern.grid[user].any(axis=0)])


def received(pattern, channels, rng, noise_power=0.01, turns=1):
    grid = sum(h[:, None] * sent for h, sent in zip(channels, pattern.grid, strict=False))
    return pattern.estimate(noisy(grid * np.reshape(turns, (-1, 1)), rng, noise_power))[0]


@pytest.mark.parametrize("shifts", [[0], [0, 4]])
@pytest.mark.parametrize("late", [-30, -12, 0, 33, 55])
def test_the_window_follows_its_user(late, shifts, rng):
    pattern, h = pilots.nr_srs_pattern(SIZE, 24, cyclic_shift=shifts), channel(20, late)
    seen = received(pattern, [h, channel(-30)], rng)[0]
    assert (seen.fault, seen.warning) == ("", "")
    assert error_db(pattern, seen, h) < -23


def test_what_lies_beyond_the_window_is_error_or_a_fault(rng):
    pattern = pilots.nr_srs_pattern(SIZE, 24)
    h = channel(20, paths=[(0, 0, 1), (30, 110, 0.3)])
    (seen,) = received(pattern, [h], rng)
    assert error_db(pattern, seen, h) == pytest.approx(10 * np.log10(0.09 / 1.09), abs=0.5)
    assert seen.interference_power == pytest.approx(0.09 / 1.09, rel=0.15)
    assert received(pattern, [channel(20, 120)], rng)[0].fault.code == "misaligned"


def test_a_user_between_two_windows_is_not_taken_for_either(rng):
    pattern = pilots.nr_srs_pattern(SIZE, 24, cyclic_shift=[0, 2])
    faults = [seen.fault.code for seen in received(pattern, [channel(0, -19, PATHS[:1])], rng)]
    assert sorted(faults) == ["absent", "overlapped"]


@pytest.mark.parametrize("shifts", [[0, 4], [3, 5], [0, 1]])
@pytest.mark.parametrize("stronger_db", [30, 40])
def test_a_weak_user_is_found_beside_a_strong_one(stronger_db, shifts, rng):
    pattern = pilots.nr_srs_pattern(SIZE, 24, cyclic_shift=shifts)
    strong, weak = 10 ** (stronger_db / 20) * channel(-30, 1.3), channel(25, 3.1)
    seen = received(pattern, [strong, weak], rng, 0.03)[1]
    assert error_db(pattern, seen, weak, 1) < -18
    assert received(pattern, [strong], rng, 0.03)[1].fault.code == "absent"


def test_each_users_symbols_are_turned_onto_each_other(rng):
    pattern = pilots.nr_srs_pattern(SIZE, 24, symbol=10, repetitions=4, cyclic_shift=[0, 4])
    channels = [channel(-30), channel(25)]
    turns = np.exp(2j * np.pi * rng.random((2, 14, 1)))
    grid = sum(h[:, None] * sent for h, sent in zip(channels, pattern.grid * turns, strict=True))
    for user, seen in enumerate(pattern.estimate(noisy(grid, rng, 0.04))[0]):
        assert seen.noise_power == pytest.approx(0.01, rel=0.2)
        assert error_db(pattern, seen, channels[user], user) < -25


def test_paths_with_their_own_doppler_shifts_give_the_first_symbols_channel(rng):
    grid = np.zeros((14, SIZE), complex)
    grid[[2, 11], 112:400:2] = qpsk(rng, (2, 144))
    pattern, (first, second) = pilots.PilotPattern(grid), (channel(0, paths=[p]) for p in PATHS[:2])
    turns = np.exp(0.15j * (np.arange(14) - 2))[:, None]
    heard = (first[:, None] * turns + second[:, None] / turns) * grid
    ((seen,),) = pattern.estimate(noisy(heard, rng, 0.003))
    assert error_db(pattern, seen, first + second) < -25
    assert seen.interference_power > 0.1
    assert not seen.warning


def test_staggered_pilots_are_aligned_too(rng):
    grid = np.zeros((6, SIZE), complex)
    for symbol in range(3):
        grid[2 * symbol, 112 + symbol : 400 : 3] = qpsk(rng, 96)
    pattern, h = pilots.PilotPattern(grid), channel(10, 4)
    (seen,) = received(pattern, [h], rng, 1e-3, np.exp(1.1j * np.arange(6)))
    assert error_db(pattern, seen, h) < -25


@pytest.mark.parametrize("other", [0, 0.1, 1])
def test_a_cover_code_separates_users_in_spite_of_an_offset(other, rng):
    pattern = pilots.nr_dmrs_pattern(SIZE, 24, symbols=[2, 3], ports=[0, 4])
    channels, slot = [channel(20), other * channel(-35, 9)], slice(0, 14)
    grid = sum(h[:, None] * sent[slot] for h, sent in zip(channels, pattern.grid, strict=True))
    (users,) = pattern.estimate(noisy(grid * np.exp(0.07j * np.arange(14))[:, None], rng, 1e-4))
    assert error_db(pattern, users[0], channels[0]) < -27
    assert users[1].fault.code == ("" if other else "absent")
    if other:
        error = 10 ** (error_db(pattern, users[1], channels[1], 1) / 10) * other**2
        assert error < 3 * (users[1].noise_power + users[1].interference_power)


def test_users_with_unrelated_sequences_on_one_comb(rng):
    grid = np.zeros((2, 1, SIZE), complex)
    grid[..., 112:400] = qpsk(rng, (2, 1, 288))
    pattern, channels = pilots.PilotPattern(grid, (-6, 30)), [channel(20), 4 * channel(-35)]
    for user, seen in enumerate(received(pattern, channels, rng)):
        assert error_db(pattern, seen, channels[user], user) < -24


def test_codes_that_differ_from_subcarrier_to_subcarrier_need_no_delays(rng):
    grid = np.zeros((2, 2, SIZE), complex)
    grid[..., 200:300] = qpsk(rng, (2, 1, 100))
    grid[1, 1] *= -1
    pattern, channels = pilots.PilotPattern(grid), [channel(20), channel(-35)]
    for user, seen in enumerate(received(pattern, channels, rng)):
        assert error_db(pattern, seen, channels[user], user) == pytest.approx(-23, abs=1)


@pytest.mark.parametrize(("bins", "size"), [([256], 12), ([256], 300), ([150, 256, 302], 5)])
def test_dc_and_spurs_cost_nothing(bins, size, rng):
    pattern, h = pilots.nr_srs_pattern(SIZE, 24), channel(20)
    grid = noisy(h[:, None] * pattern.grid[0], rng, 0.01)
    grid[..., bins] += size * qpsk(rng, (8, 1, len(bins)))
    ((seen,),) = pattern.estimate(grid)
    assert error_db(pattern, seen, h) < -25
    assert seen.noise_power == pytest.approx(0.01, rel=0.25)


def test_a_pattern_with_a_gap_measures_its_noise(rng):
    pattern = pilots.gr_digital_pattern()
    h = response(ARRAY, np.fft.fftshift(np.fft.fftfreq(64)), 20)
    found = pattern.estimate(noisy(h[:, None] * np.tile(pattern.grid[0], (20, 1)), rng, 1e-3))
    assert np.mean([seen.noise_power for (seen,) in found]) == pytest.approx(1e-3, rel=0.25)


def test_gr_digital_with_one_sync_word(rng):
    pattern = pilots.gr_digital_pattern(sync_word2=())
    word = np.array(digital.ofdm_tx(sync_word2=()).sync_word1)
    h = response(ARRAY, np.fft.fftshift(np.fft.fftfreq(64)), 20)
    grid = np.roll(h[:, None] * [word, qpsk(rng, 64)], 2, axis=-1)
    ((seen,),) = pattern.estimate(noisy(grid, rng, 0.01))
    assert seen.offset == 2
    assert error_db(pattern, seen, h) < -21
