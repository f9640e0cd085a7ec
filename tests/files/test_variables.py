"""Variables as MATLAB, Octave, Sionna and spreadsheets write them, and what their axes are."""

import gzip
import pickle
import wave
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from gr_ccm.io import open_csi
from gr_ccm.io.containers import open_variables
from gr_ccm.io.formats import hdf5
from support import UP, cli_error, cli_json, noisy, ula

pytestmark = pytest.mark.usefixtures("folder")
AZIMUTHS = [-40.0, 12.0, 33.0]
H = noisy(ula(8).steering(AZIMUTHS, UP), np.random.default_rng(0), 1e-3)
WIDE = H[:, :, None] * np.exp(-0.4j * np.arange(12))
ARRAY = ("--array", "ula:8:74.9481mm", "--uplink-hz", "2G")


def read(path, antennas=8, **options):
    return np.concatenate(list(open_csi(path, antennas, **options).pieces())).squeeze()


def compound(values):
    return np.rec.fromarrays([values.T.real, values.T.imag], names="real,imag")


def cells(items):
    held = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        held[0, index] = item
    return held


def matlab_73(kind):
    with h5py.File("a", "w", userblock_size=512) as file:
        if kind == "struct":
            file.create_group("s").attrs["MATLAB_class"] = np.bytes_("struct")
        names = ["s/H"] if kind == "struct" else [f"#refs#/{name}" for name in "cab"]
        for name, values in zip(names, [H] if kind == "struct" else H[:, :, None], strict=True):
            file[name] = compound(values)
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        if kind == "cell":
            file.create_dataset(
                "H", data=[[file[name].ref] for name in names], dtype=h5py.ref_dtype
            )


def octave():
    with h5py.File("a", "w") as file:
        file["H/type"], file["H/value"] = np.bytes_("complex matrix"), compound(H)
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)


def text(header, cell, delimiter=","):
    with open("a", "w") as file:
        file.write(header + "".join(delimiter.join(map(cell, row)) + "\n" for row in H))


def npz(**variables):
    with open("a", "wb") as file:
        np.savez(file, **variables)


def mat(**variables):
    savemat("a", variables, appendmat=False)


WRITERS = {
    "struct": lambda: mat(data={"H": H, "fc": UP, "note": "roof"}),
    "cells": lambda: mat(H=cells(H[:, :, None])),
    "cells of structs": lambda: mat(site={"user": cells([{"channel": row} for row in H])}),
    "7.3 struct": lambda: matlab_73("struct"),
    "7.3 cells": lambda: matlab_73("cell"),
    "Octave": octave,
    "two parts": lambda: npz(H_re=H.real, H_im=H.imag),
    "parts in front": lambda: npz(real_csi=H.real, imag_csi=H.imag),
    "an axis of parts": lambda: npz(x=np.stack([H.real, H.imag], -1)),
    "savetxt": lambda: np.savetxt("a", H),
    "writematrix": lambda: text("", lambda x: f"{x.real}{x.imag:+}i"),
    "spaced": lambda: text("", lambda x: f"{x.real} {'+-'[int(x.imag < 0)]} {abs(x.imag)}i"),
    "decimal commas": lambda: text("", lambda x: f"{x.real}{x.imag:+}j".replace(".", ","), ";"),
    "columns of parts": lambda: text(
        ",".join(f"Re{m},Im{m}" for m in range(8)) + "\n", lambda x: f"{x.real},{x.imag}"
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_is_known_by_its_content(name):
    WRITERS[name]()
    assert np.allclose(read("a"), H)


def test_fields_go_by_matlabs_names():
    matlab_73("struct")
    assert np.array_equal(read("a", variable="s.H"), read("a", variable="/s/h"))
    mat(H=cells([H, H[:2]]))
    assert np.array_equal(read("a", variable="H{2}"), H[:2])


@pytest.mark.parametrize(
    ("values", "axes"),
    [
        (WIDE.reshape(3, 1, 8, 1, 1, 1, 12), None),
        (WIDE.reshape(3, 1, 8, 1, 1, 1, 12), "frame,antenna,subcarrier"),
        (WIDE.transpose(1, 2, 0), "antenna,subcarrier,frame,user"),
        (WIDE.reshape(3, 2, 4, 12), "frame,antenna,antenna,subcarrier"),
        (WIDE.reshape(3, 2, 4, 12).swapaxes(1, 2), "batch,column,row,tone"),
    ],
)
def test_axes(values, axes):
    np.save("a.npy", values)
    assert np.array_equal(read("a.npy", axes=axes), WIDE)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"h": np.vstack([H, H, H[:2]])}, "several ways"),
        ({"h": WIDE[:, :, :8]}, "several ways"),
        ({"h": WIDE.swapaxes(1, 2)}, "several ways"),
        ({"h": H, "h_true": H}, "--variable; those that fit are h .*, h_true"),
        ({"R": H.T @ H.conj()}, "Hermitian"),
        ({"R": WIDE @ WIDE.conj().swapaxes(1, 2)}, "Hermitian"),
    ],
)
def test_two_readings_are_a_question(variables, words):
    npz(**variables)
    with pytest.raises(ValueError, match=words):
        read("a")


