"""Pools that keep some machines on whatever their load."""

import pytest

import sunward
from tests.support.minutes import epochs_of, small

HOURLY = {"weather.step_minutes": 60, "weather.hours": 2}
# The pool `s` has power for five idle machines and their load, and `t` has none.
SUPPLY = {"s": [1200] * 24, "t": [0] * 24}


def powered(folder, changes):
    keys = small(folder, HOURLY | changes, supply=SUPPLY)
    return [epoch.plan.pools.machines.tolist() for epoch in epochs_of(keys)]


@pytest.mark.parametrize(("least", "expected"), [(0, [3, 0]), (2, [3, 2]), (50, [10, 10])])
def test_a_pool_with_no_request_keeps_its_minimum(tmp_path, least, expected):
    changes = {"serving.min_machines": least, "demand.requests_per_client_hour": 200}
    assert powered(tmp_path, changes) == [expected] * 2


@pytest.mark.parametrize("policy", ["follow", "nearest"])
def test_a_failed_pool_keeps_none(tmp_path, policy):
    fault = {"events": [{"hour": 1, "fault": "router t down"}], "serving.policy": policy}
    before, after = powered(tmp_path, fault | {"serving.min_machines": 2})
    assert (before[1] >= 2, after[1]) == (True, 0)


@pytest.mark.parametrize("start_j", [0, 1])
def test_follow_fills_the_machines_that_are_on_anyway(tmp_path, start_j):
    changes = {"serving.min_machines": 4, "serving.start_j": start_j}
    assert powered(tmp_path, changes | {"planning.objective": "energy"})[-1] == [4, 4]


def test_the_bound_counts_the_idle_machines(tmp_path):
    changes = HOURLY | {"serving.min_machines": 6, "demand.requests_per_client_hour": 100}
    keys = small(tmp_path, changes, supply=SUPPLY)
    result = sunward.simulate("default", keys, bound=True)
    without = sunward.simulate("default", keys | {"serving.min_machines": 0}, bound=True)
    idle_kwh = 2 * 6 * 0.15
    assert without.bound.brown_kwh + idle_kwh <= result.bound.brown_kwh + 1e-6
    assert result.bound.brown_kwh <= result.brown_kwh + 1e-6
