"""5G NR as it is sent, against py3gpp, and from a capture by the command."""

import numpy as np
import py3gpp
import pytest
from gnuradio import gr

from gr_ccm import Link, blocks, pilots
from graphs import data, run, tap
from own_links import aligned_error_db, qpsk, response, sources, through
from support import HALF_WAVE, UP, cli_error, cli_json, noisy, ula

ARRAY, BLOCKS, SIZE, RATE_HZ = ula(4), 24, 512, 15.36e6
COMMAND = ["estimate", "air.npy", "--array", f"ula:4:{HALF_WAVE}", "--uplink-hz", UP]


def dmrs_of_py3gpp(slot, identity):
    """[subcarrier, symbol]. The downlink's first port has the uplink's sequence."""
    carrier = py3gpp.nrCarrierConfig(NSizeGrid=BLOCKS, SubcarrierSpacing=30)
    carrier.NSlot, channel = slot, py3gpp.nrPDSCHConfig()
    channel.NSizeBWP, channel.PRBSet = BLOCKS, list(range(BLOCKS))
    channel.DMRS.NIDNSCID, channel.DMRS.DMRSAdditionalPosition = identity, 1
    grid = np.zeros((12 * BLOCKS, 14), complex)
    grid[::2, [2, 11]] = py3gpp.nrPDSCHDMRS(channel, carrier).reshape(2, -1).T
    return grid


def modulated(slots, rng, carrier_hz):
    """With data on the symbols that have no pilots."""
    grid = np.hstack(slots)
    grid = np.where(grid.any(axis=0), grid, qpsk(rng, grid.shape))
    carrier = py3gpp.nrCarrierConfig(NSizeGrid=BLOCKS, SubcarrierSpacing=30)
    return py3gpp.nrOFDMModulate(carrier, grid, CarrierFrequency=carrier_hz)[0] * SIZE**0.5


def test_the_dmrs_is_the_standards():
    pattern = pilots.nr_dmrs_pattern(SIZE, BLOCKS, symbols=[2, 11], scrambling_id=77)
    slots = pattern.grid[0].reshape(20, 14, SIZE)[..., 112:400]
    for slot in (0, 7, 19):
        assert np.allclose(slots[slot].T, dmrs_of_py3gpp(slot, 77))
    part = pilots.nr_dmrs_pattern(
        SIZE, 20, symbols=[2, 11], scrambling_id=77, carrier_block=3, first_block=1
    )
    assert np.allclose(part.grid[0, 2, 148:376], slots[0, 2, 48:276])


@pytest.mark.parametrize(
    "pattern",
    [
        pilots.nr_dmrs_pattern(SIZE, BLOCKS, symbols=[2, 3, 10, 11], ports=range(8)),
        pilots.nr_srs_pattern(SIZE, BLOCKS, ports=4),
        pilots.nr_srs_pattern(SIZE, BLOCKS, ports=4, comb=4, cyclic_shift=7),
        pilots.nr_srs_pattern(SIZE, BLOCKS, ports=4, comb=8),
        pilots.nr_srs_pattern(SIZE, BLOCKS, ports=2, cyclic_shift=[0, 2]),
    ],
)
def test_every_port_has_its_own_channel(pattern, rng):
    azimuths, bins = np.linspace(-50, 50, pattern.users), np.fft.fftshift(np.fft.fftfreq(SIZE))
    channels = [response(ARRAY, bins, azimuth) for azimuth in azimuths]
    grid = sum(h[:, None] * own[-14:] for h, own in zip(channels, pattern.grid, strict=True))
    (users,) = pattern.estimate(noisy(grid, rng, 0.01), frame=-1)
    for seen, h, own in zip(users, channels, pattern.grid, strict=True):
        assert aligned_error_db(seen.h_ls, h[:, own.any(axis=0)]) < -21


def test_srs_ports_lie_where_the_standard_puts_them():
    def places(**options):
        grid = pilots.nr_srs_pattern(SIZE, BLOCKS, **options).grid[:, 13]
        return [own[np.flatnonzero(own)] for own in grid], [
            np.flatnonzero(own)[0] - 112 for own in grid
        ]

    (sequences, offsets), (expected, _) = (
        places(ports=4, cyclic_shift=5),
        places(cyclic_shift=[5, 7, 1, 3]),
    )
    assert offsets == [0, 1, 0, 1]
    assert np.allclose(sequences, expected)


@pytest.mark.parametrize(
    ("carrier", "options", "width"),
    [
        (270, {}, 264),
        (245, {}, 240),
        (189, {}, 184),
        (106, {}, 104),
        (47, {}, 40),
        (273, {"c_srs": 33}, 132),
    ],
)
def test_an_srs_has_a_width_of_the_table(carrier, options, width):
    assert len(pilots.nr_srs_pattern(4096, carrier, **options).subcarriers) == 6 * width


