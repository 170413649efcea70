"""The simulator's source: the scenario's files, read as the agents would report them."""

from collections.abc import Iterator

from controller.accounts.account import EndState
from controller.loop.health import Health
from controller.loop.interfaces import Readings
from controller.loop.situation import situation_of
from controller.planning.plan import Plan
from controller.planning.situation import Situation
from controller.world.period import Period
from controller.world.timeline import Working
from controller.world.world import World


class ScenarioFiles:
    """Reads the supply from the period's weather, and what works from the scenario's events."""

    def __init__(self, world: World) -> None:
        self._timeline = world.timeline

    async def read(self, period: Period) -> Readings:
        return readings_at(period, self._timeline.at(period.hour, period.span.start).working)


def readings_at(period: Period, working: Working) -> Readings:
    """What the agents would report. A router whose agent is silent seems to have no supply."""
    supply_w = period.climate.expected_w(period.horizon, period.first_step)
    return Readings(supply_w * working.reporting, Health(working))


def periods_of(world: World, hour: int, warm_up: bool = False) -> Iterator[Period]:
    """The periods of an hour's epochs, with the settings and the weather that events have left."""
    for span in world.timeline.spans(hour, warm_up):
        stage = world.timeline.at(hour, span.start)
        yield Period(hour, span, stage.scenario, stage.climate)


def situation_at(world: World, hour: int, previous: Plan | None = None) -> Situation:
    """The situation as an hour begins, by itself: with empty batteries and no load behind it."""
    period = next(periods_of(world, hour))
    readings = readings_at(period, world.timeline.at(hour, period.span.start).working)
    return situation_of(world, period, readings, EndState.first(world.network), previous, None)
