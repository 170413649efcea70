"""The algorithms in plain Python or scipy: what the fast code is timed and tested against."""

import random
from collections import OrderedDict, defaultdict, deque

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def adjacency(network):
    return [network.graph.around(router).tolist() for router in range(network.size)]


def hops_to(neighbours, root):
    hops = {root: 0}
    queue = deque([root])
    while queue:
        router = queue.popleft()
        for other in neighbours[router]:
            if other not in hops:
                hops[other] = hops[router] + 1
                queue.append(other)
    return hops


def discover(neighbours, hops, green, alpha, source, destination):
    """The path that rePGBR finds: Algorithm 1 line by line, and then each router's last choice."""
    incoming, outgoing = defaultdict(list), defaultdict(list)
    router = source
    while router != destination:
        distances = [hops[other] for other in neighbours[router]]
        nearest, furthest = min(distances), max(distances)
        chosen, steepest = None, -1
        for other, distance in zip(neighbours[router], distances, strict=True):
            term = 1 if furthest == nearest else (furthest - distance) / (furthest - nearest)
            gradient = alpha * green[other] + (1 - alpha) * term
            if (
                gradient > steepest
                and other not in incoming[router]
                and other not in outgoing[router]
            ):
                chosen, steepest = other, gradient
        if chosen is None:
            chosen = next(
                other for other in reversed(incoming[router]) if other not in outgoing[router]
            )
        outgoing[router].append(chosen)
        incoming[chosen].append(router)
        router = chosen
    path = [source]
    while path[-1] != destination:
        path.append(outgoing[path[-1]][-1])
    return tuple(path)


def all_paths(neighbours, clients, servers, green, alpha, hops=None):
    hops = hops or {server: hops_to(neighbours, server) for server in servers}
    return [
        discover(neighbours, hops[server], green, alpha, client, server)
        if client in hops[server]
        else ()
        for client in clients
        for server in servers
    ]


class Cachedbit:
    """Cachedbit (Algorithm 2) with LRU eviction, as a tight loop."""

    def __init__(self, routers, chunks):
        self.caches = [OrderedDict() for _ in range(routers)]
        self.chunks = chunks
        self.toss = random.Random(1).random

    def serve(self, paths, items):
        caches = self.caches
        toss = self.toss
        hits = hops = 0
        visits = [0] * len(caches)
        for path, item in zip(paths, items, strict=True):
            missed = 0
            for router in path:
                visits[router] += 1
                if item in caches[router]:
                    caches[router].move_to_end(item)
                    hits += 1
                    break
                missed += 1
            hops += missed + 1
            for position in range(missed - 1, -1, -1):
                if toss() < 1 / len(path):
                    cache = caches[path[position]]
                    cache[item] = None
                    if len(cache) > self.chunks:
                        cache.popitem(last=False)
                    break
        return hits, hops, visits


def greedy_pruning(situation, max_stretch, max_extra_hops):  # noqa: C901
    """Drop transit routers, then links, brownest first, loosening the stretch in four steps.

    Returns the brown watts of what is left.
    """
    network = situation.network
    power = situation.scenario.power
    around = [set(neighbours) for neighbours in adjacency(network)]
    clients, servers = network.clients.tolist(), network.servers.tolist()
    shortest = {server: hops_to(around, server) for server in servers}
    least = sum(shortest[server][client] for server in servers for client in clients)

    def brown_w(router):
        draw_w = power.chassis_w + power.line_card_w * len(around[router])
        return max(0, draw_w - situation.supply_w[router]) if around[router] else 0

    def holds(stretch):
        total = 0
        for server in servers:
            hops = hops_to(around, server)
            for client in clients:
                if hops.get(client, float("inf")) > shortest[server][client] + max_extra_hops:
                    return False
                total += hops[client]
        return total <= stretch * least

    def attempt(links, stretch):
        for a, b in links:
            around[a].remove(b)
            around[b].remove(a)
        if links and not holds(stretch):
            for a, b in links:
                around[a].add(b)
                around[b].add(a)

    for step in range(1, 5):
        stretch = 1 + (max_stretch - 1) * step / 4
        for router in sorted(range(network.size), key=brown_w, reverse=True):
            if not network.has_host[router]:
                attempt([(router, other) for other in around[router]], stretch)
        links = [(a, b) for a in range(network.size) for b in sorted(around[a]) if a < b]
        for link in sorted(links, key=lambda link: -brown_w(link[0]) - brown_w(link[1])):
            attempt([link], stretch)
    return sum(map(brown_w, range(network.size)))


def follow_afresh(situation, routes):
    """`follow` as one plain program in scipy: every client and server, in every hour.

    Returns the least brown watt-hours at the servers' sites over the horizon.
    """
    network, scenario, outlook = situation.network, situation.scenario, situation.outlook
    pool = scenario.serving
    battery = scenario.battery
    sites = network.servers
    hours = len(outlook.supply_w)
    clients, servers = len(network.clients), len(sites)
    trip_ms = routes.paths.round_trip_ms(network).reshape(clients, servers)
    limit_ms = np.inf if pool.max_round_trip_ms == "none" else pool.max_round_trip_ms
    allowed = (trip_ms <= limit_ms) | (np.arange(servers) == trip_ms.argmin(axis=1)[:, np.newaxis])
    per_machine = pool.requests_per_machine_hour * pool.max_utilisation
    request_w = (
        pool.idle_w / per_machine + (pool.full_w - pool.idle_w) / pool.requests_per_machine_hour
    )
    router_w = scenario.power.chassis_w + scenario.power.line_card_w * network.line_cards(
        routes.links_on
    )

    # The variables: requests sent, then by hour and server the grid, charge, discharge and level.
    cells = hours * servers
    each = sparse.eye_array(cells)
    by_server = sparse.kron(
        sparse.eye_array(hours), sparse.kron(np.ones((1, clients)), sparse.eye_array(servers))
    )
    by_client = sparse.kron(sparse.eye_array(hours * clients), np.ones((1, servers)))
    step = each - sparse.eye_array(cells, k=-servers)
    matrix = sparse.block_array(
        [
            [request_w * by_server, -each, each, -each, None],
            [by_server, None, None, None, None],
            [by_client, None, None, None, None],
            [None, None, -battery.efficiency * each, each, step],
        ],
        format="csr",
    )
    spare_w = (outlook.supply_w - router_w)[:, sites].ravel()
    opening_wh = np.pad(outlook.stored_j[sites] / 3600, (0, cells - servers))
    most = [
        np.tile(np.where(allowed, np.inf, 0).ravel(), hours),
        np.full(cells, np.inf),
        np.full(2 * cells, battery.power_w),
        np.tile(outlook.battery_j[sites] / 3600, hours),
    ]
    most = np.concatenate(most)
    found = linprog(
        np.concatenate(
            [np.tile(trip_ms.ravel(), hours) * 1e-4, np.ones(cells), np.zeros(3 * cells)]
        ),
        matrix[: 2 * cells],
        np.concatenate([spare_w, np.full(cells, pool.machines * per_machine)]),
        matrix[2 * cells :],
        np.concatenate([outlook.requests.ravel() * outlook.miss_share, opening_wh]),
        np.column_stack([np.zeros(len(most)), most]),
    )
    assert found.success, found.message
    return found.x[hours * clients * servers :][:cells].sum()
