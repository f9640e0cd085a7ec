"""A frame comes from gr-ccm's burst alone, and where there is none the cause is named."""

import numpy as np
import pytest

from gr_ccm.evaluation import scenes
from gr_ccm.evaluation.air import Air, half_wave_line


@pytest.mark.parametrize("subcarriers", [0, 48])
@pytest.mark.parametrize("antennas", [2, 16])
@pytest.mark.parametrize("stranger", scenes.STRANGERS)
def test_a_stranger_makes_no_frame(stranger, antennas, subcarriers):
    air = Air(half_wave_line(antennas), 30, subcarriers=subcarriers, frames=60)
    air.add_noise()
    scenes.STRANGERS[stranger](air)
    assert not air.receive().valid.any()


@pytest.mark.parametrize("subcarriers", [0, 48])
def test_dc_far_above_the_user_costs_nothing(subcarriers):
    air = Air(half_wave_line(8), 25, subcarriers=subcarriers)
    air.send(air.rays(-30))
    air.add_noise()
    clean = air.receive()
    air.radiate(air.gaussian(8), air.tone(0), 25)
    found = air.receive()
    assert found.valid.all()
    assert found.nmse.mean() == pytest.approx(clean.nmse.mean(), rel=0.1)


def test_a_user_who_starts_beside_packets_is_found_at_once():
    air = Air(half_wave_line(8), 25, frames=60)
    air.send(np.outer(np.arange(60) >= 30, air.rays(10)))
    air.add_noise()
    scenes.packets(air)
    found = air.receive()
    assert not found.valid[:30].any()
    assert found.valid[30:].sum() >= 15
    assert found.azimuth_deg[found.valid] == pytest.approx(10, abs=2)


def test_a_lock_on_preambles_without_pilots_is_given_up():
    air = Air(half_wave_line(4), 25, frames=48)
    preamble = air.burst()
    preamble[scenes.SILENCE + scenes.PREAMBLE :] = 0
    air.send(2 * air.rays(-40), burst=preamble)
    air.samples[:] = np.roll(air.samples, -700, axis=1)
    air.send(np.outer(np.arange(48) >= 12, air.rays(25)))
    air.add_noise()
    found = air.receive()
    assert found.valid[32:].all()
    assert found.azimuth_deg[found.valid] == pytest.approx(25, abs=2)


@pytest.mark.parametrize(
    ("offset_hz", "spoil", "words"),
    [(0, np.conj, "mirrored"), (45e3, np.copy, "offset"), (0, np.zeros_like, "dead")],
)
def test_why_there_is_no_burst(offset_hz, spoil, words):
    air = Air(half_wave_line(4), 25)
    air.send(air.rays(5), offset_hz=offset_hz)
    air.add_noise()
    air.samples = spoil(air.samples)
    found = air.receive()
    assert not found.valid.any()
    assert found.told(words) >= 16


@pytest.mark.parametrize(("station", "user"), [(48, 0), (0, 48), (48, 36)])
def test_a_user_of_another_frame_format_is_named(station, user):
    air = Air(half_wave_line(8), 25, subcarriers=station)
    air.send(air.rays(5), burst=air.burst(subcarriers=user))
    air.add_noise()
    found = air.receive()
    assert not found.valid.any()
    assert found.told("frame format") >= 28
