"""Unequal pools, their starts, real demand and blind plans."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sunward
from emulation.simulator.epochs import epochs
from sunward.policy import Serving
from tests.support.networks import world_of
from tests.support.plugins import plugged

# Denver's machines are small and wasteful, and Chicago's large.
SITES = {
    "Denver": {"machines": 40, "idle_w": 100, "full_w": 200, "machine_requests_per_s": 100},
    "Chicago": {"machines": 20, "idle_w": 100, "full_w": 400, "machine_requests_per_s": 600},
    "Seattle": {"requests_per_s": 2400},
}
PLAIN = {
    "sites": SITES,
    "weather.hours": 2,
    "routing.policy": "fastest",
    "sleep.policy": "never",
    "caching.strategy": "none",
    "serving.policy": "follow",
}
SUNNY = {"sites.Denver.solar_kw": 20, "sites.Chicago.solar_kw": 1, "planning.horizon_hours": 24}


def simulate(changes):
    return sunward.simulate("default", PLAIN | changes)


def measured(folder, rates):
    rows = (
        f"2001-04-{6 + hour // 24:02}T{hour % 24:02}:00,{rate}" for hour, rate in enumerate(rates)
    )
    (folder / "demand.csv").write_text("\n".join(["time,Seattle (req/s)", *rows]))
    return {"demand.file": str(folder / "demand.csv"), "weather.hours": len(rates)}


@pytest.mark.parametrize(
    ("changes", "machines", "watts"),
    [
        ({"serving.policy": "nearest"}, (30, 0), 3000 + 2400),
        ({"serving.policy": "even"}, (8, 4), 800 + 600 + 400 + 900),
        ({"planning.objective": "energy"}, (0, 5), 500 + 1200),
        ({"planning.objective": "energy", "serving.off_w": 10}, (0, 5), 500 + 1200 + 550),
    ],
)
def test_each_pool_has_its_own_size_and_ratings(changes, machines, watts):
    result = simulate(changes)
    assert (result.sites["Denver"].most_machines, result.sites["Chicago"].most_machines) == machines
    assert result.server_kwh == pytest.approx(2 * watts / 1000)
    assert result.requests == sum(site.requests for site in result.sites.values()) == 2400 * 7200
    assert result.transport_kwh == 0


def test_a_request_drawn_at_random_goes_to_a_pool_by_its_size():
    sites = simulate({"serving.policy": "random"}).sites
    assert sites["Chicago"].requests == 3 * sites["Denver"].requests


def test_the_demand_of_a_site_that_is_down_is_lost_in_real_requests():
    events = [{"hour": 1, "fault": "router Boston down"}]
    result = simulate({"sites.Boston.requests_per_s": 800, "events": events})
    assert [hour.failed_requests for hour in result.hourly] == [0, 800 * 3600]
    assert sum(site.requests for site in result.sites.values()) == (3200 + 2400) * 3600


def test_the_sites_add_up_to_the_totals_and_each_to_its_supply():
    result = simulate(SUNNY | {"weather.hours": 30, "sites.Denver.battery_kwh": 9})
    for key in ("brown_kwh", "green_kwh", "stored_kwh"):
        assert sum(getattr(site, key) for site in result.sites.values()) == pytest.approx(
            getattr(result, key)
        )
    denver = result.sites["Denver"]
    lost_kwh = 0.1 * denver.stored_kwh
    assert denver.green_kwh + denver.spilled_kwh + denver.charge_kwh + lost_kwh == pytest.approx(
        denver.supply_kwh
    )
    assert min(denver.spilled_kwh, denver.stored_kwh) > 0


def test_a_start_costs_its_energy_and_real_load_forces_one(tmp_path):
    changes = measured(tmp_path, [800, 1600, 800]) | {"serving.policy": "nearest"}
    free, dear = (simulate(changes | {"serving.start_j": joules}) for joules in (0, 36_000))
    # The third hour is planned for the second's load.
    assert [hour.machines_powered for hour in dear.hourly] == [10, 20, 20]
    assert dear.starts_per_machine_day == 10 / 60 * 8
    assert dear.server_kwh - free.server_kwh == pytest.approx(0.1)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.lists(st.sampled_from([0, 300, 2400, 20_000]), min_size=5, max_size=9),
    st.sampled_from(["follow", "nearest", "even"]),
    st.sampled_from([0, 0.1, 0.3]),
)
def test_no_load_can_force_more_starts_than_a_week_allows(tmp_path_factory, pattern, policy, limit):
    changes = measured(tmp_path_factory.mktemp("load"), (pattern * 40)[:180]) | SUNNY
    changes |= {
        "serving.policy": policy,
        "serving.max_starts_per_machine_day": limit,
        "planning.horizon_hours": 4,
    }
    on = [scored.entry.machines for *_, scored in epochs(world_of(PLAIN | changes), range(180))]
    starts = np.diff(on, axis=0).clip(min=0).sum(axis=1)
    assert np.convolve(starts, np.ones(168)).max() <= 7 * limit * 60


def test_a_limit_that_is_lowered_below_the_weeks_starts_is_reported(tmp_path):
    lower = [{"hour": 6, "set": {"serving.max_starts_per_machine_day": 0.01}}]
    changes = measured(tmp_path, [0, 2400] * 4) | {"events": lower, "planning.forecast": "perfect"}
    assert "serving.max_starts_per_machine_day was broken in 2 hours." in simulate(changes).notes


def test_under_a_limit_looking_ahead_needs_less_brown_energy():
    changes = SUNNY | {
        "weather.hours": 96,
        "demand.traffic": "daily",
        "planning.forecast": "perfect",
    }
    free = simulate(changes)
    short, far = (
        simulate(
            changes | {"serving.max_starts_per_machine_day": 0.5, "planning.horizon_hours": hours}
        )
        for hours in (1, 24)
    )
    assert free.starts_per_machine_day > 0.5 > far.starts_per_machine_day
    assert free.brown_kwh < far.brown_kwh < short.brown_kwh


def test_a_plug_in_can_keep_machines_on_but_not_more_than_there_are():
    def keeping(machines):
        return plugged("serving.policy", lambda _, reach: Serving(reach.nearest, machines=machines))

    with keeping([7, 0]) as changes:
        assert simulate(changes).sites["Chicago"].most_machines == 7
    with (
        keeping([21, 0]) as changes,
        pytest.raises(sunward.SunwardError, match="at Chicago is given more"),
    ):
        simulate(changes)


@pytest.mark.parametrize(
    "name", ["size", "capacity", "per_machine", "weights", "load_w_per_request"]
)
def test_a_plug_in_cannot_change_the_pools_that_its_plans_are_held_to(name):
    def using_up(situation, reach):
        getattr(situation.machines, name)[0] -= 1
        return Serving(reach.nearest)

    with (
        plugged("serving.policy", using_up) as changes,
        pytest.raises(sunward.SunwardError, match="read-only"),
    ):
        simulate(changes)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["none", "all"])
def test_the_sample_moves_energy_by_under_half_a_percent(strategy):
    changes = SUNNY | {"weather.hours": 24, "demand.traffic": "daily", "caching.strategy": strategy}
    auto, large = (
        simulate(changes | {"demand.sample_per_hour": size}) for size in ("auto", 400_000)
    )
    assert auto.requests == large.requests
    assert auto.server_kwh == pytest.approx(large.server_kwh, rel=0.005)
    assert (auto.hit_rate > 0.2) == (strategy == "all")


@pytest.mark.parametrize("shown", ["none", "mean"])
def test_a_blind_plan_is_the_same_by_day_and_by_night(shown):
    changes = SUNNY | {
        "weather.hours": 24,
        "planning.weather": shown,
        "sites.Denver.battery_kwh": 9,
        "sites.Denver.machine_requests_per_s": 200,  # near enough to Chicago's for sun to decide
    }
    blind, seeing = simulate(changes), simulate(changes | {"planning.weather": "known"})
    assert len({hour.machines_powered for hour in blind.hourly}) == 1
    assert len({hour.machines_powered for hour in seeing.hourly}) > 1
    assert (blind.sites["Denver"].requests > 0) == (shown == "mean")
    assert seeing.brown_kwh < blind.brown_kwh


@pytest.mark.slow
def test_the_best_rival_is_chosen_among_all_blind_plans_and_none_beats_the_bound():
    changes = PLAIN | SUNNY | {"weather.hours": 24}
    found = sunward.compare("default", changes)
    blind = {
        name: run.brown_kwh for name, run in found.steps.items() if name.startswith("weather-blind")
    }
    assert {
        "weather-blind, mean supply",
        "weather-blind, nearest",
        "weather-blind, even load",
    } < blind.keys()
    assert found.weather_adds.against == min(blind, key=blind.get)
    alone = sunward.simulate("default", changes, bound=True)
    assert found.bound.brown_kwh < 0.97 * alone.brown_kwh < alone.bound.brown_kwh <= alone.brown_kwh


@pytest.mark.slow
def test_the_fleets_first_weeks_keep_the_limit_and_beat_the_best_blind_plan(data):
    changes = {"weather.hours": 336, "serving.max_starts_per_machine_day": 0.5}
    seeing, blind = (
        sunward.simulate(data / "fleet" / "scenario.toml", changes | {"planning.weather": shown})
        for shown in ("known", "mean")
    )
    assert seeing.brown_kwh < 0.9 * blind.brown_kwh
    assert max(seeing.starts_per_machine_day, blind.starts_per_machine_day) < 0.5
