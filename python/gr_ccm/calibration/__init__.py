"""Gain, phase and delay of each radio chain: how they are measured, and their file."""

from .calibration import Calibration
from .measure import from_csi, from_received, from_transmitted, probe
from .traffic import from_traffic

__all__ = ["Calibration", "from_csi", "from_received", "from_traffic", "from_transmitted", "probe"]
