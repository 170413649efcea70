"""Limits that are stated in hours, days or shares keep their meaning in steps of minutes."""

import numpy as np
import pytest

import sunward
from tests.support.minutes import epochs_of, gusts, small

QUARTERS = {"weather.step_minutes": 15}


def swapping(hours, steps, watts, sites):
    """Gusts, in which two sites take turns at having all the sun for so many steps."""
    sunny = watts * (np.arange(12 * hours) // steps % 2)
    return gusts(hours) | dict(zip(sites, (watts - sunny, sunny), strict=True))


def test_the_limit_on_starts_is_one_of_a_week(tmp_path):
    keys = QUARTERS | {"weather.hours": 12, "planning.forecast": "perfect"}
    changes = small(tmp_path, keys, supply=swapping(12, 12, 3000, "st"))
    free, limited = (
        sunward.simulate("default", changes | limit, steps=True)
        for limit in ({}, {"serving.max_starts_per_machine_day": 0.25})
    )
    allowed = 0.25 * 7 * 20
    starts = [sum(step.starts for step in run.steps) for run in (free, limited)]
    assert starts[0] > allowed >= starts[1] > 0
    assert limited.hours_over_limits == 0


def test_the_record_of_starts_has_one_entry_for_each_hour(tmp_path):
    run = epochs_of(small(tmp_path, QUARTERS, supply=swapping(3, 6, 3000, "st")))
    by_hour = np.reshape([epoch.scored.entry.totals.starts for epoch in run], (3, 4)).sum(axis=1)
    assert by_hour.all()
    assert run[-1].scored.entry.end.starts == tuple(by_hour)


@pytest.mark.parametrize(("least_hours", "shortest_minutes"), [(0, 15), (1, 60), (2, 120)])
def test_a_router_keeps_its_state_for_hours_and_not_for_plans(
    tmp_path, least_hours, shortest_minutes
):
    keys = QUARTERS | {
        "weather.hours": 5,
        "serving.policy": "even",
        "sleep.policy": "consolidate",
        "sleep.search_moves": 20,
        "sleep.min_state_hours": least_hours,
    }
    run = epochs_of(small(tmp_path, keys, supply=swapping(5, 3, 900, "ab")))
    switched = np.flatnonzero(np.diff([epoch.plan.awake[0] for epoch in run]))
    assert shortest_minutes <= 15 * np.diff(switched).min() <= shortest_minutes + 15


def test_the_risk_is_a_share_of_steps(tmp_path):
    # The sunny pool is filled to its limit, and the demand strays by about a tenth in each step.
    hours, random = 30, np.random.default_rng(2)
    supply = gusts(hours) | {"s": np.full(12 * hours, 5000), "t": np.zeros(12 * hours)}
    demand = {"c": 1000 * random.lognormal(0, 0.1, 12 * hours)}
    keys = {"weather.hours": hours, "planning.interval_minutes": 30, "planning.horizon_hours": 1}
    changes = small(tmp_path, keys, supply=supply, demand=demand)
    free, kept = (
        sunward.simulate("default", changes | {"serving.overload_risk": risk}, steps=True)
        for risk in ("none", 0.1)
    )
    assert free.overloaded_share > 0.3
    assert 0.01 < kept.overloaded_share <= 0.1
    overloaded = [step.overloaded_pools > 0 for step in kept.steps]
    assert kept.overloaded_share == pytest.approx(np.mean(overloaded))
    assert any(note.endswith("That is within serving.overload_risk.") for note in kept.notes)


@pytest.mark.parametrize(("risk", "is_kept"), [(0.13, True), (0.1, False)])
def test_a_risk_is_rounded_up_to_whole_steps_and_not_to_hours(tmp_path, risk, is_kept):
    rates = np.repeat([600, 1920, 600], [20, 5, 11])
    keys = {"serving.overload_risk": risk, "serving.policy": "even", "planning.forecast": "perfect"}
    result = sunward.simulate("default", small(tmp_path, keys, demand={"c": rates}))
    broken = [note for note in result.notes if note.startswith("serving.overload_risk was not")]
    assert [note.partition(": ")[2] for note in broken] == (
        [] if is_kept else ["a pool was overloaded for 25 minutes, and it allows 0.30 hours."]
    )


@pytest.mark.parametrize("interval", [5, 25])
def test_the_budget_for_round_trips_is_kept_and_used(tmp_path, interval):
    # The far pool has all the sun.
    supply = gusts(3) | {"s": np.full(36, 5000), "t": np.zeros(36)}
    changes = small(tmp_path, {"planning.interval_minutes": interval}, supply=supply)
    near, far = (
        sunward.simulate("default", changes | {"serving.policy": policy}).mean_round_trip_ms
        for policy in ("nearest", "follow")
    )
    budget_ms = (near + far) / 2
    result = sunward.simulate("default", changes | {"serving.mean_round_trip_ms": budget_ms})
    assert near + 1 < result.mean_round_trip_ms <= budget_ms * 1.02
    assert not [note for note in result.notes if "mean_round_trip_ms" in note]


def test_no_bound_is_solved_for_steps_of_minutes_and_one_note_says_so(tmp_path):
    changes = small(tmp_path, {"weather.hours": 2, "planning.interval_minutes": 120})
    fine, hourly = (
        sunward.simulate("default", changes | {"weather.step_minutes": step}, bound=True)
        for step in (30, 60)
    )
    assert fine.bound is None
    assert [note for note in fine.notes if "bound" in note] == [
        "No bound is solved for steps of minutes. Set weather.step_minutes to 60 for one."
    ]
    assert 0 < hourly.bound.brown_kwh <= hourly.brown_kwh
