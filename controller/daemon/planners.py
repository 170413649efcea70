"""The planners that the daemon hands to the loop: the real one, and one for each blind plan."""

from collections.abc import Callable

import numpy as np

from common.errors import PolicyError
from common.wall_clock import WallClock
from controller.daemon.policy_runner import PolicyRunner
from controller.loop.interfaces import Planner
from controller.planning.blind_scenarios import blind_scenarios
from controller.planning.situation import Situation
from controller.scenario.model import Scenario
from controller.world.period import Period
from controller.world.world import World


class Planners:
    """Gives each plan a `PolicyRunner` of its own, so that a fallback in one spares the others."""

    def __init__(self, world: World, wall: WallClock, someone_waits: Callable[[], bool]) -> None:
        self._wanted: Scenario | None = None
        self.real = PolicyRunner(wall, someone_waits)
        self._blind = {
            name: PolicyRunner(wall, someone_waits)
            for name in blind_scenarios(world.scenario, world.network)
        }

    @property
    def blind(self) -> dict[str, Planner]:
        return {name: runner.plan for name, runner in self._blind.items()}

    @property
    def blind_failures(self) -> list[PolicyError]:
        """One error for each kind of policy that failed in the last blind plans."""
        errors = (error for runner in self._blind.values() for error in runner.failures)
        return list({error.key: error for error in errors}.values())

    def begin_epoch(self, period: Period) -> None:
        """Try failed policies again under new settings, and in each hour's first new plan."""
        scenario, interval = period.scenario, period.scenario.interval_minutes
        minute = period.span.start
        is_due = not scenario.minutes_since_plan(period.hour, minute)
        if (is_due and minute < interval) or scenario is not self._wanted:
            for runner in (self.real, *self._blind.values()):
                runner.try_again(scenario)
        self._wanted = scenario

    def would_repeat(self, wanted: Situation, planned: Situation) -> bool:
        """Whether the real plan for the `wanted` situation was made already, for `planned`."""
        arrays = [
            "supply_w",
            "usable",
            "alive",
            "reporting",
            "held",
            "silent_servers",
            "closed_pairs",
            "most_machines",
        ]
        return (
            (wanted.hour, wanted.span) == (planned.hour, planned.span)
            and self.real.workable(wanted.scenario) == planned.scenario
            and all(
                np.array_equal(getattr(wanted, name), getattr(planned, name)) for name in arrays
            )
        )
