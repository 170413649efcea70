"""The daemon from end to end, with no root, no switch and no waiting."""

import asyncio
import inspect
import itertools
import threading
from contextlib import contextmanager, suppress
from unittest import mock

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from common.errors import InputError
from common.units import JOULES_PER_KWH
from controller.daemon.state.store import Store
from controller.loop.health import Quarantine
from controller.planning.routing import shortest
from controller.planning.traits import declare
from emulation.simulator.run import run as simulate
from tests.support.in_memory import MemoryNetwork, running
from tests.support.networks import world_of
from tests.support.plugins import plugged
from tests.support.tools import eventually

HOUR_S = 3600
# A live run has no warm-up, and here an hour of the replay takes an hour of the fake clock.
LIVE = {"weather.warmup_hours": 0, "demand.warmup_hours": 0, "replay.epoch_seconds": HOUR_S}
PAUSED = LIVE | {"replay.paused": True}
FAULTY_DAY = [
    {"hour": 3, "fault": "link Dallas Houston down"},
    {"hour": 6, "fault": "router Seattle down"},
    {"hour": 9, "fault": "agent Chicago down"},
    {"hour": 12, "set": {"routing.alpha": 0.9}},
    {"hour": 15, "fault": "router Seattle up"},
    {"hour": 18, "fault": "link Dallas Houston up"},
    {"hour": 20, "fault": "agent Chicago up"},
]


def lasting(hours, changes, scenario="default"):
    return world_of(LIVE | {"weather.hours": hours, "replay.hours": hours} | changes, scenario)


def totals_of(result):
    return result.model_dump(exclude={"hourly"})


def transit_router(snapshot):
    """A router with no host that the plan in effect sends some path through."""
    network = snapshot.world.network
    return next(
        int(each) for each in snapshot.current.plan.paths.routers if not network.has_host[each]
    )


@pytest.mark.parametrize("scenario", ["default", pytest.param("cdn", marks=pytest.mark.slow)])
async def test_a_day_with_faults_and_a_restart_gives_the_simulators_figures(scenario, tmp_path):
    world = lasting(24, {"events": FAULTY_DAY}, scenario)
    network = MemoryNetwork(world)
    async with running(world, network, tmp_path / "state") as first:
        await first.wind(10.5 * HOUR_S)
        assert first.snapshot().replay.hours_done == 10
    async with running(world, network, tmp_path / "state") as second:
        await second.wind(20 * HOUR_S)

    simulated = simulate(world)
    assert simulated.routers_failed > 0
    assert simulated.failed_requests > 0
    assert totals_of(second.result()) == totals_of(simulated)
    hourly = [hour.epoch.scored.figures() for hour in first.hours + second.hours]
    assert hourly == simulated.hourly
    assert second.snapshot().replay.last_hour_done


async def test_the_api_the_metrics_and_the_result_show_the_same_totals():
    world = lasting(4, {"events": [{"hour": 2, "fault": "router Dallas down"}]}, "cdn")
    async with running(world) as daemon, daemon.client() as client:
        await daemon.wind(5 * HOUR_S)
        totals = (await (await client.get("/api/v1/state")).json())["totals"]
        families = text_string_to_metric_families(await (await client.get("/metrics")).text())
    result = daemon.result()
    metrics = {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }

    for key in ("brown_energy_savings", "co2_kg", "requests", "failed_requests", "hit_rate"):
        assert totals[key] == getattr(result, key) > 0
    assert totals["brown_j"] / JOULES_PER_KWH == result.brown_kwh
    assert totals["losses"] == result.losses() != []
    assert metrics["sunward_brown_energy_savings_ratio",] == result.brown_energy_savings
    assert metrics["sunward_requests_total", "failed"] == result.failed_requests
    assert metrics["sunward_blind_brown_energy_joules_total",] == totals["blind_brown_j"]


class CrashError(Exception):
    pass


