"""An epoch's steps as rows of a result."""

import numpy as np

from common.minutes import MINUTES_PER_HOUR
from common.units import JOULES_PER_KWH
from controller.accounts.figures import StepFigures
from controller.accounts.ledger import BookedSteps
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.period import steps_of


def step_figures(scenario: Scenario, plan: Plan, booked: BookedSteps) -> list[StepFigures]:
    minutes = scenario.weather.step_minutes
    hours = minutes / MINUTES_PER_HOUR
    balance, pools = booked.balance, booked.pools
    watts = {
        "supply_kwh": booked.supply_w,
        "green_kwh": booked.draw_w - balance.brown_w,
        "brown_kwh": balance.brown_w,
        "baseline_brown_kwh": booked.baseline.brown_w,
        "stored_kwh": balance.charge_w,
        "curtailed_kwh": balance.curtailed_w,
    }
    by_place = {key: power_w * hours / 1000 for key, power_w in watts.items()} | {
        "charge_kwh": balance.stored_j / JOULES_PER_KWH,
        "co2_kg": balance.brown_w * booked.kg_per_w,
        "cost": booked.cost,
        "pool_requests": pools.load * hours,
        "machines_powered": pools.powered,
        "starts": pools.started,
        "overloaded_pools": pools.overloaded,
    }
    sums = {key: values.sum(axis=1).tolist() for key, values in by_place.items()}
    return [
        StepFigures(
            step=step.index,
            hour=plan.hour,
            minute=plan.span.start + number * minutes,
            time=scenario.calendar.written(step.start),
            routers_awake=np.count_nonzero(plan.awake),
            **{key: by_step[number] for key, by_step in sums.items()},
        )
        for number, step in enumerate(steps_of(scenario, plan.hour, plan.span))
    ]
