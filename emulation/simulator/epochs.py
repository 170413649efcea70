"""The control loop as the simulator runs it: epoch after epoch, with no waiting and no switches."""

from collections.abc import Coroutine, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar, cast

from common.errors import InputError
from controller.accounts.score import ScoredEpoch
from controller.loop.epoch import Loop
from controller.loop.state import LoopState
from controller.planning.plan import Plan, Situation
from controller.planning.planner import make_plan
from controller.planning.policies import traits
from controller.planning.route import Route, describe_route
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


def epochs(world: World, hours: range, state: LoopState | None = None) -> Iterator[Epoch]:
    """Run the epochs of those hours, and add them to `state` if one is given."""
    network = SimulatedNetwork(world)
    state = state or LoopState.first(world.network)
    loop = Loop(world, state, ScenarioFiles(world), network, _plan)
    warm_up = hours.start < 0
    for period in (period for hour in hours for period in periods_of(world, hour, warm_up)):
        decision = _at_once(loop.begin(period))
        finished = _at_once(loop.finish())
        if finished:
            yield Epoch(decision.situation, finished.scored.plan, network.outcome, finished.scored)
        else:
            yield Epoch(decision.situation, decision.plan, network.outcome, None)


def route_at(world: World, client: str, server: str, hour: int) -> Route:
    if hour < 0:
        raise InputError(f"hour {hour}", "is before the start. Give 0 or more.")
    scenario = next(periods_of(world, hour)).scenario
    world.network.find(client, "client")
    world.network.find(server, "server")
    # Paths that depend on earlier hours must be followed from the start.
    if traits(scenario, "sleep.policy").memoryless and scenario.serving.max_round_trip_ms == "none":
        plan = make_plan(situation_at(world, hour))
    else:
        plans = (epoch.plan for epoch in epochs(world, range(hour + 1)))
        plan = next(plan for plan in plans if plan.hour == hour)
    return describe_route(world.network, scenario, plan, client, server)


async def _plan(situation: Situation) -> tuple[Situation, Plan]:
    """Plan with no fallback, so that a policy that fails ends the simulation with its error."""
    if not situation.scenario.reckoning.afterwards:
        return situation, make_plan(situation)
    all_on = situation.scenario.replaced({"sleep.policy": "never"})
    return situation, make_plan(replace(situation, scenario=all_on))


def _at_once(stage: Coroutine[Any, Any, Answer]) -> Answer:
    """Run a coroutine that never waits. This needs no event loop, and works inside a notebook's."""
    try:
        stage.send(None)
    except StopIteration as end:
        return cast(Answer, end.value)
    stage.close()
    raise RuntimeError("A simulated stage waited for something.")
