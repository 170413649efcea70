"""Connections that last a given time, and longer as their server fills."""

import heapq

import numpy as np

from common.arrays import Floats, Ints
from common.compiled import compiled
from controller.design.redirect.served import Served, rise, with_room
from controller.design.redirect.settings import RedirectSettings


def serve(
    settings: RedirectSettings, servers: int, arrivals: Floats, ranks: Ints, work_s: Floats
) -> Served:
    held_s, end_s, refused = _connect(
        arrivals, work_s, ranks, servers, settings.connections, settings.slowdown
    )
    # By equation 1, utilisation is the area under the number of connections, over the most that it
    # could be.
    utilisation = held_s / (settings.connections * end_s)
    choices = np.bincount(ranks, minlength=servers)
    response_s = held_s.sum() / (len(ranks) - refused)
    return Served(utilisation, choices, response_s, refused, float(utilisation.sum()))


@compiled
def _connect(
    arrivals: Floats, work_s: Floats, ranks: Ints, servers: int, connections: int, slowdown: float
) -> tuple[Floats, float, int]:
    """Connection seconds by final rank, the time of the last close, and the requests refused."""
    by_rank = np.arange(servers)
    held_s = np.zeros(servers)
    open_now = np.zeros(servers, np.int64)
    closing = [(np.inf, 0)]
    end_s = 0.0
    refused = 0
    for request, now in enumerate(arrivals):
        while closing[0][0] <= now:
            open_now[heapq.heappop(closing)[1]] -= 1
        rank = with_room(by_rank, ranks[request], open_now, connections)
        if rank < 0:
            refused += 1
            continue
        server = by_rank[rank]
        seconds = work_s[request] * (1 + slowdown * open_now[server] / connections)
        open_now[server] += 1
        held_s[server] += seconds
        end_s = max(end_s, now + seconds)
        heapq.heappush(closing, (now + seconds, server))
        rise(by_rank, rank, held_s)
    return held_s[by_rank], end_s, refused
