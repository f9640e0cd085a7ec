"""Blocks that wire a radio's channels themselves, so that a flowgraph suits any array."""

import hashlib
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..array import Array
from ..blocks.loader import native
from ..blocks.wiring import Assembly, signature
from ..frame_format import FrameFormat
from ..io.atomic import atomic_path
from ..response_table import ResponseTable
from .calibrating import CalibrationSource, calibrator, framer_block, probe_source, sync_block
from .recording import recording_source
from .settings import Radio
from .usrp import array_sink, array_source

# Each direction's probe has the air for so long, and is measured after the second time.
TURN_S, SETTLE_S = 2.0, 0.7
LEAD_S = 0.25
FOREVER = 2**31 - 1


def _pattern_file(array: Array, table: ResponseTable) -> Path:
    """Other processes' radios read it too, so it is named by its content and stays."""
    axes = (table.carriers_hz, table.azimuth_deg, table.elevation_deg)
    content = b"".join(np.r_[len(axis), axis].astype(float).tobytes() for axis in axes)
    content += array._table_gains().tobytes()
    path = (
        Path(tempfile.gettempdir()) / f"gr-ccm-pattern-{hashlib.sha256(content).hexdigest()[:16]}"
    )
    with atomic_path(path) as draft:
        draft.write_bytes(content)
    return path


def antenna_args(array: Array) -> str:
    """The device arguments that give a virtual USRP these antennas."""
    lists = {
        "positions_m": array.positions_m,
        "slants_deg": array.slant_deg,
        "facings_deg": array.facing_deg,
    }
    args = [
        f"{name}={'/'.join(map(repr, values.ravel().tolist()))}"
        for name, values in lists.items()
        if values is not None
    ]
    if isinstance(array.pattern, ResponseTable):
        args.append(f"pattern_file={_pattern_file(array, array.pattern)}")
    return ",".join(args)


def virtual_args(array: Array) -> str:
    """The device arguments of a virtual USRP with these antennas, whose phases repeat."""
    return f"type=ccm_sim,channels={array.antennas},retune=repeatable,{antenna_args(array)}"


def _check_channels(owner: str, channels: int, frame_format: FrameFormat, of_user: bool) -> None:
    wanted = 1 if of_user else frame_format.link.antennas
    if channels != wanted:
        end = "a user" if of_user else "the link's array"
        raise ValueError(f"{owner} has {channels} channels, but {end} has {wanted}")


def _warn_if_stale(radio: Radio, calibration: CalibrationSource) -> None:
    if calibration and radio.phase_doubt:
        warnings.warn(
            f"{radio.phase_doubt}, which makes a stored calibration stale: use self-calibration",
            stacklevel=3,
        )


def _carrier_hz(frame_format: FrameFormat, downlink: bool) -> float:
    link = frame_format.link
    return (link.downlink_hz if downlink else None) or link.uplink_hz


def _receive(owner: Any, source: Any, channels: int, sync: Any) -> None:
    assembly = Assembly()
    assembly.feed(sync, *[(source, channel) for channel in range(channels)])
    assembly.message(sync, "health", None, "health")
    assembly.build(owner, type(owner).__name__, [], [(sync, 0)])


class usrp_receiver(gr.hier_block2):
    """An `array_source` and its calibrated `frame_sync`. Out: frames. Message out: `health`.

    Args:
        downlink: listen for the beacon, as a user does.
    """

    def __init__(
        self,
        radio: Radio,
        frame_format: FrameFormat,
        downlink: bool = False,
        calibration: CalibrationSource = None,
    ) -> None:
        _check_channels("the radio", radio.channels, frame_format, downlink)
        _warn_if_stale(radio, calibration)
        sync = sync_block(frame_format, downlink, calibration)
        source = array_source(radio, _carrier_hz(frame_format, downlink))
        _receive(self, source, radio.channels, sync)
        self.source, self.sync = source, sync


class recording_receiver(gr.hier_block2):
    """A `recording_source` and its calibrated `frame_sync`. Out: frames. Message out: `health`."""

    def __init__(
        self, path: str | Path, frame_format: FrameFormat, calibration: CalibrationSource = None
    ) -> None:
        source = recording_source(path)
        channels = source.output_signature().max_streams()
        _check_channels(str(path), channels, frame_format, False)
        sync = sync_block(frame_format, False, calibration)
        _receive(self, source, channels, sync)
        self.source, self.sync = source, sync


