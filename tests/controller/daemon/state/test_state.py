import asyncio
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from controller.backends.sdn.counters import Counters
from controller.backends.sdn.monotonic import MonotonicCounters
from controller.daemon.state.clock import Clock
from controller.daemon.state.hours import Hours
from controller.daemon.state.last_plan import load_plan, save_plan
from controller.daemon.state.private import ensure_token, private_folder, read_token
from controller.daemon.state.store import Store
from controller.planning.planner import make_plan
from controller.world.pools import Load
from emulation.simulator.epochs import epochs, situation_at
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
    with closing(Store(Path(":memory:"), world.network.names)) as store:
        for hour, (_, plan, *_) in enumerate(epochs(world, range(16))):
            resumed = make_plan(situation_at(world, hour, load_plan(store, world.network)))
            assert list(resumed.paths) == list(plan.paths)
            assert resumed.switched_at.tolist() == plan.switched_at.tolist()
            assert resumed.placement.serving.tolist() == plan.placement.serving.tolist()
            assert resumed.placement.handovers == plan.placement.handovers
            save_plan(store, world.network, resumed)
        assert plan.switched_at.max() > 0
        assert load_plan(store, world_of({"network.servers": ["Denver"]}).network) is None


def test_a_state_that_cannot_be_used_is_left_alone(tmp_path):
    with closing(Store(tmp_path / "state", ["a"])) as store:
        store.save(hour=3)
    with pytest.raises(InputError, match="another network"):
        Store(tmp_path / "state", ["b"])
    with closing(sqlite3.connect(tmp_path / "state")) as database:
        assert database.execute("SELECT json FROM state WHERE key = 'hour'").fetchone() == ("3",)
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="in format 99"):
        Store(tmp_path / "state", ["a"])
    (tmp_path / "junk").write_text("not a database" * 100)
    with pytest.raises(InputError, match="cannot be used"):
        Store(tmp_path / "junk", ["a"])


def test_the_token_and_its_folder_are_private(tmp_path):
    token = ensure_token(private_folder(tmp_path / "own") / "token")
    assert token == ensure_token(tmp_path / "own/token")
    (tmp_path / "own/token").chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        read_token(tmp_path / "own/token")
    (tmp_path / "own").chmod(0o777)
    with pytest.raises(InputError, match="written by other users"):
        private_folder(tmp_path / "own/below")


def test_the_clock():
    clock = Clock(3, paused=False)
    clock.hour = clock.begin_epoch(100)
    assert (clock.hour, clock.seconds_to_wait(101)) == (0, 2)
    clock.hour = clock.begin_epoch(110)
    assert (clock.hour, clock.achieved_seconds, clock.behind(110)) == (1, 10, True)
    clock.set_paused(True)
    assert (clock.seconds_to_wait(200), clock.behind(200)) == (None, False)
    clock.seek(40)
    assert (clock.seconds_to_wait(200), clock.begin_epoch(200)) == (0, 40)


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 50))))
def test_an_odometer_counts_everything_once_across_restarts(steps):
    source, boot, count = MonotonicCounters(), 0, 0
    for restarted, more in steps:
        boot, count = boot + restarted, more + (0 if restarted else count)
        source.read(str(boot), {"ok": count})
    assert source["ok"] == sum(more for _, more in steps)


def test_an_hour_that_overruns_shows_before_it_ends():
    clock = Clock(3, paused=False)
    clock.hour = clock.begin_epoch(100)
    assert [clock.behind(now) for now in (103, 105)] == [False, True]
    assert clock.pace_s(160) == 60


def test_the_history_marks_each_seek():
    with closing(Store(Path(":memory:"), WORLD.network.names)) as store:
        counters = Counters(WORLD, store)
        for hour in (0, 1, 12, 12, 13):
            plan = make_plan(situation_at(WORLD, hour))
            counters.open_hour(situation_at(WORLD, hour), plan, {})
    assert [record.sought for record in counters.hours.history] == [False, False, True, True, False]


def test_an_open_hour_outlives_a_restart_and_is_booked_once():
    world = world_of({"sleep.policy": "unused"}, "cdn")
    counted = Load(0, np.zeros(6))
    with closing(Store(Path(":memory:"), world.network.names)) as store:
        for situation, plan, outcome, entry in epochs(world, range(10, 14)):
            Hours(world, store).open(situation, plan, {}, counted)
            load = outcome.load
            counted = Load(counted.requests + load.requests, counted.by_server + load.by_server)
            closed = Hours(world, store).close(counted)
            assert closed.brown_w.tolist() == entry.brown_w.tolist()
        hours = Hours(world, store)
    assert (hours.begun, hours.is_open, hours.measured.miss_share) == (4, False, load.miss_share)
    assert hours.ledger.stored_j.tolist() == entry.balance.stored_j.tolist()
    assert hours.ledger.stored_j.any()
