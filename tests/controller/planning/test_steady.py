"""Routes and machines do not flap under gusts, and still change at once when they should."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import sunward
from controller.planning.planner import make_plan
from controller.planning.serving import follow
from tests.support.minutes import epochs_of, gusts, small

ROUTES = {"serving.policy": "even", "weather.hours": 1}
# The two ways to the pool `s` then differ by less than 5% of what the routers draw.
LIGHT_GUSTS = gusts(3, routers_w=(180, 220))
A_IS_GREENER = LIGHT_GUSTS | {"a": np.full(36, 220), "b": np.full(36, 180)}


def way(plan):
    """The router that carries the traffic to `s`."""
    return {(True, False): "a", (False, True): "b"}[tuple(plan.awake[:2])]


def ways(changes):
    return "".join(way(epoch.plan) for epoch in epochs_of(changes))


def changes_in(values):
    return sum(earlier != later for earlier, later in pairwise(values))


def test_under_light_gusts_routes_change_only_on_the_hour(tmp_path):
    run = epochs_of(small(tmp_path, ROUTES | {"weather.hours": 3}, supply=LIGHT_GUSTS))
    afresh = [way(make_plan(replace(epoch.situation, settled=False))) for epoch in run]
    assert changes_in(afresh) > 10
    assert [way(epoch.plan) for epoch in run] == [afresh[step // 12 * 12] for step in range(36)]


def test_a_large_saving_changes_the_routes_at_once(tmp_path):
    supply = A_IS_GREENER | {"b": np.repeat([180, 240, 900], [3, 4, 29])}
    assert ways(small(tmp_path, ROUTES, supply=supply)) == "a" * 7 + "b" * 5


def test_a_fault_and_its_repair_change_the_routes_at_once(tmp_path):
    events = [
        {"hour": 0, "minute": 20, "fault": "link a s down"},
        {"hour": 0, "minute": 35, "fault": "link a s up"},
    ]
    assert ways(small(tmp_path, ROUTES | {"events": events}, supply=A_IS_GREENER)) == "aaaabbbaaaaa"


def test_a_new_setting_changes_the_routes_at_once(tmp_path):
    b_is_greener = A_IS_GREENER | {"b": np.full(36, 240)}
    event = {"hour": 0, "minute": 20, "set": {"routing.policy": "repgbr"}}
    keys = ROUTES | {"routing.policy": "shortest", "events": [event]}
    assert ways(small(tmp_path, keys, supply=b_is_greener)) == "aaaabbbbbbbb"


def test_a_price_on_starts_keeps_machines_from_flapping(tmp_path, monkeypatch):
    # Either pool could take all the load, and a gust seldom covers it.
    changes = small(tmp_path, supply=gusts(3, pools_w=(900, 1500)))
    steady = sunward.simulate("default", changes)
    monkeypatch.setattr(follow, "_STEADY_START_HOURS", 0)
    flapping = sunward.simulate("default", changes)
    assert steady.starts_per_machine_day < flapping.starts_per_machine_day / 4
    assert steady.brown_kwh - flapping.brown_kwh < 0.02 * flapping.energy_kwh


def test_the_few_requests_of_a_short_step_start_no_machines_by_chance():
    keys = {"weather.hours": 6, "serving.policy": "nearest", "sleep.policy": "never"}
    hourly, short = (
        sunward.simulate("cdn", keys | {"weather.step_minutes": step}) for step in (60, 5)
    )
    assert short.starts_per_machine_day < 2 * hourly.starts_per_machine_day
    served = [sum(site.requests for site in run.sites.values()) for run in (hourly, short)]
    assert served[1] == pytest.approx(served[0], rel=0.05)


def test_a_machine_that_load_forces_on_stays_on_for_its_epoch(tmp_path):
    rates = np.tile([240, 240, 720, 240, 720, 240], 2)
    keys = ROUTES | {"planning.interval_minutes": 30, "planning.forecast": "perfect"}
    result = sunward.simulate("default", small(tmp_path, keys, demand={"c": rates}), steps=True)
    assert [step.machines_powered for step in result.steps] == [6, 6, 10, 10, 10, 10] * 2


@pytest.mark.parametrize("step", [20, 60])
def test_a_plan_is_held_for_an_interval_of_two_hours(tmp_path, step):
    sunny = np.repeat([3000, 0, 0, 3000], 12)
    supply = gusts(4) | {"a": sunny, "s": sunny, "b": 3000 - sunny, "t": 3000 - sunny}
    changes = small(tmp_path, {"weather.hours": 4, "weather.step_minutes": step}, supply=supply)
    hourly, held = (epochs_of(changes | {"planning.interval_minutes": each}) for each in (60, 120))

    def chosen(run):
        return [(way(each.plan), round(each.plan.serving.shares[0, 0])) for each in run]

    assert chosen(hourly) == [("a", 1), ("b", 0), ("b", 0), ("a", 1)]
    assert chosen(held) == [("a", 1), ("a", 1), ("b", 0), ("b", 0)]
    # A plan that is held is still booked under each hour's own weather.
    brown_j = [epoch.scored.entry.totals.brown_j.sum() for epoch in held]
    assert brown_j[1] > brown_j[0] + 1000 * 3600


def test_a_fault_ends_a_plan_that_is_held(tmp_path):
    event = {"hour": 1, "minute": 20, "fault": "link a s down"}
    keys = ROUTES | {"weather.hours": 3, "planning.interval_minutes": 120, "events": [event]}
    assert ways(small(tmp_path, keys, supply=A_IS_GREENER)) == "aabb"
