"""The GNU Radio blocks. docs/blocks.md lists their ports, tags and messages."""

from .loader import native

# isort: split
from .._core.engine import BEARING, ROW_INFO
from .base_station import base_station
from .estimation_chain import estimation_chain
from .running import run_flowgraph, running
from .tap import Frame, Tap
from .user_terminal import user_terminal

adma_scheduler = native.adma_scheduler
angle_estimator = native.angle_estimator
burst_framer = native.burst_framer
chain_calibration = native.chain_calibration
chain_health = native.chain_health
covariance_reconstructor = native.covariance_reconstructor
dense_covariance = native.dense_covariance
downlink_mmse = native.downlink_mmse
eigen_beamformer = native.eigen_beamformer
frame_joiner = native.frame_joiner
frame_sender = native.frame_sender
frame_sync = native.frame_sync
ls_estimator = native.ls_estimator
nmse_probe = native.nmse_probe
packet_decoder = native.packet_decoder
packet_encoder = native.packet_encoder
path_combiner = native.path_combiner
path_resolver = native.path_resolver
pilot_transmitter = native.pilot_transmitter
sbem_filter = native.sbem_filter
simulated_channel = native.simulated_channel
training_receiver = native.training_receiver
training_transmitter = native.training_transmitter
uplink_mmse = native.uplink_mmse

__all__ = [
    "BEARING",
    "ROW_INFO",
    "Frame",
    "Tap",
    "base_station",
    "estimation_chain",
    "run_flowgraph",
    "running",
    "user_terminal",
]
