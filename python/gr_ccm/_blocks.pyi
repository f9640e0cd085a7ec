# Written by scripts/stubs from python/bindings.
from __future__ import annotations

import typing

import gnuradio.gr.gr_python
import pmt.pmt_python

import gr_ccm._kernels

__all__: list[str] = [
    "ChainResponse",
    "adma_scheduler",
    "angle_estimator",
    "burst_framer",
    "chain_calibration",
    "chain_corrector",
    "chain_health",
    "channel_aligner",
    "combiner",
    "covariance_reconstructor",
    "dense_covariance",
    "downlink_mmse",
    "eigen_beamformer",
    "frame_joiner",
    "frame_sender",
    "frame_sync",
    "frame_tap",
    "is_connected",
    "ls_estimator",
    "nmse_probe",
    "packet_decoder",
    "packet_encoder",
    "path_combiner",
    "path_resolver",
    "payload_precoder",
    "payload_receiver",
    "payload_transmitter",
    "pilot_transmitter",
    "precoder",
    "sbem_filter",
    "simulated_channel",
    "training_receiver",
    "training_transmitter",
    "uplink_chain",
    "uplink_mmse",
    "wideband_beamformer",
]

class angle_estimator(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Finds each user's window of bins, and its strongest direction, by spatial rotation.

    In: LS estimates [row][antenna]. Out: bearings; optionally the estimates without the other users
    of each pilot. Message out: `footprints`.
    """
    def __init__(self, link: gr_ccm._kernels.Link) -> None: ...

class sbem_filter(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Keeps each user's window of bins or, with the method cs, the bins that pursuit picks.

    In: estimates [row][antenna]; bearings. Out: filtered estimates.
    """
    def __init__(self, link: gr_ccm._kernels.Link) -> None: ...

class covariance_reconstructor(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Estimates the PAS, which stands for the covariance at both carriers.

    In: LS estimates if `link.locates_users`; else filtered estimates and bearings.
    Out: PAS [row][cell]; optionally bearings. Message out: `footprints`, in the former case.
    """
    def __init__(self, link: gr_ccm._kernels.Link) -> None: ...
    def set_memory(self, frames: int) -> None:
        """
        From 1 to the link's memory.
        """

class dense_covariance(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Expands the PAS to a matrix, at the uplink or the `downlink` carrier.

    In: PAS. Out: covariances [user][antenna][antenna].
    """
    def __init__(self, link: gr_ccm._kernels.Link, downlink: bool = False) -> None: ...

class uplink_mmse(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    The uplink estimate, by MMSE over all users of each pilot.

    In: what the covariance reconstructor was given; its PAS, or one that you know.
    Out: estimates [row][antenna].
    """
    def __init__(self, link: gr_ccm._kernels.Link) -> None: ...

class uplink_chain(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    The uplink stages of the link's method in one block. `estimation_chain` is built on it.

    In: LS estimates [user][antenna][subcarrier], or without `subcarriers` [row][antenna].
    Out: estimates; PAS; bearings; with `subcarriers` optionally delays. Message out: `footprints`.
    """
    def __init__(self, link: gr_ccm._kernels.Link, subcarriers: list[int] = []) -> None: ...
    def set_memory(self, frames: int) -> None:
        """
        From 1 to the link's memory.
        """

class eigen_beamformer(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Each user's downlink training beams, orthonormal and strongest first.

    In: PAS. Out: beams [user][beam][antenna]; optionally eigenvalues [user][beam].
    """
    def __init__(self, link: gr_ccm._kernels.Link) -> None: ...
    def set_beam_limit(self, beams: int) -> None:
        """
        Trains fewer beams than the link has.
        """
    def set_probes(self, count: int, period: int = 1) -> None:
        """
        In one frame of `period`, the weakest `count` beams give way to single antennas.
        """

class path_resolver(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Splits wideband estimates into at most `link.paths` paths, which other stages take as rows.

    In: LS estimates [user][antenna][subcarrier]. Out: gains [user][path][antenna]; delays, in periods
    of 1 / subcarrier spacing.
    """
    def __init__(self, link: gr_ccm._kernels.Link, subcarriers: int | list[int]) -> None: ...

class path_combiner(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Rebuilds the response on every subcarrier from the estimated paths.

    In: wideband LS estimates; estimated gains; delays; optionally their PAS, which helps a link with a
    memory. Out: [user][antenna][subcarrier].
    """
    def __init__(self, link: gr_ccm._kernels.Link, subcarriers: int | list[int]) -> None: ...

class wideband_beamformer(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    The frame format's `wideband_beams` for each user, over antennas and subcarriers together.

    In: PAS; the paths' delays. Out: beams [user][beam][antenna][subcarrier]; optionally eigenvalues.
    """
    def __init__(
        self, link: gr_ccm._kernels.Link, frame_format: gr_ccm._kernels.FrameFormat
    ) -> None: ...

class downlink_mmse(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Matches feedback to beams by frame number, and estimates the downlink channels.

    In: PAS; beams; eigenvalues. Message in: `feedback`. Out: estimates [user][antenna].
    Messages out: `probes`, what a user heard of single antennas; `estimates`, each item with its tag.

    Args:
        frame_format: one with `wideband_beams` makes the estimates [user][antenna][subcarrier].
        depth: the most frames that wait for their feedback.
        timeout_s: how long each waits.
        lockstep: hold the input back, instead of giving up, when `depth` frames wait.
    """
    def __init__(
        self,
        link: gr_ccm._kernels.Link,
        depth: int = 64,
        timeout_s: float = 2.0,
        lockstep: bool = False,
        frame_format: gr_ccm._kernels.FrameFormat | None = None,
    ) -> None: ...
    def malformed(self) -> int:
        """
        Messages that were dropped as malformed.
        """
    def missing(self) -> int:
        """
        Feedback that did not come in time.
        """
    def set_first_calibrated_frame(self, frame: int) -> None:
        """
        Earlier frames are flagged, as trained before the transmit chains were known.
        """

class adma_scheduler(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Lets users who are apart in angle share pilots.

    Messages in: `footprints`; `users`, a pair of join or leave and a user. Message out: `schedule`.

    Args:
        guard_bins: the least gap between two users of a pilot, in the array's resolution.
    """
    def __init__(
        self,
        link: gr_ccm._kernels.Link,
        frame_format: gr_ccm._kernels.FrameFormat,
        guard_bins: float = 3.0,
    ) -> None: ...
    def malformed(self) -> int:
        """
        Messages that were dropped as malformed.
        """
    def set_guard_bins(self, guard_bins: float) -> None: ...
    def set_present(self, user: int, present: bool) -> None: ...

class simulated_channel(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    One direction of a `sim.Scenario`, on samples.

    The users' side has a port per user, and the base station's antenna vectors. A last, optional
    output has the truth, for `nmse_probe`.

    Args:
        snr_db: per antenna after despreading, so that the NMSE of LS is about its negative.
    """
    def __init__(
        self,
        scenario: gr_ccm._kernels.ChannelModel,
        frame_format: gr_ccm._kernels.FrameFormat,
        downlink: bool = False,
        snr_db: float = 10.0,
    ) -> None: ...
    def set_snr_db(self, snr_db: float) -> None: ...
    def set_spread_factor(self, factor: float) -> None:
        """
        Scales the width of every cluster.
        """

class nmse_probe(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Scores estimates against the simulated channel's truth.

    In: estimates [user][antenna][subcarrier]; truth. Out, optionally: each user's NMSE in dB, which
    is 0 where the estimate is invalid.
    """
    def __init__(
        self, link: gr_ccm._kernels.Link, subcarriers: int = 1, free_phase: bool = False
    ) -> None: ...
    def frames(self) -> int:
        """
        How many have come.
        """
    def invalid(self) -> int:
        """
        Estimates that were invalid.
        """
    def nmse_db(self) -> float:
        """
        The mean over all users and frames so far.
        """
    def reset(self) -> None:
        """
        Begins the score anew.
        """

class frame_tap(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Keeps the newest frames of any stream, with their tags. `Tap` is built on it.
    """
    def __init__(
        self, item_size: int, rows: int = 1, depth: int = 1, lossless: bool = False
    ) -> None: ...
    def frames(self) -> int:
        """
        How many have come.
        """
    def take(self) -> list: ...

class _hook(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Calls Python when a flowgraph starts, and keeps the newest messages on `in`.
    """
    def __init__(self, on_start: typing.Callable[[], None], depth: int) -> None: ...
    def running(self) -> bool: ...
    def take(self) -> list[pmt.pmt_python.pmt_base]: ...

class _source_hook(_hook):
    """
    Leaves gr-uhd's sources ready for their next start.
    """
    def __init__(
        self, on_start: typing.Callable[[], None], usrps: list[gnuradio.gr.gr_python.block]
    ) -> None: ...

class _sink_hook(_hook):
    """
    Counts the events in the `async_msgs` of gr-uhd's sinks.
    """
    def __init__(self) -> None: ...
    def events(self) -> dict[str, int]: ...
    def outlive(self, usrp: gnuradio.gr.gr_python.basic_block) -> None: ...

class _burst_reader(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    """
    Tells a `_sink_hook` the times of the bursts in a stream.
    """
    def __init__(self, reports: _sink_hook) -> None: ...

class _host_tuner(
    gnuradio.gr.gr_python.sync_block, gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block
):
    """
    Shifts the frequency, with a phase that follows the radio's time.
    """
    def __init__(self, shift_hz: float, sample_rate_hz: float) -> None: ...

class ChainResponse:
    """
    What a radio chain does to a signal, relative to the others.
    """
    def __init__(self, gain: complex = (1 + 0j), delay_samples: float = 0.0) -> None: ...
    def __reduce__(self) -> tuple: ...
    def __repr__(self) -> str: ...
    @property
    def delay_samples(self) -> float: ...
    @property
    def gain(self) -> complex: ...

class chain_calibration(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Undoes each receive chain's gain, phase and delay, and marks clipped samples.

    In and out: a port per channel. `radio.calibration_block` makes it from a file.

    Args:
        responses: one per channel, as `radio.responses` gives them.
        full_scale: the level at which a sample counts as clipped.
    """
    def __init__(self, responses: list[ChainResponse], full_scale: float = 1.0) -> None: ...
    def set_responses(self, responses: list[ChainResponse]) -> None: ...

class frame_sync(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Cuts one frame per period out of a radio's samples. One that is missed or spoiled is flagged.

    In: a port per channel. Out: frames, as vectors over the channels. Message out: `health`.

    Args:
        active: a flag per channel; the others are neither searched nor judged.
        downlink: listen for the beacon, as a user does.
    """
    def __init__(
        self, frame_format: gr_ccm._kernels.FrameFormat, active: list[bool], downlink: bool = False
    ) -> None: ...
    def calibrate(self, responses: list[ChainResponse], full_scale: float = 1.0) -> None:
        """
        Does a `chain_calibration`'s work too, and far quicker: only on the bursts.
        """
    def counts(self) -> dict: ...
    def stall(self) -> str:
        """
        Names a channel that has delivered nothing for two seconds; else empty.
        """

class burst_framer(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Makes timed bursts for a USRP. `radio.framer_block` makes it from a calibration file.

    In: frames, as vectors over the channels. Out: a port per channel.

    Args:
        active, responses: a flag and a transmit chain's response for each channel.
        amplitude: a share of full scale.
        carrier_ratio: uplink over downlink carrier, with which a user follows the beacon's offset.
        start_time_s: when a user who follows no beacon begins.
    """
    def __init__(
        self,
        frame_format: gr_ccm._kernels.FrameFormat,
        active: list[bool],
        responses: list[ChainResponse],
        downlink: bool,
        amplitude: float = 0.25,
        carrier_ratio: float = 1.0,
        start_time_s: float = 0.0,
    ) -> None: ...
    def first_corrected_frame(self) -> int:
        """
        The first frame that has, or will have, the newest responses.
        """
    def set_amplitude(self, amplitude: float) -> None: ...
    def set_responses(self, responses: list[ChainResponse]) -> None: ...

class chain_corrector(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Undoes the receive chains' gains in LS estimates. Until it has gains, it flags every frame.

    In and out: LS estimates. Message out: `gains`, with the first frame that has new ones.
    """
    def __init__(self, link: gr_ccm._kernels.Link, subcarriers: int = 1) -> None: ...
    def set_gains(self, gains: list[complex]) -> None:
        """
        What each chain does to a signal: [antenna], or [antenna][subcarrier].
        """

class channel_aligner(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Lines up coherent channels that began at different samples, by a user's bursts.

    In and out: one port per channel. Until they are aligned, `frame_sync` flags the frames.
    """
    def __init__(self, frame_format: gr_ccm._kernels.FrameFormat, active: list[bool]) -> None: ...
    def delays(self) -> list[int]:
        """
        How many samples each channel was late; empty until known.
        """

class chain_health(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Flags frames while a receive chain is at fault, and names the channel.

    What a room might have done as well is a warning, and the frames are kept.

    In: LS estimates. Out: the same; optionally each chain's power in dB, then its phase error in
    degrees. Message out: `health`.

    Args:
        tolerance_deg: the phase error that passes; 180 looks for dead chains only, and 0 for nothing.
    """
    def __init__(
        self, link: gr_ccm._kernels.Link, subcarriers: int = 1, tolerance_deg: float = 25.0
    ) -> None: ...
    def set_tolerance_deg(self, tolerance_deg: float) -> None: ...

class pilot_transmitter(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    One user's uplink frames: its pilot in its slot, and silence in the others.

    Message in: `schedule`, which takes `timing` too. Out: samples.

    Args:
        frames: how many to send; 0 for no end.
        follows_beacon: take the frames of a downlink `frame_sync`, and send one pilot for each.
    """
    def __init__(
        self,
        frame_format: gr_ccm._kernels.FrameFormat,
        user: int = 0,
        frames: int = 0,
        follows_beacon: bool = False,
    ) -> None: ...
    def malformed(self) -> int:
        """
        Messages that were dropped as malformed.
        """

class ls_estimator(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Correlates each user's pilot, measures the noise, and behind `frame_sync` judges the pilot.

    In: uplink frames, as antenna vectors or, without `vector_input`, a port per antenna.
    Message in: `schedule`. Out: LS estimates [user][antenna][subcarrier]. Message out: `timing`.
    """
    def __init__(
        self,
        link: gr_ccm._kernels.Link,
        frame_format: gr_ccm._kernels.FrameFormat,
        vector_input: bool = True,
    ) -> None: ...
    def malformed(self) -> int:
        """
        Messages that were dropped as malformed.
        """

class training_transmitter(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Sends the conjugates of each pilot's summed beams, a slot for each.

    In: beams. Out: training frames, as antenna vectors or, without `vector_output`, a port per antenna.
    """
    def __init__(
        self,
        link: gr_ccm._kernels.Link,
        frame_format: gr_ccm._kernels.FrameFormat,
        vector_output: bool = True,
    ) -> None: ...
    def first_corrected_frame(self) -> int: ...
    def set_responses(self, responses: list[ChainResponse]) -> None: ...

class training_receiver(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Measures one user's training slots and their noise.

    In: training frames. Message in: `schedule`. Message out: `feedback`, once per frame.

    Args:
        bits: per real part of the feedback, from 2 to 8; 0 for no quantisation.
    """
    def __init__(
        self, frame_format: gr_ccm._kernels.FrameFormat, user: int = 0, bits: int = 0
    ) -> None: ...
    def heard(self) -> int:
        """
        Frames that gave valid feedback.
        """
    def malformed(self) -> int:
        """
        Messages that were dropped as malformed.
        """
    def set_bits(self, bits: int) -> None: ...

class packet_encoder(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Puts a length and checksums around each message, for a socket.

    Message in: `in`. Out: bytes.
    """
    def __init__(self) -> None: ...
    def dropped(self) -> int:
        """
        Messages that were dropped while the output stalled.
        """

class packet_decoder(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Finds the messages of a `packet_encoder`, and drops whatever else comes.

    In: bytes. Message out: `out`.
    """
    def __init__(self) -> None: ...
    def malformed(self) -> int:
        """
        Messages that were dropped as malformed.
        """

class frame_sender(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Turns a front end's LS estimates into messages for a `frame_joiner`.

    In: LS estimates [user][antenna]. Message out: `frames`.
    """
    def __init__(self, link: gr_ccm._kernels.Link) -> None: ...

class frame_joiner(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Joins the LS estimates of several front ends by frame number.

    Messages in: `in0`, `in1` and so on. Out: LS estimates of the whole array.

    Args:
        antennas: how many each front end has, in the array's order.
        timeout_s: how long a frame waits for all of them before it is flagged.
    """
    def __init__(
        self, link: gr_ccm._kernels.Link, antennas: list[int], timeout_s: float = 0.5
    ) -> None: ...
    def incomplete(self) -> int:
        """
        Frames that some front end lacked.
        """
    def malformed(self) -> int:
        """
        Messages that were dropped as malformed.
        """

class combiner(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Parts the users in ordinary streams, by the `method` mr, zf or mmse.

    In: estimates; one stream per antenna. Out: one stream per user.
    Message out: `health`. The weights change every `frame_length` items or, without one, at each
    `ccm_frame` tag of the first stream, and the streams wait there for the frame's estimate.

    Wideband estimates need their `subcarriers`, as indices from the carrier. With `fft_size`, the
    streams are shifted FFT vectors, and each bin has its own weights. `noise_power` is that of the
    streams; without it, that of the estimates is taken. With `vectors` all antennas share one port.
    """
    def __init__(
        self,
        link: gr_ccm._kernels.Link,
        method: str = "mmse",
        frame_length: int = 0,
        subcarriers: list[int] = [],
        fft_size: int = 0,
        noise_power: float | None = None,
        vectors: bool = False,
    ) -> None: ...
    def inseparable(self) -> list[int]:
        """
        The users whom the array could not separate in the last frame.
        """

class precoder(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Gives each user's stream a beam, by the `method` mr, zf or rzf, at a total power of 1.

    In: downlink estimates; one stream per user. Out: one per antenna, if `per_antenna` at most at 1/M.
    Message out: `health`. The weights change every `frame_length` items or, without one, at each
    `ccm_frame` tag of the first stream, and the streams wait there for the frame's estimate.

    Wideband estimates need their `subcarriers`, as indices from the carrier. With `fft_size`, the
    streams are shifted FFT vectors, and each bin has its own weights. `noise_power` is that of the
    streams; without it, that of the estimates is taken. With `vectors` all antennas share one port.
    """
    def __init__(
        self,
        link: gr_ccm._kernels.Link,
        method: str = "rzf",
        frame_length: int = 0,
        subcarriers: list[int] = [],
        fft_size: int = 0,
        noise_power: float | None = None,
        per_antenna: bool = False,
        vectors: bool = False,
    ) -> None: ...
    def inseparable(self) -> list[int]:
        """
        The users whom the array could not separate in the last frame.
        """

class payload_transmitter(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Puts a user's test data into its frames. `points` are as from `constellation`.

    In and out: one user's uplink frames.
    """
    def __init__(
        self, frame_format: gr_ccm._kernels.FrameFormat, points: list[complex], user: int = 0
    ) -> None: ...

class payload_precoder(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Adds every user's precoded test data to the training frames.

    In: training frames; if `matched`, downlink estimates, which it uses `age_frames` later. Otherwise
    it takes the newest of the message `estimates`, as a radio must. Out: frames.
    """
    def __init__(
        self,
        link: gr_ccm._kernels.Link,
        frame_format: gr_ccm._kernels.FrameFormat,
        points: list[complex],
        method: str = "rzf",
        per_antenna: bool = False,
        matched: bool = False,
        age_frames: int = 0,
    ) -> None: ...
    def age_frames(self) -> float:
        """
        The mean of the frames between an estimate's training and its use.
        """

class payload_receiver(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    Takes the test data out of frames, and counts its errors.

    In: uplink frames and uplink estimates; or, for a `user`, its downlink frames. Out, both optional:
    symbols [user][symbol]; scores [user][3], which are bit errors, error power and SINR.
    Message in, at the base station: `gains`, from a `self_calibrator`.
    """
    def __init__(
        self,
        link: gr_ccm._kernels.Link,
        frame_format: gr_ccm._kernels.FrameFormat,
        points: list[complex],
        user: int | None = None,
        method: str = "mmse",
    ) -> None: ...
    def figures(self) -> dict:
        """
        BER and EVM of the data that were `heard`, and the sum rate over all `frames`.
        """

class _signal_listener(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    What the estimators of other links' signals run on.
    """
    def __init__(
        self,
        name: str,
        receiver: gr_ccm._kernels.SignalReceiver,
        sample_rate_hz: float,
        pass_through: bool,
        vectors: bool,
    ) -> None: ...
    def frames(self) -> int: ...
    def set_receiver(self, receiver: gr_ccm._kernels.SignalReceiver) -> None: ...

class _ofdm_demodulator(gnuradio.gr.gr_python.block, gnuradio.gr.gr_python.basic_block):
    """
    What `ofdm_demodulator` runs on.
    """
    def __init__(
        self, channels: int, symbols: gr_ccm._kernels.OfdmSymbols, start: int, vectors: bool
    ) -> None: ...

def _input_has_ended(block: gnuradio.gr.gr_python.block) -> bool: ...
def is_connected(block: gnuradio.gr.gr_python.basic_block) -> bool:
    """
    Whether a flowgraph holds the block.
    """
