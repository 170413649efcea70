"""The planners that the daemon hands to the loop: the real one, and one for each blind plan."""

from collections.abc import Callable

import numpy as np

from common.errors import PolicyError
from common.wall_clock import WallClock
from controller.daemon.policy_runner import PolicyRunner
from controller.loop.interfaces import Planner
from controller.planning.blind_scenarios import blind_scenarios
from controller.planning.plan import Situation
from controller.scenario.model import Scenario
from controller.world.world import World


class Planners:
    """Gives each plan a `PolicyRunner` of its own, so that a fallback in one spares the others."""

    def __init__(self, world: World, wall: WallClock, someone_waits: Callable[[], bool]) -> None:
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

    def begin_hour(self, wanted: Scenario) -> None:
        for runner in (self.real, *self._blind.values()):
            runner.begin_hour(wanted)

    def would_repeat(self, wanted: Situation, planned: Situation) -> bool:
        """Whether the real plan for the `wanted` situation was made already, for `planned`."""
        arrays = ("supply_w", "usable", "alive", "reporting", "held", "silent_servers")
        return (
            wanted.hour == planned.hour
            and self.real.workable(wanted.scenario) == planned.scenario
            and all(
                np.array_equal(getattr(wanted, name), getattr(planned, name)) for name in arrays
            )
        )
