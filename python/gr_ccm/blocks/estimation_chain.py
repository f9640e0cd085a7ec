import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import _kernels
from .._core import checks
from .._core.subcarriers import checked_indices
from ..link import Link
from .wiring import Assembly, add_estimation


class estimation_chain(gr.hier_block2):
    """The uplink stages of any method, for those who have LS estimates already.

    In: LS estimates [user][antenna][subcarrier]. Out: 0 estimates, 1 PAS, 2 bearings.
    Message out: `footprints`.

    `subcarriers` is their count, or each value's index, in any order and with gaps.
    """

    def __init__(self, link: Link, subcarriers: ArrayLike = 0) -> None:
        indices = (
            checked_indices(subcarriers)
            if np.ndim(subcarriers)
            else range(checks.whole("subcarriers", subcarriers, 0, _kernels.max_subcarriers))
        )
        assembly = Assembly()
        chain = add_estimation(assembly, link, (None, 0), list(indices))
        assembly.message(chain.stages, "footprints", None, "footprints")
        size = gr.sizeof_gr_complex * link.users * link.antennas * max(len(indices), 1)
        assembly.build(self, "estimation_chain", [size], [chain.channel, chain.pas, chain.bearings])
        self.set_memory = chain.stages.set_memory
