"""Poisson arrivals, each given the anycast path that adds least energy, or blocked."""

import heapq
import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import compress, islice
from typing import NamedTuple

import networkx as nx
import numpy as np

from common.arrays import Bools, Ints
from common.units import SECONDS_PER_HOUR
from controller.design.metro.case import (
    CORE,
    FIXED_MBIT_S,
    MOBILE_MBIT_S,
    ORIGIN,
    ORIGIN_NODE,
    SEGMENTS,
    Case,
    Path,
)
from controller.design.metro.outcome import Outcome, caching_mj

_ANY_SOURCE = -1


class Route(NamedTuple):
    arcs: list[int]
    switching_j_per_gbit: float
    segment: int


# A function of this type gives the routes that a terminal may take for a video.
Choices = Callable[[int, int], list[Route]]


class Links:
    """Load on each direction of each link, packed onto as few interfaces as can carry it."""

    def __init__(self, case: Case) -> None:
        settings = case.settings
        self._rate = settings.interface_gbit_s
        self._interface_w = settings.interface_w
        self._most = [
            settings.interfaces[min(*case.segments[list(arc)], CORE)] for arc in case.arcs
        ]
        self._load = [0.0] * len(case.arcs)
        self._powered = [0] * len(case.arcs)
        self.interfaces = 0

    def added_w(self, route: Route, gbit_s: float) -> float:
        """The power that a stream would add on a route, or infinity if the route has no room."""
        woken = 0
        for arc in route.arcs:
            needed = self._needed(self._load[arc] + gbit_s)
            if needed > self._most[arc]:
                return math.inf
            woken += needed - self._powered[arc]
        return woken * self._interface_w + route.switching_j_per_gbit * gbit_s

    def add(self, route: Route, gbit_s: float) -> None:
        for arc in route.arcs:
            self._load[arc] += gbit_s
            needed = self._needed(self._load[arc])
            self.interfaces += needed - self._powered[arc]
            self._powered[arc] = needed

    def _needed(self, gbit_s: float) -> int:
        return math.ceil(gbit_s / self._rate - 1e-9)


def by_segment(case: Case, placed: Ints) -> Choices:
    """The choices when all caches of a segment are alike. `placed` has each video's segment."""
    routes = cache(lambda terminal, segment: _routes(case, terminal, segment))
    return lambda terminal, video: routes(terminal, placed[video])


def by_cache(case: Case, holds: Bools) -> Choices:
    """The choices when caches differ: the k cheapest that hold the video, each by its best path."""
    routes = {
        terminal: ([path[0] for path in paths], [_route(case, path) for path in paths])
        for terminal, paths in zip(case.terminals, case.sources, strict=True)
    }

    def choices(terminal: int, video: int) -> list[Route]:
        sources, terminal_routes = routes[terminal]
        return list(islice(compress(terminal_routes, holds[sources, video]), case.settings.paths))

    return choices


def simulate(case: Case, on: Bools, holds: Bools, choices: Choices) -> Outcome:
    """The outcome of one hour, which is measured after the longest video has had time to end."""
    links = Links(case)
    begin = float(case.seconds.max())
    end = begin + SECONDS_PER_HOUR
    events: list[tuple[float, float, Route]] = [(math.inf, 0, Route([], 0, 0))]
    served = np.zeros(len(SEGMENTS))
    clock = begin
    interface_s = switching_j = hops = 0.0
    arrivals = blocked = 0

    def advance(until: float) -> None:
        nonlocal clock, interface_s
        while True:
            moment = min(until, events[0][0])
            interface_s += links.interfaces * max(0.0, moment - clock)
            clock = max(clock, moment)
            if events[0][0] > until:
                return
            _, gbit_s, route = heapq.heappop(events)
            links.add(route, -gbit_s)

    for now, terminal, video, gbit_s in _arrivals(case, end):
        advance(now)
        added_w, route = min(
            (links.added_w(route, gbit_s), route) for route in choices(terminal, video)
        )
        arrivals += now >= begin
        if added_w == math.inf:
            blocked += now >= begin
            continue
        links.add(route, gbit_s)
        heapq.heappush(events, (now + case.seconds[video], gbit_s, route))
        gbit = gbit_s * max(0, min(end, now + case.seconds[video]) - max(begin, now))
        served[route.segment] += gbit
        switching_j += gbit * route.switching_j_per_gbit
        hops += gbit * len(route.arcs)
    advance(end)
    total = served.sum() or 1
    return Outcome(
        caching_mj=caching_mj(case, on, holds @ case.sizes_gb),
        switching_mj=switching_j / 1e6,
        interface_mj=interface_s * case.settings.interface_w / 1e6,
        caches_on=int(np.delete(on, ORIGIN_NODE).sum()),
        mean_hops=hops / total,
        served=(served / total).tolist(),
        blocked_share=blocked / (arrivals or 1),
    )


def _arrivals(case: Case, until_s: float) -> Iterator[tuple[float, int, int, float]]:
    settings = case.settings
    random = np.random.default_rng(settings.seed)
    count = random.poisson(
        settings.requests_per_node_hour * len(case.terminals) * until_s / SECONDS_PER_HOUR
    )
    times = np.sort(random.uniform(0, until_s, count))
    terminals = random.choice(case.terminals, count)
    mobile = np.isin(
        terminals, [terminal for terminal in case.terminals if case.is_mobile(terminal)]
    )
    fixed_videos, mobile_videos = (
        random.choice(settings.videos, count, p=case.popularity(kind)) for kind in (False, True)
    )
    rates = (
        np.where(mobile, random.choice(MOBILE_MBIT_S, count), random.choice(FIXED_MBIT_S, count))
        / 1000
    )
    videos = np.where(mobile, mobile_videos, fixed_videos)
    return zip(times.tolist(), terminals.tolist(), videos.tolist(), rates.tolist(), strict=True)


def _routes(case: Case, terminal: int, segment: int) -> list[Route]:
    """The k shortest paths from any cache of the segment, or from the origin."""
    graph = case.reachable(terminal)
    sources = [
        node
        for node in sorted(case.may_serve(terminal))
        if case.segments[node] in (segment, ORIGIN)
    ]
    graph.add_edges_from((_ANY_SOURCE, node) for node in sources)
    found = islice(nx.shortest_simple_paths(graph, _ANY_SOURCE, terminal), case.settings.paths)
    return [_route(case, tuple(path[1:])) for path in found]


def _route(case: Case, path: Path) -> Route:
    return Route(case.arcs_of(path), case.switching_j_per_gbit(path), case.segments[path[0]])
