"""The paper's system: objects cross links that queue them, from caches that cooperate.

An object takes a link for its size over the rate, in the order of arrival, and its first packet
goes on at once. Opening a connection and asking takes three one-way delays. TCP's slow start,
losses and the requests' own bytes are left out.
"""

import heapq
from functools import lru_cache
from typing import NamedTuple

import networkx as nx
import numpy as np

from common.arrays import Bools, Floats, Ints
from common.compiled import compiled
from controller.design.redirect.served import Served, rise, with_room
from controller.design.redirect.settings import RedirectSettings
from controller.world.demand.popularity import popularity

_PACKET_BITS = 12_000
_ASKED, _FETCHING, _DELIVERING = range(3)


class _Routes(NamedTuple):
    """Shortest paths, by end and node: the next node towards that end, its arc, and the hops left.

    The ends are the origin, the client groups and then the servers, and are the first nodes.
    """

    onward: Ints
    arcs: Ints
    hops: Ints


class _Caches(NamedTuple):
    """Every server's LRU cache, as arrays by server and object.

    `newer` and `older` link a cache's objects into a ring by last use. The ring passes through an
    extra last column, which stands for no object.
    """

    holds: Bools
    newer: Ints
    older: Ints
    room: Floats


def serve(settings: RedirectSettings, servers: int, arrivals: Floats, ranks: Ints) -> Served:
    random = np.random.default_rng([settings.seed, 1])
    objects = settings.objects
    first_server = 1 + settings.client_groups
    routes = _routes(settings.routers, first_server + settings.servers, settings.seed)
    bits = random.exponential(1, objects)
    bits *= settings.site_gb * 8e9 / bits.sum()
    wanted = random.choice(
        objects, len(ranks), p=popularity("zipf", objects, settings.zipf_exponent)
    )
    clients = 1 + random.integers(settings.client_groups, size=len(ranks))
    caches = _Caches(
        np.zeros((servers, objects), dtype=bool),
        np.full((servers, objects + 1), objects, dtype=np.int32),
        np.full((servers, objects + 1), objects, dtype=np.int32),
        np.full(servers, settings.cache_share * bits.sum()),
    )
    apart = routes.hops[first_server:, first_server:][:servers, :servers]
    peers = np.argsort(apart, axis=1, kind="stable")[:, 1 : servers if settings.cooperate else 1]
    requests = arrivals, ranks, clients, wanted, bits
    links = settings.link_mbit_s * 1e6, settings.link_delay_ms / 1000
    held_s, busy_s, waited_s, end_s, hits, refused = _run(
        requests,
        routes,
        caches,
        np.ascontiguousarray(peers),
        links,
        first_server,
        settings.connections,
    )
    utilisation = held_s / (settings.connections * end_s)
    served = len(ranks) - refused
    # A server's own link fills long before its connections do.
    uplinks = routes.arcs[0, first_server : first_server + servers]
    return Served(
        utilisation,
        np.bincount(ranks, minlength=servers),
        waited_s / served,
        refused,
        float(max(utilisation.sum(), busy_s[uplinks].sum() / end_s)),
        hits / served,
        float(busy_s.max() / end_s),
    )


@lru_cache(maxsize=1)
def _routes(routers: int, ends: int, seed: int) -> _Routes:
    """The routes on a generated map.

    Preferential attachment gives the few hubs and many leaves of an AS graph.
    """
    from scipy.sparse.csgraph import shortest_path  # It would slow the start of every command.

    core = nx.barabasi_albert_graph(routers, 2, seed)
    graph: nx.Graph[int] = nx.empty_graph(ends)
    graph.add_edges_from((ends + a, ends + b) for a, b in core.edges)
    at = np.random.default_rng([seed, 2]).integers(routers, size=ends)
    graph.add_edges_from(enumerate((ends + at).tolist()))
    nodes = ends + routers
    joined = nx.to_scipy_sparse_array(graph, range(nodes))
    hops, onward = shortest_path(
        joined, unweighted=True, indices=range(ends), return_predecessors=True
    )
    tails, heads = joined.nonzero()
    arcs = np.searchsorted(
        np.sort(tails * np.int64(nodes) + heads), np.arange(nodes) * nodes + onward
    )
    return _Routes(onward.astype(np.int64), arcs, hops.astype(np.int64))


