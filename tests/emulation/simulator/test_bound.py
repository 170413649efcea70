import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from controller.accounts.ledger import Ledger
from controller.planning.placement import PLACEMENT
from controller.planning.planner import make_plan
from controller.world.carbon import Carbon
from emulation.simulator.bound import least_brown_w
from tests.support.networks import networks, situation_of, supplies

NO_CACHES = {"power.cache_w": 100, "caching.chunks_per_router": 0, "weather.hours": 6}


def test_caches_of_no_size_cost_nothing_in_the_plan_the_bound_or_the_baseline():
    ours, free = (
        sunward.simulate("default", NO_CACHES | {"sleep.policy": "consolidate"} | own, bound=True)
        for own in ({}, {"power.cache_w": 0})
    )
    assert ours.brown_kwh >= ours.bound.brown_kwh
    assert (ours.brown_energy_savings, ours.bound) == (free.brown_energy_savings, free.bound)
    all_on = sunward.simulate("default", NO_CACHES | {"sleep.policy": "never"})
    assert all_on.brown_energy_savings == pytest.approx(0)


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


@given(networks(8), SETTINGS, st.data())
def test_no_plan_beats_the_bound(network, changes, data):
    carbon = Carbon(np.zeros((1, 8760)), np.zeros(network.size, dtype=int))
    ledger, plan = Ledger(network, situation_of(network, None, changes).scenario, carbon), None
    for hour in range(2):
        supply_w = data.draw(supplies(network))
        situation = situation_of(network, supply_w, changes, hour=hour, previous=plan)
        plan = make_plan(situation)
        booked_w = ledger.book(situation.scenario, plan, supply_w).brown_w.sum()
        assert booked_w >= least_brown_w(situation)[0] - 1e-3
