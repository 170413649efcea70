"""Plans for a traffic matrix, rechecked with plain networkx."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from benchmarks import plain_links as plain
from benchmarks.links import MAPS, changes_for, plain_input
from common.errors import PolicyError
from controller.planning.loads.failures import failures
from controller.planning.loads.rates import Rates
from controller.planning.plan import Routes
from controller.planning.planner import make_plan
from controller.planning.routing import igp
from controller.planning.situation import Metered
from controller.planning.sleep import SLEEP
from controller.world.bundles import Bundles
from controller.world.network import Network
from emulation.simulator.source import situation_at
from tests.support.networks import ISP, networks, situation_of, world_of


@st.composite
def loaded(draw):
    """A network with bundles and one-way weights, and two matrices."""
    network = draw(networks(most=8))
    links, routers = len(network.links), st.integers(0, network.size - 1)
    weights = draw(st.lists(st.integers(1, 3), min_size=2 * links, max_size=2 * links))
    members = st.lists(st.sampled_from([(10, 10), (40, 40), (100, 100)]), min_size=1, max_size=2)
    bundles = Bundles.of([draw(members | st.just([(40, 20)])) for _ in range(links)])
    pair = st.tuples(routers, routers).filter(lambda ends: ends[0] != ends[1])
    pairs = sorted(draw(st.sets(pair, min_size=1, max_size=12)))
    rates = [[draw(st.sampled_from([1.0, 2, 5, 12])) for _ in pairs] for _ in range(2)]
    fitted = {"weights": np.array(weights, float), "matrix_pairs": np.array(pairs)}
    return replace(network, bundles=bundles, **fitted), np.array(rates)


def as_plain(network, members_on):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(network.size))
    for link, ends in enumerate(network.links.tolist()):
        totals = network.bundles.total_mbit_s[network.bundles.starts[link] :][: members_on[link]]
        for way in range(2 * bool(members_on[link])):
            members = tuple(np.diff(totals[:, way], prepend=0))
            weight = network.weights[2 * link + way]
            graph.add_edge(ends[way], ends[1 - way], weight=weight, members=members)
    return graph


def plain_matrices(network, rates):
    """The clients and servers need their paths, though they send nothing."""
    hosts = {
        (c, s): 0 for c in network.clients.tolist() for s in network.servers.tolist() if c != s
    }
    pairs = list(map(tuple, network.matrix_pairs.tolist()))
    return [hosts | dict(zip(pairs, by_pair, strict=True)) for by_pair in rates]


def peak_and_worst(graph, full, matrices):
    assert not any(plain.carry(graph, matrix)[1] for matrix in matrices)
    found = [failure for matrix in matrices for failure in plain.failures(graph, full, matrix)]
    peak = max(plain.peak(graph, plain.carry(graph, matrix)[0]) for matrix in matrices)
    return peak, max(after for after, _ in found), any(disconnected for _, disconnected in found)


@pytest.mark.slow
@given(loaded(), st.sampled_from([0.3, 0.6, 1]), st.booleans())
def test_limits_hold_or_nothing_gets_worse_and_the_plan_says_so(case, limit, survive):
    network, rates = case
    changes = ISP | {"sleep.max_utilisation": limit, "sleep.survive_failure": survive}
    routes = make_plan(situation_of(network, changes=changes, matrices=rates)).routes
    full, members_on = as_plain(network, network.members), routes.members(network)
    matrices = plain_matrices(network, rates)
    all_on_peak, all_on_worst, _ = peak_and_worst(full, full, matrices)
    peak, worst, parts = peak_and_worst(as_plain(network, members_on), full, matrices)
    assert peak <= max(limit, all_on_peak) + 1e-9
    assert ("sleep.max_utilisation" in routes.unmet) == (peak > limit + 1e-9)
    if survive:
        assert not parts
        assert worst <= max(1, all_on_worst) + 1e-9
        assert ("sleep.survive_failure" in routes.unmet) == (worst > 1 + 1e-9)
    found = failures(
        network, Rates.of(network, rates), igp.weights, members_on, network.members > 0
    )
    assert (found.after.max(), found.disconnected.any()) == (pytest.approx(worst), parts)


@given(loaded(), st.sampled_from(["igp", "repgbr", "fastest"]))
def test_limits_on_hops_hold_for_the_pairs_of_a_matrix_too(case, policy):
    network, rates = case
    changes = ISP | {"routing.policy": policy, "sleep.max_extra_hops": 1, "sleep.max_stretch": 1.2}
    plan, all_on = (
        make_plan(situation_of(network, changes=changes | extra, matrices=rates))
        for extra in ({}, {"sleep.policy": "never"})
    )
    weights_alone = all_on.routes if policy == "igp" else None
    extra, stretch = plan.routes.most_extra_hops(network), plan.routes.stretch(network)
    assert extra <= max(1, weights_alone.most_extra_hops(network) if weights_alone else 0)
    assert stretch <= max(1.2, weights_alone.stretch(network) if weights_alone else 0) + 1e-9
    assert ("sleep.max_extra_hops" in plan.routes.unmet) == (extra > 1)
    assert plan.awake[network.matrix_pairs].all()


def triangle(members=((100, 100),)):
    """Links a-b, a-c and b-c. Traffic from a and from b to c, and hosts at a and b."""
    network = Network.of([("a", "b"), ("a", "c"), ("b", "c")], ["a"], ["b"])
    return replace(
        network, bundles=Bundles.of([members] * 3), matrix_pairs=np.array([[0, 2], [1, 2]])
    )


@pytest.mark.parametrize(
    ("rate", "survive", "on"), [(20, False, 2), (120, False, 4), (20, True, 3), (60, True, 4)]
)
def test_the_members_of_a_bundle_sleep_one_by_one(rate, survive, on):
    network = triangle([(100, 100)] * 4)
    changes = ISP | {"sleep.max_utilisation": 0.6, "sleep.survive_failure": survive}
    plan = make_plan(situation_of(network, changes=changes, matrices=np.full((1, 2), rate * 1.0)))
    assert (plan.routes.members(network).sum(), plan.routes.unmet) == (on, ())


def test_a_link_stays_on_if_the_detour_would_cost_more_than_its_ports():
    def asleep(j_per_bit):
        changes = ISP | {"power.line_card_w": 1, "power.j_per_bit": j_per_bit}
        network = replace(triangle(), matrix_pairs=np.array([[0, 1], [0, 2], [1, 2]]))
        plan = make_plan(situation_of(network, changes=changes, matrices=np.full((1, 3), 10.0)))
        return int((~plan.links_on).sum())

    # A detour of 10 Mbit/s passes two more ports, and saves two ports of 1 W.
    assert (asleep(0.9e-7), asleep(1.1e-7)) == (1, 0)


def test_links_are_not_shuffled_for_a_trifle():
    network = replace(triangle(), matrix_pairs=np.array([[0, 1], [0, 2], [1, 2]]))
    changes = ISP | {"power.line_card_w": 2, "power.j_per_bit": 1e-9}
    first, second = (
        situation_of(network, changes=changes, matrices=np.array([rates]))
        for rates in ([1.0, 2, 2], [3.0, 2, 2.5])
    )
    before, afresh = make_plan(first), make_plan(second)
    assert before.links_on.tolist() != afresh.links_on.tolist()
    assert make_plan(replace(second, previous=before)).links_on.tolist() == before.links_on.tolist()


def test_after_a_measured_overload_links_wake_and_none_sleeps():
    network = replace(triangle(), matrix_pairs=np.array([[0, 1], [0, 2], [1, 2]]))
    changes = ISP | {"sleep.max_utilisation": 0.5}
    calm = situation_of(network, changes=changes, matrices=np.array([[5.0, 1.0, 20.0]]))
    before = make_plan(calm)
    assert before.links_on.tolist() == [True, False, True]

    def after(up_mbit_s):
        metered = Metered(np.array([up_mbit_s]), np.zeros(1), before.routes.members(network))
        return make_plan(replace(calm, previous=before, metered=metered))

    assert after(10.0).links_on.tolist() == [True, False, True]
    assert (after(80.0).links_on.all(), after(80.0).routes.unmet) == (
        True,
        ("sleep.max_utilisation",),
    )


def test_a_sleep_policy_that_forgets_the_matrix_is_told_what_to_do(monkeypatch):
    def hosts_only(situation):
        paths = situation.route(situation.usable)
        return Routes(paths, paths.links_used(situation.network), situation.usable)

    monkeypatch.setitem(SLEEP._policies, "unused", hosts_only)
    with pytest.raises(PolicyError, match=r"from a to c is empty.*route_all"):
        make_plan(situation_of(triangle(), matrices=np.ones((1, 2))))


PEAKS = dict(zip(MAPS, (0.2077, 0.1984, 0.2243), strict=True))
GREEDY = dict(zip(MAPS, ((21, 22, 13), (30, 36, 31), (72, 75, 58)), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("name", MAPS)
def test_repetitas_maps_sleep_at_least_as_much_as_under_greedy(data, name):
    folder = data / "isp"
    full, matrix = plain_input(folder, name)
    assert plain.peak(full, plain.carry(full, matrix)[0]) == pytest.approx(PEAKS[name], abs=5e-5)
    cells = (0.25, False), (0.5, False), (0.5, True)
    for (limit, survive), greedy in zip(cells, GREEDY[name], strict=True):
        world = world_of(changes_for(folder, name, limit, survive), folder / "geant.toml")
        asleep = world.network.links[~make_plan(situation_at(world, 0)).links_on]
        graph = full
        for link in asleep:
            graph = plain.without(graph, tuple(world.network.named(link)))
        assert len(asleep) >= greedy
        assert plain.keeps(graph, full, matrix, limit, survive)


@pytest.mark.slow
def test_abilenes_week(data):
    result = sunward.simulate(data / "isp" / "abilene.toml")
    assert result.all_on_link_utilisation == pytest.approx(0.3209, abs=5e-5)
    assert min(hour.links_asleep for hour in result.hourly) >= 3
    assert (result.hours_over_limits, result.hours_forecast_missed) == (0, 0)
