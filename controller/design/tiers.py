"""What the design tools and the live policies share: device power, and tiers of caches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from controller.world.demand.popularity import Ranking

BITS_PER_BYTE = 8


@dataclass(frozen=True)
class DevicePower:
    """A device draws for being on, for what it holds and for what it moves, in any one unit."""

    idle_w: float = 0
    w_per_unit_held: float = 0
    j_per_unit_moved: float = 0

    def energy_j(self, seconds: float, held: float = 0, moved: float = 0) -> float:
        return seconds * (self.idle_w + held * self.w_per_unit_held) + moved * self.j_per_unit_moved


@dataclass(frozen=True)
class Tier:
    """Caches that all hold the same items, with their energy over one window of time.

    `hold_j` puts a unit into every one of them and keeps it there. `serve_j` brings a unit from
    the tier to a user. The origin is a tier with nothing to pay but `serve_j`.
    """

    serve_j: float
    hold_j: float = 0
    idle_j: float = 0
    capacity: float = float("inf")

    @classmethod
    def of(
        cls,
        caches: int,
        cache: DevicePower,
        seconds: float,
        fill_j: float,
        deliver_j: float,
        capacity: float = float("inf"),
    ) -> "Tier":
        """The tier that a number of equal caches make over `seconds`.

        `fill_j` carries a unit from the origin to a cache, and `deliver_j` from there to a user.
        """
        idle_j = cache.energy_j(seconds)
        hold_j = fill_j + cache.energy_j(seconds, held=1, moved=1) - idle_j
        return cls(deliver_j + cache.j_per_unit_moved, caches * hold_j, caches * idle_j, capacity)


class Span(NamedTuple):
    """The items ranked from `first` up to but not including `end`, counting from 0."""

    tier: int
    first: int
    end: int


def cheapest_spans(tiers: Sequence[Tier], requests: float, ranking: Ranking) -> list[Span]:
    """GCT's thresholds, the most popular items first. A tier that is never cheapest gets no span.

    An item's energy at a tier is a line in its requests. Going down the ranking, the cheapest
    line changes only where another crosses it, so only those crossings are looked at.
    """
    current = min(range(len(tiers)), key=lambda tier: (tiers[tier].serve_j, tiers[tier].hold_j))
    spans = []
    first = 0
    while first < ranking.size:
        cheapest = tiers[current]
        crossings = [
            (
                (cheapest.hold_j - other.hold_j) / (other.serve_j - cheapest.serve_j),
                -other.hold_j,
                tier,
            )
            for tier, other in enumerate(tiers)
            if other.hold_j < cheapest.hold_j and other.serve_j > cheapest.serve_j
        ]
        break_even, _, following = max(crossings, default=(0, 0, current))
        end = ranking.count_above(break_even / requests) if requests else 0
        if not crossings:
            end = ranking.size
        if end > first:
            spans.append(Span(current, first, end))
        current = following
        first = max(first, end)
    return spans
