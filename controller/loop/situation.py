"""What the planner is told, live or simulated: the readings, the forecasts and the last epoch."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from agents.power import green_ratio
from common.arrays import Floats
from controller.accounts.account import EndState
from controller.loop.health import Quarantine, Refusal
from controller.loop.interfaces import Readings
from controller.planning.outlook import Climatology, Outlook
from controller.planning.plan import Plan
from controller.planning.situation import Situation
from controller.scenario.model import Scenario
from controller.world.demand.requests import Demand, Forecast, hour_forecast
from controller.world.period import Period
from controller.world.pools import Load
from controller.world.world import World


def situation_of(
    world: World,
    period: Period,
    readings: Readings,
    before: EndState,
    previous: Plan | None,
    last_items: Load | None,
    settled: bool = False,
) -> Situation:
    """Join the readings with what the scenario's files and the last epoch say."""
    scenario, health = period.scenario, readings.health
    requests = world.demand.ahead(period.horizon, period.hour, period.span.start)
    silent = health.silent_origins
    situation = Situation(
        world.network,
        scenario,
        period.hour,
        supply_w=readings.supply_w[0],
        green_ratio=green_ratio(readings.supply_w[0], world.full_draw_w),
        forecast=cache(partial(_demand_forecast, world.demand, period, requests[0].copy())),
        usable=health.working.usable,
        alive=health.working.alive,
        reporting=health.working.reporting,
        previous=previous,
        foreseen=_outlook(world, period, readings, requests, before, last_items),
        silent_servers=None if silent is None else silent[world.network.servers],
        matrices=_matrices(world, period, readings.surging),
        metered=readings.metered,
        span=period.span,
        settled=settled,
        closed_pairs=health.closed_pairs,
        most_machines=health.most_machines,
    )
    if scenario.planning.weather == "usual":
        situation = situation_under(world, scenario, before, situation)
    return avoiding(health.refusing, situation)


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
    """The situation of a plan with these settings, whose last epoch ended in the state `before`."""
    usual = None
    if scenario.planning.weather == "usual":
        horizon, now = scenario.horizon, scenario.step_at(situation.hour, situation.span.start)
        supply = world.climate.usual_w(horizon, now)
        carbon, price = world.carbon.usual(horizon, now), world.price.usual(horizon, now)
        usual = Climatology(supply.mean, carbon, price, before.usual_charge_j.copy(), supply.spread)
    outlook = replace(
        situation.outlook,
        powered=before.powered,
        starts=before.starts,
        record=before.record,
        usual=usual,
    )
    return replace(situation, scenario=scenario, foreseen=outlook)


def _demand_forecast(demand: Demand, period: Period, present: Floats, hour: int) -> Forecast:
    """The demand to expect of any hour. For the period's own, that is the `present` requests."""
    if hour != period.hour:
        return hour_forecast(demand, period.horizon, period.hour, hour)
    return Forecast(present, demand.popularity(period.horizon.method, hour, hour))


def _matrices(world: World, period: Period, surging: bool) -> Floats | None:
    if not world.matrices:
        return None
    hour = period.scenario.calendar.replayed(period.hour)
    matrices = world.matrices.forecast(period.horizon.method, hour, period.span.start)
    if surging:
        # An overload is measured on top of the true background, whatever was forecast.
        return np.vstack([matrices, world.matrices.true(hour, period.span)])
    return matrices


def _outlook(
    world: World,
    period: Period,
    readings: Readings,
    requests: Floats,
    before: EndState,
    last_items: Load | None,
) -> Outlook:
    scenario, horizon, now = period.scenario, period.horizon, period.first_step
    if readings.application:
        requests = requests + readings.application.requests
    return Outlook(
        readings.supply_w,
        world.carbon.expected(horizon, now, scenario.carbon.g_per_kwh),
        requests,
        stored_j=before.stored_j.copy(),
        battery_j=world.batteries.capacity_j,
        measured=last_items,
        powered=before.powered,
        starts=before.starts,
        mean_supply_w=world.climate.mean_supply_w,
        mean_carbon_g_per_kwh=world.carbon.mean,
        outside=readings.application,
        price_per_kwh=world.price.expected(horizon, now, scenario.price.per_kwh),
        mean_price_per_kwh=world.price.mean,
        record=before.record,
    ).by_hour(horizon.soon)
