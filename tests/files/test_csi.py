"""CSI and results in users' formats."""

import csv
import pickle
import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from gr_ccm import Estimator
from gr_ccm.cli.main import make_parser
from gr_ccm.io import open_csi
from support import UP, cli_error, cli_json, noisy, ula

pytestmark = pytest.mark.usefixtures("folder")
AZIMUTHS = np.array([-40.0, -3.0, 12.0, 33.0, 48.0])
H = noisy(ula(8).steering(AZIMUTHS, UP), np.random.default_rng(0), 1e-3)
WIDE = noisy(H[:, :, None] * np.exp(-0.4j * np.arange(12)), np.random.default_rng(1), 1e-3)
ARRAY = ("--array", "ula:8:74.9481mm", "--uplink-hz", "2G")


def matlab_73(path, values):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["H"] = np.rec.fromarrays([values.T.real, values.T.imag], names="real,imag")
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["run/csi"], file["run/rssi"] = values, np.arange(3.0)


WRITERS = {
    "a.npy": np.save,
    "big.npy": lambda path, values: np.save(path, np.asfortranarray(values.astype(">c16"))),
    "a.npz": lambda path, values: np.savez_compressed(
        path, h=values, gains=np.ones(8, complex), note="text"
    ),
    "a.mat": lambda path, values: savemat(path, {"CSI": values, "fc": 2e9}),
    "new.MAT": matlab_73,
    "a.h5": hdf5,
}


def read(path, **options):
    return np.concatenate(list(open_csi(path, 8, **options).pieces()))


@pytest.mark.parametrize("values", [H, WIDE], ids=["narrow", "wide"])
@pytest.mark.parametrize("name", WRITERS)
def test_every_container_gives_the_same_values(name, values):
    WRITERS[name](name, values)
    assert np.array_equal(read(name), values.reshape(5, 1, 8, -1))


def test_axes_can_be_named():
    np.save("a.npy", np.stack([WIDE.real, WIDE.imag]).transpose(3, 0, 2, 1))
    assert np.array_equal(read("a.npy", axes="Subcarriers, part, antennas, frames")[:, 0], WIDE)
    np.save("a.npy", H.T)
    assert np.array_equal(read("a.npy")[:, 0, :, 0], H)


class Trap:
    def __reduce__(self):
        return open, ("unpickled", "w")


REFUSED = {
    "never loaded": lambda file: np.save(file, np.array([Trap()]), allow_pickle=True),
    "is a pickle": lambda file: pickle.dump(Trap(), file),
    "variables are none": lambda file: np.savez(file, h=np.array([Trap()])),
    "--variable": lambda file: np.savez(file, up=H, down=H),
    "array has 8 antennas": lambda file: np.save(file, H[:, :7]),
    "needs phases": lambda file: np.save(file, abs(H)),
    "empty": lambda file: None,
    "is empty": lambda file: np.save(file, H[:0]),
    "--axes": lambda file: np.save(file, np.ones((2, 8, 3, 3), complex)),
    "limit is 8192": lambda file: np.save(file, np.ones((1, 8, 9000), "c8")),
    "damaged": lambda file: (np.save(file, H), file.truncate(300)),
}


@pytest.mark.parametrize("words", REFUSED)
def test_bad_files_are_refused_with_their_cause(words, folder):
    with open("a.npy", "wb") as file:
        REFUSED[words](file)
    with pytest.raises(ValueError, match=words):
        read("a.npy")
    assert not (folder / "unpickled").exists()


def test_the_command_reports_each_row_and_plots(folder):
    np.save("a.npy", np.vstack([H, np.full(8, np.nan)]))
    report = cli_json("estimate", "a.npy", *ARRAY, "--plot", "a.png")
    assert report["azimuth_deg"][:5] == pytest.approx(AZIMUTHS, abs=0.5)
    assert (report["azimuth_deg"][5], report["valid"][5]) == (None, False)
    assert (folder / "a.png").read_bytes().startswith(b"\x89PNG")


def test_wideband_covariances_and_memory():
    np.save("wide.npy", WIDE)
    assert cli_json("estimate", "wide.npy", *ARRAY, "--memory", 4)["azimuth_deg"] == pytest.approx(
        AZIMUTHS, abs=0.5
    )
    waves = ula(8).steering([-30, 20], UP)
    np.save("r.npy", waves.T @ waves.conj() + 0.1 * np.eye(8))
    (found,) = cli_json("estimate", "r.npy", *ARRAY, "--covariance", "--sources", 2)[
        "directions_deg"
    ]
    assert sorted(azimuth for azimuth, _ in found) == pytest.approx([-30, 20], abs=1)


def test_results_in_every_format_keep_numbers_and_text():
    name = '=SUM(1,"ü").npy'
    np.save(name, H)
    for suffix in ("npz", "mat", "csv"):
        cli_json("estimate", name, *ARRAY, "--noise-power", "1e-3", "--out", f"out.{suffix}")
    expected = Estimator(ula(8), UP).estimate(H, 1e-3)
    for results in (np.load("out.npz"), loadmat("out.mat", squeeze_me=True)):
        assert np.allclose(results["channel"], expected.channel, atol=1e-4)
        assert results["beams"].shape == (5, 8, 4)
        assert (str(results["source"]), int(results["format_version"])) == (name, 2)
    with open("out.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [
        complex(float(row["channel_3_real"]), float(row["channel_3_imag"])) for row in rows
    ] == pytest.approx(expected.channel[:, 3], abs=1e-4)
    assert rows[0]["source"] == "'" + name


def test_a_failed_run_leaves_input_and_old_results(folder):
    np.savez("a.npz", h=H)
    assert "overwrite the input" in cli_error("estimate", "a.npz", *ARRAY, "--out", "a.npz")
    (folder / "old.csv").write_text("kept")
    np.save("real.npy", abs(H))
    assert "phases" in cli_error("estimate", "real.npy", *ARRAY, "--out", "old.csv")
    assert (folder / "old.csv").read_text() == "kept"
    assert np.array_equal(np.load("a.npz")["h"], H)


def test_a_long_file_is_read_in_pieces():
    np.save("long.npy", np.tile(H.astype("c8")[..., None], (200, 1, 2400)))
    options = make_parser().parse_args(
        ["estimate", "long.npy", *ARRAY, "--method", "ls", "--out", "out.npz"]
    )
    tracemalloc.start()
    report = options.execute(options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert report.data["rows"] == 1000
    assert peak < 1000 * 8 * 2400 * 8 / 3
