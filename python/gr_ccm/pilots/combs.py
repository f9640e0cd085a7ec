"""Sorts the users of an OFDM grid into combs, which `lib/dsp/signals/comb_fit.h` fits one by one.

Users are on one comb if their pilots differ only by a cyclic shift and a cover code over time. The
cover code separates them where it can, and their delays do where it cannot.
"""

from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from .._core.checks import Values
from .sighting import as_bytes

_NEED_DELAYS = "users who share their subcarriers need `delays` to be separated"


@dataclass
class _Member:
    user: int
    delay: float  # of its cyclic shift, in periods of 1 / the pilots' spacing
    code: Values  # [symbol]


@dataclass
class _Comb:
    first_bin: int
    symbols: Values
    pilots: Values  # [frame, symbol, subcarrier]
    members: list[_Member] = field(default_factory=list)
    needs_sum: bool = False  # whether only the sum of its symbols is free of other combs

    @property
    def is_uniform(self) -> bool:
        """Whether each symbol gives as good an estimate as any other."""
        return bool(np.allclose(abs(self.pilots), abs(self.pilots[:, :1]), rtol=1e-3, atol=0))

    def admit(self, user: int, other: "_Comb", places: Values) -> bool:
        sounded = self.pilots != 0
        if (
            other.first_bin != self.first_bin
            or not np.array_equal(other.symbols, self.symbols)
            or not np.array_equal(other.pilots != 0, sounded)
        ):
            return False
        ratios = other.pilots / np.where(sounded, self.pilots, 1)
        row = ratios[0, 0] if self.is_uniform else ratios[0].sum(axis=0)
        turn = np.sum((row[1:] * row[:-1].conj())[np.diff(places) == 1])
        delay = -np.angle(turn) / (2 * np.pi)
        flat = ratios * np.exp(2j * np.pi * delay * places)
        code = flat.sum(axis=(0, 2)) / sounded.sum(axis=(0, 2))
        expected = code[:, None] if self.is_uniform else code[0]
        if not np.allclose(flat, sounded * expected, rtol=1e-3, atol=0):
            return False
        self.members.append(_Member(user, delay, code))
        return True


def _are_separable(members: list[_Member]) -> bool:
    codes = np.array([member.code / np.linalg.norm(member.code) for member in members])
    return bool(np.linalg.eigvalsh(codes @ codes.conj().T)[0] > 0.1)


def _within(members: list[_Member], width: float) -> list[list[_Member]]:
    """In groups whose delays lie within `width` of their first one's."""
    groups: list[list[_Member]] = []
    for member in members:
        near = [
            group
            for group in groups
            if abs((member.delay - group[0].delay + 0.5) % 1 - 0.5) < width
        ]
        if near:
            near[0].append(member)
        else:
            groups.append([member])
    return groups


def _despreading(codes: Values) -> Values:
    """[user, run, segment] from [segment, user]. A run ends where the codes are orthogonal."""
    ends = [0]
    for end in range(1, len(codes) + 1):
        gram = codes[ends[-1] : end].conj().T @ codes[ends[-1] : end]
        if abs(gram - np.diag(gram.diagonal())).max() < 1e-3 * gram.diagonal().real.min():
            ends.append(end)
    ends = [*ends[: max(len(ends) - 1, 1)], len(codes)]
    table = np.zeros((codes.shape[1], len(ends) - 1, len(codes)), complex)
    for run, (start, end) in enumerate(pairwise(ends)):
        table[:, run, start:end] = np.linalg.pinv(codes[start:end])
    return table


def _comb_design(comb: _Comb, window: Values | None) -> dict[str, Any]:
    summed = comb.needs_sum or not comb.is_uniform
    for member in comb.members:
        member.code = member.code[:1] if summed else member.code
    groups = [
        part
        for group in _within(comb.members, 1 if window is None else window[1] - window[0])
        for part in ([group] if _are_separable(group) else _within(group, 1e-4))
    ]
    if window is None and (len(groups) > 1 or not _are_separable(groups[0])):
        raise ValueError(_NEED_DELAYS)
    windows, users = list[Any](), list[dict[str, Any]]()
    for group in groups:
        if not _are_separable(group):
            raise ValueError(f"users {group[0].user} and {group[-1].user} have the same pilots")
        delays = [group[0].delay + (each.delay - group[0].delay + 0.5) % 1 - 0.5 for each in group]
        tables = _despreading(np.transpose([member.code for member in group]))
        users += [
            {
                "user": each.user,
                "window": len(windows),
                "delay": each.delay,
                "despreading": as_bytes(table),
            }
            for each, table in zip(group, tables, strict=True)
        ]
        windows.append(
            [np.nan] * 2 if window is None else np.add(window, [min(delays), max(delays)])
        )
    return {
        "first_bin": comb.first_bin,
        "symbols": comb.symbols.tolist(),
        "segments": [0 if summed else index for index in range(len(comb.symbols))],
        "aligns": not comb.needs_sum,
        "pilots": as_bytes(comb.pilots),
        "windows": windows,
        "users": users,
    }


def design_combs(grid: Values, bins: list[Values], window: Values | None) -> dict[str, Any]:
    """Of pilots [user, frame, symbol, bin], with each user's `bins` and a `window` of delays."""
    steps, combs = bins[0] - bins[0][0], list[_Comb]()
    places = steps // np.gcd.reduce(steps)
    for user, own in enumerate(grid):
        if np.any((own != 0) != (own[0] != 0)):
            raise ValueError("every frame must have its pilots in the same places")
        symbols = np.flatnonzero(own[0].any(axis=1))
        comb = _Comb(int(bins[user][0]), symbols, own[:, symbols][..., bins[user]])
        if not any(other.admit(user, comb, places) for other in combs):
            comb.members.append(_Member(user, 0, np.ones(len(symbols))))
            combs.append(comb)
    overlapping = False
    for pair in combinations(combs, 2):
        first, second = (grid[comb.members[0].user] for comb in pair)
        if not (products := first * second.conj()).any():
            continue
        alone = all(len(comb.members) == 1 for comb in pair)
        if alone and abs(products.sum(axis=1)).max() < 1e-5 * abs(products).max():
            pair[0].needs_sum = pair[1].needs_sum = True
        elif window is None:
            raise ValueError(_NEED_DELAYS)
        else:
            overlapping = True
    return {"combs": [_comb_design(comb, window) for comb in combs], "overlapping": overlapping}
