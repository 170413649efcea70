import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sunward
from controller.accounts.ledger import Ledger
from controller.planning.placement import PLACEMENT
from controller.planning.planner import make_plan
from controller.world.grid import GridSeries
from emulation.simulator import horizon_bound
from emulation.simulator.bound import least_brown_w
from tests.support.networks import networks, situation_of, supplies

NO_CACHES = {"power.cache_w": 100, "caching.chunks_per_router": 0, "weather.hours": 6}


def test_caches_of_no_size_cost_nothing_in_the_plan_the_bound_or_the_baseline():
    ours = sunward.simulate("default", NO_CACHES | {"sleep.policy": "consolidate"}, bound=True)
    assert ours.brown_kwh >= ours.bound.brown_kwh
    all_on = sunward.simulate("default", NO_CACHES | {"sleep.policy": "never"})
    assert (all_on.cache_kwh, all_on.brown_energy_savings) == pytest.approx((0, 0))


SETTINGS = st.fixed_dictionaries(
    {
        "power.cache_w": st.sampled_from([0, 100]),
        "power.server_w": st.sampled_from([0, 300]),
        "power.line_card_w": st.sampled_from([0, 70]),
        "caching.chunks_per_router": st.sampled_from([0, 1, 32]),
        "sleep.policy": st.sampled_from(["never", "unused", "consolidate", "consolidate"]),
        "sleep.max_stretch": st.sampled_from([1.1, "none"]),
        "sleep.wake_energy_j": st.sampled_from([0, 1e5]),
        "sleep.search_moves": st.just(500),
        "placement.policy": st.sampled_from(["none", "none", *PLACEMENT.names()]),
    }
)


@pytest.mark.slow
@given(networks(8), SETTINGS, st.data())
def test_no_plan_beats_the_bound(network, changes, data):
    carbon = GridSeries(np.zeros((1, 8760)), np.zeros(network.size, dtype=int))
    ledger, plan = (
        Ledger(network, situation_of(network, None, changes).scenario, carbon, carbon),
        None,
    )
    for hour in range(2):
        supply_w = data.draw(supplies(network))
        situation = situation_of(network, supply_w, changes, hour=hour, previous=plan)
        plan = make_plan(situation)
        booked_w = ledger.book(situation.scenario, plan, supply_w).brown_w.sum()
        assert booked_w >= least_brown_w(situation)[0] - 1e-3


LASTING = st.fixed_dictionaries(
    {
        "serving.policy": st.sampled_from(["home", "random", "nearest", "follow", "follow"]),
        "serving.machines": st.sampled_from([0, 2, 12]),
        "serving.max_round_trip_ms": st.sampled_from([5, 20, "none"]),
        "serving.always_on": st.sampled_from([False, False, True]),
        "battery.capacity_kwh": st.sampled_from([0.3, 5]),
        "planning.horizon_hours": st.sampled_from([1, 6]),
        "planning.forecast": st.just("perfect"),
        "caching.strategy": st.sampled_from(["none", "all"]),
        "weather.start": st.sampled_from(["04-06T12:00", "01-09T20:00", "07-20T09:00"]),
    }
)


@pytest.mark.slow
@settings(max_examples=25)
@given(SETTINGS, LASTING)
def test_no_run_with_pools_and_batteries_beats_the_bound(changes, lasting):
    small = {"network.topology": "topozoo/Abilene", "network.servers": 3, "weather.hours": 8}
    if changes["placement.policy"] == "redirect":
        lasting["serving.policy"] = "home"
    result = sunward.simulate("default", small | changes | lasting, bound=True)
    assert result.brown_kwh >= result.bound.brown_kwh - 1e-6


def test_with_perfect_foresight_follow_comes_near_the_bound():
    changes = {"weather.hours": 48, "planning.forecast": "perfect", "caching.strategy": "none"}
    lifted = {
        "sleep.max_stretch": "none",
        "sleep.max_extra_hops": "none",
        "sleep.search_moves": 2000,
    }
    result = sunward.simulate("cdn", changes | lifted, bound=True)
    assert 0 < result.bound.brown_energy_savings - result.brown_energy_savings < 0.05


@pytest.mark.slow
def test_a_long_run_is_bounded_in_parts_that_are_no_higher(monkeypatch):
    changes = {"battery.capacity_kwh": 2, "weather.hours": 60}
    whole = sunward.simulate("default", changes, bound=True).bound
    monkeypatch.setattr(horizon_bound, "_MOST_VARIABLES", 1)
    parts = sunward.simulate("default", changes, bound=True).bound
    assert len(parts.hourly_brown_kwh) == 60
    assert 0 < parts.brown_kwh < whole.brown_kwh


def test_a_cache_of_no_size_saves_its_draw_under_the_same_supply():
    without = sunward.simulate("default", NO_CACHES)
    usual = sunward.simulate("default", NO_CACHES | {"caching.chunks_per_router": 32})
    assert without.cache_kwh == 0 < usual.cache_kwh
    assert without.green_kwh + without.curtailed_kwh == pytest.approx(
        usual.green_kwh + usual.curtailed_kwh
    )
    assert without.baseline_brown_kwh < usual.baseline_brown_kwh
