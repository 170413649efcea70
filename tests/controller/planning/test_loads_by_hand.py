"""Failures, overloads and detours on maps small enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from controller.planning.loads.failures import failures
from controller.planning.loads.rates import Rates
from controller.planning.planner import make_plan
from controller.planning.routing.igp import weights
from controller.planning.situation import Metered
from controller.world.bundles import Bundles
from controller.world.network import Network
from tests.support.networks import ISP, situation_of

# Each link's Mbit/s and weight. c and d send to b, directly while nothing fails.
LINKS = {
    ("a", "b"): (10, 1),
    ("a", "c"): (100, 1),
    ("a", "d"): (25, 2),
    ("b", "c"): (100, 1),
    ("b", "d"): (100, 1),
    ("b", "e"): (100, 1),
    ("d", "e"): (100, 1),
}
TRIANGLE = dict.fromkeys([("a", "b"), ("a", "c"), ("b", "c")], (100, 1))
A, B, C, D, E = range(5)


def map_of(links, server, client, matrix_pairs):
    """`links` are in the order of their names."""
    return replace(
        Network.of(list(links), [server], [client]),
        bundles=Bundles.of([[(mbit_s, mbit_s)] for mbit_s, _ in links.values()]),
        weights=np.repeat([float(weight) for _, weight in links.values()], 2),
        matrix_pairs=np.array(matrix_pairs),
    )


@pytest.mark.parametrize(("from_d_mbit_s", "e_is_awake"), [(8, False), (20, True)])
def test_a_failure_that_all_links_on_do_not_survive_excuses_no_other(from_d_mbit_s, e_is_awake):
    # If b-c fails, c's 30 Mbit/s overload a-b whatever is on. If b-d fails, d's traffic goes
    # through e, or with e asleep over a-b too, where 8 Mbit/s fit and 20 do not.
    network = map_of(LINKS, "b", "c", [[C, B], [D, B]])
    changes, matrices = ISP | {"sleep.survive_failure": True}, np.array([[30.0, from_d_mbit_s]])
    plan = make_plan(situation_of(network, changes=changes, matrices=matrices))
    assert (plan.awake[E], plan.routes.unmet) == (e_is_awake, ("sleep.survive_failure",))


def test_a_failure_is_judged_as_if_none_had_been_tried_before_it():
    # c sends 20 Mbit/s to d. If c-d, the last link, fails, the way through b costs 3, and the thin
    # one through a costs 4.
    links = {
        ("a", "c"): (10, 2),
        ("a", "d"): (10, 2),
        ("b", "c"): (50, 2),
        ("b", "d"): (50, 1),
        ("c", "d"): (100, 1),
    }
    network = map_of(links, "d", "c", [[C, D]])
    rates = Rates.of(network, np.array([[20.0]]))
    found = failures(network, rates, weights, network.members, network.members > 0)
    assert found.after == pytest.approx([0.2, 0.2, 0.2, 0.2, 0.4])


@pytest.mark.parametrize(("up_mbit_s", "a_c_is_on"), [(50.0, False), (51.0, True)])
def test_a_measured_load_right_at_the_limit_wakes_no_link(up_mbit_s, a_c_is_on):
    network = map_of(TRIANGLE, "a", "b", [[B, C]])
    changes = ISP | {"sleep.max_utilisation": 0.5}
    metered = Metered(np.array([up_mbit_s]), np.zeros(1), np.array([1, 0, 1]))
    situation = situation_of(network, changes=changes, matrices=np.ones((1, 1)), metered=metered)
    assert make_plan(situation).links_on.tolist() == [True, a_c_is_on, True]


@pytest.mark.parametrize(("j_per_bit", "asleep"), [(0.9e-7, 1), (1.1e-7, 0)])
def test_a_detour_costs_the_mean_of_the_hours_matrices(j_per_bit, asleep):
    # A detour of 10 Mbit/s on average passes two more ports, and saves two ports of 1 W.
    network = map_of(TRIANGLE, "a", "b", [[A, B], [A, C], [B, C]])
    changes = ISP | {"power.line_card_w": 1, "power.j_per_bit": j_per_bit}
    matrices = np.array([[5.0] * 3, [15.0] * 3])
    plan = make_plan(situation_of(network, changes=changes, matrices=matrices))
    assert (~plan.links_on).sum() == asleep
