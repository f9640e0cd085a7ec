import numpy as np
from gnuradio import analog, blocks, filter, gr
from numpy.typing import ArrayLike

from .._core import checks
from .._core.checks import Values
from ..link import Link
from .wiring import signature


class array_channel(gr.hier_block2):
    """What an array hears of any stream over some paths, to rehearse a link of your own.

    In: samples. Out: one stream per antenna, or `vectors` of all.
    Azimuths, delays and gains are each a number, or one per path.

    Args:
        snr_db: per antenna and sample, for an input with a power of 1.
    """

    def __init__(
        self,
        link: Link,
        azimuths_deg: ArrayLike = 0.0,
        snr_db: float = 10.0,
        delays_samples: ArrayLike = 0,
        gains: ArrayLike = 1.0,
        seed: int = 0,
        vectors: bool = False,
    ) -> None:
        size, self._link = gr.sizeof_gr_complex, link
        outputs = [size * link.antennas] if vectors else [size] * link.antennas
        super().__init__("array_channel", signature([size]), signature(outputs))
        outlet = blocks.streams_to_vector(size, link.antennas) if vectors else self
        if vectors:
            self.connect(outlet, self)
        self._delays = [checks.whole("a delay", each, 0, 4096) for each in np.ravel(delays_samples)]
        self._gains = checks.numeric("gains", gains)
        self._filters = [filter.fir_filter_ccc(1, taps) for taps in self._taps(azimuths_deg)]
        first = 1 + checks.whole("seed", seed, 0) * link.antennas
        self._noises = [
            analog.noise_source_c(analog.GR_GAUSSIAN, 0, first + m) for m in range(link.antennas)
        ]
        self.set_snr_db(snr_db)
        for port, (paths, noise) in enumerate(zip(self._filters, self._noises, strict=True)):
            self.connect(self, paths, total := blocks.add_cc(), (outlet, port))
            total.set_tag_propagation_policy(gr.TPP_DONT)  # the air carries none
            self.connect(noise, (total, 1))

    def _taps(self, azimuths_deg: ArrayLike) -> Values:
        try:
            azimuths, delays, gains = np.broadcast_arrays(azimuths_deg, self._delays, self._gains)
        except ValueError:
            raise ValueError("azimuths, delays and gains must be of as many paths") from None
        taps = np.zeros((delays.max() + 1, self._link.antennas), complex)
        waves = self._link.array.steering(azimuths, self._link.uplink_hz)
        np.add.at(taps, delays, waves * (gains / np.linalg.norm(gains))[:, None])
        return taps.T

    def set_azimuths_deg(self, azimuths_deg: ArrayLike) -> None:
        for paths, taps in zip(self._filters, self._taps(azimuths_deg), strict=True):
            paths.set_taps(taps)

    def set_snr_db(self, snr_db: float) -> None:
        for noise in self._noises:
            noise.set_amplitude(10 ** (-checks.finite("snr_db", snr_db) / 20))
