"""One path for every client and server."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from itertools import chain, pairwise
from typing import TypeVar

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.compiled import compiled, unsigned
from controller.world.network import Network, link_between

Array = TypeVar("Array", Bools, Floats)


def _once_per_network(
    method: Callable[["Paths", Network], Array],
) -> Callable[["Paths", Network], Array]:
    """Keep a method's answer, which every stage of an epoch asks for. Each caller gets a copy."""

    @wraps(method)
    def kept(paths: "Paths", network: Network) -> Array:
        answers: dict[Network, Array] = vars(paths).setdefault(f"_{method.__name__}_in", {})
        if network not in answers:
            answers[network] = method(paths, network)
        return answers[network].copy()

    return kept


@dataclass(frozen=True, eq=False)
class Paths:
    """Pair `client * servers + server` passes `routers[starts[pair] : starts[pair + 1]]`.

    A path runs from the client's router to the server's, and is empty where there is none. With
    no map it has just those two sites, and crosses no link.
    """

    starts: Ints
    routers: Ints

    @classmethod
    def of(cls, paths: Iterable[Sequence[int]]) -> "Paths":
        listed = list(paths)
        starts = np.cumsum([0, *map(len, listed)])
        return cls(starts, np.fromiter(chain.from_iterable(listed), np.int64))

    def __getitem__(self, pair: int) -> tuple[int, ...]:
        return tuple(self.routers[self.starts[pair] : self.starts[pair + 1]].tolist())

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        routers = self.routers.tolist()
        return (tuple(routers[start:end]) for start, end in pairwise(self.starts.tolist()))

    @cached_property
    def _lengths(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def joined(self) -> Bools:
        """For each pair of a client and a server, whether a path joins them."""
        return self._lengths > 0

    @cached_property
    def hops(self) -> Ints:
        return np.asarray(self._lengths - self.joined)

    @cached_property
    def pairs(self) -> Ints:
        """The pair that each entry of `routers` belongs to."""
        return np.repeat(np.arange(len(self.starts) - 1), self._lengths)

    @cached_property
    def _links_in(self) -> dict[Network, Ints]:
        return {}

    def _links(self, network: Network) -> Ints:
        """The link of every hop, found once because the check, planner and score all ask for it."""
        if not network.has_map:
            return np.empty(0, dtype=np.int64)
        if network not in self._links_in:
            links = _links_of(self.starts, self.routers, network.link_table)
            if links.min(initial=0) < 0:
                raise ValueError("a path steps between two routers that share no link")
            self._links_in[network] = links
        return self._links_in[network]

    @cached_property
    def _sound_in(self) -> dict[Network, tuple[bytes, bytes]]:
        return {}

    def mark_sound(self, network: Network, links: Ints) -> None:
        """Note that a check has walked these paths, and has found this link for every hop."""
        # A plug-in may have written into the paths after these were worked out.
        for derived in vars(self).keys() - {"starts", "routers"}:
            vars(self).pop(derived, None)
        self._links_in[network] = links
        self._sound_in[network] = self.starts.tobytes(), self.routers.tobytes()

    def is_still_sound(self, network: Network) -> bool:
        """Whether a check has walked these paths, and nothing has written into them since."""
        then = self._sound_in.get(network)
        return then is not None and then == (self.starts.tobytes(), self.routers.tobytes())

    def links(self, network: Network) -> Ints:
        """The link of every hop, path after path."""
        return self._links(network).copy()

    def arcs(self, network: Network) -> Ints:
        """The arc of every hop, path after path."""
        if not network.has_map:
            return np.empty(0, dtype=np.int64)
        return _arcs_of(self._lengths, self.routers, self._links(network))

    @_once_per_network
    def links_used(self, network: Network) -> Bools:
        return _marked(self._links(network), len(network.links))

    def total(self, network: Network, by_link: Floats | Bools) -> Floats:
        """The sum of `by_link` over the links of each pair's path."""
        values = np.asarray(by_link, dtype=np.float64)
        if values.shape != (len(network.links),):
            raise ValueError("by_link must hold one value for each link")
        if not network.has_map:
            return np.zeros(len(self.hops))
        return _sums(self.hops, self._links(network), values)

    @_once_per_network
    def round_trip_ms(self, network: Network) -> Floats:
        """Each pair's round trip, which is infinite where there is no path."""
        if network.round_trips_ms is not None:
            return np.where(self.joined, network.round_trips_ms.ravel(), np.inf)
        return np.where(self.joined, 2 * self.total(network, network.link_delay_ms), np.inf)

    def swapped(self, pairs: Bools, other: "Paths") -> "Paths":
        """A copy in which the marked `pairs` have their paths from `other`."""
        chosen = np.flatnonzero(pairs)
        return self.overwritten(chosen, other.picked(chosen))

    def picked(self, pairs: Ints) -> "Paths":
        """The paths of these pairs, in their order."""
        return Paths(*_picked(self.routers, self.starts[:-1][pairs], self._lengths[pairs]))

    def overwritten(self, pairs: Ints, others: "Paths") -> "Paths":
        """A copy in which each of the listed `pairs` has the next path of `others`."""
        firsts, lengths = self.starts[:-1].copy(), self._lengths.copy()
        firsts[pairs] = others.starts[:-1] + len(self.routers)
        lengths[pairs] = others._lengths
        return Paths(*_picked(np.concatenate((self.routers, others.routers)), firsts, lengths))

    def only(self, pairs: Bools) -> "Paths":
        """A copy in which only the marked `pairs` have a path."""
        lengths = self._lengths * pairs
        return Paths(np.append(0, np.cumsum(lengths)), self.routers[pairs[self.pairs]])

    def extra_hops(self, network: Network) -> Ints:
        """Each pair's hops beyond its shortest path in the full network, or 0 if it has no path."""
        return np.asarray((self.hops - network.shortest_hops) * self.joined)

    def stretch(self, network: Network) -> float:
        """The hops of all paths, divided by those of the shortest paths in the full network."""
        shortest = network.shortest_hops[self.joined].sum()
        return float(self.hops.sum() / shortest) if shortest else 1.0


@compiled
def _links_of(starts: Ints, routers: Ints, link_table: Ints) -> Ints:
    found = np.empty(len(routers), dtype=np.int64)
    hop = 0
    for pair in range(len(starts) - 1):
        for at in range(starts[pair], starts[pair + 1] - 1):
            found[hop] = link_between(link_table, routers[at], routers[at + 1])
            hop += 1
    return found[:hop]


@compiled
def _arcs_of(lengths: Ints, routers: Ints, links: Ints) -> Ints:
    arcs = 2 * links
    first = hop = 0
    for length in lengths:
        for at in range(first, first + length - 1):
            arcs[hop] += routers[at + 1] < routers[at]
            hop += 1
        first += length
    return arcs


@compiled
def _marked(links: Ints, size: int) -> Bools:
    flags = np.zeros(size, dtype=np.bool_)
    for link in links:
        flags[unsigned(link)] = True
    return flags


@compiled
def _sums(hops: Ints, links: Ints, by_link: Floats) -> Floats:
    sums = np.zeros(len(hops))
    first = 0
    for pair in range(len(hops)):
        for hop in range(first, first + hops[pair]):
            sums[pair] += by_link[links[hop]]
        first += hops[pair]
    return sums


@compiled
def _picked(routers: Ints, firsts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    starts = np.zeros(len(firsts) + 1, dtype=np.int64)
    for pair in range(len(firsts)):
        starts[pair + 1] = starts[pair] + lengths[pair]
    picked = np.empty(starts[-1], dtype=np.int64)
    for pair in range(len(firsts)):
        for step in range(lengths[pair]):
            picked[unsigned(starts[pair] + step)] = routers[unsigned(firsts[pair] + step)]
    return starts, picked
