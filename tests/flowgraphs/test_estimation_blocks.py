from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import fft, gr
from hypothesis import given, settings
from hypothesis import strategies as st

from gr_ccm import METHODS, Array, Estimator, FrameFormat, Link, Tracker, blocks, sim
from gr_ccm.blocks import BEARING
from gr_ccm.evaluation import nmse_db
from graphs import data, run, source, tap
from support import DOWN, UP, clustered, noisy, outside_data, ula


def stage_by_stage(graph, link, rows):
    """The ports of the estimate, the PAS and the bearings, with a block for every stage."""
    pas = blocks.covariance_reconstructor(link)
    if link.method != "adaptive":
        angles = blocks.angle_estimator(link)
        graph.connect(rows, angles, (pas, 1))
        rows = (angles, 1)
    if link.method not in ("adaptive", "ls"):
        graph.connect(rows, rows := blocks.sbem_filter(link))
        graph.connect(angles, (rows, 1))
    graph.connect(rows, pas)
    if link.uses_covariance:
        graph.connect(rows, rows := blocks.uplink_mmse(link))
        graph.connect(pas, (rows, 1))
    return rows, (pas, 0), (pas, 1)


def through_chain(link, y, subcarriers=0, in_stages=False, **fields):
    graph = gr.top_block()
    if in_stages:
        channel, pas, bearings = stage_by_stage(graph, link, source(y, **fields))
    else:
        graph.connect(source(y, **fields), chain := blocks.estimation_chain(link, subcarriers))
        channel, pas, bearings = ((chain, port) for port in range(3))
    beamformer, dense = blocks.eigen_beamformer(link), blocks.dense_covariance(link, downlink=True)
    for block in (beamformer, dense):
        graph.connect(pas, block)
    taps = {
        "channel": tap(graph, channel, y.shape[1:]),
        "bearings": tap(graph, bearings, (link.rows,), BEARING),
        "beams": tap(graph, beamformer, (link.users, link.beams, link.antennas)),
        "covariance": tap(graph, dense, (link.users, link.antennas, link.antennas), rows=link.rows),
    }
    run(graph)
    return {name: each.take() for name, each in taps.items()}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("in_stages", [False, True])
def test_the_blocks_give_what_the_api_gives(method, in_stages, rng):
    y = noisy(clustered(ula(48), rng, 20)[0], rng).reshape(10, 2, 48)
    y[4, 1], y[6, 0, 3] = 0, np.nan
    frames = through_chain(
        Link(ula(48), UP, DOWN, method, users=2), y, 0, in_stages, noise_power=0.1
    )
    result = Estimator(ula(48), UP, DOWN, method).estimate(y, 0.1)
    assert np.allclose(data(frames["channel"]), result.channel, atol=1e-5)
    assert np.allclose(data(frames["bearings"])["azimuth_deg"], result.azimuth_deg, equal_nan=True)
    assert np.allclose(data(frames["beams"]), result.beams.swapaxes(-1, -2), atol=1e-4)
    assert np.allclose(data(frames["covariance"]), result.covariance("downlink"), atol=1e-4)
    assert [frame.number for frame in frames["channel"]] == list(range(10))
    assert np.array_equal([frame.valid for frame in frames["channel"]], result.valid)
    assert result.valid.sum() == 18


def test_memory_and_wideband_match_the_tracker(rng):
    users = [sim.User(10, [sim.Cluster(), sim.Cluster(offset_deg=30, delay_samples=4.3)])]
    scenario = sim.Scenario(ula(16), users, UP)
    y = noisy(
        np.array([scenario.channels(frame, frequencies=np.arange(36) / 64) for frame in range(6)]),
        rng,
    )
    frames = through_chain(Link(ula(16), UP, paths=4, memory=4), y, 36, noise_power=0.1)
    tracker = Tracker(ula(16), UP, paths=4, memory=4)
    assert np.allclose(
        data(frames["channel"]), [tracker.update(frame, 0.1).channel for frame in y], atol=1e-4
    )


