"""Under a tight limit on starts, the machines of the first hour stay on for days."""

import pytest

import sunward

UNEQUAL = {
    "network.topology": "topozoo/Abilene",
    "weather": {"hours": 24, "utc_offset": -6},
    "power": {"chassis_w": 1, "line_card_w": 0},
    "demand": {"catalogue": 10, "sample_per_hour": 600, "traffic": "daily"},
    "serving": {
        "policy": "follow",
        "machine_requests_per_s": 400,
        "start_j": 1e6,
        "max_starts_per_machine_day": 0.1,
    },
    "planning.forecast": "perfect",
    "sites": {
        "Denver": {"machines": 40, "idle_w": 60, "full_w": 300, "solar_kw": 20},
        "Chicago": {"machines": 200, "idle_w": 20, "full_w": 20, "machine_requests_per_s": 100},
        "Houston": {"machines": 40, "idle_w": 0, "full_w": 240},
        "New York": {"requests_per_s": 6000},
    },
}


def day_ahead_over_hour_ahead(changes):
    scenario = sunward.load_scenario(sunward.Scenario(), UNEQUAL | changes)
    hour, day = (sunward.simulate(scenario, {"planning.horizon_hours": n}) for n in (1, 24))
    return day.brown_kwh / hour.brown_kwh


@pytest.mark.parametrize("start", ["06-01T05:00", "06-01T12:00"])
def test_no_machine_is_kept_on_for_load_that_caches_will_take(start):
    assert day_ahead_over_hour_ahead({"weather.start": start, "caching.strategy": "all"}) < 1.01


def test_the_plan_knows_that_the_limit_holds_in_later_hours_too():
    changes = {"weather.start": "06-01T18:00", "caching.strategy": "none"}
    assert day_ahead_over_hour_ahead(changes) < 0.8
