"""Makes ray files with NVIDIA Sionna 2.2, from the models of TR 38.901 or by tracing a city.

It needs Sionna and not gr-ccm, so give it an environment of its own: see README.md.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

SPEED_OF_LIGHT = 299_792_458.0
CARRIERS_HZ, TRACED_HZ = (2.0e9, 2.1e9), 3.5e9
ARRAYS = {"ula128": (1, 128), "ula32": (1, 32), "upa8x8": (8, 8)}
MODELS = ("cdl_a", "cdl_b", "cdl_c", "cdl_d", "cdl_e", "uma", "umi")
CITIES = ("florence", "san_francisco", "munich", "etoile")
SECTOR_RAD, KEPT_RAYS, USERS_PER_SITE = np.radians(50), 200, 12
# Weaker users would not be served.
LEAST_GAIN_DB = -135

Values = np.ndarray[Any, Any]
Rays = tuple[Values, Values, Values]  # azimuth, zenith and power, [user, ray]


def _one_antenna() -> Any:
    from sionna.phy.channel.tr38901 import Antenna

    return Antenna("single", "V", "omni", CARRIERS_HZ[0])


def _with_direct_ray(clusters: Rays, azimuth: Values, zenith: Values, k_factor: Values) -> Rays:
    """From angles [user, cluster, ray] and powers [user, cluster]."""
    azimuths, zeniths, powers = clusters
    powers = powers.repeat(azimuths.shape[-1], axis=1)
    powers /= powers.sum(axis=1, keepdims=True)
    return (
        np.column_stack([azimuths.reshape(powers.shape), azimuth]),
        np.column_stack([zeniths.reshape(powers.shape), zenith]),
        np.column_stack([powers, k_factor]) / (1 + k_factor[:, None]),
    )


def clustered_delay_line(name: str, users: int, rng: np.random.Generator) -> Rays:
    """The table's rays, turned about the vertical by another angle for each user."""
    from sionna.phy.channel.tr38901 import CDL

    model = CDL(name[-1].upper(), 100e-9, CARRIERS_HZ[0], _one_antenna(), _one_antenna())
    azimuths, zeniths = (
        np.tile(angles.numpy().reshape(-1, 20), (users, 1, 1))
        for angles in (model._aod, model._zod)
    )
    powers = np.tile(model._powers.numpy().ravel(), (users, 1))
    direct = [float(getattr(model, name, 0)) for name in ("_los_aod", "_los_zod", "_k_factor")]
    azimuth, zenith, power = _with_direct_ray(
        (azimuths, rng.permuted(zeniths, axis=-1), powers), *np.outer(direct, np.ones(users))
    )
    return azimuth + rng.uniform(-SECTOR_RAD, SECTOR_RAD, (users, 1)), zenith, power


def urban_cell(name: str, users: int) -> Rays:
    from sionna.phy.channel import gen_single_sector_topology, tr38901

    kind = tr38901.UMa if name == "uma" else tr38901.UMi
    model = kind(CARRIERS_HZ[0], "low", _one_antenna(), _one_antenna(), "downlink")
    topology = gen_single_sector_topology(users, 1, name)
    model.set_topology(*topology)
    model.return_rays = True
    rays, scenario = model(1, 1e3)[-1], model._scenario
    boresight = topology[3].numpy()[:, 0, :1]
    azimuth, zenith, power = _with_direct_ray(
        (rays.aod.numpy()[:, 0, 0], rays.zod.numpy()[:, 0, 0], rays.powers.numpy()[:, 0, 0]),
        np.radians(scenario.los_aod.numpy().ravel()),
        np.radians(scenario.los_zod.numpy().ravel()),
        (model._lsp.k_factor * scenario.los).numpy().ravel(),
    )
    return azimuth - boresight, zenith, power


def save_on_arrays(folder: Path, name: str, rays: Rays, rng: np.random.Generator) -> None:
    azimuth, zenith, power = rays
    units = np.stack(
        [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)], -1
    )
    for array, (rows, columns) in ARRAYS.items():
        z, y = np.divmod(np.arange(rows * columns), columns)
        positions = np.column_stack([0 * y, y, z]) * SPEED_OF_LIGHT / CARRIERS_HZ[0] / 2
        uplink, downlink = (
            np.einsum(
                "ur,urm->um",
                np.sqrt(power) * np.exp(2j * np.pi * rng.random(power.shape)),
                np.exp(2j * np.pi * hz / SPEED_OF_LIGHT * units @ positions.T),
            )
            for hz in CARRIERS_HZ
        )
        np.savez_compressed(
            folder / f"{name}_{array}.npz",
            positions=positions,
            f_ul=CARRIERS_HZ[0],
            f_dl=CARRIERS_HZ[1],
            h_ul=uplink,
            h_dl=downlink,
            ray_az=azimuth,
            ray_zen=zenith,
            ray_power=power,
        )