@pytest.mark.filterwarnings("ignore:the array has grating lobes")
@pytest.mark.parametrize("method", ["adaptive", "ic-pccm"])
def test_measured_channels_give_the_same_angles(method):
    y, array = (
        np.load(outside_data("measured/kuleuven_ula8_one_subcarrier.npy")),
        Array.ula(8, 0.07),
    )
    frames = through_chain(Link(array, 2.61e9, method=method), y[:, None])
    assert np.allclose(
        data(frames["bearings"])["azimuth_deg"][:, 0],
        Estimator(array, 2.61e9, method=method).estimate(y).azimuth_deg,
    )


class TagKeeper(gr.sync_block):
    """Keeps one part of each tag, and lets go of the dictionary."""

    def __init__(self):
        super().__init__("tag keeper", [(np.complex64, 4)], None)
        self.kept, self.numbers = [], []

    def work(self, input_items, output_items):
        for tag in self.get_tags_in_window(0, 0, len(input_items[0])):
            self.numbers.append(pmt.to_python(tag.value)["frame"])
            if tag.offset % 100 == 0:
                self.kept.append(pmt.dict_ref(tag.value, pmt.intern("valid"), pmt.PMT_NIL))
        return len(input_items[0])


def test_recycled_tags_are_right_and_what_a_user_keeps_does_not_change(rng):
    y = noisy(np.ones((12_000, 4)), rng)
    y[::100] = 0
    graph, keeper = gr.top_block(), TagKeeper()
    graph.connect(source(y), chain := blocks.estimation_chain(Link(ula(4), UP, method="sbem")))
    graph.connect(chain, keeper)
    run(graph)
    assert keeper.numbers == list(range(len(y)))
    assert [pmt.s32vector_ref(valid, 0) for valid in keeper.kept] == [0] * 120


def test_blocks_plan_their_ffts_safely_beside_gnu_radios(rng):
    def plan(size):
        fft.fft_vcc(size + 200, True, [])
        return Estimator(ula(size), UP, DOWN).estimate(ula(size).steering(20, UP)).azimuth_deg

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(plan, range(41, 57))) == pytest.approx([20] * 16, abs=0.1)


def test_a_tag_for_another_link_is_a_fault(rng):
    y = noisy(np.ones((2, 2, 8)), rng)
    frames = through_chain(Link(ula(8), UP, users=2), y, noise_power=np.ones(3, "f4"))["channel"]
    assert all("same link" in frame.fault and not frame.valid.any() for frame in frames)


def ls_estimates(link, frame_format, scenario, snr_db, frames=20, chunk=None, vector=True):
    graph, channel = gr.top_block(), blocks.simulated_channel(scenario, frame_format, False, snr_db)
    for user in range(link.users):
        graph.connect(blocks.pilot_transmitter(frame_format, user, frames), (channel, user))
    cutter = stock.copy(8 * link.antennas)
    if chunk:
        cutter.set_max_noutput_items(chunk)
    estimator = blocks.ls_estimator(link, frame_format, vector)
    graph.connect(channel, cutter)
    if vector:
        graph.connect(cutter, estimator)
    else:
        splitter = stock.vector_to_streams(8, link.antennas)
        graph.connect(cutter, splitter)
        for antenna in range(link.antennas):
            graph.connect((splitter, antenna), (estimator, antenna))
    estimates, truth = (
        tap(graph, estimator, (link.users, link.antennas, frame_format.values)),
        stock.vector_sink_c(link.antennas),
    )
    graph.connect((channel, 1), truth)
    run(graph)
    taken = estimates.take()
    return taken, np.reshape(truth.data(), data(taken).shape)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"subcarriers": 48},
        {"subcarriers": 96, "comb": 4},
        {"subcarriers": 96, "cyclic_shifts": 4},
        {"subcarriers": 48, "comb": 8, "cyclic_shifts": 2},
    ],
    ids=str,
)
def test_ls_parts_the_pilots_and_measures_the_noise(options):
    link = Link(ula(8), UP, users=10)
    frame_format = FrameFormat(link, **options)
    clusters = (
        [sim.Cluster(delay_samples=0.6), sim.Cluster(offset_deg=20, delay_samples=3.3)]
        if options
        else [sim.Cluster(30)]
    )
    scenario = sim.Scenario(ula(8), sim.random_users(10, clusters), UP)
    frames, truth = ls_estimates(link, frame_format, scenario, 20)
    assert np.mean([frame.info["noise_power"] for frame in frames]) == pytest.approx(0.01, rel=0.1)
    error = np.mean(abs(data(frames) - truth) ** 2)
    # Parting cyclic shifts also drops the noise at the other shifts' delays.
    assert error < 0.01 if "cyclic_shifts" in options else error == pytest.approx(0.01, rel=0.1)