def test_the_carriers_phase_is_undone_symbol_by_symbol(rng):
    sent = qpsk(rng, (12 * BLOCKS, 14))
    samples, prefixes = modulated([sent], rng, 3.6e9), pilots.nr_prefixes(SIZE)
    found = pilots.demodulate(samples, SIZE, prefixes, 3.6e9, 30e3)
    assert np.allclose(found[:, 112:400], sent.T, atol=1e-4)
    assert not np.allclose(pilots.demodulate(samples, SIZE, prefixes), found, atol=0.5)
    with pytest.raises(ValueError, match="needs the subcarriers' spacing_hz"):
        pilots.demodulate(samples, SIZE, prefixes, 3.6e9)


def test_the_blocks_follow_the_slots(rng):
    pattern = pilots.nr_dmrs_pattern(SIZE, BLOCKS, symbols=[2, 11], scrambling_id=5)
    samples = modulated([dmrs_of_py3gpp(slot % 20, 5) for slot in range(22)], rng, UP)
    graph, prefixes = gr.top_block(), pilots.nr_prefixes(SIZE)
    symbols = blocks.ofdm_demodulator(4, SIZE, prefixes, carrier_hz=UP, spacing_hz=30e3)
    estimator = blocks.ofdm_estimator(Link(ARRAY, UP), pattern, spacing_hz=30e3)
    for port, feed in enumerate(sources(noisy(through(ARRAY, samples, 12), rng, 0.01))):
        graph.connect(feed, (symbols, port), (estimator, port))
    output = tap(graph, estimator, (1, 4, 144))
    run(graph)
    truth = response(ARRAY, pattern.subcarriers / SIZE, 12)
    assert estimator.frames() == 22
    assert max(aligned_error_db(row[0], truth) for row in data(output.take())) < -24


@pytest.mark.parametrize("skipped", [0, 3000])
def test_the_command_finds_a_dmrs_in_a_capture(skipped, folder, rng):
    samples = modulated([dmrs_of_py3gpp(slot, 5) for slot in range(13, 18)], rng, UP)[skipped:]
    np.save("air.npy", noisy(through(ARRAY, samples, -28, offset=4e3 / RATE_HZ), rng, 0.03) + 0.3)
    settings = ["dmrs", f"resource_blocks={BLOCKS}", "symbols=2,11", "scrambling_id=5", "ports=0,1"]
    found = cli_json(*COMMAND, "--sample-rate-hz", RATE_HZ, "--nr", *settings)
    slots = 5 - bool(skipped)
    assert found["valid"] == [True, False] * slots
    assert found["sample"][::2] == pytest.approx(7680 * np.arange(5 - slots, 5) - skipped, abs=1)
    assert found["azimuth_deg"][::2] == pytest.approx([-28] * slots, abs=1)
    assert max(found["predicted_nmse_db"][::2]) < -24
    assert not found["warnings"]
    settings[3] = "scrambling_id=6"
    assert "were not found" in cli_error(*COMMAND, "--sample-rate-hz", RATE_HZ, "--nr", *settings)


def test_the_command_takes_a_grid_of_samples_or_of_fft_outputs(folder, rng):
    pattern = pilots.nr_srs_pattern(SIZE, BLOCKS, cyclic_shift=[0, 4])
    slots = [[own[:, 112:400].T] * 3 for own in pattern.grid]
    samples = sum(
        through(ARRAY, modulated(own, rng, 0), at) for own, at in zip(slots, (-30, 15), strict=True)
    )
    samples, prefixes = noisy(samples, rng, 0.01), pilots.nr_prefixes(SIZE)
    np.save("pilots.npy", pattern.grid)
    own, lengths = (
        ["--grid", "pilots.npy", "--delays=-7:36"],
        ["--prefix", ",".join(map(str, prefixes))],
    )
    nr = ["--nr", "srs", f"resource_blocks={BLOCKS}", "cyclic_shift=0,4"]
    symbols = pilots.demodulate(samples, SIZE, prefixes)
    for values, options in (
        (np.pad(samples, [(0, 0), (500, 0)]), own + lengths),
        (samples, [*nr, "fft_size=512", "--start", 0]),
        (symbols, own),
        (symbols[..., 112:400], nr),
    ):
        np.save("air.npy", values)
        assert cli_json(*COMMAND, *options)["azimuth_deg"] == pytest.approx([-30, 15] * 3, abs=1)
    np.save("air.npy", samples)
    assert "needs --prefix" in cli_error(*COMMAND, *own)
    assert "need --delays" in cli_error(*COMMAND, *own[:2], *lengths)
    assert "needs --sample-rate-hz" in cli_error(*COMMAND, *nr)
    assert "cyclic_shift" in cli_error(*COMMAND, *nr[:3], "cyclic_shfit=1")
    assert "goes with --grid" in cli_error(*COMMAND, *lengths)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: pilots.nr_srs_pattern(512, 24, comb=8, srs_blocks=20), "24 resource blocks"),
        (lambda: pilots.nr_srs_pattern(512, 24, ports=3), "ports must be"),
        (lambda: pilots.nr_srs_pattern(512, 24, ports=2, cyclic_shift=[0, 4]), "have the same"),
        (lambda: pilots.nr_dmrs_pattern(512, 24, ports=5), "need double symbols"),
    ],
)
def test_what_the_standard_lacks_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
