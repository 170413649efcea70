"""Hands each client its epoch of requests, and knows when the clients are ready for more."""

import asyncio
from collections.abc import Callable

import numpy as np

from agents.protocol import Done, Fetch
from common.arrays import Bools
from common.errors import InputError
from common.minutes import Span
from controller.backends.sdn.agent_registry import AgentRegistry, together
from controller.world.demand.requests import Requests
from controller.world.network import Network
from controller.world.world import World

MAX_LIVE_REQUESTS = 100_000
_NONE = Requests(*np.empty((3, 0), dtype=np.int64))


def require_map(network: Network) -> None:
    """Refuse sites with no map, which have no switches to wire or to program."""
    if not network.has_map:
        problem = (
            "is `none`, so there are no routers to run. Give a map, or use `sunward simulate` or "
            "`sunward steer`."
        )
        raise InputError("network.topology", problem)


def check_live(world: World) -> None:
    """Refuse a scenario that only a simulation can run."""
    require_map(world.network)
    if world.scenario.reckoning.afterwards:
        problem = "is something that no controller can do. Turn it off, or use `sunward simulate`."
        raise InputError("reckoning.afterwards", problem)
    if world.scenario.calendar.first_minute and world.scenario.replay.hours and not world.meters:
        problem = (
            "is inside an hour, and a replay of so many hours starts on one. Drop the minutes."
        )
        raise InputError("weather.start", problem)
    busiest = max(world.demand.played(hour).max() for hour in range(24))
    if busiest > MAX_LIVE_REQUESTS:
        raise InputError(
            "demand",
            f"a client would make {busiest:,.0f} requests in an hour, and the live limit is "
            f"{MAX_LIVE_REQUESTS:,}. Lower the load, or use `sunward simulate`.",
        )


class LoadGenerator:
    """Plays the scenario's demand on the clients' agents.

    `count_unsent` is told a client's router and the requests that it could not be given.
    `changed` is called whenever a client is ready for more.
    """

    def __init__(
        self,
        world: World,
        agents: AgentRegistry,
        count_unsent: Callable[[int, int], None],
        changed: Callable[[], None],
    ) -> None:
        self._world = world
        self._agents = agents
        self._count_unsent = count_unsent
        self._changed = changed
        self._to_the_end = False
        self._running: dict[int, asyncio.Task[None]] = {}

    def caught_up(self, alive: Bools) -> bool:
        """Whether all clients are ready for more.

        A client whose router has failed counts only if its requests are awaited to the end.
        """
        return all(
            task.done() or not (alive[router] or self._to_the_end)
            for router, task in self._running.items()
        )

    def start(self, hour: int, span: Span, seconds: float, alive: Bools, to_the_end: bool) -> None:
        # An epoch with no requests is handed out too, since the one before may not have ended.
        batches = list(self._world.demand.requests(hour, span)) or [_NONE]
        self._hand_out(batches, seconds, alive, to_the_end)

    def rejoin(self, alive: Bools) -> None:
        """Queue an empty order behind each client's requests, to learn when those have ended."""
        self._hand_out([_NONE], 0, alive, to_the_end=True)

    def _hand_out(
        self, batches: list[Requests], seconds: float, alive: Bools, to_the_end: bool
    ) -> None:
        self._to_the_end = to_the_end
        gone = self._agents.gone("client")
        for position, router in enumerate(self._world.network.clients.tolist()):
            agent = self._agents.connected["client"].get(router)
            parts = [(batch, batch.clients == position) for batch in batches]
            if agent is None or not alive[router]:
                # A client that has never had an agent has no requests to fail.
                if agent or gone[router]:
                    self._count_unsent(router, sum(int(mine.sum()) for _, mine in parts))
                continue
            order = Fetch(
                requests=np.concatenate([batch.ids[mine] for batch, mine in parts]).tolist(),
                items=np.concatenate([batch.items[mine] for batch, mine in parts]).tolist(),
                seconds=seconds,
                to_the_end=to_the_end or None,
            )
            self._running[router] = asyncio.create_task(together([agent.ask(order, Done, None)]))
            self._running[router].add_done_callback(lambda _: self._changed())