@compiled
def _use(caches: _Caches, server: int, item: int, bits: Floats) -> None:
    """Make an object the newest in a server's cache, and drop the oldest until all fit."""
    ring = len(bits)
    newer, older = caches.newer[server], caches.older[server]
    if caches.holds[server, item]:
        newer[older[item]], older[newer[item]] = newer[item], older[item]
    else:
        caches.holds[server, item] = True
        caches.room[server] -= bits[item]
    older[item], newer[item] = older[ring], ring
    newer[older[ring]] = item
    older[ring] = item
    while caches.room[server] < 0 and newer[ring] != ring:
        oldest = newer[ring]
        newer[ring], older[newer[oldest]] = newer[oldest], ring
        caches.holds[server, oldest] = False
        caches.room[server] += bits[oldest]


@compiled
def _run(
    requests: tuple[Floats, Ints, Ints, Ints, Floats],
    routes: _Routes,
    caches: _Caches,
    peers: Ints,
    links: tuple[float, float],
    first_server: int,
    connections: int,
) -> tuple[Floats, Floats, float, float, int, int]:
    """Simulate every request.

    The result has the connection seconds by final rank, the busy seconds by arc, the seconds waited
    in all, the time of the last event, and the numbers of hits and refusals.
    """
    arrivals, ranks, clients, wanted, bits = requests
    rate, delay_s = links
    servers = len(peers)
    count = len(arrivals)
    by_rank = np.arange(servers)
    held_s = np.zeros(servers)
    open_now = np.zeros(servers, np.int64)
    free_at = np.zeros(routes.arcs.max() + 1)
    busy_s = np.zeros(routes.arcs.max() + 1)
    server_of = np.zeros(count, np.int64)
    peer_of = np.full(count, -1)
    locked_at = np.zeros(count)
    # An event holds its time, its request, the request's stage, and the node that it has reached.
    events = [(np.inf, 0, 0, 0)]
    waited_s = now = 0.0
    hits = refused = arrived = 0
    while arrived < count or len(events) > 1:
        if arrived < count and arrivals[arrived] <= events[0][0]:
            request = arrived
            arrived += 1
            rank = with_room(by_rank, ranks[request], open_now, connections)
            if rank < 0:
                refused += 1
                continue
            server_of[request] = by_rank[rank]
            open_now[by_rank[rank]] += 1
            asking_s = 3 * delay_s * routes.hops[clients[request], first_server + by_rank[rank]]
            heapq.heappush(events, (arrivals[request] + asking_s, request, _ASKED, 0))
            continue
        now, request, stage, node = heapq.heappop(events)
        server, item = server_of[request], wanted[request]
        end = first_server + server if stage == _FETCHING else clients[request]
        if stage == _ASKED:
            locked_at[request] = now
            source = 0  # The source is the origin, unless a peer has the object.
            if caches.holds[server, item]:
                hits += 1
                _use(caches, server, item, bits)
                heapq.heappush(events, (now, request, _DELIVERING, first_server + server))
                continue
            for peer in peers[server]:
                if caches.holds[peer, item] and open_now[peer] < connections:
                    peer_of[request] = peer
                    source = first_server + peer
                    open_now[peer] += 1
                    break
            asking_s = 3 * delay_s * routes.hops[source, first_server + server]
            heapq.heappush(events, (now + asking_s, request, _FETCHING, source))
        elif node != end:
            arc = routes.arcs[end, node]
            onward = routes.onward[end, node]
            sending_s = bits[item] / rate
            start = max(now, free_at[arc])
            free_at[arc] = start + sending_s
            busy_s[arc] += sending_s
            passed_s = sending_s if onward == end else min(sending_s, _PACKET_BITS / rate)
            heapq.heappush(events, (start + passed_s + delay_s, request, stage, onward))
        else:
            if stage == _FETCHING:
                _use(caches, server, item, bits)
                heapq.heappush(events, (now, request, _DELIVERING, node))
            else:
                waited_s += now - arrivals[request]
            released = peer_of[request] if stage == _FETCHING else server
            if released >= 0:
                open_now[released] -= 1
                held_s[released] += now - locked_at[request]
                rise(by_rank, int(np.argmax(by_rank == released)), held_s)
    return held_s[by_rank], busy_s, waited_s, now, hits, refused
