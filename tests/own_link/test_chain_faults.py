"""Faulty RF chains are named whatever the signal is, and healthy ones are not."""

import json

import numpy as np
import pytest
from scipy import signal

from gr_ccm import pilots
from gr_ccm.evaluation import scenes
from gr_ccm.evaluation.air import Air, half_wave_line
from gr_ccm.evaluation.foreign_air import SOURCES, GridAir
from own_links import PATHS, qpsk, response, through
from support import HALF_WAVE, UP, cli, noisy, outside_data, ula

KNOWN = pilots.Waveform(signal.resample_poly(qpsk(np.random.default_rng(1), 600), 4, 3))
PATTERN = pilots.nr_srs_pattern(512, 24, symbol=6, repetitions=4)
BODIES = np.fft.ifft(np.fft.ifftshift(PATTERN.grid[0], axes=-1), norm="ortho")
# What is sent, and how it is received
SIGNALS = {
    "waveform": (np.pad(KNOWN.samples, 1600), lambda samples: KNOWN.find(samples)[0]),
    "grid": (
        np.hstack([BODIES[:, -36:], BODIES]).ravel(),
        lambda samples: PATTERN.estimate(pilots.demodulate(samples, 512, 36))[0][0],
    ),
    "unknown": (
        signal.resample_poly(qpsk(np.random.default_rng(2), 2000), 2, 1),
        pilots.strongest_signal,
    ),
}


def copy(samples):
    samples[3] = samples[1]


def copy_with_a_gain(samples):
    samples[3] = 0.5j * samples[1]


def late(count):
    def impair(samples):
        samples[4:] = np.roll(samples[4:], count, axis=1)

    return impair


def unlock(samples):
    samples[4:] *= np.exp(2j * np.pi * 1.5e-4 * np.arange(samples.shape[1]))


def kill(samples):
    samples[2] = noisy(0 * samples[2], np.random.default_rng(3), 0.01)


@pytest.mark.parametrize("kind", SIGNALS)
@pytest.mark.parametrize(
    ("impair", "code", "channels"),
    [
        (lambda samples: None, "", ()),
        (copy, "copied", (1, 3)),
        (copy_with_a_gain, "copied", (1, 3)),
        (late(1), "late", (4, 5)),
        (late(-3), "early", (4, 5)),
        (late(90), "late", (4, 5)),
        (unlock, "frequency_off", (4, 5)),
        (kill, "weak_chain", (2,)),
    ],
)
def test_an_estimate_names_its_chains(kind, impair, code, channels, rng):
    sent, receive = SIGNALS[kind]
    samples = noisy(through(ula(6), sent, 20, PATHS[: 1 if kind == "unknown" else 3]), rng, 0.01)
    impair(samples)
    seen = receive(samples)
    said = seen.fault if code == "copied" else seen.warning
    assert (said.code, said.channels) == (code, channels)
    assert seen.h_ls.any() == (code != "copied")


@pytest.mark.parametrize("kind", SIGNALS)
def test_a_simulation_without_noise_keeps_its_user_at_boresight(kind):
    sent, receive = SIGNALS[kind]
    assert not receive(np.tile(sent, (4, 1))).fault


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    "scene", ["late chains", "an unlocked board", "a phase jump", "a gain step", "a jammer"]
)
def test_the_blocks_call_no_wrong_row_valid(source, scene):
    air = SOURCES[source](half_wave_line(8), 20, frames=24, seed=4)
    scenes.IMPAIRED[scene](air)
    assert air.receive().wrong.sum() <= 1


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("half_width_deg", [5, 180])
def test_and_keep_the_rows_of_a_healthy_link(source, half_width_deg):
    users = 1 + (SOURCES[source] is GridAir)
    air = SOURCES[source](half_wave_line(4), 20, users=users, frames=24, seed=5)
    for user in range(users):
        air.send(scenes.cluster(air, 0.1, half_width_deg), user=user)
    air.add_noise()
    found = air.receive()
    assert found.valid.all()
    assert -8 < found.optimism_db < 3


def estimated(rows):
    np.save("csi.npy", rows)
    array = f"ula:{rows.shape[1]}:{HALF_WAVE}"
    done = cli("estimate", "csi.npy", "--array", array, "--uplink-hz", UP, "--json")
    report = json.loads(done.stdout)
    assert all(report["valid"])
    return np.array(report["azimuth_deg"], float), " ".join(report["warnings"])


@pytest.mark.parametrize("paths", [PATHS, PATHS[:1]], ids=["echoes", "one ray"])
def test_files_of_estimates_are_checked_too(paths, folder, rng):
    tones = np.arange(-24, 24) / 64
    timing = np.exp(2j * np.pi * (rng.random((40, 1, 1)) - rng.random((40, 1, 1)) * tones))
    rows = noisy(response(ula(4), tones, 20, paths) * timing, rng, 0.003)
    azimuths, said = estimated(rows)
    assert (abs(azimuths - 20).max() < 2, said) == (True, "")
    for changed, words in (
        (rows * 1j ** rng.integers(4, size=(40, 4, 1)), "phases jump"),
        (rows * np.exp(-2j * np.pi * np.outer([0, 0, 0, 2], tones)), "late on channel 3"),
        (rows[:, [0, 1, 1, 3]], "copied on channel 1, channel 2"),
    ):
        azimuths, said = estimated(changed)
        assert np.isnan(azimuths).all()
        assert words in said
    rows[:, 2] = noisy(0 * rows[:, 2], rng, 0.003)
    assert "no signal on channel 2" in estimated(rows)[1]


def test_a_real_card_turns_its_chains_and_a_real_array_does_not(folder):
    card = np.load(outside_data("wifi/intel5300_quarter_turns_still.npz"))["h"][:40]
    assert "phases jump" in estimated(card)[1]
    assert not estimated(np.load(outside_data("measured/kuleuven_ula8.npz"))["h"])[1]


def test_self_calibration_learns_the_delays_of_a_files_chains(folder, rng):
    azimuths, tones = rng.uniform(-50, 50, 150), np.arange(-24, 24) / 64
    chains = np.exp(2j * np.pi * (rng.random((5, 1)) - np.outer([0, 1, 0, 1.5, 0], tones)))
    rows = [response(ula(5), tones, azimuth, [(0, 3 * rng.random(), 1)]) for azimuth in azimuths]
    np.save("csi.npy", noisy(np.array(rows) * chains, rng, 0.01))
    known = [f"--known-azimuth={row}={azimuths[row]}" for row in range(3)]
    command = ["estimate", "csi.npy", "--array", f"ula:5:{HALF_WAVE}", "--uplink-hz", UP]
    report = json.loads(cli(*command, "--self-calibrate", *known, "--json").stdout)
    assert report["azimuth_deg"] == pytest.approx(azimuths, abs=1.5)


@pytest.mark.parametrize("subcarriers", [0, 48])
def test_a_copied_chain_is_named_in_gr_ccms_own_frames_too(subcarriers):
    air = Air(half_wave_line(4), 20, frames=6, subcarriers=subcarriers)
    scenes.HEALTHY["one ray"](air)
    copy(air.samples)
    found = air.receive()
    assert (found.valid.sum(), found.told("copied on channel 1, channel 3")) == (0, 6)
