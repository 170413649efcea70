"""Hands each client its hour of requests, and knows when the clients are ready for more."""

import asyncio
from collections.abc import Callable

import numpy as np

from agents.protocol import Done, Fetch
from common.arrays import Bools
from common.errors import InputError
from controller.backends.sdn.agent_registry import AgentRegistry, together
from controller.backends.sdn.counters import Counters
from controller.world.demand.requests import Requests
from controller.world.world import World

MAX_LIVE_REQUESTS = 100_000
_SHARE_BEFORE_BOOKING = 0.9
_NONE = Requests(*np.empty((3, 0), dtype=np.int64))


def check_live(world: World) -> None:
    if world.scenario.reckoning.afterwards:
        problem = "is something that no controller can do. Turn it off, or use `sunward simulate`."
        raise InputError("reckoning.afterwards", problem)
    busiest = max(world.demand.played(hour).max() for hour in range(24))
    if busiest > MAX_LIVE_REQUESTS:
        raise InputError(
            "demand",
            f"a client would make {busiest:,.0f} requests in an hour, and the live limit is "
            f"{MAX_LIVE_REQUESTS:,}. Lower the load, or use `sunward simulate`.",
        )


class LoadGenerator:
    def __init__(
        self, world: World, agents: AgentRegistry, counters: Counters, changed: Callable[[], None]
    ) -> None:
        self._world, self._agents, self._counters, self._changed = world, agents, counters, changed
        self._whole = False
        self._running: dict[int, asyncio.Task[None]] = {}

    def caught_up(self, alive: Bools) -> bool:
        """A client whose router has failed is waited for only if the hour must be whole."""
        return all(
            task.done() or not (alive[router] or self._whole)
            for router, task in self._running.items()
        )

    def start(self, hour: int, seconds: float, spent_s: float, alive: Bools, whole: bool) -> None:
        """`spent_s` of the hour's `seconds` went on planning and rollout.

        Unless the hour must be `whole`, its last requests run on into the next.
        """
        if whole:
            seconds = max(0, seconds * _SHARE_BEFORE_BOOKING - spent_s)
        # An hour with no requests may still follow one that has not ended.
        self._hand_out(list(self._world.demand.requests(hour)) or [_NONE], seconds, alive, whole)

    def rejoin(self, alive: Bools) -> None:
        """No requests, behind those that the clients are still making."""
        self._hand_out([_NONE], 0, alive, whole=True)

    def _hand_out(self, batches: list[Requests], seconds: float, alive: Bools, whole: bool) -> None:
        self._whole, gone = whole, self._agents.gone("client")
        for position, router in enumerate(self._world.network.clients.tolist()):
            agent = self._agents.connected["client"].get(router)
            parts = [(batch, batch.clients == position) for batch in batches]
            if agent is None or not alive[router]:
                if agent or gone[router]:  # or nobody was ever there to ask
                    self._counters.count_unsent(router, sum(int(mine.sum()) for _, mine in parts))
                continue
            order = Fetch(
                requests=np.concatenate([batch.ids[mine] for batch, mine in parts]).tolist(),
                items=np.concatenate([batch.items[mine] for batch, mine in parts]).tolist(),
                seconds=seconds,
                to_the_end=whole or None,
            )
            self._running[router] = asyncio.create_task(together([agent.ask(order, Done, None)]))
            self._running[router].add_done_callback(lambda _: self._changed())
