"""LS estimates from signals that are not gr-ccm's own: docs/own-link.md has the three ways."""

from .ofdm import PilotPattern, demodulate
from .sighting import Sighting
from .standards import (
    gr_digital_pattern,
    gr_digital_preamble,
    nr_dmrs_pattern,
    nr_prefixes,
    nr_srs_pattern,
)
from .unknown import strongest_signal
from .waveform import Waveform

__all__ = [
    "PilotPattern",
    "Sighting",
    "Waveform",
    "demodulate",
    "gr_digital_pattern",
    "gr_digital_preamble",
    "nr_dmrs_pattern",
    "nr_prefixes",
    "nr_srs_pattern",
    "strongest_signal",
]
