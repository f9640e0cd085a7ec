"""Spectra on even axes: in plots, and for stock sinks."""

import gc
import weakref

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import gr
from hypothesis import given
from hypothesis import strategies as st

from gr_ccm import Array, Estimator, Link, blocks, sim
from gr_ccm.pictures import AngleAxes, AngleDelay, resampled
from graphs import run, source
from support import DOWN, HALF_WAVE, UP, noisy, ula

PANEL, CIRCLE = Array.ura(8, 8, HALF_WAVE), Array.uca(24, 3.8 * HALF_WAVE)
SOLID = Array(np.random.default_rng(0).uniform(0, 4 * HALF_WAVE, (24, 3)))


@given(st.integers(2, 300), st.integers(2, 300), st.integers(0, 99))
def test_resampling_keeps_the_power(cells, points, seed):
    rng = np.random.default_rng(seed)
    powers, angles = rng.random(cells), np.degrees(np.arcsin(np.linspace(-0.6, 0.6, cells)))
    assert resampled(powers, angles, np.linspace(-90, 90, points)).sum() == pytest.approx(
        powers.sum()
    )


@pytest.mark.parametrize(
    ("array", "azimuth_deg", "elevation_deg"),
    [(PANEL, -40, 25), (CIRCLE, 130, 40), (SOLID, -120, -30)],
)
def test_a_map_has_one_peak_where_the_user_is(array, azimuth_deg, elevation_deg, rng):
    y = noisy(array.steering(azimuth_deg, UP, elevation_deg), rng, 0.01)
    result = Estimator(array, UP).estimate(y, 0.01)
    axes = AngleAxes(result.link)
    picture, profile = axes.map(result.pas), axes.profile(result.pas)
    row, column = np.unravel_index(picture.argmax(), picture.shape)
    assert (axes.angles_deg[column], axes.elevations_deg[row]) == pytest.approx(
        (azimuth_deg, elevation_deg), abs=5
    )
    assert picture.sum() == pytest.approx(result.pas.sum(), rel=1e-3)
    assert np.all(np.diff(np.flatnonzero(profile > 0.05 * profile.max())) == 1)


def test_an_upright_line_shows_elevation(rng):
    array = Array.ura(16, 1, HALF_WAVE)
    result = Estimator(array, UP).estimate(noisy(array.steering(0, UP, 30), rng, 0.01), 0.01)
    axes = AngleAxes(result.link)
    assert axes.label.startswith("Elevation")
    assert axes.angles_deg[axes.profile(result.pas).argmax()] == pytest.approx(30, abs=1)


def test_a_path_shows_at_its_angle_and_delay():
    indices = np.r_[-48:0:2, 2:49:2]
    channel = np.outer(ula(16).steering(-20, UP), np.exp(-2j * np.pi * indices * 30e3 * 2.5e-6))
    scan = AngleDelay(Link(ula(16), UP), indices, 30e3)
    picture = scan.map(channel[None])
    row, column = np.unravel_index(picture.argmax(), picture.shape)
    assert (scan.delays[row], scan.axes.angles_deg[column]) == pytest.approx((2.5, -20), abs=0.1)


@pytest.mark.parametrize(("array", "subcarriers"), [(ula(16), 0), (PANEL, 0), (CIRCLE, 48)])
def test_a_result_plots_itself(array, subcarriers, folder, rng):
    h = sim.Scenario(array, [sim.User(25), sim.User(-10), sim.User(0)], UP).channels(
        frequencies=np.arange(subcarriers) / 128 if subcarriers else 0
    )
    y = noisy(h, rng) * 1e-20
    y[2] = 0
    estimator = Estimator(array, UP, DOWN)
    result = (estimator.estimate_wideband if subcarriers else estimator.estimate)(y, 1e-41)
    spectrum, second, patterns, *_ = result.plot("result.png").axes
    assert (folder / "result.png").stat().st_size > 10_000
    assert second.get_title() == ("Angle and delay" if subcarriers else "Users")
    assert len(patterns.lines) == 2
    if spectrum.lines:
        angles, levels = spectrum.lines[0].get_data()
        assert angles[levels.argmax()] == pytest.approx(25, abs=6)
    else:
        assert spectrum.get_ylabel().startswith("Elevation")
    with pytest.raises(ValueError, match="none of these rows is valid"):
        result.plot("other.png", rows=2)


def test_stock_sinks_get_even_azimuths_and_no_tags(rng):
    link = Link(ula(32), UP, users=2, tracking=False)
    y = noisy(np.tile(link.array.steering([-40, 25], UP), (5, 1, 1)), rng, 0.01)
    y[3, 1] = 0
    graph, chain = gr.top_block(), blocks.estimation_chain(link)
    spectra, azimuths = stock.vector_sink_f(121), stock.vector_sink_f()
    graph.connect(source(y, noise_power=0.01), chain)
    graph.connect((chain, 1), blocks.pas_spectrum(link, 1, -60, 1, 121), spectra)
    graph.connect((chain, 2), blocks.bearing_stream(link, 1), azimuths)
    run(graph)
    assert -60 + np.argmax(spectra.data()[:121]) == 25
    assert azimuths.data() == pytest.approx([25, 25, 25, np.nan, 25], abs=0.2, nan_ok=True)
    assert (len(spectra.tags()), len(azimuths.tags())) == (0, 0)


def test_a_python_block_lives_as_long_as_its_flowgraph():
    link, graph = Link(ula(4), UP), gr.top_block()
    block = blocks.bearing_stream(link)
    graph.connect(stock.null_source(32), block, stock.null_sink(4))
    alive = weakref.ref(block)
    del block
    for connected in (True, False):
        blocks.bearing_stream(link)
        gc.collect()
        assert (alive() is not None) == connected
        graph.disconnect_all()
