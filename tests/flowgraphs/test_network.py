import struct
import zlib

import numpy as np
import pmt
import pytest
import zmq
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import Link, blocks, radio
from gr_ccm.radio import network
from graphs import post, run, source, tap
from support import UP, free_ports, noisy, ula


def packet(payload):
    head = b"CCM1" + struct.pack("<II", len(payload), zlib.crc32(payload))
    return head + struct.pack("<I", zlib.crc32(head)) + payload


def packet_of(number):
    return packet(pmt.serialize_str(pmt.from_long(number)))


def stored(debug):
    return [pmt.to_python(debug.get_message(index)) for index in range(debug.num_messages())]


@pytest.mark.parametrize("chunk", [1, 7, 4096])
def test_malformed_packets_are_dropped_and_counted(chunk, rng):
    flipped = bytearray(packet_of(90))
    flipped[-1] ^= 1
    junk = [
        rng.bytes(300),
        bytes(flipped),
        packet_of(91)[:-2],
        packet(b"\xee\x01"),
        b"CCM1" + b"\xff" * 20,
    ]
    stream = b"".join(bad + packet_of(number) for number, bad in enumerate(junk))
    graph, feeder, decoder, messages = (
        gr.top_block(),
        stock.vector_source_b(list(stream)),
        blocks.packet_decoder(),
        stock.message_debug(),
    )
    feeder.set_max_noutput_items(chunk)
    graph.connect(feeder, decoder)
    graph.msg_connect(decoder, "out", messages, "store")
    run(graph, lambda: messages.num_messages() == len(junk))
    assert stored(messages) == list(range(len(junk)))
    assert decoder.malformed() == len(junk)


def test_messages_cross_a_socket_and_garbage_does_not():
    ours, other = free_ports(2)
    graph, messages, sender = gr.top_block(), stock.message_debug(), radio.message_sender(ours)
    receivers = [radio.message_receiver(port) for port in (ours, other)]
    graph.msg_connect(stock.message_strobe(pmt.from_long(5), 10), "strobe", sender, "in")
    for receiver in receivers:
        graph.msg_connect(receiver, "out", messages, "store")
    with zmq.Context() as context, context.socket(zmq.PUB) as stranger:
        stranger.setsockopt(zmq.LINGER, 0)
        stranger.bind(f"tcp://127.0.0.1:{other}")

        def poll():
            stranger.send(b"not a packet")
            return messages.num_messages() >= 3 and receivers[1].malformed()

        run(graph, poll)
    assert set(stored(messages)) == {5}
    assert receivers[0].malformed() == 0


def test_a_bare_port_stays_on_loopback():
    assert radio.network.endpoint(5570) == "tcp://127.0.0.1:5570"
    with pytest.raises(ValueError, match="HOST:PORT"):
        radio.network.endpoint("somewhere")


def test_queues_stay_bounded_when_a_consumer_stalls(rng):
    class Stalled(gr.basic_block):
        def __init__(self):
            super().__init__("stalled", None, None)
            self.message_port_register_in(pmt.intern("in"))

    link = Link(ula(2), UP)
    graph, sender, encoder, stalled = (
        gr.top_block(),
        blocks.frame_sender(link),
        blocks.packet_encoder(),
        Stalled(),
    )
    graph.connect(source(noisy(np.ones((20_000, 2)), rng)), sender)
    graph.msg_connect(sender, "frames", encoder, "in")
    graph.msg_connect(sender, "frames", stalled, "in")
    graph.connect(encoder, stock.throttle(1, 1e4), stock.null_sink(1))
    run(graph, lambda: sender.nitems_read(0) == 20_000 and encoder.dropped())
    assert 0 < stalled.to_basic_block().nmsgs(pmt.intern("in")) <= 4096


def test_the_joiner_flags_what_a_front_end_lacks():
    graph, joiner = gr.top_block(), blocks.frame_joiner(Link(ula(5), UP), [2, 3], timeout_s=0.1)
    output = tap(graph, joiner, (1, 5))

    def send(front_end, frame, time_s=1.0):
        values = np.full(2 + front_end, frame + 1j * front_end, "c8")
        post(
            joiner,
            f"in{front_end}",
            pmt.to_pmt(
                {
                    "frame": frame,
                    "time": time_s,
                    "noise_power": 1.0 + 5 * front_end,
                    "values": values,
                }
            ),
        )

    for front_end, frame in [(0, 10), (1, 10), (0, 11), (0, 12), (1, 12), (0, 13), (0, 14)]:
        send(front_end, frame)
    send(1, 13, time_s=1.02)
    post(joiner, "in1", pmt.to_pmt({"frame": 14, "values": np.ones(7, "c8")}))
    run(graph, lambda: output.block.frames() == 5)
    frames = output.take()
    assert [(frame.number, bool(frame.valid[0])) for frame in frames] == [
        (10, True),
        (11, False),
        (12, True),
        (13, False),
        (14, False),
    ]
    assert list(frames[2].data[0]) == [12, 12, 12 + 1j, 12 + 1j, 12 + 1j]
    assert frames[2].info["noise_power"][0] == pytest.approx(4)
    assert "front end 1" in frames[1].fault
    assert "another time" in frames[3].fault
    assert (joiner.incomplete(), joiner.malformed()) == (2, 1)


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1", "tcp://localhost"])
def test_both_ends_take_one_address(host):
    address = f"{host}:{free_ports(1)[0]}"
    graph, messages = gr.top_block(), stock.message_debug()
    sender, receiver = radio.message_sender(address), radio.message_receiver(address)
    graph.msg_connect(stock.message_strobe(pmt.from_long(7), 10), "strobe", sender, "in")
    graph.msg_connect(receiver, "out", messages, "store")
    run(graph, lambda: messages.num_messages() > 2)
    assert set(stored(messages)) == {7}


def test_a_receiver_of_any_host_stays_on_this_machine():
    assert network.resolved("*:6200", listening=False) == "tcp://127.0.0.1:6200"
    assert network.resolved("*:6200", listening=True) == "tcp://*:6200"
