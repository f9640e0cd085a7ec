# Written by scripts/stubs from python/bindings.
from __future__ import annotations

import typing

__all__: list[str] = [
    "AdmaScheduler",
    "AngleEstimator",
    "ArrayResponse",
    "Beamformer",
    "ChainMonitor",
    "ChannelModel",
    "DenseCovariance",
    "DownlinkMmse",
    "Elements",
    "FrameConfig",
    "FrameFormat",
    "GridAxis",
    "Link",
    "LinkConfig",
    "MethodTraits",
    "OfdmSymbols",
    "PasShape",
    "PasSolver",
    "PathResolver",
    "Ray",
    "Scheduling",
    "SignalReceiver",
    "SnapshotFit",
    "UplinkChain",
    "UplinkMmse",
    "UserModel",
    "WidebandBeamformer",
    "bearing_record",
    "block_receiver",
    "describe_fault",
    "fault_codes",
    "find_waveform",
    "grid_receiver",
    "max_antennas",
    "max_paths",
    "max_subcarriers",
    "max_users",
    "methods",
    "pybind11_version",
    "row_info_record",
    "spatial_weights",
    "srs_sequence",
    "sum_training",
    "waveform_receiver",
]

class Elements:
    def __init__(self, slants_deg: list[float], facings: list[list[float]]) -> None: ...
    def set_table(
        self,
        carriers_hz: list[float],
        azimuths_deg: list[float],
        elevations_deg: list[float],
        gains: typing.Any,
    ) -> None: ...

class ArrayResponse:
    def __init__(
        self, positions_m: list[list[float]], active: list[bool], elements: Elements
    ) -> None: ...
    def respond(
        self,
        waves: int,
        directions: typing.Any,
        carriers_hz: typing.Any,
        responses: typing.Any,
        range_m: float,
        slant_deg: float,
    ) -> None: ...