@contextmanager
def crashing_at(moment):
    """Crash at that moment, counting the entry to and the exit from every call that a stage makes.

    It yields the names of the moments that were reached.
    """
    reached = []

    def reach(name):
        reached.append(name)
        if len(reached) == moment:
            raise CrashError

    def tripped(method):
        def plain(*arguments, **keywords):
            reach(f"before {method.__name__}")
            answer = method(*arguments, **keywords)
            reach(f"after {method.__name__}")
            return answer

        async def awaited(*arguments, **keywords):
            reach(f"before {method.__name__}")
            answer = await method(*arguments, **keywords)
            reach(f"after {method.__name__}")
            return answer

        return awaited if inspect.iscoroutinefunction(method) else plain

    stages = ("inject", "read", "apply", "start_requests", "measure")
    with (
        mock.patch.multiple(
            MemoryNetwork, **{name: tripped(getattr(MemoryNetwork, name)) for name in stages}
        ),
        mock.patch.object(Store, "save", tripped(Store.save)),
    ):
        yield reached


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["default", "cdn"])
async def test_a_crash_at_any_stage_of_an_epoch_loses_and_repeats_nothing(scenario, tmp_path):
    changes = {
        "weather.start": "04-06T11:00",
        "planning.horizon_hours": 3,
        "battery.capacity_kwh": 5,
        "events": [{"hour": 1, "fault": "router Denver down"}],
    }
    world = lasting(3, changes, scenario)
    simulated = totals_of(simulate(world))
    assert simulated["stored_kwh"] > 0
    async with running(world) as undisturbed:
        await undisturbed.wind(4 * HOUR_S)

    for moment in itertools.count(1):
        network, state = MemoryNetwork(world), tmp_path / f"state{moment}"
        with crashing_at(moment) as reached, suppress(CrashError):
            async with running(world, network, state) as daemon:
                await daemon.wind(1.95 * HOUR_S)
            break
        async with running(world, network, state) as daemon:
            await daemon.wind(4 * HOUR_S)
        snapshot = daemon.snapshot()
        assert totals_of(daemon.result()) == simulated, reached[-1]
        assert snapshot.books.blind_brown_j == undisturbed.snapshot().books.blind_brown_j
        assert snapshot.history == undisturbed.snapshot().history
    stages = ("inject", "read", "apply", "save", "start_requests", "measure")
    assert set(reached) == {f"{side} {name}" for side in ("before", "after") for name in stages}


async def test_an_hour_is_shown_at_once_only_if_its_requests_cannot_change_it():
    async with running(world_of(LIVE)) as fixed, running(world_of(LIVE, "cdn")) as pools:
        for daemon in (fixed, pools):
            await daemon.settle()
        shown, pending = fixed.snapshot(), pools.snapshot()
        for daemon in (fixed, pools):
            await daemon.replay(paused=True)
            await daemon.wind(HOUR_S)

    assert (shown.books.energy.hours, shown.history[-1].booked) == (1, True)
    assert (pending.books.energy.hours, pending.history[-1].booked) == (0, False)
    assert shown.replay.hours_done == pending.replay.hours_done == 0
    booked = fixed.snapshot()
    assert booked.replay.hours_done == pools.snapshot().books.energy.hours == 1
    assert booked.books.energy.brown_j.tolist() == shown.books.energy.brown_j.tolist()
    assert booked.books.blind_brown_j == shown.books.blind_brown_j
    assert booked.history == shown.history


async def test_a_snapshot_does_not_change_as_the_run_goes_on():
    async with running(world_of(LIVE, "cdn")) as daemon:
        await daemon.wind(1.5 * HOUR_S)
        snapshot = daemon.snapshot()
        with np.printoptions(threshold=10**6):
            parts = snapshot.books, snapshot.figures, snapshot.history, snapshot.replay
            before = repr(parts)
            await daemon.wind(3 * HOUR_S)
            assert repr(parts) == before
    assert daemon.snapshot().books.energy.hours == snapshot.books.energy.hours + 3


async def test_a_fault_is_repaired_at_once_and_its_hour_is_booked_as_it_began():
    world = lasting(2, {})
    async with running(world) as daemon:
        await daemon.wind(0.5 * HOUR_S)
        lost = transit_router(daemon.snapshot())
        name = world.network.names[lost]
        await daemon.fault(f"router {name} down")

        repaired = daemon.snapshot()
        assert (repaired.repairs, repaired.replay.hour) == (1, 0)
        assert repaired.current.plan.paths.joined.all()
        assert lost not in repaired.current.plan.paths.routers
        assert f"Lost {name}." in repaired.current.changes
        assert name in daemon.problems()["link_down"][0]

        await daemon.fault(f"router {name} up")
        assert daemon.problems() == {}
        await daemon.wind(2 * HOUR_S)
    assert daemon.result().brown_kwh == simulate(world).brown_kwh


async def test_a_repair_after_its_hour_is_booked_plans_from_the_charge_that_the_hour_began_with():
    async with running(world_of(PAUSED | {"weather.start": "04-06T12:00"}, "cdn")) as daemon:
        await daemon.replay(step=True)
        began = daemon.hours[-1].began.situation.outlook.stored_j
        assert began.any()
        assert (daemon.snapshot().books.stored_j != began).any()
        await daemon.fault("link Dallas Houston down")
        assert daemon.snapshot().repairs == 1
        assert daemon.snapshot().current.situation.outlook.stored_j.tolist() == began.tolist()


async def test_a_fault_during_a_rollout_is_planned_around_before_the_hour_opens():
    async with running(world_of(PAUSED)) as daemon:
        await daemon.settle()
        lost = transit_router(daemon.snapshot())
        fault = f"router {daemon.world.network.names[lost]} down"
        daemon.network.during_rollout = lambda: daemon.network.fault(fault)
        await daemon.replay(seek=0, step=True)
    assert not daemon.hours[-1].began.plan.awake[lost]
    assert (daemon.snapshot().repairs, daemon.result().routers_failed) == (0, 0.5)


async def test_a_switch_that_only_reconnects_gets_the_same_plan_again():
    async with running(world_of(PAUSED)) as daemon:
        await daemon.settle()
        daemon.network.resets += 1
        daemon.network.changed.set()
        await daemon.settle()
    first, again = daemon.network.applied
    assert again is first


