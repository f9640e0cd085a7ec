import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from gr_ccm import radio, sim
from gr_ccm.calibration import Calibration, from_csi, from_received, from_transmitted, probe
from support import DOWN, UP, noisy, ula

GAINS = np.array([1, 0.8j, -1.2, 0.9 - 0.3j, 1.1j, 0.7 + 0.7j])
DELAYS = np.array([0, 0.3, -0.8, 10, 0.1, -0.1])
CALIBRATION = Calibration("receive", UP, GAINS, DELAYS, 1e6)


def through_chains(signals, weights, repeats=16):
    spectra = np.fft.fft(signals) * np.exp(
        -2j * np.pi * np.outer(DELAYS, np.fft.fftfreq(signals.shape[1]))
    )
    return 0.05 * np.tile(np.fft.ifft(spectra) * (GAINS * weights)[:, None], repeats)


def assert_found(calibration, delays=DELAYS):
    assert np.allclose(calibration.gains / calibration.gains[0], GAINS, atol=0.03)
    assert calibration.delays_samples - calibration.delays_samples[0] == pytest.approx(
        delays, abs=0.03
    )


@pytest.mark.parametrize("azimuth_deg", [None, -25])
def test_receive(azimuth_deg, rng):
    weights = 1 if azimuth_deg is None else ula(6).steering(azimuth_deg, UP)
    assert_found(
        from_received(
            noisy(through_chains(probe(), weights), rng, 1e-3) + 0.02, ula(6), UP, 1e6, azimuth_deg
        )
    )


def test_a_carrier_gives_phases_without_delays(rng):
    tone = 0.1 * np.outer(GAINS, np.exp(0.3j * np.arange(1 << 15)))
    assert_found(from_received(noisy(tone, rng, 1e-4), ula(6), UP, 1e6), np.zeros(6))


@pytest.mark.parametrize("offset_hz", [0, 122.07, -8400, 61e3])
def test_transmit(offset_hz, rng):
    heard = through_chains(probe(6), ula(6).steering(15, DOWN)).sum(axis=0)[1234:]
    heard = heard * np.exp(2j * np.pi * offset_hz / 1e6 * np.arange(len(heard)))
    assert_found(from_transmitted(noisy(heard, rng, 1e-3), ula(6), DOWN, 1e6, 15))


def test_from_estimates_at_known_angles(rng):
    azimuths = rng.uniform(-50, 50, 200)
    csi = ula(6).steering(azimuths, UP) * GAINS * np.exp(2j * np.pi * rng.random((200, 1)))
    assert_found(from_csi(noisy(csi, rng, 0.01), ula(6), UP, azimuths), np.zeros(6))


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda x, noise: 0 * x, "2 is dead"),
        (lambda x, noise: noise, "2 does not hear"),
        (lambda x, noise: 100 * x, "2 is clipped"),
        (lambda x, noise: x.conj(), "2 has a mirrored"),
    ],
)
def test_a_bad_channel_is_named_and_not_calibrated(spoil, complaint, rng):
    samples = noisy(through_chains(probe(), 1), rng, 1e-4)
    samples[2] = spoil(samples[2], noisy(0 * samples[2], rng, 1e-3))
    with pytest.raises(ValueError, match=f"channel {complaint}"):
        from_received(samples, ula(6), UP, 1e6)


def stranger(rng, samples, power):
    return 0.05 * np.outer(
        GAINS * ula(6).steering(-40, UP), sim.noise(rng, samples.shape[1:], power)
    )


def test_the_probe_is_picked_out_beside_a_stranger_a_spur_and_another_clock(rng):
    samples = through_chains(probe(), ula(6).steering(10, UP), 32)
    time = np.arange(samples.shape[1])
    samples = samples * np.exp(0.05j * time) + stranger(rng, samples, 2) + 0.1 * np.exp(1.1j * time)
    assert_found(from_received(noisy(samples, rng, 1e-4), ula(6), UP, 1e6, 10))


