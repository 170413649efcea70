"""What the planner is told, live or simulated: the readings, the forecasts and the last hour."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from agents.power import green_ratio
from controller.accounts.account import EndState
from controller.loop.health import Quarantine, Refusal
from controller.loop.interfaces import Readings
from controller.planning.plan import Climatology, Outlook, Plan, Situation
from controller.scenario.model import Scenario
from controller.world.pools import Load
from controller.world.step import Step
from controller.world.world import World
from weather.year import HOURS_PER_YEAR


def situation_of(
    world: World,
    step: Step,
    readings: Readings,
    before: EndState,
    previous: Plan | None,
    last_items: Load | None,
) -> Situation:
    """Join the readings with what the scenario's files and the last hour say."""
    method, nowcast = step.scenario.planning.forecast, step.scenario.planning.nowcasts
    health = readings.health
    matrices = None
    if world.matrices:
        matrices = world.matrices.forecast(method, step.index)
        if readings.surging:
            # An overload is measured on top of the true background, whatever was forecast.
            matrices = np.vstack([matrices, world.matrices.true(step.index)])
    silent = health.silent_origins
    situation = Situation(
        world.network,
        step.scenario,
        step.index,
        supply_w=readings.supply_w[0],
        green_ratio=green_ratio(readings.supply_w[0], world.full_draw_w),
        forecast=cache(partial(world.demand.forecast, method, step.index, nowcast=nowcast)),
        usable=health.working.usable,
        alive=health.working.alive,
        reporting=health.working.reporting,
        previous=previous,
        foreseen=_outlook(world, step, readings, before, last_items),
        silent_servers=None if silent is None else silent[world.network.servers],
        matrices=matrices,
        metered=readings.metered,
    )
    return avoiding(health.refusing, situation_under(world, step.scenario, before, situation))


def avoiding(refusing: Mapping[int, Refusal], situation: Situation) -> Situation:
    """Take the links of switches that refuse changes out of what a policy may use."""
    if not refusing:
        return situation
    stages = np.zeros(situation.network.size)
    stages[list(refusing)] = [refusal.stage for refusal in refusing.values()]
    worse_end = stages[situation.network.links].max(axis=1)
    return replace(
        situation,
        usable=situation.usable & (worse_end == 0),
        held=situation.usable & (worse_end == Quarantine.HELD),
        alive=situation.alive & (stages <= Quarantine.HELD),
    )


def situation_under(
    world: World, scenario: Scenario, before: EndState, situation: Situation
) -> Situation:
    """The situation of a plan with these settings, whose last hour ended in the state `before`."""
    usual = None
    if scenario.planning.weather == "usual":
        first = scenario.hour_of_year(situation.hour)
        hours = (first + np.arange(len(situation.outlook.supply_w))) % HOURS_PER_YEAR
        supply = world.climate.usual_w(hours)
        carbon, price = world.carbon.usual(hours), world.price.usual(hours)
        usual = Climatology(supply.mean, carbon, price, before.usual_charge_j.copy(), supply.spread)
    outlook = replace(
        situation.outlook,
        powered=before.powered,
        starts=before.starts,
        record=before.record,
        usual=usual,
    )
    return replace(situation, scenario=scenario, foreseen=outlook)


def _outlook(
    world: World, step: Step, readings: Readings, before: EndState, last_items: Load | None
) -> Outlook:
    scenario, planning = step.scenario, step.scenario.planning
    hours = len(readings.supply_w)
    now = step.hour_of_year
    requests = world.demand.ahead(planning.forecast, step.index, hours, planning.nowcasts)
    if readings.application:
        requests = requests + readings.application.requests
    return Outlook(
        readings.supply_w,
        world.carbon.expected(planning, now, hours, scenario.carbon.g_per_kwh),
        requests,
        stored_j=before.stored_j.copy(),
        battery_j=world.batteries.capacity_j,
        measured=last_items,
        mean_supply_w=world.climate.mean_supply_w,
        mean_carbon_g_per_kwh=world.carbon.mean,
        outside=readings.application,
        price_per_kwh=world.price.expected(planning, now, hours, scenario.price.per_kwh),
        mean_price_per_kwh=world.price.mean,
    )
