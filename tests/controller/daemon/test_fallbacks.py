"""Policies that fail, hang or are slow in a running daemon."""

import asyncio
import threading
from dataclasses import replace

import pytest

from agents.protocol import Tally
from controller.planning.routing import shortest
from controller.planning.traits import declare
from sunward.policy import All, LeastRecentlyUsed
from tests.support.in_memory import HOUR_S, LIVE, PAUSED, running
from tests.support.networks import world_of
from tests.support.plugins import plugged
from tests.support.tools import eventually


def raising(*_):
    raise ValueError("no")


def answering_nonsense(*_):
    return "no paths"


@pytest.mark.parametrize("failing", [raising, answering_nonsense])
async def test_a_policy_that_fails_is_named_and_its_stand_in_shown(failing):
    with plugged("routing.policy", failing) as changes:
        async with running(world_of(PAUSED)) as daemon, daemon.client() as client:
            await daemon.settle()
            await client.patch("/api/v1/settings", json=changes)
            await daemon.replay(step=True)
            settings = await (await client.get("/api/v1/settings")).json()
            health = await (await client.get("/healthz")).json()
            await client.patch("/api/v1/settings", json={"routing.policy": "shortest"})
            await daemon.replay(step=True)
            assert daemon.problems() == {}
    assert settings["settings"]["routing.policy"] == "repgbr"
    assert settings["replaced"]["routing.policy"]["wanted"] == "mine"
    assert health["status"] == "degraded"
    assert health["problems"][0].endswith("'repgbr' is in effect instead.")


@pytest.mark.parametrize("rescue", ["time limit", "repair", "setting"])
async def test_a_policy_that_hangs_is_named_ended_and_replaced(rescue):
    threads, unblocked = [], threading.Event()

    def hanging_in_hour_1(network, graph, green_ratio, alpha, *, situation):
        if situation.hour == 1:
            threads.append(threading.current_thread())
            while True:
                unblocked.wait(60)  # It is blocked at first, and later it spins.
        return shortest.route(network, graph, green_ratio, alpha)

    async def until(condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.01)

    with plugged("routing.policy", hanging_in_hour_1) as changes:
        # With no supply there are no blind plans, each of which would hang in its turn.
        changes |= {"supply.capacity": 0, "planning.time_limit_seconds": 100}
        async with running(world_of(LIVE | changes | {"replay.epoch_seconds": 1000})) as daemon:
            winding = asyncio.create_task(daemon.wind(1000))
            await until(lambda: threads)
            daemon.wall.time += 50
            stalled = "routing.policy 'mine' has been planning hour 1 for 50 s."
            assert daemon.problems()["planning_stalled"] == [stalled]
            if rescue == "time limit":
                daemon.wall.time += 51
            elif rescue == "repair":
                daemon.network.fault("link Dallas Houston down")
            else:
                daemon.commands.change_settings({"routing.alpha": 0.1})
            await winding

            assert daemon.snapshot().current.situation.scenario.routing.policy == "shortest"
            assert "it gave no answer in" in daemon.problems()["policy_failed"][0]
            unblocked.set()
            eventually(lambda: not threads[0].is_alive())
            # Only a policy that ran past its time limit is not tried again in the next hour.
            await daemon.wind(1000)
            in_effect = daemon.snapshot().current.situation.scenario.routing.policy
            assert in_effect == ("shortest" if rescue == "time limit" else "mine")


async def test_a_plug_in_that_declares_that_it_always_ends_is_given_all_the_time_it_needs():
    began, may_end = threading.Event(), threading.Event()

    @declare(always_ends=True)
    def slow(*arguments):
        began.set()
        may_end.wait(60)
        return shortest.route(*arguments)

    with plugged("routing.policy", slow) as changes:
        async with running(world_of(PAUSED | changes)) as daemon:
            await asyncio.to_thread(began.wait, 60)
            daemon.wall.time += 10**6
            await asyncio.sleep(0.3)  # The runner looks at its thread every 0.1 s.
            may_end.set()
            await daemon.settle()
    assert daemon.snapshot().current.situation.scenario.routing.policy == "mine"


async def test_a_routers_failed_strategy_and_eviction_rule_are_each_shown_with_their_fallback():
    with (
        plugged("caching.strategy", type("Own", (All,), {}), "own") as strategy,
        plugged("caching.eviction", type("Mine", (LeastRecentlyUsed,), {})) as rule,
    ):
        async with running(world_of(LIVE)) as daemon, daemon.client() as client:
            await daemon.settle()
            assert (await client.patch("/api/v1/settings", json=strategy | rule)).status == 200
            await daemon.wind(HOUR_S)
            tallies = {
                0: Tally(boot="", counts={}, eviction_failure="it hung."),
                1: Tally(boot="", counts={}, failure="it raised."),
            }
            status = daemon.network.status()
            daemon.network.status = lambda: replace(
                status, agents={**status.agents, "router": tallies}
            )
            first, second = daemon.world.network.names[:2]
            assert daemon.problems()["policy_failed"] == [
                f"caching.strategy 'own' failed at {second}: it raised. "
                "'none' is in effect instead.",
                f"caching.eviction 'mine' failed at {first}: it hung. 'lru' is in effect instead.",
            ]
            shown = await (await client.get("/api/v1/settings")).json()
            assert shown["settings"]["caching.eviction"] == "lru"
            assert shown["replaced"]["caching.eviction"]["wanted"] == "mine"
            offered = (await (await client.get("/api/v1/network")).json())["policies"]
            assert offered["caching.eviction"] == ["lru", "lfu", "mine"]
