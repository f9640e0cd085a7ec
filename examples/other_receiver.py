"""gr-ccm's receive path behind any coherent source: no time tags, no calibration, no alignment.

    python other_receiver.py channel0.cf32 channel1.cf32 channel2.cf32 channel3.cf32

The user runs `gr-ccm user --no-beacon`, and moves. Put your own source in the place of the files.
"""

import sys

from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import Array, FrameFormat, Link, blocks

CARRIER_HZ, SAMPLE_RATE_HZ, SPACING_M = 2.0e9, 1e6, 0.075


def receiver(
    sources: list[gr.basic_block],
) -> tuple[gr.top_block, blocks.base_station, blocks.self_calibrator]:
    link = Link(Array.ula(len(sources), SPACING_M), CARRIER_HZ)
    frame_format = FrameFormat(link, sample_rate_hz=SAMPLE_RATE_HZ)
    active = link.array.active.tolist()
    aligner, sync = (
        blocks.channel_aligner(frame_format, active),
        blocks.frame_sync(frame_format, active),
    )
    calibrator = blocks.self_calibrator(link)
    station = blocks.base_station(
        link, frame_format, downlink=False, phase_tolerance_deg=25, calibrator=calibrator
    )
    graph = gr.top_block()
    for channel, source in enumerate(sources):
        graph.connect(source, (aligner, channel), (sync, channel))
    graph.connect(sync, station)
    return graph, station, calibrator


def main(paths: list[str]) -> None:
    # The chains are learnt beside the stream, so files must come at about a radio's pace.
    paces = [stock.throttle(gr.sizeof_gr_complex, SAMPLE_RATE_HZ) for _ in paths]
    graph, station, calibrator = receiver(paces)
    for path, pace in zip(paths, paces, strict=True):
        graph.connect(stock.file_source(gr.sizeof_gr_complex, path), pace)
    bearings = blocks.Tap((1,), blocks.BEARING, depth=256)
    graph.connect((station, station.BEARINGS), bearings.block)
    for _ in blocks.running(graph):
        for frame in bearings.take():
            print(
                frame.number,
                f"{frame.data['azimuth_deg'][0]:.1f}" if frame.valid[0] else frame.causes[0],
            )
    print(calibrator.status())


if __name__ == "__main__":
    main(sys.argv[1:])
