"""IQ recordings of any signal, without gr-ccm's pilots."""

import json
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks as stock
from gnuradio import gr
from scipy.io import savemat

from gr_ccm import radio, sim
from gr_ccm.io import open_recording
from graphs import run, tag, time_tag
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


LINK = ("--array", "ula:4:0.0749", "--uplink-hz", UP)


def with_captures(name, *captures):
    with open(name) as file:
        metadata = json.load(file)
    with open(name, "w") as file:
        json.dump(metadata | {"captures": captures}, file)
    return name


@pytest.mark.parametrize("level", [1, 0.02])
@pytest.mark.parametrize("datatype", TYPES)
def test_raw_samples_show_their_format(datatype, level):
    write_raw("a", SAMPLES[:, [0]] * (level if "8" not in datatype else 1), datatype)
    assert open_recording("a", "auto").streams[0].fields["core:datatype"] == datatype


def test_raw_files_are_checked(rng):
    write_raw("a", SAMPLES[:, [0]], "ci16_le")
    assert np.allclose(
        open_recording("a", "sc16").read(0, 9), open_recording("a", "short").read(0, 9)
    )
    with pytest.raises(ValueError, match="but like ci16_le: correct --sample-format"):
        open_recording("a")
    write_raw("b", SAMPLES[:4000, [1]], "ci16_le")
    with pytest.raises(ValueError, match="differ in length"):
        open_recording(["a", "b"], "auto")
    with pytest.raises(ValueError, match="twice"):
        open_recording(["a", "./a"], "auto")
    np.frombuffer(rng.bytes(9999), "u1").tofile("c")
    with pytest.raises(ValueError, match="no known format"):
        open_recording("c", "auto")


def test_a_shells_order_is_mended_and_the_users_own_is_kept():
    names = [f"ch{channel}.dat" for channel in range(12)]
    for channel, name in enumerate(names):
        write_raw(name, np.full((9, 1), channel + 1j))
    assert open_recording(sorted(names)).read(0, 1).real.tolist() == [list(range(12))]
    assert open_recording(names[::-1]).read(0, 1).real.tolist() == [list(range(12))[::-1]]


@pytest.mark.parametrize("planar", [False, True])
def test_all_channels_in_one_raw_file_are_a_question(planar):
    write_raw("a", SAMPLES.T if planar else SAMPLES, "ci16_le")
    assert "--axes antenna,sample" in cli_error("estimate", "a", *LINK)
    report = cli_json(
        "estimate", "a", *LINK, "--axes", "antenna,sample" if planar else "sample,antenna"
    )
    assert report["azimuth_deg"] == pytest.approx([27] * 2, abs=0.5)


@pytest.mark.parametrize("options", [("--block", 4096), ("--axes", "antenna,sample")])
def test_samples_in_a_variable(options):
    savemat("a.mat", {"rx": SAMPLES.T})
    assert cli_json("estimate", "a.mat", *LINK, *options)["azimuth_deg"] == pytest.approx(
        [27] * 2, abs=0.5
    )


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(detached):
    tags = [
        time_tag(0, 5_000_000),
        time_tag(3000, 6_000_000),
        tag(0, "rx_freq", pmt.from_double(UP)),
    ]
    for channel, samples in enumerate(SAMPLES.T):
        graph = gr.top_block()
        sink = stock.file_meta_sink(
            8, f"c{channel}", 1e6, 1, stock.GR_FILE_FLOAT, True, 1000, pmt.make_dict(), detached
        )
        graph.connect(stock.vector_source_c(samples.tolist(), False, 1, tags), sink)
        run(graph)
        sink.close()
    recording = open_recording(sorted(Path().glob("c*")))
    assert np.allclose(recording.read(0, len(SAMPLES)), SAMPLES)
    assert (recording.carrier_hz, recording.stamps) == (UP, {0: 5_000_000, 3000: 6_000_000})


@pytest.mark.parametrize("mode", ["w:gz", "w:xz", "zip"])
def test_a_compressed_archive_of_a_collection(mode):
    names = [*collection(), *map(str, Path().glob("ch*"))]
    with (
        zipfile.ZipFile("a", "w", zipfile.ZIP_DEFLATED)
        if mode == "zip"
        else tarfile.open("a", mode) as packed
    ):
        for name in names:
            (packed.write if mode == "zip" else packed.add)(name, f"a/{name}")
    assert np.allclose(open_recording("a").read(50, 99), SAMPLES[50:149], atol=1e-4)


def test_the_spatial_extension_gives_order_places_and_phases():
    names, offsets_deg = [], [0, 70, -120, 200]
    for channel, letter in enumerate("cadb"):
        turned = SAMPLES[:, [channel]] * np.exp(1j * np.radians(offsets_deg[channel]))
        capture = {
            "core:sample_start": 0,
            "core:frequency": UP,
            "spatial:phase_offset": offsets_deg[channel],
            "spatial:element_geometry": [ula(4).positions_m[channel].tolist()],
        }
        names.append(
            with_captures(
                write_sigmf(letter, turned, **{"spatial:channel_index": channel}), capture
            )
        )
    assert cli_json("estimate", *sorted(names))["azimuth_deg"] == pytest.approx([27] * 2, abs=0.5)


def test_every_capture_has_its_own_carrier_and_purpose():
    carriers, source = [UP, 0.6 * UP, UP], sim.noise(RNG, (4096, 1), 0.02)
    samples = np.vstack([source * ula(4).steering(27, hz) for hz in carriers])
    captures = [
        {"core:sample_start": 4096 * index, "core:frequency": hz}
        for index, hz in enumerate(carriers)
    ]
    captures[2]["spatial:calibration"] = {"caltype": "xcorr"}
    name = with_captures(write_sigmf("a", noisy(samples, RNG, 1e-4)), *captures)
    report = cli_json("estimate", name, "--array", "ula:4:0.0749")
    assert report["azimuth_deg"][:2] == pytest.approx([27, 27], abs=0.5)
    assert (report["valid"], report["carrier_hz"][:2]) == ([True, True, False], carriers[:2])


def test_headers_between_the_samples():
    write_sigmf("a", SAMPLES)
    data = Path("a.sigmf-data").read_bytes()
    Path("a.sigmf-data").write_bytes(bytes(5) + data[:3200] + bytes(7) + data[3200:])
    captures = [
        {"core:sample_start": start, "core:header_bytes": size}
        for start, size in ((0, 5), (100, 7))
    ]
    assert np.allclose(
        open_recording(with_captures("a.sigmf-meta", *captures)).read(90, 20), SAMPLES[90:110]
    )


def test_the_recorder_writes_the_spatial_extension():
    positions = ula(4).positions_m.tolist()
    graph, sink = (
        gr.top_block(),
        radio.recording_sink("a", 4, 1e6, UP, {"array": {"positions_m": positions}}),
    )
    for channel, samples in enumerate(SAMPLES.T):
        graph.connect(stock.vector_source_c(samples.tolist()), (sink, channel))
    run(graph)
    sigmf.fromfile("a.sigmf-meta").validate()
    assert open_recording("a.sigmf-meta").array.positions_m.tolist() == positions
