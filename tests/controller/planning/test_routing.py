from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import baselines
from controller.planning.routing import fastest, repgbr, shortest
from controller.world.network import Network
from controller.world.paths import Paths
from emulation.simulator.epochs import route_at
from tests.support.networks import (
    as_graph,
    flags,
    networks,
    pairs_of,
    situation_of,
    supplies,
    world_of,
)

DIAMOND = Network.of([("c", "a"), ("c", "b"), ("a", "s"), ("b", "s")], ["s"], ["c"])


def path_in(network, green, alpha):
    ratios = np.array([green.get(name, 0.0) for name in network.names])
    return "".join(network.named(repgbr.route(network, network.graph, ratios, alpha)[0]))


def test_writing_into_the_fastest_paths_does_not_change_the_next_ones():
    first = fastest.within(DIAMOND, DIAMOND.graph)
    expected = list(first)
    first.routers[:] = first.starts[:] = 0
    assert list(fastest.within(DIAMOND, DIAMOND.graph)) == expected


def test_writing_into_what_paths_answer_does_not_change_their_next_answer():
    paths = fastest.within(DIAMOND, DIAMOND.graph)
    paths.links_used(DIAMOND)[:] = False
    paths.round_trip_ms(DIAMOND)[:] = 7
    assert paths.links_used(DIAMOND).tolist() == [True, True, False, False]
    assert paths.round_trip_ms(DIAMOND).tolist() == [0]


@given(networks(), st.sampled_from([0, 0.3, 0.5, 1]) | st.floats(0, 1), st.data())
def test_every_reachable_server_is_reached_without_a_loop(network, alpha, data):
    green = situation_of(network, data.draw(supplies(network))).green_ratio
    usable = data.draw(flags(len(network.links)))
    graph = as_graph(network, usable)
    paths = list(repgbr.route(network, network.graph.within(usable), green, alpha))
    for (client, server), path in zip(pairs_of(network), paths, strict=True):
        assert bool(path) == nx.has_path(graph, client, server)
        if path:
            assert (path[0], path[-1], len(set(path))) == (client, server, len(path))
            assert all(graph.has_edge(*hop) for hop in pairwise(path))
    around = [sorted(graph[router]) for router in graph]
    assert paths == baselines.all_paths(
        around, network.clients.tolist(), network.servers.tolist(), green, alpha
    )


@given(networks(), st.data())
def test_alpha_0_is_shortest(network, data):
    green = situation_of(network, data.draw(supplies(network))).green_ratio
    lengths = [nx.shortest_path_length(as_graph(network), *pair) for pair in pairs_of(network)]
    assert repgbr.route(network, network.graph, green, 0).hops.tolist() == lengths
    assert shortest.route(network, network.graph, green, 1).hops.tolist() == lengths


def test_the_greener_way_wins_and_ties_go_to_the_first_name():
    assert path_in(DIAMOND, {"b": 0.1}, 0.3) == "cbs"
    assert path_in(DIAMOND, {}, 0.3) == "cas"


def test_a_dead_end_is_left_out():
    network = Network.of([("c", "m"), ("m", "x"), ("x", "y"), ("m", "s")], ["s"], ["c"])
    assert path_in(network, {"x": 1, "y": 1}, 1) == "cms"


def test_a_neighbouring_server_gets_no_special_treatment():
    network = Network.of([("c", "s"), ("c", "g"), ("g", "s")], ["s"], ["c"])
    assert path_in(network, {"g": 1}, 0.6) == "cgs"


def test_a_path_over_a_link_that_does_not_exist_is_caught():
    with pytest.raises(ValueError, match="share no link"):
        Paths.of([(2, 3)]).links(DIAMOND)


def test_a_route_is_explained_by_equation_8():
    route = route_at(world_of(), "Seattle", "Atlanta", 12)
    assert [hop.router for hop in route.hops] == route.path[:-1]
    for choice in (choice for hop in route.hops for choice in hop.choices):
        assert choice.gradient == pytest.approx(0.5 * choice.green_ratio + 0.5 * choice.hop_term)
    assert route.hops[0].next == route.hops[0].choices[0].neighbour


@given(networks(), st.data())
def test_fastest_has_the_least_delay_and_then_the_fewest_hops(network, data):
    usable = data.draw(flags(len(network.links)))
    graph = nx.empty_graph(network.size)
    for (a, b), delay_ms in zip(network.links[usable], network.delays_ms[usable], strict=True):
        graph.add_edge(a, b, weight=delay_ms + 1e-4)
    paths = situation_of(network, changes={"routing.policy": "fastest"}).route(usable)
    least = [
        nx.dijkstra_path_length(graph, *pair) if nx.has_path(graph, *pair) else np.inf
        for pair in pairs_of(network)
    ]
    assert paths.round_trip_ms(network) / 2 + paths.hops * 1e-4 == pytest.approx(least)