class usrp_transmitter(gr.hier_block2):
    """In: frames, for a `burst_framer` and its `array_sink`. A receiver sets the radio's time.

    Args:
        downlink: send the beacon and the training, or else a user's pilots.
    """

    def __init__(
        self,
        radio: Radio,
        frame_format: FrameFormat,
        downlink: bool = True,
        calibration: CalibrationSource = None,
    ) -> None:
        _check_channels("the radio", radio.channels, frame_format, not downlink)
        _warn_if_stale(radio, calibration)
        assembly = Assembly()
        framer = assembly.feed(
            framer_block(frame_format, downlink, calibration, radio.amplitude), (None, 0)
        )
        sink = array_sink(radio, _carrier_hz(frame_format, downlink))
        assembly.feed(sink, *[(framer, channel) for channel in range(radio.channels)])
        assembly.build(self, "usrp_transmitter", [gr.sizeof_gr_complex * radio.channels], [])
        self.sink = sink


def _timed_silence(sink: array_sink, listener: array_source) -> list[Any]:
    """A first sample for each channel, with one time for all devices at every start."""
    sources = [blocks.vector_source_c([0], True) for _ in range(sink.radio.channels)]
    usrp = sink.usrps[0]

    def stamp() -> None:
        seconds, fraction = divmod(round(usrp.get_time_now().get_real_secs() + LEAD_S, 2), 1)
        value = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))
        tag = gr.tag_utils.python_to_tag((0, pmt.intern("tx_time"), value, pmt.PMT_F))
        for source in sources:
            source.set_data([0], [tag])

    # GNU Radio starts all blocks before it lets any work, but only those that have a wire.
    listener._listen(native._hook(stamp, 0))
    return sources


class usrp_calibration(gr.hier_block2):
    """Measures the receive chains with a reference radio, then the transmit chains. No ports.

    `receive` and `transmit` are the two `calibrator` blocks.

    Args:
        azimuth_deg: of the reference, in plain sight; None if it is cabled through a splitter.
    """

    def __init__(
        self,
        radio: Radio,
        reference: Radio,
        frame_format: FrameFormat,
        azimuth_deg: float | None = None,
        receive_path: str | Path = "receive.json",
        transmit_path: str | Path = "transmit.json",
    ) -> None:
        _check_channels("the radio", radio.channels, frame_format, False)
        _check_channels("the reference", reference.channels, frame_format, True)
        super().__init__("usrp_calibration", signature([]), signature([]))
        rate_hz, size = frame_format.sample_rate_hz, gr.sizeof_gr_complex
        turns = (
            ("receive", reference, radio, receive_path),
            ("transmit", radio, reference, transmit_path),
        )
        # A source sets its radio's time, so both come before the sinks.
        sources = [
            array_source(turns[turn][2], _carrier_hz(frame_format, bool(turn))) for turn in range(2)
        ]
        meters = []
        for turn, (direction, sender, listener, path) in enumerate(turns):
            source, start_s = sources[turn], turn * TURN_S
            sink, probe = (
                array_sink(sender, source.carrier_hz),
                probe_source(sender.channels, sender.amplitude),
            )
            first = _timed_silence(sink, source)
            for channel in range(sender.channels):
                # In turns, since in TDD each radio would hear its own probe.
                gate = blocks.stream_mux(
                    size, [1, round(start_s * rate_hz) + 1, round(TURN_S * rate_hz), FOREVER]
                )
                for port, samples in enumerate(
                    [
                        first[channel],
                        blocks.null_source(size),
                        (probe, channel),
                        blocks.null_source(size),
                    ]
                ):
                    self.connect(samples, (gate, port))
                self.connect(gate, (sink, channel))
            array = frame_format.link.array
            meter = calibrator(
                array,
                direction,
                source.carrier_hz,
                rate_hz,
                azimuth_deg,
                path,
                settle_s=start_s + SETTLE_S,
                signal="probe",
            )
            for channel in range(listener.channels):
                self.connect((source, channel), (meter, channel))
            meters.append(meter)
        self.receive, self.transmit = meters
