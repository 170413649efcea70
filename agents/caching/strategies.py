"""The caching strategies of Mineraud et al., section 4.2."""

from typing import NamedTuple

from agents.caching.hashing import chance
from common.registry import Registry
from common.shapes import Shape

ADMISSION_TOSS, NEIGHBOUR_TOSS, REDIRECTION_TOSS = range(3)


class Visit(NamedTuple):
    """One request at one router. `path` runs from the client's router to the server's."""

    request: int
    key: int
    path: tuple[int, ...]
    position: int

    def chance(self, toss: int = ADMISSION_TOSS) -> float:
        """A repeatable number in [0, 1)."""
        return chance(self.request, self.path[self.position], toss)


class Strategy:
    """The base strategy, which caches nothing.

    Subclasses say what to keep, and whether to ask a neighbour on a miss.
    """

    asks_neighbours = False

    def admits(self, visit: Visit, already_cached: bool) -> bool:
        """Whether this router should keep the response.

        `already_cached` tells whether a router nearer the source has kept it.
        """
        return False


class All(Strategy):
    def admits(self, visit: Visit, already_cached: bool) -> bool:
        return True


class Cachedbit(Strategy):
    """At most one router on the path keeps each response (the paper's Algorithm 2)."""

    def admits(self, visit: Visit, already_cached: bool) -> bool:
        return not already_cached and visit.chance() < 1 / len(visit.path)


class NeighbourSearch(Cachedbit):
    """Keeps what Cachedbit keeps, and asks a neighbour on a miss (the paper's Algorithm 3)."""

    asks_neighbours = True


STRATEGIES = Registry[type[Strategy]](
    "sunward.caching",
    Shape(base=Strategy),
    {"none": Strategy, "all": All, "cachedbit": Cachedbit, "nbsc": NeighbourSearch},
)