def sound():
    with wave.open("a", "wb") as file:
        file.setparams((2, 2, 48000, 0, "NONE", ""))
        file.writeframes(bytes(400))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"# Created by Octave 8.4.0\n# name: H\n", "save -v7"),
        (b"Octave-1-L\0", "save -v7"),
        (pickle.dumps(H), "never loaded"),
        (b"\xd4\xc3\xb2\xa1" + bytes(99), "csiread"),
        ((b"\0\xd5\xbb" + bytes(212)) * 3, "Intel 5300"),
        (b"\x5a\xb9\xf7\x2b" + bytes(2000), "KrakenSDR"),
        (gzip.compress(b"samples"), "unpack it"),
        (None, "sigmf_convert"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named_with_their_cure(content, words, folder):
    (folder / "a").write_bytes(content) if content else sound()
    assert words in cli_error("estimate", "a", *ARRAY)


def test_compressed_hdf5_is_unpacked_once(monkeypatch):
    values = np.tile(WIDE, (2000, 1, 1)).astype("c8")
    with h5py.File("a", "w") as file:
        file.create_dataset("H", data=values, chunks=(len(values), 1, 5), compression="gzip")
    calls, unpacked = [], hdf5._unpacked
    monkeypatch.setattr(hdf5, "VALUES_PER_COPY", 70_000)
    monkeypatch.setattr(hdf5, "_unpacked", lambda dataset: calls.append(1) or unpacked(dataset))
    assert np.array_equal(read("a"), values)
    assert len(calls) == 1


def test_the_file_gives_its_own_array_and_carrier_and_says_so():
    mat(H=H, fc=UP, positions=ula(8).positions_m.T)
    report = cli_json("estimate", "a")
    assert report["azimuth_deg"] == pytest.approx(AZIMUTHS, abs=0.5)
    assert report["understood"] == [
        "H in a (MATLAB), as 3 frames × 8 antennas.",
        "8 antennas from the file, at 2000 MHz from the file.",
    ]


def test_several_files_are_so_many_inputs_in_their_numbers_order():
    for number, row in zip((1, 2, 10), H, strict=True):
        np.save(f"take{number}.npy", row)
    report = cli_json("estimate", "take1.npy", "take10.npy", "take2.npy", *ARRAY)
    assert report["azimuth_deg"] == pytest.approx(AZIMUTHS, abs=0.5)
    assert report["file"] == [0, 1, 2]


def test_a_panel_that_is_transposed_is_refused():
    np.save("a.npy", H.reshape(3, 4, 2))
    options = ("--array", "ura:2x4:0.07", "--uplink-hz", UP, "--axes", "frame,antenna,antenna")
    assert "name the axes column and row" in cli_error("estimate", "a.npy", *options)


def test_only_numbers_are_variables():
    mat(s={"name": "roof", "empty": np.zeros(0), "gain": 2.0})
    assert open_variables(Path("a"))["s.gain"].read() == 2
