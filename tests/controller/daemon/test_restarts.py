"""A daemon that is killed and started again, held against the simulator."""

import inspect
import itertools
from contextlib import contextmanager, suppress
from unittest import mock

import pytest

from controller.daemon.state.store import Store
from emulation.simulator.run import run as simulate
from tests.support.in_memory import HOUR_S, PAUSED, MemoryNetwork, lasting, running
from tests.support.networks import world_of

FAULTY_DAY = [
    {"hour": 3, "fault": "link Dallas Houston down"},
    {"hour": 6, "fault": "router Seattle down"},
    {"hour": 9, "fault": "agent Chicago down"},
    {"hour": 12, "set": {"routing.alpha": 0.9}},
    {"hour": 15, "fault": "router Seattle up"},
    {"hour": 18, "fault": "link Dallas Houston up"},
    {"hour": 20, "fault": "agent Chicago up"},
]


def totals_of(result):
    return result.model_dump(exclude={"hourly"})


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
    hourly = [hour.epoch.scored.hour_figures() for hour in first.epochs + second.epochs]
    assert hourly == simulated.hourly
    assert second.snapshot().replay.last_hour_done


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
