"""Every pair of features on every source. A pair that makes no sense is refused with its reason."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import gr

from gr_ccm import METHODS, Array, IgnoredOptionWarning, Link, Scheduler, Tracker, radio, sim
from gr_ccm.calibration import from_traffic
from gr_ccm.cli.main import main
from gr_ccm.evaluation.air import CARRIER_HZ, Air
from gr_ccm.evaluation.loopback import run_loopback
from gr_ccm.evaluation.loopback_settings import LoopbackSettings
from gr_ccm.evaluation.virtual_loopback import run_virtual_loopback
from gr_ccm.io import load_response_table
from gr_ccm.io.arrays import table_of
from graphs import run
from support import noisy

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore:ranges are not known"),
]

FEATURES = ("wideband", "shared", "fdd", "slants", "patterns", "near", "memory", "learning")
ADAPTIVE_ONLY = ("slants", "near", "memory")
PAIRS = [
    *combinations(FEATURES, 2),
    *((feature, method) for method in METHODS for feature in FEATURES),
]
SENSIBLE = [pair for pair in PAIRS if not (pair[0] in ADAPTIVE_ONLY and pair[1] in METHODS[1:])]
SNR_DB, RANGE_M, FRAMES = 20, 4, 40
# The users of this seed are at 46° and −29°.
SEED = 10


def settings_for(features, places=16, frames=FRAMES):
    method = next((name for name in METHODS if name in features), "adaptive")
    options = {"method": method}
    options |= {"memory": 8} if "memory" in features else {}
    options |= {"nearest_m": 2} if "near" in features else {}
    array = Array.ura(
        1,
        places,
        0.06,
        dual_polarised="slants" in features,
        pattern="tr38901" if "patterns" in features else None,
    )
    has_covariance = Link(array, CARRIER_HZ, method=method).uses_covariance
    return LoopbackSettings(
        array,
        users=1 + ("shared" in features),
        frames=frames,
        snr_db=SNR_DB,
        uplink_hz=CARRIER_HZ,
        downlink_hz=2.5e9 if "fdd" in features else None,
        link_options=options,
        half_width_deg=2,
        subcarriers=48 * ("wideband" in features),
        wideband_beams=24
        * ("wideband" in features and has_covariance and "learning" not in features),
        range_m=RANGE_M if "near" in features else None,
        seed=SEED,
    )


def limit_db(features):
    """The paper's window cuts off a part of any channel. `adaptive` must beat LS at any SNR."""
    return -SNR_DB if settings_for(features).link().locates_users else -9


def chains_of(array):
    return np.exp(2j * np.pi * np.random.default_rng(1).random(array.antennas))


def error_db(found, truth, learnt):
    """Of [row, antenna, value]. What is `learnt` leaves each antenna a constant factor."""
    if learnt:
        found = (
            found
            * (np.sum(truth * found.conj(), (0, 2)) / np.sum(abs(found) ** 2, (0, 2)))[:, None]
        )
    return 10 * np.log10(np.sum(abs(found - truth) ** 2) / np.sum(abs(truth) ** 2))


def learnt_and_tracked(features, rng):
    """The NumPy API behind unknown chains, since the simulated loopback has none."""
    settings = settings_for(features)
    array, scenario, noise_power = settings.array, settings.scenario(), 10 ** (-SNR_DB / 10)
    band = np.arange(48) / 64 if settings.subcarriers else [0]
    truth = np.array([scenario.channels(frame, False, band) for frame in range(2 * FRAMES)])
    heard = truth * chains_of(array)[:, None]
    rows = noisy(heard, rng, noise_power).reshape(-1, *heard.shape[2:])
    heard /= from_traffic(rows, array, CARRIER_HZ, noise_power).gains[:, None]
    tracker = Tracker(
        array, CARRIER_HZ, settings.downlink_hz, paths=6, **{"memory": 1} | settings.link_options
    )
    scheduler, pilots, found = Scheduler(), range(settings.users), []
    for frame in heard[:FRAMES]:
        result = tracker.update(
            sim.shared_pilots(frame, pilots, noise_power, rng), noise_power, pilots
        )
        found.extend(result.channel)
        pilots = scheduler.update(result)
    return error_db(np.array(found), np.concatenate(truth[:FRAMES]), True), max(pilots) + 1


@pytest.mark.parametrize("pair", SENSIBLE, ids="+".join)
def test_in_the_simulator(pair, rng):
    if "learning" in pair:
        error, pilots = learnt_and_tracked(pair, rng)
        assert (error < limit_db(pair) - 1, pilots) == (True, 1), error
        return
    figures = run_loopback(settings_for(pair, 32), timeout_s=60).figures
    assert figures["invalid"] == 0
    assert figures["pilots"] < 1.6  # for two users, who begin on a pilot each
    assert figures["uplink_nmse_db"] < limit_db(pair) - 2
    assert figures["downlink_nmse_db"] < (-1 if "cs" in pair else -7)
    if "near" in pair:
        assert figures["range_m"] == pytest.approx([RANGE_M] * len(figures["range_m"]), rel=0.25)


