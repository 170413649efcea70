import asyncio
import threading

import pytest

from controller.daemon import policy_runner
from controller.daemon.policy_runner import PolicyRunner
from controller.planning.sleep import never
from emulation.simulator.epochs import situation_at
from tests.support.networks import world_of
from tests.support.plugins import plugged
from tests.support.tools import eventually


def planned(keeper, world, hour=0):
    keeper.begin_hour(world.scenario)
    situation, _ = asyncio.run(keeper.plan(situation_at(world, hour)))
    return situation.scenario


def test_only_the_policy_that_fails_is_replaced_and_it_is_tried_again_each_hour():
    def moody(situation):
        assert situation.hour != 1
        return never.choose(situation)

    keeper = PolicyRunner(lambda: False)
    with plugged("sleep.policy", moody) as changes:
        world = world_of(changes | {"placement.policy": "gct"})
        used = [planned(keeper, world, hour) for hour in range(3)]
        assert [scenario.sleep.policy for scenario in used] == ["mine", "unused", "mine"]
        assert {scenario.placement.policy for scenario in used} == {"gct"}
        planned(keeper, world_of({"sleep.policy": "never"}))
        assert planned(keeper, world, 1).sleep.policy == "never"
        assert "'mine' failed in hour 1" in str(*keeper.failures(world.scenario))


@pytest.mark.parametrize(("pressed", "tries"), [(False, 1), (True, 2)])
def test_a_hung_plug_in_is_named_ended_and_replaced(monkeypatch, pressed, tries):
    monkeypatch.setattr(policy_runner, "PATIENCE_S", 0.2)
    threads, seen = [], set()
    keeper = PolicyRunner(lambda: pressed)

    def hang(*_):
        threads.append(threading.current_thread())
        while True:
            seen.add(keeper.overdue)

    with plugged("routing.policy", hang) as changes:
        world = world_of(changes | {"planning.time_limit_seconds": 1000 if pressed else 1})
        assert [planned(keeper, world, hour).routing.policy for hour in (0, 1)] == ["shortest"] * 2
    assert len(threads) == tries
    assert pressed or "routing.policy 'mine' has been planning hour 0 for 1 s." in seen
    eventually(lambda: not any(thread.is_alive() for thread in threads))
