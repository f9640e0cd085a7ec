from typing import Any

from gnuradio import gr

from ..frame_format import FrameFormat
from ..link import Link
from .loader import native
from .receiver import Receiver
from .self_calibrator import self_calibrator
from .wiring import Assembly, Port, add_estimation

# In a simulation every feedback comes, however slow the machine is.
LOCKSTEP_TIMEOUT_S = 30.0
# Wideband beams are large, and a simulation can wait instead of keeping many.
WIDEBAND_LOCKSTEP_DEPTH = 4


class base_station(gr.hier_block2):
    """From uplink frames to both channel estimates and the downlink training.

    In: uplink frames, as antenna vectors or one port per antenna.
    Out: see the port constants. The last four exist only with `downlink`.
    Messages in: `feedback`, `users`. Messages out: `schedule`, `timing`, `health`, and with
    `downlink` its `estimates`, for a `payload_precoder`.
    `schedule` and `timing` both go to each user's `schedule`.

    Args:
        phase_tolerance_deg: for `chain_health`; 0 turns it off, as a simulation wants.
        lockstep: wait for every feedback, as a simulation must, since it has no clock.
        calibrator: goes between the LS estimates and `chain_health`. Its `gains` come out too.
        learn_transmit: the calibrator learns the transmit chains too. Their gains go with the
            training's tags to the `burst_framer`, which undoes them.
    """

    UPLINK, PAS, BEARINGS, LS, HEALTH, TRAINING, DOWNLINK, BEAMS, EIGENVALUES = range(9)
    #: What `radio.stations` puts beside it if the frames have a payload
    payload_receiver: Any = None
    payload_precoder: Any = None

    def __init__(
        self,
        link: Link,
        frame_format: FrameFormat,
        *,
        vector_input: bool = True,
        downlink: bool = True,
        lockstep: bool = False,
        guard_bins: float = 3.0,
        phase_tolerance_deg: float = 0.0,
        calibrator: self_calibrator | None = None,
        learn_transmit: bool = False,
    ) -> None:
        if learn_transmit and not (calibrator and downlink):
            raise ValueError("learn_transmit needs a calibrator and the downlink")
        assembly = Assembly()
        ports = 1 if vector_input else link.antennas
        receiver = Receiver(link, frame_format, phase_tolerance_deg, calibrator)
        receiver.from_frames(assembly, *[(None, index) for index in range(ports)])
        ls, health = receiver.ls, receiver.health
        if calibrator:
            assembly.message(calibrator, "gains", None, "gains")
        assembly.message(health, "health", None, "health")
        assembly.message(ls, "timing", None, "timing")
        chain = add_estimation(assembly, link, (health, 0), frame_format.subcarriers)
        if frame_format.payload:
            # A payload's receiver needs a longer buffer, and GNU Radio would warn of the limit.
            chain.stages.set_max_output_buffer(0, -1)
        outputs: list[Port] = [chain.channel, chain.pas, chain.bearings, (health, 0), (health, 1)]

        scheduler = beamformer = estimator = None
        if frame_format.scheduling != "fixed":
            scheduler = native.adma_scheduler(link, frame_format, guard_bins)
            assembly.message(chain.stages, "footprints", scheduler, "footprints")
            assembly.message(None, "users", scheduler, "users")
            assembly.message(scheduler, "schedule", ls, "schedule")
            assembly.message(scheduler, "schedule", None, "schedule")
        if downlink:
            beamformer = (
                assembly.feed(
                    native.wideband_beamformer(link, frame_format), chain.pas, chain.delays
                )
                if chain.delays and frame_format.wideband_beams
                else assembly.feed(native.eigen_beamformer(link), chain.pas)
            )
            training = assembly.feed(
                native.training_transmitter(link, frame_format), (beamformer, 0)
            )
            waiting = {"timeout_s": LOCKSTEP_TIMEOUT_S} if lockstep else {}
            depth = 4 * frame_format.lead_frames + 32
            depth = WIDEBAND_LOCKSTEP_DEPTH if lockstep and frame_format.wideband_beams else depth
            estimator = native.downlink_mmse(
                link, depth, lockstep=lockstep, frame_format=frame_format, **waiting
            )
            assembly.feed(estimator, chain.pas, (beamformer, 0), (beamformer, 1))
            assembly.message(None, "feedback", estimator, "feedback")
            assembly.message(estimator, "estimates", None, "estimates")
            if calibrator:
                assembly.message(estimator, "probes", calibrator, "probes")
            if calibrator and learn_transmit:
                calibrator.steer(beamformer, estimator, training)
            outputs += [(training, 0), (estimator, 0), (beamformer, 0), (beamformer, 1)]

        assembly.offer(["users"], ["schedule", "estimates"])
        input_size = gr.sizeof_gr_complex * link.antennas // ports
        assembly.build(self, "base_station", [input_size] * ports, outputs)
        self.health, self.set_memory = health, chain.stages.set_memory
        self.calibrator = calibrator
        self.scheduler, self.beamformer, self.downlink_mmse = scheduler, beamformer, estimator

    def ports(self) -> dict[str, Port]:
        """Its outputs by name, with the `symbols` of a payload."""
        names = ["channel", "pas", "bearings", "ls", "health"]
        names += ["training", "downlink", "beams", "eigenvalues"] * bool(self.downlink_mmse)
        ports: dict[str, Port] = {name: (self, index) for index, name in enumerate(names)}
        return ports | ({"symbols": (self.payload_receiver, 0)} if self.payload_receiver else {})

    def set_guard_bins(self, guard_bins: float) -> None:
        """With fixed pilots there is nothing to guard."""
        if self.scheduler:
            self.scheduler.set_guard_bins(guard_bins)

    def set_beam_limit(self, beams: int) -> None:
        """Trains fewer beams than the link has."""
        if self.beamformer is None:
            raise ValueError("a station without a downlink has no beams")
        if not hasattr(self.beamformer, "set_beam_limit"):
            raise ValueError("the number of wideband beams is fixed by the frame format")
        self.beamformer.set_beam_limit(beams)
