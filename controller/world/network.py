"""The network as arrays. Routers are numbered by name, so the lower number wins every tie."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.compiled import compiled, lean, unsigned
from common.errors import InputError, suggest
from controller.world.bundles import Bundles

UNREACHABLE = 1 << 30


@dataclass(frozen=True, eq=False)
class Graph:
    """Adjacency lists: router r's arcs are `starts[r]` to `starts[r + 1]`, by neighbour."""

    starts: Ints
    neighbours: Ints
    links: Ints

    def around(self, router: int) -> Ints:
        return self.neighbours[self.starts[router] : self.starts[router + 1]]

    def within(self, kept_links: Bools) -> "Graph":
        """The graph with only the links that are marked as kept."""
        kept = kept_links[self.links]
        return Graph(*_kept_arcs(self.starts, self.neighbours, self.links, kept))

    def hops_from(self, roots: Ints) -> Ints:
        """The hops from each root to each router, or UNREACHABLE where there is no path."""
        return _breadth_first(self.starts, self.neighbours, roots)

    def descend(self, router: int, hops: Ints) -> tuple[int, ...]:
        """A shortest path from `router` to where `hops` is 0, or nothing if there is none."""
        path = [router] if hops[router] != UNREACHABLE else []
        while path and hops[path[-1]]:
            around = self.around(path[-1])
            path.append(int(around[hops[around].argmin()]))
        return tuple(path)


@dataclass(frozen=True, eq=False)
class Network:
    """Routers, and the `links` that each join two. Servers and clients are routers with a host.

    `delays_ms` has each link's one-way delay. Without it, links have none. An arc is a link in one
    direction: number `2 * link` from its first router, and the next number back. `weights` are by
    arc. Without `bundles`, links are single and have no capacity. `matrix_pairs` has the source
    and target of each rate of a traffic matrix, and `own_power` what differs from the power model.
    `equipment` is the table of sites, by key and router, with NaN for a blank.

    Sites with no map have no link, and `round_trips_ms` by client and server in place of delays.
    It is infinite where a client cannot use a server. Each "router" is then a site, and no device.
    """

    names: tuple[str, ...]
    links: Ints
    servers: Ints
    clients: Ints
    delays_ms: Floats | None = None
    weights: Floats | None = None
    bundles: Bundles | None = None
    matrix_pairs: Ints | None = None
    own_power: Mapping[str, Floats] | None = None
    equipment: Mapping[str, Floats] | None = None
    round_trips_ms: Floats | None = None

    @classmethod
    def of(
        cls,
        links: Iterable[tuple[str, str]],
        servers: Sequence[str],
        clients: Sequence[str],
        delays_ms: Mapping[tuple[str, str], float] | None = None,
    ) -> "Network":
        """A network from routers' names. The keys of `delays_ms` are a link's two names, sorted."""
        pairs = sorted({(min(link), max(link)) for link in links})
        names = tuple(sorted({*(name for pair in pairs for name in pair), *servers, *clients}))
        number = {name: index for index, name in enumerate(names)}
        return cls(
            names,
            np.array([(number[a], number[b]) for a, b in pairs], dtype=np.int64).reshape(-1, 2),
            np.array(sorted(number[name] for name in servers), dtype=np.int64),
            np.array(sorted(number[name] for name in clients), dtype=np.int64),
            np.array([delays_ms[pair] for pair in pairs]) if delays_ms else None,
        )

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def has_map(self) -> bool:
        """Whether there are routers and links, and not just sites with round trips between."""
        return self.round_trips_ms is None

    @cached_property
    def graph(self) -> Graph:
        tails, heads = np.concatenate([self.links, self.links[:, ::-1]]).T
        order = np.lexsort((heads, tails))
        starts = np.searchsorted(tails[order], np.arange(self.size + 1))
        return Graph(starts, heads[order], order % len(self.links))

    @cached_property
    def link_table(self) -> Ints:
        """The hash table in which `link_between` looks up the link of two routers."""
        return _link_table(self.links)

    @cached_property
    def server_hops(self) -> Ints:
        """Hop counts in the full network, by server and router."""
        return self.graph.hops_from(self.servers)

    @cached_property
    def shortest_hops(self) -> Ints:
        """Hop counts in the full network, by pair: each client's servers in turn."""
        if not self.has_map:
            return np.ravel(self.clients[:, np.newaxis] != self.servers).astype(np.int64)
        return self.server_hops[:, self.clients].T.ravel()

    @cached_property
    def link_delay_ms(self) -> Floats:
        return np.zeros(len(self.links)) if self.delays_ms is None else self.delays_ms

    @cached_property
    def has_host(self) -> Bools:
        return np.isin(np.arange(self.size), [*self.servers, *self.clients])

    @cached_property
    def members(self) -> Ints:
        """How many parallel links each link bundles."""
        return np.diff(self.bundles.starts) if self.bundles else np.ones(len(self.links), np.int64)

    def equipped(self, key: str, blank: Floats | float, unit: float = 1) -> Floats:
        """Each router's value in a column of the table of sites times `unit`, or else `blank`."""
        given = self.equipment[key] if self.equipment else np.full(self.size, np.nan)
        return np.where(np.isnan(given), blank, given * unit)

    def line_cards(self, links_on: Bools | Ints) -> Ints:
        """The number of powered line cards at each router.

        `links_on` has a flag for each link, or the number of its members that are on.
        """
        return self.at_routers(np.repeat(np.asarray(links_on, dtype=np.int64), 2)).astype(np.int64)

    def at_routers(self, by_link_end: Floats | Ints) -> Floats:
        """The sum at each router of some values that are by link and end."""
        return np.bincount(self.links.ravel(), by_link_end.ravel(), self.size).astype(
            np.float64, copy=False
        )

    def named(self, routers: Iterable[int]) -> list[str]:
        return [self.names[router] for router in routers]

    def find(self, name: str, kind: str = "router") -> int:
        """The position of a "router", "client" or "server" among its kind."""
        routers = {"client": self.clients, "server": self.servers}.get(kind, range(self.size))
        names = self.named(routers)
        if name not in names:
            kind = "site" if kind == "router" and not self.has_map else kind
            raise InputError(name, f"is not a {kind} in this scenario. {suggest(name, names)}")
        return names.index(name)


