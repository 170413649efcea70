"""Policies' memories in a running daemon: through repairs, fallbacks, blind plans and restarts."""

from collections import defaultdict

import pytest

import sunward
from emulation.simulator.run import run as simulate
from sunward.policy import declare, nearest
from tests.support.in_memory import HOUR_S, PAUSED, MemoryNetwork, lasting, running
from tests.support.learners import forgetful, taking_turns
from tests.support.networks import world_of

POOLS = {"serving.machines": 30, "serving.requests_per_machine_hour": 10}


def chosen(policy):
    sunward.load_scenario(plugins={"mine": policy})
    return {"serving.policy": "mine"}


def counter(seen, failing_in=()):
    @declare(baseline=True)
    def counting(situation, reach):
        plans = situation.memory.get("plans", 0)
        seen[situation.scenario.planning.weather].append((situation.hour, plans))
        situation.memory["plans"] = plans + 1
        situation.memory.setdefault("shown", situation.scenario.planning.weather)
        assert situation.memory["shown"] == situation.scenario.planning.weather
        assert situation.hour not in failing_in
        return nearest(situation, reach)

    return counting


@pytest.mark.parametrize("step_minutes", [60, 20])
async def test_restarts_in_and_between_epochs_leave_the_simulators_figures(step_minutes, tmp_path):
    changes = POOLS | {"weather.step_minutes": step_minutes, "weather.start": "04-06T10:00"}
    without_memory = simulate(lasting(4, changes | chosen(forgetful)))
    world = lasting(4, changes | chosen(taking_turns))
    network = MemoryNetwork(world)
    for hours in (0.1, 1.45, 0.99, 5):
        async with running(world, network, tmp_path / "state") as daemon:
            await daemon.wind(hours * HOUR_S)
    simulated = simulate(world)
    assert daemon.result().model_dump() == simulated.model_dump() | {"hourly": []}
    assert simulated.mean_round_trip_ms != without_memory.mean_round_trip_ms


async def test_repairs_do_not_move_it_on_and_each_blind_plan_has_its_own(tmp_path):
    seen = defaultdict(list)
    world = world_of(PAUSED | chosen(counter(seen)))
    network = MemoryNetwork(world)
    async with running(world, network, tmp_path / "state") as daemon:
        await daemon.settle()
        await daemon.replay(step=True)
        await daemon.fault("link Dallas Houston down")
        await daemon.fault("link Dallas Houston up")
    async with running(world, network, tmp_path / "state") as daemon:
        await daemon.settle()
        await daemon.replay(step=True)
        assert daemon.problems() == {}
    assert seen.pop("known") == [(0, 0), *[(1, 1)] * 4, (2, 2)]
    assert seen == {shown: [(0, 0), (1, 1), (2, 2)] for shown in ("none", "mean", "usual")}


async def test_a_policy_that_fails_has_its_memory_back_as_it_was():
    seen = defaultdict(list)
    async with running(world_of(PAUSED | chosen(counter(seen, failing_in=(1, 2))))) as daemon:
        await daemon.settle()
        for _ in range(4):
            await daemon.replay(step=True)
    assert seen["known"] == [(0, 0), (1, 1), (2, 1), (3, 1), (4, 2)]


async def test_with_other_hosts_it_begins_empty_and_the_log_says_so(tmp_path, caplog):
    seen = defaultdict(list)
    changes = PAUSED | chosen(counter(seen))
    async with running(world_of(changes), state=tmp_path / "state") as daemon:
        await daemon.settle()
        await daemon.replay(step=True)
    fewer = world_of(changes | {"network.servers": ["Atlanta"]})
    async with running(fewer, state=tmp_path / "state") as daemon:
        await daemon.settle()
    assert seen["known"][-1] == (1, 0)
    assert "memories begin empty" in caplog.text
