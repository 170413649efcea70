import pytest
from hypothesis import given

import sunward
from controller.backends.sdn.load_generator import check_live
from controller.planning.planner import make_plan
from emulation.papers.repgbr.grid import FEASIBLE, READING
from emulation.simulator.epochs import epochs
from tests.support.networks import networks, situation_of, world_of

SHORT = {"weather.hours": 3, "caching.strategy": "nbsc"}


@given(networks())
def test_unused_routers_sleep_as_under_unused_and_the_links_between_the_rest_stay_on(network):
    links, routers = (
        make_plan(situation_of(network, changes={"sleep.policy": policy}))
        for policy in ("unused", "unused-routers")
    )
    assert routers.awake.tolist() == links.awake.tolist()
    assert routers.links_on.tolist() == routers.awake[network.links].all(axis=1).tolist()


def test_afterwards_the_caches_work_as_with_all_on_and_less_is_booked():
    all_on = sunward.simulate("default", SHORT | FEASIBLE | {"sleep.policy": "never"})
    reckoned = sunward.simulate("default", SHORT | READING)
    assert reckoned.hit_rate == all_on.hit_rate
    assert reckoned.brown_energy_savings > 0.1
    assert all_on.brown_energy_savings == pytest.approx(0)
    assert any("No controller" in note for note in reckoned.notes)


def test_afterwards_a_router_is_booked_only_if_it_handled_a_request():
    world = world_of(READING | {"demand.requests_per_client_hour": 0})
    [epoch] = epochs(world, range(1))
    assert (epoch.plan.awake.sum(), epoch.scored.entry.totals.energy_j) == (0, 0)


def test_the_clients_hop_comes_off_both_sides_of_the_footprint():
    [epoch] = epochs(world_of(), range(1))
    done = epoch.outcome.delivered
    ours = sunward.simulate("default", {"weather.hours": 1, "reckoning.client_hop": False})
    share = (done.hops - done.requests) / (done.baseline_hops - done.requests)
    assert ours.footprint_reduction == pytest.approx(1 - share)


def test_afterwards_is_refused_live_and_with_a_matrix():
    check_live(world_of(FEASIBLE))
    with pytest.raises(sunward.InputError, match="no controller can do"):
        check_live(world_of(READING))
    with pytest.raises(sunward.InputError, match="would miss a matrix's traffic"):
        world_of(READING, "isp")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strategy", "alpha", "savings", "hit_rate"),
    [("cachedbit", 0.8, 0.502, 0.315), ("nbsc", 0, 0.551, 0.461), ("nbsc", 1, 0.11, 0.552)],
)
def test_the_reading_on_sprint(sprint, strategy, alpha, savings, hit_rate):
    """The figures are those of a separate implementation in plain Python."""
    day = {"weather.hours": 24, "demand.warmup_hours": 12}
    ours = sunward.simulate(
        sprint, READING | day | {"caching.strategy": strategy, "routing.alpha": alpha}
    )
    assert [ours.brown_energy_savings, ours.hit_rate] == pytest.approx(
        [savings, hit_rate], abs=0.01
    )
