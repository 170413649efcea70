import asyncio

from common.wall_clock import WallClock
from controller.daemon.policy_runner import PolicyRunner
from controller.planning.sleep import never
from emulation.simulator.source import situation_at
from tests.support.networks import world_of
from tests.support.plugins import plugged


def planned(runner, world, hour=0):
    runner.try_again(world.scenario)
    situation, _ = asyncio.run(runner.plan(situation_at(world, hour)))
    return situation.scenario


def test_only_the_policy_that_fails_is_replaced_and_it_is_tried_again_each_hour():
    def moody(situation):
        assert situation.hour != 1
        return never.choose(situation)

    runner = PolicyRunner(WallClock(), lambda: False)
    with plugged("sleep.policy", moody) as changes:
        world = world_of(changes | {"placement.policy": "gct"})
        used = [planned(runner, world, hour) for hour in range(3)]
        assert [scenario.sleep.policy for scenario in used] == ["mine", "unused", "mine"]
        assert {scenario.placement.policy for scenario in used} == {"gct"}
        planned(runner, world_of({"sleep.policy": "never"}))
        assert planned(runner, world, 1).sleep.policy == "never"
        assert "'mine' failed in hour 1" in str(*runner.failures)
