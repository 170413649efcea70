import asyncio
import sqlite3
from contextlib import closing

import pytest

from common.errors import InputError
from common.minutes import Span
from controller.daemon.state.clock import Clock, Moment
from controller.daemon.state.private import ensure_token, private_folder, read_token
from controller.daemon.state.progress import Progress
from controller.daemon.state.store import Store
from controller.loop.stored_plans import for_storage
from controller.planning.plan import Plan
from controller.planning.planner import make_plan
from emulation.simulator.epochs import epochs
from emulation.simulator.source import situation_at
from tests.support import samples
from tests.support.daemon import DENVER, WORLD, daemon, feed
from tests.support.networks import world_of


def test_settings_and_feeds_outlive_a_restart(tmp_path):
    async def scenario():
        async with daemon(tmp_path / "state") as (before, client):
            await feed(client, samples.plain().encode(), router="Denver")
            await client.patch("/api/v1/settings", json={"routing.alpha": 0.9})
        async with daemon(tmp_path / "state") as (after, _):
            assert after.controls.scenario.routing.alpha == 0.9
            assert after.feeds.traces() == before.feeds.traces()
            assert (
                after.feeds.climate.supply_w(12)[DENVER]
                == before.feeds.climate.supply_w(12)[DENVER]
            )

    asyncio.run(scenario())


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["green", "redirect"])
def test_a_saved_plan_leads_to_the_same_next_plan(placement):
    damped = {"sleep": {"policy": "consolidate", "min_state_hours": 4}}
    world = world_of(damped | {"placement.policy": placement})
    with closing(Store(":memory:", world)) as store:
        for hour, (_, plan, *_) in enumerate(epochs(world, range(16))):
            resumed = make_plan(situation_at(world, hour, store.load("plan", Plan)))
            assert list(resumed.paths) == list(plan.paths)
            assert resumed.switched_at.tolist() == plan.switched_at.tolist()
            assert resumed.placement.serving.tolist() == plan.placement.serving.tolist()
            assert resumed.placement.handovers == plan.placement.handovers
            store.save(plan=for_storage(resumed))
        assert plan.switched_at.max() > 0


def test_a_state_that_cannot_be_used_is_left_alone(tmp_path):
    with closing(Store(tmp_path / "state", WORLD)) as store:
        store.save(progress=3)
        with pytest.raises(InputError, match="has a damaged record of progress"):
            Progress.resumed(store, WORLD)
    with pytest.raises(InputError, match="another network"):
        Store(tmp_path / "state", world_of({"network.topology": "sndlib/nobel-us"}))
    with closing(sqlite3.connect(tmp_path / "state")) as database:
        rows = dict(database.execute("SELECT * FROM state"))
        assert rows["progress"] == "3"
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="in format 99"):
        Store(tmp_path / "state", WORLD)
    (tmp_path / "junk").write_text("not a database" * 100)
    with pytest.raises(InputError, match="cannot be used"):
        Store(tmp_path / "junk", WORLD)


def test_the_token_and_its_folder_are_private(tmp_path):
    token = ensure_token(private_folder(tmp_path / "own") / "token")
    assert token == ensure_token(tmp_path / "own/token")
    (tmp_path / "own/token").chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        read_token(tmp_path / "own/token")
    (tmp_path / "own").chmod(0o777)
    with pytest.raises(InputError, match="written by other users"):
        private_folder(tmp_path / "own/below")


def begin(clock, now, minutes=60):
    hour, minute = clock.next_start
    clock.begin_epoch(now, clock.next_start)
    clock.hour, clock.span = hour, Span(minute, minute + minutes)


def test_the_clock():
    clock = Clock(3, paused=False)
    begin(clock, 100)
    assert (clock.hour, clock.seconds_to_wait(101)) == (0, 2)
    begin(clock, 110)
    assert (clock.hour, clock.pace_s(110), clock.behind(110)) == (1, 10, True)
    clock.set_paused(True)
    assert (clock.seconds_to_wait(200), clock.behind(200)) == (None, False)
    clock.seek(Moment(40))
    assert (clock.seconds_to_wait(200), clock.next_start) == (0, (40, 0))


def test_an_hour_that_overruns_shows_before_it_ends():
    clock = Clock(3, paused=False)
    begin(clock, 100)
    assert [clock.behind(now) for now in (103, 105)] == [False, True]
    assert clock.pace_s(160) == 60


def test_short_epochs_share_an_hours_wall_time_and_one_slow_one_is_not_behind():
    clock = Clock(12, paused=False)
    for now in range(14):
        begin(clock, now, minutes=5)
    assert (clock.hour, clock.span, clock.seconds_to_wait(13.25)) == (1, (5, 10), 0.75)
    assert [clock.pace_s(now) for now in (13, 16, 20)] == [12, 14, 18]
    assert [clock.behind(now) for now in (16, 20)] == [False, True]
