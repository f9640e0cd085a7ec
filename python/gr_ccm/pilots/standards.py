"""The pilots of gr-digital's OFDM blocks, and of 5G NR."""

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
    grid = np.zeros((HEADER_SYMBOLS, sender.fft_len), complex)
    grid[1] = sender.sync_word2
    first, last = np.flatnonzero(grid[1])[[0, -1]]
    shifts = [shift for shift in range(-first, sender.fft_len - last) if shift % 2 == 0]
    return PilotPattern(grid, shifts=shifts)


def nr_prefixes(fft_size: int, spacing_hz: float = 30e3) -> list[int]:
    """The normal cyclic prefixes of half a subframe, in samples: TS 38.211 §5.3.1."""
    if spacing_hz not in NUMEROLOGIES:
        raise ValueError(f"spacing_hz must be 15, 30, 60 or 120 kHz, not {spacing_hz!r}")
    if checks.whole("fft_size", fft_size, 128) % 128:
        raise ValueError(f"fft_size must be a multiple of 128, not {fft_size}")
    steps, usual = 2 ** NUMEROLOGIES[spacing_hz], 9 * fft_size // 128
    return [usual + steps * fft_size // 128, *[usual] * (7 * steps - 1)]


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
) -> PilotPattern:
    """One port's sounding reference signal without hopping: TS 38.211 §6.4.1.4.

    Args:
        resource_blocks: of the carrier.
        symbol: counted from the period's first slot. It, `comb_offset` and `cyclic_shift` may
            each list one per user.
        srs_blocks, first_block: those that are sounded. None is the most that are a multiple of 4.
    """
    size = checks.whole("fft_size", fft_size, 48, 1 << 16)
    blocks = checks.whole("resource_blocks", resource_blocks, 4, size // SUBCARRIERS_PER_BLOCK)
    first = checks.whole("first_block", first_block, 0, blocks - 4)
    sounded = (blocks - first) // 4 * 4 if srs_blocks is None else srs_blocks
    length = SUBCARRIERS_PER_BLOCK * checks.whole("srs_blocks", sounded, 4, blocks - first)
    if comb not in CYCLIC_SHIFTS:
        raise ValueError(f"comb must be 2, 4 or 8, not {comb!r}")
    symbols = SYMBOLS_PER_SLOT * checks.whole("period_slots", period_slots, 1, 2560)
    users = np.broadcast(symbol, comb_offset, cyclic_shift)
    grid, shifts = np.zeros((users.size, symbols, size), complex), CYCLIC_SHIFTS[comb]
    lowest = size // 2 + SUBCARRIERS_PER_BLOCK * (2 * first - blocks) // 2
    group, nearest, taken = (
        checks.whole("sequence_id", sequence_id, 0) % 30,
        shifts,
        list[tuple[int, int, int]](),
    )
    for own, (place, offset, shift) in zip(grid, users, strict=True):
        place = checks.whole("symbol", place, 0, symbols - 1)
        offset = checks.whole("comb_offset", offset, 0, comb - 1)
        shift = checks.whole("cyclic_shift", shift, 0, shifts - 1)
        own[place, lowest + offset : lowest + length : comb] = srs_sequence(
            length // comb, group, 0, 2 * np.pi * shift / shifts
        )
        apart = [abs(shift - other) for *tooth, other in taken if tooth == [place, offset]]
        nearest = min([nearest, *apart, *(shifts - each for each in apart)])
        taken.append((place, offset, shift))
    if nearest == 0:
        raise ValueError("two users have the same symbol, comb_offset and cyclic_shift")
    # A user may be late by the prefix, or by half the way to the next one's shift.
    latest = min(9 / 128, nearest / shifts / comb / 2) * size
    return PilotPattern(grid, (-latest / 5, latest))
