import numpy as np
import pytest

from gr_ccm import Array, Scheduler, Tracker, sim
from gr_ccm.evaluation import nmse, nmse_db
from support import DOWN, UP, trained, ula


def follow(scenario, frames, rng, scheduler=None, channels=None, noise_power=0.1, **options):
    """Yields each frame's pilots, result and channels."""
    tracker = Tracker(scenario.array, UP, DOWN, **options)
    pilots = np.arange(len(scenario.users))
    for frame in range(frames):
        h = (channels or scenario.channels)(frame)
        result = tracker.update(sim.shared_pilots(h, pilots, noise_power, rng), noise_power, pilots)
        yield pilots, result, h
        pilots = scheduler.update(result) if scheduler else pilots


@pytest.mark.parametrize("method", ["adaptive", "ic-pccm"])
def test_32_users_on_8_pilots(method, rng):
    counts, errors = [], {True: [], False: []}
    for seed in range(6):
        scenario = sim.Scenario(
            ula(128), sim.random_users(32, [sim.Cluster(2)], 60, seed), UP, DOWN, seed
        )
        for shared in errors:
            for pilots, result, h in list(
                follow(scenario, 10, rng, Scheduler() if shared else None, method=method)
            )[1:]:
                errors[shared].extend(nmse(result.channel, h))
                counts += [pilots.max() + 1] * shared
    assert np.mean(counts) <= 8
    assert 10 * np.log10(np.mean(errors[True]) / np.mean(errors[False])) <= 2


@pytest.mark.parametrize(
    "array", [ula(64), Array.ura(4, 16, 0.074), Array.uca(64, 0.75)], ids=["ula", "ura", "uca"]
)
def test_sharing_works_in_both_directions_on_any_array(array, rng):
    scenario = sim.Scenario(
        array, [sim.User(azimuth, [sim.Cluster(3)]) for azimuth in (-40, 35)], UP, DOWN
    )
    frames = list(follow(scenario, 12, rng, Scheduler()))[6:]
    assert all(list(pilots) == [0, 0] for pilots, _, _ in frames)
    assert np.mean([nmse_db(result.channel, h) for _, result, h in frames]) < -15
    downlinks = [scenario.channels(frame, downlink=True) for frame in range(6, 12)]
    assert (
        np.mean(
            [
                nmse_db(trained(result, h, rng), h)
                for (_, result, _), h in zip(frames, downlinks, strict=True)
            ]
        )
        < -15
    )


def test_a_spread_out_user_keeps_a_pilot_alone(rng):
    spread = [sim.Cluster(4, offset_deg=offset) for offset in (-50, -20, 15, 45)]
    users = [sim.User(-30, [sim.Cluster(2)]), sim.User(0, spread), sim.User(25, [sim.Cluster(2)])]
    *_, (pilots, _, _) = follow(sim.Scenario(ula(128), users, UP), 8, rng, Scheduler())
    assert pilots[0] == pilots[2] != pilots[1]


@pytest.mark.parametrize("method", ["adaptive", "ic-pccm"])
def test_a_lost_user_gets_a_new_preamble(method, rng):
    places = [
        sim.Scenario(ula(128), [sim.User(-30), sim.User(azimuth)], UP) for azimuth in (30, -45)
    ]
    frames = list(
        follow(
            places[0],
            30,
            rng,
            Scheduler(),
            lambda frame: places[frame >= 10].channels(frame),
            method=method,
        )
    )
    shared = [pilots[0] == pilots[1] for pilots, _, _ in frames]
    assert all(shared[2:10])
    assert not all(shared[10:16])
    # Until then, the neighbour whose directions it jumped into must not pass for valid and right.
    for _, result, h in frames[10:]:
        assert np.all(nmse(result.channel, h)[result.valid] < 0.2)
    assert frames[-1][1].azimuth_deg == pytest.approx([-30, -45], abs=6)


def test_users_leave_and_join(rng):
    scenario, scheduler = (
        sim.Scenario(ula(128), [sim.User(-30), sim.User(0), sim.User(30)], UP),
        Scheduler(),
    )
    seen = []
    for frame, (pilots, result, _) in enumerate(follow(scenario, 16, rng, scheduler)):
        seen.append((list(pilots), list(result.valid)))
        if frame in (4, 8):
            (scheduler.leave if frame == 4 else scheduler.join)(1)
    assert seen[6] == ([0, -1, 0], [True, False, True])
    assert seen[9][0].count(seen[9][0][1]) == 1
    assert seen[15] == ([0, 0, 0], [True] * 3)


def test_groups_take_turns_when_pilots_are_few(rng):
    scenario = sim.Scenario(ula(64), [sim.User(10)] * 3, UP)
    served = np.array(
        [pilots for pilots, _, _ in follow(scenario, 7, rng, Scheduler(pilots=2))][1:]
    )
    assert served.max() == 1
    assert list((served >= 0).sum(axis=0)) == [4, 4, 4]


def test_users_never_seen_alone_cannot_share(rng):
    h = sim.Scenario(ula(32), [sim.User(-30), sim.User(30)], UP).channels()
    assert (
        not Tracker(ula(32), UP)
        .update(sim.shared_pilots(h, [0, 0], 0.1, rng), 0.1, [0, 0])
        .valid.any()
    )
