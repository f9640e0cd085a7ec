"""IC-pCCM from one LS estimate to the downlink beams."""

from dataclasses import dataclass

from .._core.checks import Values
from .covariance import covariance, pas_dtft, pas_ls
from .mmse import eigen_beams, uplink_mmse
from .window import Window, find_window, sbem


@dataclass(frozen=True)
class IcPccm:
    window: Window
    h_sbem: Values
    uplink_covariance: Values
    downlink_covariance: Values
    channel: Values
    beams: Values


def ic_pccm(
    h_ls: Values,
    noise_power: float,
    beams: int,
    carrier_ratio: float = 1.0,
    pas: str = "dtft",
    window: Window | None = None,
    per_bin: int = 4,
) -> IcPccm:
    """With κ = `beams` unless `window` is given. `carrier_ratio` is downlink over uplink."""
    antennas = len(h_ls)
    window = window or find_window(h_ls, beams)
    h_sbem = sbem(h_ls, window)
    steps = window.samples(per_bin)
    ridge = 0.01 * antennas * per_bin
    powers = pas_dtft(h_sbem, steps) if pas == "dtft" else pas_ls(h_sbem, steps, ridge)
    uplink = covariance(antennas, steps, powers)
    downlink = covariance(antennas, steps * carrier_ratio, powers)
    channel = uplink_mmse(h_sbem, uplink, noise_power)
    return IcPccm(window, h_sbem, uplink, downlink, channel, eigen_beams(downlink, beams))