def test_the_truth_port_carries_the_scenarios_channel():
    link, scenario = Link(ula(8), UP), sim.Scenario(ula(8), [sim.User(20)], UP)
    frames, truth = ls_estimates(link, FrameFormat(link), scenario, 80, 3)
    assert np.allclose(truth[..., 0], [scenario.channels(frame) for frame in range(3)], atol=1e-5)
    assert nmse_db(data(frames), truth) < -70
    assert [frame.time_s for frame in frames] == pytest.approx([0, 0.02, 0.04])


@settings(max_examples=12)
@given(st.integers(1, 200), st.booleans())
def test_the_cut_of_the_stream_does_not_matter(chunk, vector):
    link = Link(ula(4), UP, users=2)
    arguments = (link, FrameFormat(link), sim.Scenario(ula(4), sim.random_users(2), UP), 10)
    assert np.array_equal(
        data(ls_estimates(*arguments, chunk=chunk, vector=vector)[0]),
        data(ls_estimates(*arguments)[0]),
    )


def test_stock_blocks_can_read_output_and_tags(rng):
    link, graph, sink = Link(ula(8), UP, method="ic-pccm"), gr.top_block(), stock.vector_sink_f(8)
    graph.connect(
        source(noisy(ula(8).steering([[25.0]], UP), rng, 1e-3)), blocks.angle_estimator(link), sink
    )
    run(graph)
    assert sink.data()[0] == pytest.approx(25, abs=0.5)
    fields = pmt.to_python(sink.tags()[0].value)
    assert fields["frame"] == 0
    assert list(fields["valid"]) == [1]
    assert fields["noise_power"][0] < 0.01


LINK = Link(ula(8), UP)
FORMAT = FrameFormat(LINK)
REFUSED = {
    "user": lambda: blocks.pilot_transmitter(FORMAT, 1),
    "bits": lambda: blocks.training_receiver(FORMAT, 0, 9),
    "beams": lambda: blocks.training_transmitter(Link(ula(8), UP, beams=2), FORMAT),
    "snr_db": lambda: blocks.simulated_channel(
        sim.Scenario(ula(8), [sim.User()], UP), FORMAT, snr_db=np.nan
    ),
    "scheduling": lambda: blocks.adma_scheduler(LINK, FORMAT),
    "timeout_s": lambda: blocks.downlink_mmse(LINK, timeout_s=np.nan),
    "beam_limit": lambda: blocks.eigen_beamformer(LINK).set_beam_limit(5),
    "memory": lambda: blocks.covariance_reconstructor(LINK).set_memory(2),
    "antennas": lambda: blocks.frame_joiner(LINK, [4, 3]),
    "tolerance_deg": lambda: blocks.chain_health(LINK, 1, -1),
    "256 MiB": lambda: blocks.dense_covariance(Link(ula(1024), UP, users=64)),
}


@pytest.mark.parametrize("name", REFUSED)
def test_blocks_refuse_by_name(name):
    with pytest.raises(ValueError, match=name):
        REFUSED[name]()


def test_set_memory_reaches_the_search_for_delays(rng):
    ramps = np.exp(-2j * np.pi * np.outer([1.3, 5.6], np.arange(32)) / 64)
    gains = np.exp(2j * np.pi * rng.random((12, 2)))
    frames = noisy(np.einsum("fp,pm,pk->fmk", gains, ula(8).steering([20, -25], UP), ramps), rng, 1)

    def estimates(memory, lowered=None):
        graph, chain = (
            gr.top_block(),
            blocks.estimation_chain(Link(ula(8), UP, memory=memory, paths=4), 32),
        )
        chain.set_memory(lowered or memory)
        graph.connect(source(frames, noise_power=1.0), chain)
        output = tap(graph, chain, (1, 8, 32))
        run(graph)
        return data(output.take())

    assert np.allclose(estimates(8, 1), estimates(1), atol=1e-3)
    assert not np.allclose(estimates(8), estimates(1), atol=0.1)
