"""IQ recordings of any signal, without gr-ccm's pilots."""

import json
import tarfile

import numpy as np
import pytest

from gr_ccm import sim
from gr_ccm.io import open_recording
from support import UP, cli_error, cli_json, noisy, ula

pytestmark = pytest.mark.usefixtures("folder")
RNG = np.random.default_rng(2)
SAMPLES = noisy(np.outer(sim.noise(RNG, (8192,), 0.02), ula(4).steering(27, UP)), RNG, 1e-3)
# Datatype: the type of one part, full scale, and the value of zero.
TYPES = {
    "cf32_le": ("<f4", 1, 0),
    "cf64_le": ("<f8", 1, 0),
    "cf32_be": (">f4", 1, 0),
    "ci16_le": ("<i2", 2**15, 0),
    "ci16_be": (">i2", 2**15, 0),
    "ci8": ("i1", 128, 0),
    "cu8": ("u1", 128, 128),
}


def write_raw(path, samples, datatype="cf32_le"):
    kind, scale, zero = TYPES[datatype]
    parts = np.ascontiguousarray(samples).view(float) * scale + zero
    (parts if scale == 1 else parts.round()).astype(kind).tofile(path)


def write_sigmf(name, samples, datatype="cf32_le", encoding="utf-8", **fields):
    write_raw(f"{name}.sigmf-data", samples, datatype)
    common = {
        "core:datatype": datatype,
        "core:num_channels": samples.shape[1],
        "core:sample_rate": 1e6,
        "core:version": "1.0.0",
    }
    with open(f"{name}.sigmf-meta", "w", encoding=encoding) as file:
        json.dump(
            {
                "global": common | fields,
                "captures": [{"core:sample_start": 0, "core:frequency": UP}],
                "annotations": [],
            },
            file,
        )
    return f"{name}.sigmf-meta"


def archive():
    write_sigmf("a", SAMPLES)
    with tarfile.open("b.sigmf", "w", format=tarfile.PAX_FORMAT) as file:
        for suffix in ("data", "meta"):
            file.add(f"a.sigmf-{suffix}", f"b/b.sigmf-{suffix}")
    return ["b.sigmf"]


def collection():
    for channel in range(4):
        write_sigmf(f"ch{channel}", SAMPLES[:, [channel]], "ci16_le")
    with open("all.sigmf-collection", "w") as file:
        json.dump(
            {
                "collection": {
                    "core:version": "1.0.0",
                    "core:streams": [{"name": f"ch{channel}", "hash": ""} for channel in range(4)],
                }
            },
            file,
        )
    return ["all.sigmf-collection"]


def raw_files():
    for channel in range(4):
        write_raw(f"ch{channel}.dat", SAMPLES[: len(SAMPLES) - channel, [channel]])
    return [f"ch{channel}.dat" for channel in range(4)]


@pytest.mark.parametrize("datatype", TYPES)
def test_every_sample_type(datatype):
    assert np.allclose(
        open_recording(write_sigmf("a", SAMPLES, datatype)).read(100, 50),
        SAMPLES[100:150],
        atol=0.006,
    )


@pytest.mark.parametrize(
    "make", [lambda: [write_sigmf("a", SAMPLES, encoding="utf-16")], archive, collection, raw_files]
)
def test_every_form_gives_the_angle(make):
    report = cli_json(
        "estimate", *make(), "--array", "ula:4:0.0749", "--uplink-hz", "2000 MHz", "--block", 2000
    )
    assert report["azimuth_deg"] == pytest.approx([27] * 4, abs=0.5)


def test_what_cannot_be_read_is_named(folder):
    assert "has 4 channels" in cli_error(
        "estimate", write_sigmf("a", SAMPLES), "--array", "ula:8:0.07"
    )
    with pytest.raises(ValueError, match="upgrade"):
        open_recording(write_sigmf("a", SAMPLES, **{"ccm:version": 2}))
    with pytest.raises(ValueError, match="complex"):
        open_recording(write_sigmf("a", SAMPLES, **{"core:datatype": "rf32_le"}))
    with pytest.raises(ValueError, match="not aligned"):
        open_recording(
            [write_sigmf("a", SAMPLES), write_sigmf("b", SAMPLES, **{"core:sample_rate": 2e6})]
        )
    with pytest.raises(ValueError, match="no samples"):
        open_recording(write_sigmf("a", SAMPLES[:0]))
    (folder / "a.sigmf-meta").write_text('{"global":')
    with pytest.raises(ValueError, match="not a valid recording"):
        open_recording("a.sigmf-meta")
