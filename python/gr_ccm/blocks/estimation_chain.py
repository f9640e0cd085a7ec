from gnuradio import gr

from ..link import Link
from .wiring import Assembly, add_estimation


class estimation_chain(gr.hier_block2):
    """The uplink stages of any method, for those who have LS estimates already.

    In: LS estimates [user][antenna][subcarrier]. Out: 0 estimates, 1 PAS, 2 bearings.
    Message out: `footprints`.
    """

    def __init__(self, link: Link, subcarriers: int = 0) -> None:
        assembly = Assembly()
        chain = add_estimation(assembly, link, (None, 0), subcarriers)
        assembly.message(chain.stages, "footprints", None, "footprints")
        size = gr.sizeof_gr_complex * link.users * link.antennas * max(subcarriers, 1)
        assembly.build(self, "estimation_chain", [size], [chain.channel, chain.pas, chain.bearings])
        self.set_memory = chain.stages.set_memory
