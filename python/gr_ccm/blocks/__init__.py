"""The GNU Radio blocks. docs/blocks.md lists their ports, tags and messages."""

from .loader import native

# isort: split
from .._blocks import (
    ChainResponse,
    adma_scheduler,
    angle_estimator,
    burst_framer,
    chain_calibration,
    chain_corrector,
    chain_health,
    channel_aligner,
    combiner,
    covariance_reconstructor,
    dense_covariance,
    downlink_mmse,
    eigen_beamformer,
    frame_joiner,
    frame_sender,
    frame_sync,
    ls_estimator,
    nmse_probe,
    packet_decoder,
    packet_encoder,
    path_combiner,
    path_resolver,
    payload_precoder,
    payload_receiver,
    payload_transmitter,
    pilot_transmitter,
    precoder,
    sbem_filter,
    simulated_channel,
    training_receiver,
    training_transmitter,
    uplink_mmse,
    wideband_beamformer,
)
from .._core.engine import BEARING, ROW_INFO
from .array_channel import array_channel
from .base_station import base_station
from .estimation_chain import estimation_chain
from .foreign_signals import ofdm_demodulator, ofdm_estimator, signal_estimator, waveform_estimator
from .payload import constellation
from .plain_streams import bearing_stream, pas_spectrum
from .running import run_flowgraph, running
from .self_calibrator import self_calibrator
from .tap import Frame, Tap
from .user_terminal import user_terminal

__all__ = [
    "BEARING",
    "ROW_INFO",
    "ChainResponse",
    "Frame",
    "Tap",
    "adma_scheduler",
    "angle_estimator",
    "array_channel",
    "base_station",
    "bearing_stream",
    "burst_framer",
    "chain_calibration",
    "chain_corrector",
    "chain_health",
    "channel_aligner",
    "combiner",
    "constellation",
    "covariance_reconstructor",
    "dense_covariance",
    "downlink_mmse",
    "eigen_beamformer",
    "estimation_chain",
    "frame_joiner",
    "frame_sender",
    "frame_sync",
    "ls_estimator",
    "native",
    "nmse_probe",
    "ofdm_demodulator",
    "ofdm_estimator",
    "packet_decoder",
    "packet_encoder",
    "pas_spectrum",
    "path_combiner",
    "path_resolver",
    "payload_precoder",
    "payload_receiver",
    "payload_transmitter",
    "pilot_transmitter",
    "precoder",
    "run_flowgraph",
    "running",
    "sbem_filter",
    "self_calibrator",
    "signal_estimator",
    "simulated_channel",
    "training_receiver",
    "training_transmitter",
    "uplink_mmse",
    "user_terminal",
    "waveform_estimator",
    "wideband_beamformer",
]
