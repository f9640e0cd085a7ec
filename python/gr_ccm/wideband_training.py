"""The downlink of a wideband user, from a few numbers."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._core import checks
from ._core.checks import Values
from ._core.engine import ROW_INFO, single_precision
from ._core.units import decibels

if TYPE_CHECKING:
    from .result import WidebandResult


class WidebandTraining:
    """Beams over antennas and subcarriers together, from `WidebandResult.wideband_training`.

    The subcarriers are those of the uplink, around the downlink carrier.
    """

    def __init__(self, result: "WidebandResult", beams: int) -> None:
        self._result, self._count = result, beams
        self._indices = tuple(result.subcarriers.tolist())
        engine, batch = result._engine, result._batch
        stage, users = (
            engine.stage(_kernels.WidebandBeamformer, self._indices, beams),
            len(batch.info),
        )
        self._training = (
            np.empty(users, ROW_INFO),
            np.empty((users, beams, engine.link.antennas, len(self._indices)), "c8"),
            np.empty((users, beams), "f4"),
        )
        delays = result.path_delays.reshape(users, engine.link.paths)
        engine.run(stage, batch.info, batch.pas, delays, *self._training)

    def __repr__(self) -> str:
        return f"<WidebandTraining: {self._count} beams on {len(self._indices)} subcarriers>"

    @property
    def beams(self) -> Values:
        """[..., M, subcarriers, ν] orthonormal, strongest first. Transmit their conjugate."""
        return self._result._shaped(np.moveaxis(self._training[1], 1, -1))

    @property
    def eigenvalues(self) -> Values:
        """[..., ν] the power that each beam is expected to capture, at the uplink's level."""
        return self._result._scaled(self._training[2], 2)

    def feedback(self, heard: ArrayLike, noise_power: ArrayLike = 0.0) -> Values:
        """[..., ν] from what a user hears, [..., subcarriers, ν], whatever its timing.

        It is the sum over the subcarriers, once the user's delay is taken out of them.
        """
        result, values = self._result, checks.numeric("heard", heard)
        if values.shape != (expected := (*result._shape, len(self._indices), self._count)):
            raise ValueError(f"heard must have shape {expected}, not {values.shape}")
        scale, sums = result._batch.scale, np.empty(self._training[2].shape, "c8")
        noise = (checks.powers("noise_power", noise_power, result._shape) / scale / scale).astype(
            "f4"
        )
        rows = single_precision(values.swapaxes(-1, -2), scale)
        _kernels.sum_training(len(sums), self._count, list(self._indices), rows, noise, sums)
        return result._scaled(sums, 1)

    def _downlink(
        self, feedback: ArrayLike, noise_power: ArrayLike | None
    ) -> tuple[Values, Values]:
        result = self._result
        stage = result._engine.stage(_kernels.DownlinkMmse, len(self._indices), self._count)
        noise = result.noise_power if noise_power is None else noise_power
        return result._from_feedback(stage, self._training, self._count, feedback, noise)

    def downlink_channel(self, feedback: ArrayLike, noise_power: ArrayLike | None = None) -> Values:
        """[..., M, subcarriers] from feedback [..., ν] = Σ conj(beams) · h + noise.

        Without `noise_power` that of one of the uplink's values is taken.
        """
        return self._result._scaled(self._downlink(feedback, noise_power)[0], 1)

    def predicted_nmse_db(self, noise_power: ArrayLike | None = None) -> Values:
        """The NMSE that this training is expected to reach."""
        info = self._downlink(np.sqrt(self.eigenvalues), noise_power)[1]
        return self._result._shaped(decibels(info["predicted_nmse"]))
