"""The pilots of gr-digital's OFDM blocks, and of 5G NR."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import checks
from .._core.checks import Values
from ..frame_format import srs_sequence
from .ofdm import PilotPattern

SYMBOLS_PER_SLOT, SUBCARRIERS_PER_BLOCK = 14, 12
# TS 38.211, table 6.4.1.4.2-1
CYCLIC_SHIFTS = {2: 8, 4: 12, 8: 6}
NUMEROLOGIES = {15e3: 0, 30e3: 1, 60e3: 2, 120e3: 3}
# TS 38.211, table 6.4.1.4.3-1: the resource blocks of each C_SRS, with B_SRS = 0
SRS_BLOCKS = (
    *(4, 8, 12, 16, 16, 20, 24, 24, 28, 32, 36, 40, 48, 48, 52, 56, 60, 64, 72, 72, 76, 80),
    *(88, 96, 96, 104, 112, 120, 120, 120, 128, 128, 128, 132, 136, 144, 144, 144, 144, 152),
    *(160, 160, 160, 168, 176, 184, 192, 192, 192, 192, 208, 216, 224, 240, 240, 240, 240),
    *(256, 256, 256, 264, 272, 272, 272),
)
SHORTEST_SRS = 36
# Two sync words and the header, as a Header/Payload Demux gives them.
HEADER_SYMBOLS = 3


def _stock_transmitter(options: dict[str, Any]) -> Any:
    from gnuradio import digital

    return digital.ofdm_tx(**options)


def gr_digital_preamble(**options: Any) -> Values:
    """The samples of the two sync words that `digital.ofdm_tx(**options)` begins a packet with."""
    sender = _stock_transmitter(options)
    words = [word for word in (sender.sync_word1, sender.sync_word2) if len(word)]
    symbols = np.fft.ifft(np.fft.ifftshift(words, axes=-1), norm="forward")
    return np.hstack([symbols[:, sender.fft_len - sender.cp_len :], symbols]).ravel()


def gr_digital_pattern(**options: Any) -> PilotPattern:
    """Of `digital.ofdm_tx(**options)`, for the header output of a Header/Payload Demux.

    Schmidl and Cox's method leaves the grid off by an even number of subcarriers, which is found.
    """
    sender = _stock_transmitter(options)
    words = [word for word in (sender.sync_word1, sender.sync_word2) if len(word)]
    grid = np.zeros((HEADER_SYMBOLS - 2 + len(words), sender.fft_len), complex)
    grid[-2] = words[-1]
    first, last = np.flatnonzero(grid[-2])[[0, -1]]
    shifts = [shift for shift in range(-first, sender.fft_len - last) if shift % 2 == 0]
    return PilotPattern(grid, shifts=shifts)


def _numerology(spacing_hz: float) -> int:
    if spacing_hz not in NUMEROLOGIES:
        raise ValueError(f"spacing_hz must be 15, 30, 60 or 120 kHz, not {spacing_hz!r}")
    return NUMEROLOGIES[spacing_hz]


def nr_prefixes(fft_size: int, spacing_hz: float = 30e3) -> list[int]:
    """The normal cyclic prefixes of half a subframe, in samples: TS 38.211 §5.3.1."""
    if checks.whole("fft_size", fft_size, 128) % 128:
        raise ValueError(f"fft_size must be a multiple of 128, not {fft_size}")
    steps, usual = 2 ** _numerology(spacing_hz), 9 * fft_size // 128
    return [usual + steps * fft_size // 128, *[usual] * (7 * steps - 1)]


def _carrier(fft_size: int, resource_blocks: int, least: int) -> tuple[int, int, int]:
    """Its FFT's size, its blocks, and the bin of its lowest subcarrier."""
    size = checks.whole("fft_size", fft_size, 48, 1 << 16)
    blocks = checks.whole("resource_blocks", resource_blocks, least, size // SUBCARRIERS_PER_BLOCK)
    return size, blocks, size // 2 - SUBCARRIERS_PER_BLOCK * blocks // 2


def _window(fft_size: int, apart: float) -> tuple[float, float]:
    """A user may be late by the prefix, or by half the way to the next cyclic shift."""
    latest = min(9 / 128, apart / 2) * fft_size
    return -latest / 5, latest


def _srs_port(port: int, ports: int, comb: int, offset: int, shift: int) -> tuple[int, int]:
    """Its comb offset and cyclic shift: TS 38.211 §6.4.1.4.2 and §6.4.1.4.3."""
    shifts = CYCLIC_SHIFTS[comb]
    paired = ports == 4 and shifts == 6
    moved = ports == 4 and port % 2 and (paired or shift >= shifts // 2)
    step = shifts * (port // 2) // 2 if paired else shifts * port // ports
    return (offset + moved * comb // 2) % comb, (shift + step) % shifts


def _srs_blocks(room: int, srs_blocks: int | None, c_srs: int | None) -> int:
    if c_srs is not None and srs_blocks is not None:
        raise ValueError("give c_srs or srs_blocks, not both")
    if c_srs is not None:
        srs_blocks = SRS_BLOCKS[checks.whole("c_srs", c_srs, 0, len(SRS_BLOCKS) - 1)]
    if srs_blocks is None:
        return max(width for width in SRS_BLOCKS if width <= room)
    return checks.whole("srs_blocks", srs_blocks, 4, room)


def nr_srs_pattern(
    fft_size: int,
    resource_blocks: int,
    *,
    symbol: ArrayLike = 13,
    comb: int = 2,
    comb_offset: ArrayLike = 0,
    cyclic_shift: ArrayLike = 0,
    sequence_id: int = 0,
    srs_blocks: int | None = None,
    first_block: int = 0,
    period_slots: int = 1,
    c_srs: int | None = None,
    ports: int = 1,
    repetitions: int = 1,
) -> PilotPattern:
    """The sounding reference signal without hopping: TS 38.211 §6.4.1.4.

    It must have 36 subcarriers or more: the standard's shorter sequences are not included.

    Args:
        resource_blocks: of the carrier.
        symbol: counted from the period's first slot. It, `comb_offset` and `cyclic_shift` may
            each list one per user.
        srs_blocks, first_block: those that are sounded. None is the widest of the standard's table.
        c_srs: that table's row, with B_SRS = 0, in place of `srs_blocks`.
        ports: 1, 2 or 4 for each user. Every port has a row, and a user's ports follow each other.
        repetitions: the symbols that it is sent on, from `symbol`.
    """
    size, blocks, lowest = _carrier(fft_size, resource_blocks, 4)
    first = checks.whole("first_block", first_block, 0, blocks - 4)
    length = SUBCARRIERS_PER_BLOCK * _srs_blocks(blocks - first, srs_blocks, c_srs)
    if comb not in CYCLIC_SHIFTS:
        raise ValueError(f"comb must be 2, 4 or 8, not {comb!r}")
    if ports not in (1, 2, 4):
        raise ValueError(f"ports must be 1, 2 or 4, not {ports!r}")
    if length // comb < SHORTEST_SRS:
        raise ValueError(
            f"an SRS needs {SHORTEST_SRS} subcarriers or more, which are {3 * comb} resource "
            f"blocks on comb {comb}"
        )
    symbols = SYMBOLS_PER_SLOT * checks.whole("period_slots", period_slots, 1, 2560)
    repeats = checks.whole("repetitions", repetitions, 1, SYMBOLS_PER_SLOT)
    group, shifts = checks.whole("sequence_id", sequence_id, 0) % 30, CYCLIC_SHIFTS[comb]
    users = np.broadcast(symbol, comb_offset, cyclic_shift)
    grid = np.zeros((users.size * ports, symbols, size), complex)
    lowest += SUBCARRIERS_PER_BLOCK * first
    nearest, taken = shifts, list[tuple[int, int, int]]()
    for own, ((place, offset, shift), port) in zip(grid, product(users, range(ports)), strict=True):
        place = checks.whole("symbol", place, 0, symbols - repeats)
        offset = checks.whole("comb_offset", offset, 0, comb - 1)
        shift = checks.whole("cyclic_shift", shift, 0, shifts - 1)
        offset, shift = _srs_port(port, ports, comb, offset, shift)
        own[place : place + repeats, lowest + offset : lowest + length : comb] = srs_sequence(
            length // comb, group, 0, 2 * np.pi * shift / shifts
        )
        apart = [
            abs(shift - other)
            for at, tooth, other in taken
            if abs(at - place) < repeats and tooth == offset
        ]
        nearest = min([nearest, *apart, *(shifts - each for each in apart)])
        taken.append((place, offset, shift))
    if nearest == 0:
        raise ValueError("two users have the same symbol, comb_offset and cyclic_shift")
    return PilotPattern(grid, _window(size, nearest / shifts / comb))


def _gold_sequence(seed: int, length: int) -> Values:
    """TS 38.211 §5.2.1"""
    from scipy import signal  # which would slow the start of every command

    first, second = (
        signal.max_len_seq(31, (start >> np.arange(31)) & 1, 1600 + length, taps)[0]
        if start
        else np.zeros(1600 + length, np.int8)
        for start, taps in ((1, [3]), (seed, [3, 2, 1]))
    )
    return (first ^ second)[1600:]


def nr_dmrs_pattern(
    fft_size: int,
    resource_blocks: int,
    *,
    symbols: ArrayLike = 2,
    ports: ArrayLike = 0,
    scrambling_id: int = 0,
    n_scid: int = 0,
    dmrs_blocks: int | None = None,
    first_block: int = 0,
    carrier_block: int = 0,
    spacing_hz: float = 30e3,
) -> PilotPattern:
    """The DM-RS of type 1 of a PUSCH without transform precoding: TS 38.211 §6.4.1.1.

    A frame is one slot, and the pattern has those of 10 ms, from slot 0.

    Args:
        resource_blocks: of the carrier.
        symbols: all that carry it, such as [2, 11], or [2, 3] for a double symbol.
        ports: from 0 to 7, with a row for each. Those from 4 need double symbols.
        scrambling_id, n_scid: N_ID, which is the cell's identity unless configured, and n_SCID.
        dmrs_blocks, first_block: those of the PUSCH. None is all from `first_block`.
        carrier_block: the common resource block that the carrier begins with.
    """
    size, blocks, lowest = _carrier(fft_size, resource_blocks, 2)
    first = checks.whole("first_block", first_block, 0, blocks - 2)
    room = blocks - first
    count = 6 * checks.whole("dmrs_blocks", room if dmrs_blocks is None else dmrs_blocks, 2, room)
    skipped = 6 * (checks.whole("carrier_block", carrier_block, 0, 2199) + first)
    places = sorted(
        {checks.whole("a symbol", at, 0, SYMBOLS_PER_SLOT - 1) for at in np.ravel(symbols)}
    )
    numbers = [checks.whole("a port", port, 0, 7) for port in np.ravel(ports)]
    doubled = len(places) % 2 == 0 and all(np.diff(places)[::2] == 1)
    if not (places and numbers) or len(set(numbers)) < len(numbers):
        raise ValueError("symbols and ports must each list one or more, and no port twice")
    if max(numbers) > 3 and not doubled:
        raise ValueError("ports 4 to 7 need double symbols, such as symbols=[2, 3]")
    identity = checks.whole("scrambling_id", scrambling_id, 0, 65535)
    flag, slots = checks.whole("n_scid", n_scid, 0, 1), 10 << _numerology(spacing_hz)
    grid = np.zeros((len(numbers), slots, SYMBOLS_PER_SLOT, size), complex)
    for slot, (index, place) in product(range(slots), enumerate(places)):
        seed = (
            ((SYMBOLS_PER_SLOT * slot + place + 1) * (2 * identity + 1) << 17) + 2 * identity + flag
        )
        bits = 1 - 2 * _gold_sequence(seed % 2**31, 2 * (skipped + count))[2 * skipped :]
        sequence = (bits[::2] + 1j * bits[1::2]) / np.sqrt(2)
        for own, port in zip(grid, numbers, strict=True):
            start = lowest + SUBCARRIERS_PER_BLOCK * first + port // 2 % 2
            cover = (-1) ** (port % 2 * np.arange(count) + port // 4 * index)
            own[slot, place, start : start + 2 * count : 2] = cover * sequence
    return PilotPattern(grid.reshape(len(numbers), -1, size), _window(size, 1 / 4), frames=slots)
