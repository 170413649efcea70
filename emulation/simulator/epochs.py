"""The control loop as the simulator runs it: epoch after epoch, with no waiting and no switches."""

from collections.abc import Coroutine, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar, cast

from common.errors import InputError
from controller.accounts.score import ScoredEpoch
from controller.loop.epoch import Loop
from controller.loop.interfaces import Planner
from controller.loop.state import LoopState
from controller.planning.plan import Plan
from controller.planning.planner import make_plan
from controller.planning.policies import traits
from controller.planning.route import Route, describe_route
from controller.planning.routing import ROUTING
from controller.planning.situation import Situation
from controller.world.period import Period
from controller.world.world import World
from emulation.simulator.backend import SimulatedNetwork
from emulation.simulator.delivery import Outcome
from emulation.simulator.source import ScenarioFiles, periods_of, situation_at

Answer = TypeVar("Answer")


class Epoch(NamedTuple):
    """A simulated epoch, with the plan as it was booked. One of the warm-up is not `scored`."""

    situation: Situation
    plan: Plan
    outcome: Outcome
    scored: ScoredEpoch | None


async def plan_at_once(situation: Situation) -> tuple[Situation, Plan]:
    """Plan with no fallback, so that a policy that fails ends the simulation with its error."""
    return situation, make_plan(as_reckoned(situation))


def as_reckoned(situation: Situation) -> Situation:
    """The situation to plan for. Where savings are reckoned afterwards, nothing sleeps."""
    if not situation.scenario.reckoning.afterwards:
        return situation
    return replace(situation, scenario=situation.scenario.replaced({"sleep.policy": "never"}))


class Simulator:
    """The loop, with the scenario's files as its source and a network in memory as its backend."""

    def __init__(self, world: World, state: LoopState, planner: Planner = plan_at_once) -> None:
        self._network = SimulatedNetwork(world)
        self._loop = Loop(world, state, ScenarioFiles(world), self._network, planner)

    async def play(self, period: Period) -> Epoch:
        """Run one epoch, which waits only if the planner does."""
        decision = await self._loop.begin(period)
        finished = await self._loop.finish()
        scored = finished.scored if finished else None
        plan = scored.plan if scored else decision.plan
        return Epoch(decision.situation, plan, self._network.outcome, scored)


def periods_in(world: World, hours: range) -> Iterator[Period]:
    return (period for hour in hours for period in periods_of(world, hour, hours.start < 0))


def epochs(world: World, hours: range, state: LoopState | None = None) -> Iterator[Epoch]:
    """Run the epochs of those hours, and add them to `state` if one is given."""
    simulator = Simulator(world, state or LoopState.first(world.network))
    for period in periods_in(world, hours):
        yield _at_once(simulator.play(period))


def route_at(world: World, client: str, server: str, hour: int) -> Route:
    if hour < 0:
        raise InputError(f"hour {hour}", "is before the start. Give 0 or more.")
    scenario = next(periods_of(world, hour)).scenario
    world.network.find(client, "client")
    world.network.find(server, "server")
    # Only through the situation can a routing policy reach its memory or the last plan.
    routing_takes = ROUTING.keywords(scenario.routing.policy)
    # Paths that depend on earlier hours must be followed from the start.
    if (
        traits(scenario, "sleep.policy").memoryless
        and scenario.serving.max_round_trip_ms == "none"
        and "situation" not in routing_takes
    ):
        plan = make_plan(situation_at(world, hour))
    else:
        plans = (epoch.plan for epoch in epochs(world, range(hour + 1)))
        plan = next(plan for plan in plans if plan.hour == hour)
    return describe_route(world.network, scenario, plan, client, server)


def _at_once(stage: Coroutine[Any, Any, Answer]) -> Answer:
    """Run a coroutine that never waits. This needs no event loop, and works inside a notebook's."""
    try:
        stage.send(None)
    except StopIteration as end:
        return cast(Answer, end.value)
    stage.close()
    raise RuntimeError("A simulated stage waited for something.")
