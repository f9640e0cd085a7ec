"""Messages between hosts, over gr-zeromq's streams.

Its message blocks would hand whatever arrives straight to the PMT parser, and could not count
what they drop. These put a checksummed packet around each message instead.
"""

import ipaddress
import re
import socket
import warnings

from gnuradio import gr, zeromq

from ..blocks.loader import native
from ..blocks.wiring import Assembly, signature

POLL_MS = 50
# GNU Radio lets a source that had nothing rest for 250 ms, unless told otherwise.
REST_MS = 1
ANY_HOST = ("*", "0.0.0.0")
QUEUED_PACKETS = 1000


def endpoint(address: str | int) -> str:
    """A bare port means this machine alone."""
    text = str(address).strip()
    text = f"127.0.0.1:{text}" if text.isdigit() else text.removeprefix("tcp://")
    match = re.fullmatch(r"([\w.*-]+):(\d+)", text)
    if not match or not 0 < int(match[2]) < 65536:
        raise ValueError(f"the address {address!r} must be a port, or HOST:PORT")
    return f"tcp://{text}"


def resolved(address: str | int, listening: bool) -> str:
    """ZeroMQ listens on numbers alone, and cannot connect to `*`."""
    host, _, port = endpoint(address).removeprefix("tcp://").rpartition(":")
    if host in ANY_HOST:
        return f"tcp://{host if listening else '127.0.0.1'}:{port}"
    # A sender that cannot be looked up yet may come later, and ZeroMQ keeps trying.
    if not listening or host in {name for _, name in socket.if_nameindex()}:
        return endpoint(address)
    try:
        number = socket.gethostbyname(host)
    except OSError as error:
        raise OSError(f"the host {host} of the address {address} is not known") from error
    if ipaddress.ip_address(number).is_loopback and host not in (number, "localhost"):
        warnings.warn(
            f"here {host} means {number}, which other machines cannot reach: give its address",
            stacklevel=3,
        )
    return f"tcp://{number}:{port}"


class message_sender(gr.hier_block2):
    """Message in: `in`. It binds to `address`, and drops what no one takes."""

    def __init__(self, address: str | int) -> None:
        try:
            sink = zeromq.pub_sink(1, 1, resolved(address, True), POLL_MS, False, QUEUED_PACKETS)
        except RuntimeError as error:
            raise OSError(f"cannot listen on {endpoint(address)}: {error}") from error
        assembly, encoder = Assembly(), native.packet_encoder()
        assembly.message(None, "in", encoder, "in")
        assembly.feed(sink, (encoder, 0))
        assembly.build(self, "message_sender", [], [])


class message_receiver(gr.hier_block2):
    """Message out: `out`. It connects to a sender, and again whenever that comes back."""

    def __init__(self, address: str | int) -> None:
        super().__init__("message_receiver", signature([]), signature([]))
        decoder = native.packet_decoder()
        source = zeromq.sub_source(1, 1, resolved(address, False), POLL_MS, False, QUEUED_PACKETS)
        source.set_blkd_input_timer_value(REST_MS)
        self.connect(source, decoder)
        self.message_port_register_hier_out("out")
        self.msg_connect(decoder, "out", self, "out")
        self.malformed = decoder.malformed
