"""The paper's equations in plain, dense, double-precision NumPy: the kernels' oracle.

Xie, Gao, Jin, Fang and Liang, arXiv:1710.00704, with the corrections of docs/method.md. As in
the paper, the array is a ULA and a direction is its phase step ω = χ sin(azimuth) between
neighbours, with χ = 2π f d / c. Responses have unit modulus: a_m = exp(j m ω).
"""

from .covariance import closed_form_covariance, covariance, integral_covariance, pas_dtft, pas_ls
from .link import IcPccm, ic_pccm
from .mmse import downlink_mmse, efficiency, eigen_beams, uplink_mmse
from .window import Window, find_window, sbem, steering

__all__ = [
    "IcPccm",
    "Window",
    "closed_form_covariance",
    "covariance",
    "downlink_mmse",
    "efficiency",
    "eigen_beams",
    "find_window",
    "ic_pccm",
    "integral_covariance",
    "pas_dtft",
    "pas_ls",
    "sbem",
    "steering",
    "uplink_mmse",
]
