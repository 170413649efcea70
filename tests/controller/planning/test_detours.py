import pytest

from controller.planning.planner import make_plan
from controller.world.network import Network
from tests.support.networks import situation_of

# Clients a and b each reach s in two hops through a dark router, or in three through sunny ones.
WAYS = ("ams", "auvs", "bns", "bxys")
LINKS = [(way[hop], way[hop + 1]) for way in WAYS for hop in range(len(way) - 1)]


@pytest.mark.parametrize(("stretch", "hops"), [(1.5, [3, 3]), (1.25, [2, 3]), (1, [2, 2])])
def test_no_more_green_detours_are_given_up_than_the_stretch_demands(stretch, hops):
    network = Network.of(LINKS, ["s"], ["a", "b"])
    supply_w = [0 if name in "mn" else 9000 for name in network.names]
    changes = {
        "routing.alpha": 1,
        "sleep.policy": "consolidate",
        "sleep.search_moves": 300,
        "sleep.disjoint_paths": True,  # which keeps every link on
        "sleep.max_stretch": stretch,
    }
    plan = make_plan(situation_of(network, supply_w, changes))
    assert (sorted(plan.paths.hops.tolist()), plan.routes.unmet) == (hops, ())
