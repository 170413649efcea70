"""What the fitted and the network model share: their result, and the ranking of servers."""

from typing import NamedTuple

from common.arrays import Floats, Ints
from common.compiled import compiled


class Served(NamedTuple):
    """The result of serving every request.

    `utilisation` follows equation 1, with the busiest server first. A `load` of 1 fills one server.
    """

    utilisation: Floats
    choices: Ints
    mean_response_s: float
    refused: int
    load: float
    hit_rate: float | None = None
    busiest_link: float | None = None


@compiled
def with_room(by_rank: Ints, rank: int, open_now: Ints, connections: int) -> int:
    """The first rank from `rank` on, wrapping round, whose server has room, or -1 if none has."""
    for step in range(len(by_rank)):
        if open_now[by_rank[(rank + step) % len(by_rank)]] < connections:
            return (rank + step) % len(by_rank)
    return -1


@compiled
def rise(by_rank: Ints, rank: int, held_s: Floats) -> None:
    """Move a server up past those that have held connections for less time."""
    server = by_rank[rank]
    while rank and held_s[server] > held_s[by_rank[rank - 1]]:
        by_rank[rank], by_rank[rank - 1] = by_rank[rank - 1], server
        rank -= 1