def test_a_stranger_is_no_reference_over_the_air(rng):
    samples = noisy(stranger(rng, through_chains(probe(), 1), 1), rng, 1e-5)
    with pytest.raises(ValueError, match="probe is not heard"):
        from_received(samples, ula(6), UP, 1e6, -40)
    assert_found(from_received(samples, ula(6), UP, 1e6, -40, signal="any"), np.zeros(6))
    samples += 0.03 * np.outer(GAINS, sim.noise(rng, samples.shape[1:], 1))
    with pytest.raises(ValueError, match="second signal"):
        from_received(samples, ula(6), UP, 1e6)


@pytest.mark.parametrize("carrier", [False, True])
@pytest.mark.parametrize(
    ("part", "factor", "complaint"),
    [
        (np.s_[4:, 40000:], 1j, "channel 4, 5 changed"),
        (np.s_[1, :20000], 0.6, "channel 1 changed"),
        (np.s_[:, :30000], 0, "not heard throughout"),
    ],
)
def test_what_changes_during_the_measurement_is_refused(part, factor, complaint, carrier, rng):
    samples = through_chains(
        np.exp(0.25j * np.pi * np.arange(4096))[None] if carrier else probe(), 1
    )
    samples[part] *= factor
    with pytest.raises(ValueError, match=complaint):
        from_received(noisy(samples, rng, 1e-4), ula(6), UP, 1e6)


def test_a_board_beyond_the_correction_and_a_mirrored_array_are_named(rng):
    samples = noisy(through_chains(probe(), 1), rng, 1e-4)
    with pytest.raises(ValueError, match="mirrored"):
        from_received(samples.conj(), ula(6), UP, 1e6, 0)
    samples[4:] = np.roll(samples[4:], 700, axis=1)
    with pytest.raises(ValueError, match="channel 4, 5 is 700 samples late"):
        from_received(samples, ula(6), UP, 1e6)


def test_an_offset_beyond_the_search_is_named(rng):
    heard = through_chains(probe(6), 1).sum(axis=0)
    with pytest.raises(ValueError, match="offset is under 100000 Hz"):
        from_transmitted(heard * np.exp(1j * np.arange(len(heard))), ula(6), DOWN, 1e6)


def test_estimates_that_share_no_calibration_are_refused(rng):
    with pytest.raises(ValueError, match="do not agree"):
        from_csi(sim.noise(rng, (100, 6), 1), ula(6), UP, 20)


@pytest.mark.parametrize(
    ("use", "complaint"),
    [((6, DOWN, 1e6), "carrier"), ((8, UP, 1e6), "6 channels"), ((6, UP, 2e6), "sample rate")],
)
def test_a_file_for_other_chains_is_refused(use, complaint, folder):
    CALIBRATION.save("rx.json")
    with pytest.raises(ValueError, match=complaint):
        radio.calibration_block("rx.json", *use)


def test_an_old_file_warns_and_a_transmit_file_is_refused():
    with pytest.warns(UserWarning, match="stale"):
        radio.calibration_block(
            replace(CALIBRATION, created=datetime.now(UTC) - timedelta(days=3)), 6, UP, 1e6
        )
    with pytest.raises(ValueError, match="for transmit"):
        radio.calibration_block(replace(CALIBRATION, direction="transmit"), 6, UP, 1e6)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"version": 3}, "upgrade"),
        ({"channels": [{}]}, "gain_db"),
        ({"format": "x"}, "no calibration"),
        ({"channels": []}, "each channel"),
    ],
)
def test_damaged_and_newer_files_are_refused(change, complaint, folder):
    (folder / "rx.json").write_text(json.dumps(CALIBRATION.to_document() | change))
    with pytest.raises(ValueError, match=complaint):
        Calibration.load("rx.json")


def test_a_failed_write_leaves_the_old_file(folder, monkeypatch):
    CALIBRATION.save("rx.json")

    def full(_):
        raise OSError("disk full")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="disk full"):
        replace(CALIBRATION, gains=2 * GAINS).save("rx.json")
    assert_found(Calibration.load("rx.json"))
    assert [path.name for path in folder.iterdir()] == ["rx.json"]