async def test_a_full_switch_is_avoided_and_named_until_it_has_room():
    async with running(world_of(PAUSED)) as free:
        await free.settle()
    full, world = transit_router(free.snapshot()), free.world
    network = MemoryNetwork(world)
    network.full.add(full)
    async with running(world, network) as daemon:
        await daemon.wind(12)
        plan = daemon.snapshot().current.plan
        assert plan.paths.joined.all()
        assert full not in plan.paths.routers
        assert daemon.snapshot().repairs == 2  # It is tried again every 5 s.
        assert daemon.problems()["switch_refusing"] == [
            f"Switch {world.network.names[full]} refuses changes (table full). "
            "Paths go around it, or stay as they were."
        ]
        network.full.clear()
        await daemon.wind(5)
    assert daemon.problems() == {}
    assert list(daemon.snapshot().current.plan.paths) == list(free.snapshot().current.plan.paths)


async def test_a_switch_that_refuses_everything_is_left_alone_and_the_replay_goes_on():
    async with running(world_of(LIVE | {"replay.epoch_seconds": 3})) as daemon:
        await daemon.settle()
        broken = transit_router(daemon.snapshot())
        daemon.network.broken.add(broken)
        await daemon.wind(10)
    current = daemon.snapshot().current
    assert current.health.refusing[broken].stage is Quarantine.LEFT_ALONE
    assert (current.plan.hour, current.situation.alive[broken]) == (3, False)
    assert daemon.problems()["switch_refusing"][0].endswith("It counts as down.")


async def test_seeks_are_marked_replay_their_hour_and_outlive_a_restart(tmp_path):
    world = world_of(PAUSED)
    network = MemoryNetwork(world)
    async with running(world, network, tmp_path / "state") as daemon:
        for change in ({"step": True}, {"seek": 12}, {"seek": "04-06T12:00"}, {"step": True}):
            await daemon.replay(**change)
    async with running(world, network, tmp_path / "state") as daemon:
        await daemon.wind(3 * HOUR_S)

    history = daemon.snapshot().history
    assert [record.hour for record in history] == [0, 1, 12, 12, 13]
    assert [record.sought for record in history] == [False, False, True, True, False]
    assert [record.hit_rate is None for record in history] == [False] * 4 + [True]
    assert (daemon.snapshot().replay.hour, daemon.snapshot().replay.hours_done) == (13, 5)
    noon = simulate(world).hourly[12]
    assert history[2].baseline_brown_w == pytest.approx(1000 * noon.baseline_brown_kwh)


async def test_the_replay_keeps_its_pace_pauses_and_ends_at_its_last_hour():
    async with running(lasting(6, {})) as daemon:
        await daemon.wind(2.5 * HOUR_S)
        assert daemon.snapshot().replay.hour == 2
        await daemon.replay(paused=True)
        await daemon.wind(100 * HOUR_S)
        assert daemon.snapshot().replay.hour == 2
        await daemon.replay(paused=False, epoch_seconds=10)
        await daemon.wind(15)
        assert daemon.snapshot().replay.hour == 4
        await daemon.wind(HOUR_S)
        assert (daemon.snapshot().replay.hours_done, daemon.snapshot().replay.paused) == (6, True)
        with pytest.raises(InputError, match="has run all its hours"):
            await daemon.replay(step=True)


async def test_requests_run_on_into_the_next_hour_unless_a_fault_comes_next():
    world = world_of(LIVE | {"events": [{"hour": 2, "fault": "agent Denver down"}]})
    async with running(world) as daemon:
        await daemon.wind(2.5 * HOUR_S)
    assert daemon.network.orders == [(0, 3600, False), (1, 3240, True), (2, 3600, False)]


async def test_a_setting_waits_for_the_next_epoch_even_through_a_repair():
    async with running(world_of(PAUSED)) as daemon:
        await daemon.settle()
        daemon.commands.change_settings({"sleep.policy": "never"})
        await daemon.fault("link Dallas Houston down")
        assert not daemon.snapshot().current.plan.awake.all()
        await daemon.replay(step=True)
        assert daemon.snapshot().current.plan.awake.all()


async def test_a_restart_lets_no_router_cut_its_least_time_awake_short(tmp_path):
    world = world_of(PAUSED | {"sleep.search_moves": 200})
    network = MemoryNetwork(world)
    async with running(world, network, tmp_path / "state") as daemon:
        await daemon.settle()
        assert not daemon.snapshot().current.plan.awake.all()
        woken = ~daemon.snapshot().current.plan.awake
        for policy in ("never", "consolidate"):
            daemon.commands.change_settings({"sleep.policy": policy, "sleep.min_state_hours": 9})
            await daemon.replay(step=True)
    async with running(world, network, tmp_path / "state") as daemon:
        await daemon.settle()
        await daemon.replay(step=True)
    assert daemon.snapshot().current.plan.awake[woken].all()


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
