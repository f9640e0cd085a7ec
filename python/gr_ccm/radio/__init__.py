"""USRP arrays, real or virtual: sources, sinks, calibration, recording and the network."""

from .. import blocks  # noqa: F401 (explains a missing GNU Radio)

# isort: split
from .calibrating import (
    calibration_block,
    calibrator,
    framer_block,
    probe_source,
    responses,
    sync_block,
)
from .network import message_receiver, message_sender
from .recording import recording_sink, recording_source
from .settings import PROFILES, Radio
from .setup import Setup
from .usrp import array_sink, array_source
from .whole_arrays import (
    recording_receiver,
    usrp_calibration,
    usrp_receiver,
    usrp_transmitter,
    virtual_args,
)

__all__ = [
    "PROFILES",
    "Radio",
    "Setup",
    "array_sink",
    "array_source",
    "calibration_block",
    "calibrator",
    "framer_block",
    "message_receiver",
    "message_sender",
    "probe_source",
    "recording_receiver",
    "recording_sink",
    "recording_source",
    "responses",
    "sync_block",
    "usrp_calibration",
    "usrp_receiver",
    "usrp_transmitter",
    "virtual_args",
]
