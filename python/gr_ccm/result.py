"""What an estimate gives. Beams and covariances are computed when first asked for."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _kernels
from ._core import checks
from ._core.attributes import cached, copied
from ._core.checks import Values
from ._core.engine import NOISE_SOURCES, ROW_INFO, Batch, Engine, single_precision
from ._core.peaks import strongest_directions
from ._core.units import decibels
from .array import SPEED_OF_LIGHT, direction
from .wideband_training import WidebandTraining


class Result:
    """Every attribute keeps the leading axes of the input.

    A row that could not be used (all zero, not finite, or without a pilot) is False in `valid`,
    has zeros for its channel and beams, and NaN for its angles.

    Each reading gives an array of its own, so changing one changes no later answer. In a loop
    over rows, read the attribute once before it.
    """

    channel: copied[Values] = copied("[..., M] the uplink estimate.")
    footprints: copied[Values | None] = copied(
        "From a `Tracker`: [users, 4] where each user is, for the `Scheduler`."
    )

    def __init__(
        self, engine: Engine, shape: tuple[int, ...], batch: Batch, channel: Values, info: Values
    ) -> None:
        self.link = engine.link
        self._engine, self._shape, self._batch, self._info = engine, shape, batch, info
        self.channel = self._scaled(channel, 1)

    def __repr__(self) -> str:
        valid = f"{np.count_nonzero(self._info['valid'])} of {len(self._info)} rows valid"
        return f"<{type(self).__name__}: {self.link.method}, shape {self._shape}, {valid}>"

    def _shaped(self, values: Values) -> Values:
        return values.copy("K").reshape(self._shape + values.shape[1:])

    def _scaled(self, values: Values, exponent: int) -> Values:
        scale = self._batch.scale
        if scale != 1:
            values = values.astype(np.result_type(values, np.float64)) * scale**exponent
        return self._shaped(values)

    @cached
    def _strongest(self) -> Values:
        bearings = self._batch.bearings
        return bearings[np.arange(len(bearings)), bearings["peak_power"].argmax(axis=1)]

    @property
    def valid(self) -> Values:
        """Whether each row could be used."""
        return self._shaped(self._info["valid"] != 0)

    @property
    def azimuth_deg(self) -> Values:
        """Of the strongest direction."""
        return self._shaped(self._strongest["azimuth_deg"].astype(float))

    @property
    def elevation_deg(self) -> Values:
        """Of the strongest direction."""
        return self._shaped(self._strongest["elevation_deg"].astype(float))

    @property
    def range_m(self) -> Values:
        """From the array's centre, if the link has `nearest_m`. It is infinite in the far field."""
        rows = np.arange(len(self._info)), self._batch.bearings["peak_power"].argmax(axis=1)
        ranges = np.nan_to_num(
            self._batch.info["range_m"][rows].astype(float), nan=np.inf, posinf=np.inf
        )
        return self._shaped(np.where(self._info["valid"], ranges, np.nan))

    @property
    def polarisation(self) -> Values:
        """[..., 2, 2] the covariance of a dual-polarised array's two slants, with a trace of 2."""
        info = self._batch.info
        powers = (self._batch.pas.sum(axis=2) + info["white_power"]) * info["valid"]
        shares = powers / powers.sum(axis=1, keepdims=True).clip(1e-37)
        first, second, third = (np.sum(shares * info[f"stokes_{n}"], axis=1) for n in (1, 2, 3))
        matrices = [[1 + first, second + 1j * third], [second - 1j * third, 1 - first]]
        return self._shaped(np.moveaxis(np.array(matrices), -1, 0))

    @property
    def interval_deg(self) -> Values:
        """[..., 2] the azimuths that the user spans. Low above high wraps through endfire."""
        return self._shaped(self._strongest["interval_deg"])

    @property
    def elevation_interval_deg(self) -> Values:
        """[..., 2] the elevations that the user spans."""
        return self._shaped(self._strongest["elevation_interval_deg"])

    @property
    def pas(self) -> Values:
        """[..., cells] power per antenna from `pas_azimuth_deg` and `pas_elevation_deg`."""
        return self._scaled(self._batch.pas.sum(axis=1), 2)

    @property
    def pas_azimuth_deg(self) -> Values:
        """[cells]"""
        return self.link.cell_azimuth_deg

    @property
    def pas_elevation_deg(self) -> Values:
        """[cells]"""
        return self.link.cell_elevation_deg

    @property
    def white_power(self) -> Values:
        """Power per antenna that has no direction. With the PAS it sums to the channel's."""
        return self._scaled(self._batch.info["white_power"].sum(axis=1), 2)

    @property
    def noise_power(self) -> Values:
        """As given or inferred; 0 where it is not known."""
        return self._scaled(self._info["noise_power"], 2)

    @property
    def noise_source(self) -> Values:
        """Each row's: "given", "inferred", or "not known", which leaves it unfiltered."""
        sources = np.array(NOISE_SOURCES)[self._info["noise_source"]]
        return self._shaped(np.where(np.isnan(self._info["noise_power"]), "not known", sources))

    @property
    def predicted_nmse_db(self) -> Values:
        """The NMSE that the estimator expects of `channel`. NaN if the noise is not known."""
        return self._shaped(
            decibels(np.where(self._info["valid"], self._info["predicted_nmse"], np.nan))
        )

    @property
    def error_power(self) -> Values:
        """The expected error of `channel` per antenna, for `combiner`; 0 if it is not known."""
        power = np.mean(abs(self.channel) ** 2, tuple(range(len(self._shape), self.channel.ndim)))
        return np.nan_to_num(10 ** (self.predicted_nmse_db / 10), posinf=1).clip(max=1) * power

    @cached
    def _training(self) -> tuple[Values, Values, Values]:
        users, link = len(self._info), self.link
        info = np.empty(users, ROW_INFO)
        beams = np.empty((users, link.beams, link.antennas), "c8")
        eigenvalues = np.empty((users, link.beams), "f4")
        stage = self._engine.stage(_kernels.Beamformer)
        self._engine.run(stage, self._batch.info, self._batch.pas, info, beams, eigenvalues)
        # All rows of a batch are trained alike, so that `beams` is one orthonormal array.
        needed = info["beam_count"].copy()
        info["beam_count"] = needed.max(initial=1) if link.auto_beams else link.beams
        self._needed_beams = needed
        return info, beams, eigenvalues

    @property
    def _trained(self) -> int:
        if not self.link.auto_beams:
            return self.link.beams
        return int(self._training[0]["beam_count"].max(initial=1))

    @property
    def beams(self) -> Values:
        """[..., M, ν] orthonormal downlink beams, strongest first. Transmit their conjugate."""
        return self._shaped(self._training[1][:, : self._trained].swapaxes(1, 2))

    @property
    def eigenvalues(self) -> Values:
        """[..., ν] the power that each beam is expected to capture, at the uplink's level."""
        return self._scaled(self._training[2][:, : self._trained], 2)

    @property
    def beam_count(self) -> Values:
        """The beams that each row needs. With beams="auto", ν is the largest of these."""
        _ = self._training
        return self._shaped(self._needed_beams)

    @property
    def training_beams(self) -> Values:
        """[..., M, ν] what is sent on each user's pilot: the beams of all who share it, summed."""
        pilots, group = np.unique(self._info["pilot"], return_inverse=True)
        beams = self.beams.reshape(len(group), self.link.antennas, self._trained)
        sums = np.zeros((len(pilots), *beams.shape[1:]), beams.dtype)
        np.add.at(sums, group, beams)
        return self._shaped(sums[group])

    def covariance(self, direction: str = "uplink") -> Values:
        """[..., M, M] at the "uplink" or the "downlink" carrier."""
        downlink = checks.choice("direction", direction, ("uplink", "downlink")) == "downlink"
        matrices = np.empty((len(self._info), self.link.antennas, self.link.antennas), "c8")
        stage = self._engine.stage(_kernels.DenseCovariance, downlink)
        self._engine.run(stage, self._batch.info, self._batch.pas, matrices)
        return self._scaled(matrices, 2) * (self.link.mu or 1 if downlink else 1)

    def _downlink(
        self, feedback: ArrayLike, noise_power: ArrayLike | None
    ) -> tuple[Values, Values]:
        link = self.link
        stage = self._engine.stage(_kernels.DownlinkMmse, 1, link.beams)
        return self._from_feedback(stage, self._training, self._trained, feedback, noise_power)

    def _from_feedback(
        self,
        stage: _kernels.DownlinkMmse,
        training: tuple[Values, Values, Values],
        trained: int,
        feedback: ArrayLike,
        noise_power: ArrayLike | None,
    ) -> tuple[Values, Values]:
        info, beams, eigenvalues = training
        values, expected = checks.numeric("feedback", feedback), (*self._shape, trained)
        if values.shape != expected:
            raise ValueError(f"feedback must have shape {expected}, not {values.shape}")
        scale = self._batch.scale
        heard = np.zeros(eigenvalues.shape, "c8")
        heard[:, :trained] = single_precision(values, scale).reshape(-1, trained)
        noise = self._info["noise_power"].copy()
        if noise_power is not None:
            noise[:] = checks.noise_powers(noise_power, self._shape) / scale / scale
        info, channel = info.copy(), np.empty((len(info), *beams.shape[2:]), "c8")
        self._engine.run(stage, info, self._batch.pas, beams, eigenvalues, heard, noise, channel)
        channel[(info["valid"] == 0) & (self._info["valid"] != 0) & heard.any(axis=1)] = np.nan
        return channel, info

    def downlink_channel(self, feedback: ArrayLike, noise_power: ArrayLike | None = None) -> Values:
        """[..., M] from feedback [..., ν] = training_beamsᴴ h + noise.

        Without `noise_power` the uplink's is taken. Feedback that is not finite gives NaN.
        """
        return self._scaled(self._downlink(feedback, noise_power)[0], 1)

    def predicted_downlink_nmse_db(self, noise_power: ArrayLike | None = None) -> Values:
        """The NMSE that training on `beams` is expected to reach."""
        expected = self._scaled(np.sqrt(self._training[2][:, : self._trained]), 1)
        return self._shaped(decibels(self._downlink(expected, noise_power)[1]["predicted_nmse"]))

    def plot(
        self, path: str | Path | None = None, *, rows: Any = None, spacing_hz: float | None = None
    ) -> Any:
        """A Matplotlib figure of the live views' pictures, which `pyplot.show()` shows.

        Args:
            path: saves it there instead.
            rows: an index into the flattened rows. None takes the first eight that are valid.
            spacing_hz: of wideband subcarriers, for delays in µs.
        """
        from .pictures.drawing import draw_result, new_figure

        figure = new_figure(shown=path is None)
        draw_result(figure, self, rows, spacing_hz)
        if path is not None:
            figure.savefig(path, dpi=110)
        return figure

    def directions(self, count: int) -> Values:
        """[..., count, 2] azimuth and elevation of the strongest peaks; NaN if there are fewer."""
        count = checks.whole("count", count, 1, self.link.antennas)
        measured, ranges_m = (
            self._batch.measured,
            [each if each < np.inf else None for each in self.range_m.flat],
        )
        found = [
            strongest_directions(
                self.link, pas, count, None if measured is None else measured[row], ranges_m[row]
            )
            for row, pas in enumerate(self._batch.pas.sum(axis=1))
        ]
        return self._shaped(np.reshape(found, (-1, count, 2)))