def recorded(features):
    """Returns the true channels of the recording air.sigmf-meta."""
    settings = settings_for(features)
    scenario, array = settings.scenario(), settings.array
    wideband = {"subcarriers": 48} if settings.subcarriers else {}
    air = Air(array, SNR_DB, users=settings.users, frames=FRAMES, **wideband)
    for user, truth in enumerate(scenario.users):
        delays = np.array(truth.delays_samples)
        band = np.arange(16) / 16
        responses = [scenario.channels(frame, False, band)[user].T for frame in range(FRAMES)]
        paths = np.linalg.pinv(np.exp(-2j * np.pi * np.outer(band, delays))) @ responses
        air.send(paths * (chains_of(array) if "learning" in features else 1), delays, user=user)
    air.add_noise()
    link = {"uplink_hz": CARRIER_HZ, "users": settings.users, **settings.link_options}
    setup = {
        "array": table_of(array),
        "link": link | ({"downlink_hz": 2.5e9} if settings.downlink_hz else {}),
        "frame": {
            "period_s": air.format.period_s,
            "scheduling": "live" if "shared" in features else "fixed",
            **wideband,
        },
    }
    graph, sink = gr.top_block(), radio.recording_sink("air", len(array), 1e6, CARRIER_HZ, setup)
    for channel, samples in enumerate(air.samples):
        graph.connect(stock.vector_source_c(samples), (sink, channel))
    run(graph)
    return air.truth[:, 0] / (chains_of(array)[:, None] if "learning" in features else 1)


def estimate(features, monkeypatch):
    # The command takes over the signals, which are the test run's.
    monkeypatch.setattr("signal.signal", lambda *_: None)
    learning = ["--self-calibrate"] * ("learning" in features)
    return main(["estimate", "air.sigmf-meta", "--out", "out.npz", "--json", *learning])


def covering(pairs, conflicts):
    """A few sets of features that hold all of the pairs, and none of the conflicts."""
    sets = []
    for pair in pairs:
        for chosen in (*sets, set()):
            joined = chosen | set(pair)
            if len(joined & set(METHODS)) < 2 and not any(
                set(each) <= joined for each in conflicts
            ):
                sets += [chosen] * (not chosen)
                chosen |= joined
                break
    assert all(any(set(pair) <= chosen for chosen in sets) for pair in pairs)
    return [sorted(chosen) for chosen in sets]


SENSELESS = [pair for pair in PAIRS if pair not in SENSIBLE]


@pytest.mark.parametrize(
    "features",
    covering(
        [pair for pair in SENSIBLE if "shared" not in pair],
        [*SENSELESS, ("adaptive", "memory", "learning")],
    ),
    ids="+".join,
)
def test_in_a_recording(features, monkeypatch, capsys):
    truth = recorded(features)
    status, said = estimate(features, monkeypatch), capsys.readouterr()
    assert status == 0, said.err
    report, results = json.loads(said.out), np.load("out.npz")
    valid = results["valid"][:FRAMES]
    assert valid.sum() >= FRAMES - 2, report["faults"]
    found, truth = results["channel"][:FRAMES].reshape(truth.shape)[valid], truth[valid]
    # Magnitudes, since a receiver knows neither a frame's phase and timing, nor a learnt ramp.
    assert error_db(abs(found), abs(truth), "learning" in features) < limit_db(features) - 4
    if "near" in features:
        ranges = results["range_m"][:FRAMES][valid]
        assert np.isnan(ranges).all() if "learning" in features else 3 < np.median(ranges) < 6


@pytest.mark.realtime
@pytest.mark.parametrize(
    "features",
    covering(
        # Learning takes long, and does not involve the method.
        [pair for pair in SENSIBLE if pair[0] != "learning"],
        [*SENSELESS, ("near", "learning", "slants")],
    ),
    ids="+".join,
)
def test_on_the_virtual_usrp(features):
    """Two users are scheduled live. On so small an array they keep a pilot each."""
    settings = settings_for(features, 4 if "slants" in features else 8, 25)
    figures = run_virtual_loopback(settings, self_calibrate="learning" in features).figures
    assert max(figures["invalid"], figures["invalid_downlink"]) <= 3, figures["fault"]
    assert figures["uplink_nmse_db"] < (-15 if settings.link().locates_users else -9)
    assert figures["downlink_nmse_db"] < (-3 if "cs" in features else -8)


@pytest.mark.realtime
@pytest.mark.alone
def test_a_large_virtual_array_shares_a_pilot():
    settings = settings_for(["shared", "wideband", "fdd", "patterns", "memory"], 32)
    figures = run_virtual_loopback(settings).figures
    assert figures["pilots"] < 1.3
    assert max(figures["uplink_nmse_db"], figures["downlink_nmse_db"]) < -10


@pytest.mark.realtime
def test_the_virtual_usrp_has_a_measured_pattern():
    azimuths, plain = np.arange(-90, 91, 3), Array.ula(4, 0.06)
    coupling = np.eye(4) + 0.3j * (np.eye(4, k=1) + np.eye(4, k=-1))
    response = plain.steering(azimuths, CARRIER_HZ) @ coupling
    np.savez("table.npz", response=response, carriers_hz=CARRIER_HZ, azimuth_deg=azimuths)
    array = Array(plain.positions_m, pattern=load_response_table("table.npz"))
    settings = replace(settings_for([], frames=25), array=array)
    assert run_virtual_loopback(settings).figures["uplink_nmse_db"] < -13


@pytest.mark.parametrize("pair", SENSELESS, ids="+".join)
def test_what_only_the_adaptive_method_has(pair):
    with pytest.raises((ValueError, IgnoredOptionWarning), match="adaptive"):
        settings_for(pair).link()


def test_a_recording_has_no_shared_pilots(monkeypatch, capsys):
    recorded(["shared"])
    assert estimate([], monkeypatch) == 1
    assert "a recording holds no schedule" in capsys.readouterr().err


def test_learning_needs_antennas_that_are_alike(rng):
    circle = Array.uca(8, 0.08, pattern="tr38901")
    with pytest.raises(ValueError, match="a pattern would pass for a chain's gain"):
        from_traffic(sim.noise(rng, (64, 8), 1), circle, CARRIER_HZ)