@lean
def link_between(table: Ints, a: int, b: int) -> int:
    """The link that joins two routers, or -1 if there is none.

    It uses a hash table, since a search through a hub's neighbours would take many times as long.
    """
    return int(table[unsigned(_row_of(table, a, b)), 1])


@lean
def _row_of(table: Ints, a: int, b: int) -> int:
    """The row of the hash table that holds two routers, or the empty row where they would go."""
    key = a << 32 | b
    mask = len(table) - 1
    row = (a * 0x9E3779B1 + b * 0x85EBCA6B) >> 12 & mask
    while table[unsigned(row), 0] not in (key, -1):
        row = (row + 1) & mask
    return row


@compiled
def _link_table(links: Ints) -> Ints:
    """A hash table, mostly empty. A row has two routers as one number, and their link."""
    rows = 1
    while rows <= 16 * len(links):
        rows *= 2
    table = np.full((rows, 2), -1, dtype=np.int64)
    for link in range(len(links)):
        for end in range(2):
            a, b = links[link, end], links[link, 1 - end]
            row = _row_of(table, a, b)
            table[row, 0], table[row, 1] = a << 32 | b, link
    return table


@compiled
def _kept_arcs(starts: Ints, neighbours: Ints, links: Ints, kept: Bools) -> tuple[Ints, Ints, Ints]:
    new_starts = np.zeros(len(starts), np.int64)
    arcs = np.empty((2, len(links)), np.int64)
    used = 0
    for router in range(len(starts) - 1):
        for arc in range(starts[router], starts[router + 1]):
            arcs[0, used], arcs[1, used] = neighbours[arc], links[arc]
            used += kept[arc] != 0
        new_starts[router + 1] = used
    return new_starts, arcs[0, :used], arcs[1, :used]


@compiled
def _breadth_first(starts: Ints, neighbours: Ints, roots: Ints) -> Ints:
    hops = np.full((len(roots), len(starts) - 1), UNREACHABLE, dtype=np.int64)
    queue = np.empty(len(starts), dtype=np.int64)
    for row in range(len(roots)):
        hops[row, roots[row]] = 0
        queue[0] = roots[row]
        head, tail = 0, 1
        while head < tail:
            router = queue[head]
            head += 1
            for arc in range(starts[router], starts[router + 1]):
                if hops[row, neighbours[arc]] == UNREACHABLE:
                    hops[row, neighbours[arc]] = hops[row, router] + 1
                    queue[tail] = neighbours[arc]
                    tail += 1
    return hops
