"""Small networks and situations, drawn at random or written out."""

from dataclasses import replace

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from agents.power import green_ratio
from controller.inputs.build import build_world
from controller.planning.policies import check_policies
from controller.planning.situation import Situation
from controller.scenario.loader import changed, load_scenario
from controller.scenario.model import Scenario
from controller.world.demand.popularity import popularity
from controller.world.demand.requests import Forecast
from controller.world.draw import full_draw_w
from controller.world.network import Network

# A network that carries only a matrix, and may take any detour.
ISP = {
    "routing.policy": "igp",
    "sleep.policy": "consolidate",
    "sleep.max_stretch": "none",
    "sleep.max_extra_hops": "none",
    "sleep.search_moves": 300,
    "demand.requests_per_client_hour": 0,
}


def world_of(changes=None, scenario="default"):
    return build_world(load_scenario(scenario, changes, check_policies))


@st.composite
def networks(draw, most=14):
    """Connected: a random tree, and some more links."""
    size = draw(st.integers(3, most))
    routers = st.integers(0, size - 1)
    links = [(router, draw(st.integers(0, router - 1))) for router in range(1, size)]
    links += draw(st.lists(st.tuples(routers, routers), max_size=2 * size))
    names = [f"r{router:02}" for router in draw(st.permutations(range(size)))]
    hosts = draw(st.lists(st.sampled_from(names), min_size=2, max_size=7, unique=True))
    split = draw(st.integers(1, len(hosts) - 1))
    servers, clients = hosts[:split], hosts[split - draw(st.integers(0, 1)) :]  # one may have both
    pairs = sorted({tuple(sorted((names[a], names[b]))) for a, b in links if a != b})
    delays_ms = {pair: draw(st.sampled_from([0, 1, 1, 2.5, 7])) for pair in pairs}
    return Network.of(pairs, servers, clients, delays_ms)


def supplies(network):
    """With many ties, as in a city or at night."""
    watts = st.one_of(st.sampled_from([0.0, 300.0, 5000.0]), st.floats(0, 1000))
    return st.lists(watts, min_size=network.size, max_size=network.size).map(np.array)


def flags(count):
    """Mostly true."""
    return st.lists(st.sampled_from([True] * 5 + [False]), min_size=count, max_size=count).map(
        np.array
    )


def situation_of(network, supply_w=None, changes=None, **fields):
    scenario = changed(Scenario(), changes or {})
    supply_w = np.zeros(network.size) if supply_w is None else np.array(supply_w, dtype=float)
    demand = scenario.demand
    forecast = Forecast(
        np.full(len(network.clients), float(demand.requests_per_client_hour)),
        popularity("zipf", demand.catalogue, demand.exponent),
    )
    everyone = np.ones(network.size, dtype=bool)
    situation = Situation(
        network,
        scenario,
        0,
        supply_w,
        green_ratio(supply_w, full_draw_w(network, scenario)),
        lambda hour: forecast,
        np.ones(len(network.links), dtype=bool),
        everyone,
        everyone,
    )
    return replace(situation, **fields)


def as_graph(network, links=None):
    graph = nx.empty_graph(network.size)
    graph.add_edges_from((network.links if links is None else network.links[links]).tolist())
    return graph


def pairs_of(network):
    return [
        (client, server)
        for client in network.clients.tolist()
        for server in network.servers.tolist()
    ]


def brown_w(situation, plan):
    """Straight from the model's equations."""
    power, cards = situation.scenario.power, situation.network.line_cards(plan.links_on)
    draws = (power.chassis_w + power.line_card_w * cards) * plan.awake
    return float(np.maximum(0, draws - situation.supply_w).sum())
