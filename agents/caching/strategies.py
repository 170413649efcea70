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
    """No caching. Subclasses say what to keep, and whether to look next door on a miss."""

    asks_neighbours = False

    def admits(self, visit: Visit, already_cached: bool) -> bool:
        """`already_cached` tells whether a router nearer the source has kept this response."""
        return False


class All(Strategy):
    def admits(self, visit: Visit, already_cached: bool) -> bool:
        return True


class Cachedbit(Strategy):
    """Algorithm 2: at most one router keeps each response."""

    def admits(self, visit: Visit, already_cached: bool) -> bool:
        return not already_cached and visit.chance() < 1 / len(visit.path)


class NeighbourSearch(Cachedbit):
    """Algorithm 3."""

    asks_neighbours = True


STRATEGIES = Registry[type[Strategy]](
    "sunward.caching",
    Shape(base=Strategy),
    {"none": Strategy, "all": All, "cachedbit": Cachedbit, "nbsc": NeighbourSearch},
)
