"""The simulator's source: the scenario's files, read as the agents would report them."""

from controller.accounts.account import EndState
from controller.loop.health import Health
from controller.loop.interfaces import Readings
from controller.loop.situation import situation_of
from controller.planning.plan import Plan, Situation
from controller.world.step import Step
from controller.world.timeline import Working
from controller.world.world import World


class ScenarioFiles:
    """Reads the supply from the step's weather, and what works from the scenario's events."""

    def __init__(self, world: World) -> None:
        self._timeline = world.timeline

    async def read(self, step: Step) -> Readings:
        return readings_at(step, self._timeline.at(step.index).working)


def readings_at(step: Step, working: Working) -> Readings:
    """What the agents would report. A router whose agent is silent seems to have no supply."""
    supply_w = step.climate.expected_w(step.scenario.planning, step.hour_of_year)
    return Readings(supply_w * working.reporting, Health(working))


def step_at(world: World, hour: int) -> Step:
    """The step of that hour, with the settings and the weather that the events have left."""
    stage = world.timeline.at(hour)
    return Step(hour, stage.scenario, stage.climate)


def situation_at(world: World, hour: int, previous: Plan | None = None) -> Situation:
    """The situation of one hour by itself, with empty batteries and no load behind it."""
    step = step_at(world, hour)
    readings = readings_at(step, world.timeline.at(hour).working)
    return situation_of(world, step, readings, EndState.first(world.network), previous, None)