class MethodTraits:
    """
    A row of the table of methods.
    """
    @property
    def label(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def options(self) -> list[str]:
        """
        Of those that only some methods take.
        """

class PasSolver:
    """
    Members:

      dtft

      ls
    """

    __members__: typing.ClassVar[dict[str, PasSolver]]
    dtft: typing.ClassVar[PasSolver]
    ls: typing.ClassVar[PasSolver]
    def __eq__(self, other: typing.Any) -> bool: ...
    def __getstate__(self) -> int: ...
    def __hash__(self) -> int: ...
    def __index__(self) -> int: ...
    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    def __ne__(self, other: typing.Any) -> bool: ...
    def __repr__(self) -> str: ...
    def __setstate__(self, state: int) -> None: ...
    def __str__(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class PasShape:
    """
    Members:

      uniform

      laplacian
    """

    __members__: typing.ClassVar[dict[str, PasShape]]
    laplacian: typing.ClassVar[PasShape]
    uniform: typing.ClassVar[PasShape]
    def __eq__(self, other: typing.Any) -> bool: ...
    def __getstate__(self) -> int: ...
    def __hash__(self) -> int: ...
    def __index__(self) -> int: ...
    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    def __ne__(self, other: typing.Any) -> bool: ...
    def __repr__(self) -> str: ...
    def __setstate__(self, state: int) -> None: ...
    def __str__(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class LinkConfig:
    active: list[bool]
    auto_beams: bool
    beams: int | None
    downlink_hz: float | None
    elements: Elements
    kappa: int | None
    memory: int
    method: str
    mu: float | None
    nearest_m: float | None
    pas_shape: PasShape
    pas_solver: PasSolver
    paths: int
    positions_m: list[list[float]]
    threads: int
    tracking: bool
    uplink_hz: float
    users: int
    def __init__(self) -> None: ...

class GridAxis:
    @property
    def cells(self) -> int: ...
    @property
    def cells_per_bin(self) -> int: ...
    @property
    def pitch_m(self) -> float: ...

class Link:
    def __init__(self, config: LinkConfig) -> None: ...
    def _describe_cells(self) -> bytes: ...
    def angles_at(self, row: float, column: float) -> list[float]:
        """
        Azimuth and elevation of a place on the grid, in degrees.
        """
    @property
    def antennas(self) -> int: ...
    @property
    def axes(self) -> tuple[GridAxis, GridAxis]: ...
    @property
    def beams(self) -> int:
        """
        ν, the downlink training beams.
        """
    @property
    def cells(self) -> int:
        """
        Of the PAS.
        """
    @property
    def kappa(self) -> int:
        """
        κ, the bins in the window.
        """
    @property
    def locates_users(self) -> bool:
        """
        Whether the method finds the angles from its PAS, with no window.
        """
    @property
    def on_lattice(self) -> bool: ...
    @property
    def paths(self) -> int: ...
    @property
    def rows(self) -> int:
        """
        Users times paths.
        """
    @property
    def users(self) -> int: ...
    @property
    def uses_covariance(self) -> bool:
        """
        Whether the method estimates by MMSE.
        """

class Scheduling:
    """
    Members:

      fixed

      live

      lockstep
    """

    __members__: typing.ClassVar[dict[str, Scheduling]]
    fixed: typing.ClassVar[Scheduling]
    live: typing.ClassVar[Scheduling]
    lockstep: typing.ClassVar[Scheduling]
    def __eq__(self, other: typing.Any) -> bool: ...
    def __getstate__(self) -> int: ...
    def __hash__(self) -> int: ...
    def __index__(self) -> int: ...
    def __init__(self, value: int) -> None: ...
    def __int__(self) -> int: ...
    def __ne__(self, other: typing.Any) -> bool: ...
    def __repr__(self) -> str: ...
    def __setstate__(self, state: int) -> None: ...
    def __str__(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def value(self) -> int: ...

class FrameConfig:
    beams: int
    comb: int
    cyclic_shifts: int
    data_symbols: int
    guard: int
    lead_frames: int
    max_offset_hz: float
    period_s: float
    pilots: int
    sample_rate_hz: float
    schedule_latency: int
    scheduling: Scheduling
    sequence_group: int
    slot_length: int
    subcarriers: int
    users: int
    wideband_beams: int
    def __init__(self) -> None: ...

class FrameFormat:
    def __init__(self, config: FrameConfig) -> None: ...
    def burst_start(self, downlink: bool) -> int:
        """
        The sample of a period at which its preamble begins.
        """
    def check_period(self, downlink: bool) -> None:
        """
        Refuses a period that the burst does not fit.
        """
    def payload_start(self, downlink: bool) -> int:
        """
        In samples after the preamble's start.
        """
    def spreading_gain(self, downlink: bool) -> float:
        """
        A sample's noise over that of the estimate made from it.
        """
    @property
    def data_length(self) -> int:
        """
        Samples at the end of each frame that the payload takes.
        """
    @property
    def downlink_values(self) -> int:
        """
        Per antenna in a downlink estimate.
        """
    @property
    def fft_size(self) -> int:
        """
        Of a wideband pilot.
        """
    @property
    def period(self) -> int:
        """
        In samples.
        """
    @property
    def trained_beams(self) -> int:
        """
        Per user, and values in its feedback.
        """
    @property
    def training_length(self) -> int:
        """
        Samples in a frame of training.
        """
    @property
    def uplink_length(self) -> int:
        """
        Samples in a frame of pilots.
        """
    @property
    def values(self) -> int:
        """
        Per antenna in an LS estimate.
        """

class Ray:
    def __init__(
        self, azimuth_deg: float, elevation_deg: float, power: float, path: int
    ) -> None: ...

class UserModel:
    def __init__(
        self,
        azimuth_deg: float,
        drift_deg: float,
        doppler: float | None,
        rays: list[Ray],
        delays_samples: list[float],
        range_m: float,
        slant_deg: float,
        crossed_share: float,
    ) -> None: ...

class ChannelModel:
    def __init__(
        self,
        array: ArrayResponse,
        uplink_hz: float,
        downlink_hz: float | None,
        users: list[UserModel],
        seed: int,
    ) -> None: ...
    def _gains(self, user: int, frame: int, downlink: bool, gains: typing.Any) -> None: ...

class UplinkChain:
    def __call__(
        self,
        users: int,
        info: typing.Any,
        ls: typing.Any,
        channel: typing.Any,
        paths: typing.Any,
        bearings: typing.Any,
        pas: typing.Any,
        delays: typing.Any,
    ) -> None: ...
    def __init__(self, link: Link, subcarriers: list[int]) -> None: ...
    def busy(self) -> bool: ...
    def footprints(self) -> bytes: ...
    def restore(self, state: bytes) -> None: ...
    def save(self) -> bytes: ...

class AngleEstimator:
    def __call__(
        self,
        users: int,
        info: typing.Any,
        ls: typing.Any,
        bearings: typing.Any,
        separated: typing.Any,
    ) -> None: ...
    def __init__(self, link: Link) -> None: ...
    def busy(self) -> bool: ...

class UplinkMmse:
    def __call__(
        self,
        users: int,
        info: typing.Any,
        channel: typing.Any,
        pas: typing.Any,
        estimate: typing.Any,
    ) -> None: ...
    def __init__(self, link: Link) -> None: ...
    def busy(self) -> bool: ...

class SnapshotFit:
    def __call__(
        self,
        count: int,
        snapshots: typing.Any,
        info: typing.Any,
        pas: typing.Any,
        bearing: typing.Any,
    ) -> None: ...
    def __init__(self, link: Link) -> None: ...
    def busy(self) -> bool: ...

class Beamformer:
    def __call__(
        self,
        users: int,
        info: typing.Any,
        pas: typing.Any,
        user_info: typing.Any,
        beams: typing.Any,
        eigenvalues: typing.Any,
    ) -> None: ...
    def __init__(self, link: Link) -> None: ...
    def busy(self) -> bool: ...

class DownlinkMmse:
    def __call__(
        self,
        users: int,
        info: typing.Any,
        pas: typing.Any,
        beams: typing.Any,
        eigenvalues: typing.Any,
        feedback: typing.Any,
        noise: typing.Any,
        estimate: typing.Any,
    ) -> None: ...
    def __init__(self, link: Link, subcarriers: int, beams: int) -> None: ...
    def busy(self) -> bool: ...

class DenseCovariance:
    def __call__(
        self, users: int, info: typing.Any, pas: typing.Any, covariance: typing.Any
    ) -> None: ...
    def __init__(self, link: Link, downlink: bool) -> None: ...
    def busy(self) -> bool: ...

class ChainMonitor:
    def __call__(
        self, info: typing.Any, ls: typing.Any, chains: list[list[float]] = []
    ) -> tuple[str, str, list[int], str]: ...
    def __init__(self, link: Link, subcarriers: int, tolerance_deg: float) -> None: ...
    def busy(self) -> bool: ...

class AdmaScheduler:
    def __call__(self, footprints: typing.Any) -> list[int]: ...
    def __init__(self, link: Link, pilots: int, guard_bins: float, latency_frames: int) -> None: ...
    def busy(self) -> bool: ...
    def restore(self, state: bytes) -> None: ...
    def save(self) -> bytes: ...
    def set_present(self, user: int, present: bool) -> None: ...

class PathResolver:
    def __call__(
        self, users: int, info: typing.Any, ls: typing.Any, delays: typing.Any
    ) -> None: ...
    def __init__(self, link: Link, subcarriers: list[int]) -> None: ...
    def busy(self) -> bool: ...

class WidebandBeamformer:
    def __call__(
        self,
        users: int,
        info: typing.Any,
        pas: typing.Any,
        delays: typing.Any,
        user_info: typing.Any,
        beams: typing.Any,
        eigenvalues: typing.Any,
    ) -> None: ...
    def __init__(self, link: Link, subcarriers: list[int], beams: int) -> None: ...
    def busy(self) -> bool: ...

class SignalReceiver:
    def receive(self, piece: typing.Any, items: int) -> list: ...

class OfdmSymbols:
    def __call__(
        self, channels: int, count: int, symbols: int, samples: typing.Any, bins: typing.Any
    ) -> None: ...
    def __init__(self, fft_size: int, prefixes: list[int], early: int, carrier: float) -> None: ...

def bearing_record() -> tuple[dict, bytes]: ...
def block_receiver(design: dict, active: list[bool]) -> SignalReceiver: ...
def describe_fault(code: str, first: int = 0, second: int = 0) -> str: ...
def fault_codes() -> list[str]: ...
def find_waveform(
    design: dict, piece: typing.Any, channels: int, count: int
) -> list[tuple[int, float, float]]: ...
def grid_receiver(design: dict, active: list[bool]) -> SignalReceiver: ...
def methods() -> list[MethodTraits]: ...
def row_info_record() -> tuple[dict, bytes]: ...
def spatial_weights(
    method: str,
    use: int,
    count: int,
    users: int,
    antennas: int,
    channels: typing.Any,
    noise: typing.Any,
    errors: typing.Any,
    weights: typing.Any,
    inseparable: typing.Any,
) -> None: ...
def srs_sequence(length: int, group: int, number: int, cyclic_shift: float) -> list[complex]: ...
def sum_training(
    count: int,
    beams: int,
    subcarriers: list[int],
    heard: typing.Any,
    noise: typing.Any,
    feedback: typing.Any,
) -> None: ...
def waveform_receiver(design: dict, active: list[bool], follows: bool) -> SignalReceiver: ...

max_antennas: int = 4096
max_paths: int = 32
max_subcarriers: int = 8192
max_users: int = 1024
pybind11_version: tuple = (2, 10)