def _surfaces(scene: Any, places: Values) -> Values:
    """[place, 3]: where a ray from the sky meets the city."""
    import mitsuba as mi

    sky = mi.Point3f(places[:, 0], places[:, 1], 1e3)
    heights = 1e3 - scene.mi_scene.ray_intersect(mi.Ray3f(sky, mi.Vector3f(0, 0, -1))).t.numpy()
    return np.column_stack([places, heights])[np.isfinite(heights)]


def _sector(scene: Any, rng: np.random.Generator) -> list[dict[str, Values]]:
    """The users in the streets before a mast on a high roof."""
    from sionna.rt import PathSolver, Receiver, Transmitter

    box = scene.mi_scene.bbox()
    centre, size = np.array(box.center())[:2], np.array(box.extents())[:2]
    roofs = _surfaces(scene, centre + size * rng.uniform(-0.2, 0.2, (12, 2)))
    site, boresight = roofs[roofs[:, 2].argmax()] + [0, 0, 6], rng.uniform(-np.pi, np.pi)
    offsets = rng.uniform(40, 250, 400) * np.exp(
        1j * (boresight + rng.uniform(-SECTOR_RAD, SECTOR_RAD, 400))
    )
    spots = _surfaces(scene, site[:2] + np.column_stack([offsets.real, offsets.imag]))
    streets = spots[spots[:, 2] < np.quantile(spots[:, 2], 0.2) + 1][:USERS_PER_SITE]
    for name in [*scene.transmitters, *scene.receivers]:
        scene.remove(name)
    scene.add(Transmitter("site", site.tolist(), [boresight, 0, 0]))
    for index, spot in enumerate(streets):
        turn = rng.uniform(-np.pi, np.pi, 3).tolist()
        scene.add(Receiver(f"user{index}", (spot + np.array([0, 0, 1.5])).tolist(), turn))
    paths = PathSolver()(
        scene,
        3,
        samples_per_src=150_000,
        diffuse_reflection=True,
        diffraction=True,
        refraction=False,
    )
    gains = (paths.a[0].numpy() + 1j * paths.a[1].numpy())[:, 0, 0].swapaxes(1, 2)
    table = {
        "ray_az": paths.phi_t.numpy() - boresight,
        "ray_zen": paths.theta_t.numpy(),
        "ray_delay_s": paths.tau.numpy(),
        "user_az": paths.phi_r.numpy(),
        "user_zen": paths.theta_r.numpy(),
    }
    users = []
    for index, own in enumerate(gains):
        powers = np.mean(abs(own) ** 2, axis=1)
        kept = np.argsort(-powers)[: np.count_nonzero(powers)][:KEPT_RAYS]
        if len(kept) < KEPT_RAYS // 10 or powers.sum() < 10 ** (LEAST_GAIN_DB / 10):
            continue
        user = {name: values[index, 0, kept] for name, values in table.items()}
        turns = np.exp(-2j * np.pi * TRACED_HZ * user["ray_delay_s"].astype(float))
        user["ray_gain"] = own[kept] * turns[:, None] / np.sqrt(powers[kept].sum())
        user["ray_delay_s"] -= user["ray_delay_s"].min()
        padding = [(0, KEPT_RAYS - len(kept)), (0, 0)]
        users.append(
            {name: np.pad(values, padding[: values.ndim]) for name, values in user.items()}
        )
    return users


def save_city(folder: Path, name: str, count: int, rng: np.random.Generator) -> None:
    from sionna import rt

    scene = rt.load_scene(getattr(rt.scene, name))
    scene.frequency = TRACED_HZ
    for material in scene.radio_materials.values():
        material.scattering_coefficient = 0.3
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="tr38901", polarization="cross")
    scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    users: list[dict[str, Values]] = []
    while len(users) < count:
        users += _sector(scene, rng)
    table: dict[str, Any] = {key: [user[key] for user in users[:count]] for key in users[0]}
    np.savez_compressed(folder / f"{name}.npz", carrier_hz=TRACED_HZ, **table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("scenarios", nargs="+", choices=MODELS + CITIES)
    parser.add_argument("--users", type=int, default=100)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.scenarios:
        rng = np.random.default_rng(0)
        if name in CITIES:
            save_city(options.folder, name, options.users, rng)
            continue
        import sionna.phy

        sionna.phy.config.seed = 0
        rays = (
            clustered_delay_line(name, options.users, rng)
            if name.startswith("cdl")
            else urban_cell(name, options.users)
        )
        save_on_arrays(options.folder, name, rays, rng)


if __name__ == "__main__":
    main()
