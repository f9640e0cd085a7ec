"""The checks of `chain_health`, on estimates that come through no flowgraph."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import _kernels
from .._core.checks import Values
from .._core.engine import NOISE_SOURCES, row_info, scale_for, single_precision
from ..fault import Fault
from ..link import Link, _unwarned
from .pieces import Input, Piece

TOLERANCE_DEG, WITHOUT_PHASES_DEG = 25, 180
EXAMINED_FRAMES = 64
# These faults leave the channel as the chains have it, but no bearing.
SPOIL_BEARINGS = ("late", "early", "frequency_off", "copied", "turning")
TURNING = Fault.named("turning")


class _Monitor:
    def __init__(self, found: Input, piece: Piece, tolerance_deg: float) -> None:
        settings, self._scale = found.link_settings, scale_for(piece.values)
        with _unwarned():
            link = Link(
                settings["array"],
                piece.carrier_hz or settings["uplink_hz"],
                users=piece.values.shape[1],
                nearest_m=settings.get("nearest_m"),
            )
        self._kernel = _kernels.ChainMonitor(link, piece.values.shape[-1], tolerance_deg)
        self._source = NOISE_SOURCES.index("measured" if found.measures_noise else "given")

    def judge(self, piece: Piece, index: int) -> tuple[Fault, str]:
        """A frame's fault and warning."""
        noise = np.full(piece.values.shape[1], np.nan)
        info = row_info(
            noise if piece.noise_power is None else piece.noise_power[index], self._scale
        )
        info["noise_source"] = self._source
        values = single_precision(piece.values[index], self._scale)
        chains = [list(chain) for chain in piece.chains[index]] if piece.chains else []
        sentence, code, channels, warning = self._kernel(info, values, chains)
        return Fault(sentence, code, channels), warning


def checked(pieces: Iterator[Piece], found: Input, strict: bool) -> Iterator[Piece]:
    """A dead chain flags its rows. So does any other fault if `strict`, and else it is a warning.

    Phases prove a fault only behind a calibration, and in rows that are all of one transmitter.
    """
    monitor, monitor_hz = None, None
    for piece in pieces:
        if not piece.values.any():
            yield piece
            continue
        if monitor is None or (found.retuned and monitor_hz != piece.carrier_hz):
            monitor, monitor_hz = _Monitor(found, piece, TOLERANCE_DEG), piece.carrier_hz
        values, aimless = piece.values.copy(), np.zeros(len(piece.values), bool)
        for index in np.flatnonzero(values.any(axis=(1, 2, 3))):
            fault, warning = monitor.judge(piece, index)
            if fault and (strict or fault.code in ("dead_chain", "copied")):
                found.faults[fault] += 1
                values[index] = 0
            elif fault or warning:
                found.warnings[fault or warning] += 1
                aimless[index] = fault.code in SPOIL_BEARINGS
                aimless |= warning == TURNING
        yield replace(piece, values=values, aimless=aimless)


def _on_even_steps(values: Values, indices: Values | None) -> Values:
    if indices is None or len(indices) < 2:
        return values
    places = (indices - indices.min()).astype(int)
    places //= np.gcd.reduce(places)
    if places.max() >= _kernels.max_subcarriers:  # which the estimator refuses
        return values
    spread = np.zeros((*values.shape[:-1], places.max() + 1), values.dtype)
    spread[..., places] = values
    return spread


class EstimateCheck:
    """Of a file's estimates. They may be of any users, so only what many of them show counts."""

    def __init__(self, found: Input) -> None:
        self._found = found
        self._monitors: dict[int, _Monitor] = {}  # only that of the file at hand

    def __call__(self, piece: Piece, cleaned: Values) -> Piece:
        """`cleaned` has its first frames, with zeros on the subcarriers that are left out."""
        values = np.nan_to_num(cleaned[:, :1], posinf=0, neginf=0)
        noise = None if piece.noise_power is None else piece.noise_power[:, :1]
        sample = replace(
            piece, values=_on_even_steps(values, self._found.subcarriers), noise_power=noise
        )
        frames = np.flatnonzero(values.any(axis=(1, 2, 3)))
        if len(frames) and piece.file not in self._monitors:
            tolerance_deg = TOLERANCE_DEG if values.shape[-1] > 1 else WITHOUT_PHASES_DEG
            self._monitors = {piece.file: _Monitor(self._found, sample, tolerance_deg)}
        codes, last = Counter[str](), dict[str, Fault]()
        for index in frames:
            fault, warning = self._monitors[piece.file].judge(sample, index)
            fault = fault or (TURNING if warning == TURNING else fault)
            # Turning takes several frames to show, so each frame that shows it counts more.
            codes[fault.code] += 1 + 3 * (fault is TURNING)
            last[fault.code] = fault
        named = [code for code in (*SPOIL_BEARINGS, "dead_chain") if 2 * codes[code] > len(frames)]
        if not named:
            return piece
        warnings.warn(last[named[0]], stacklevel=1)
        self._found.warnings[last[named[0]]] += len(piece.frames)
        return replace(piece, aimless=np.full(len(piece.frames), named[0] in SPOIL_BEARINGS))