class WidebandResult(Result):
    """`channel` is [..., M, subcarriers]. Angles are the strongest path's; the PAS is of all."""

    path_delays: copied[Values] = copied(
        "[..., paths] ascending, then NaN; in periods of 1 / subcarrier spacing."
    )

    subcarriers: copied[Values] = copied("Each value's index, as given or as found.")

    @cached
    def _strongest(self) -> Values:
        """One ray may be split among close delays, so paths in its beam are averaged with it."""
        paths, link = self._batch.bearings, self.link
        places = np.arange(len(paths)), paths["peak_power"].argmax(axis=1)
        angles = [np.nan_to_num(paths[name]) for name in ("azimuth_deg", "elevation_deg")]
        units = direction(*angles)
        spread = np.cov(link.array.positions_m.T) * (link.uplink_hz / SPEED_OF_LIGHT) ** 2
        apart = units - units[places][:, None]
        # A uniform aperture's variance is a twelfth of its square, and its beam is 1 / aperture.
        near = 12 * np.einsum("rpi,ij,rpj->rp", apart, spread, apart) < 0.5**2
        x, y, z = np.einsum("rp,rpi->ir", near * np.nan_to_num(paths["peak_power"]), units)
        strongest = paths[places]
        for name, angle in (
            ("azimuth_deg", np.arctan2(y, x)),
            ("elevation_deg", np.arctan2(z, np.hypot(x, y))),
        ):
            strongest[name] = np.where(np.isnan(strongest[name]), np.nan, np.degrees(angle))
        return strongest

    def wideband_training(self, beams: int) -> WidebandTraining:
        """So many downlink beams in angle and delay together, which give every subcarrier."""
        return WidebandTraining(self, checks.whole("beams", beams))

    def path_delays_s(self, subcarrier_spacing_hz: float) -> Values:
        """[..., paths] ascending, then NaN."""
        return self.path_delays / checks.positive("subcarrier_spacing_hz", subcarrier_spacing_hz)

    @property
    def misfit_share(self) -> Values:
        """Of each row's power: what fits no paths, and was kept as it came. It is mostly 0."""
        return self._shaped(self._info["misfit_share"])

    @property
    def path_azimuth_deg(self) -> Values:
        """[..., paths]"""
        return self._shaped(self._batch.bearings["azimuth_deg"])

    @property
    def path_pas(self) -> Values:
        """[..., paths, cells]"""
        return self._scaled(self._batch.pas, 2)
