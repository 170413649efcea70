"""A client. It makes each epoch's requests on time, checks every byte, and times them."""

import asyncio
import logging
import time
from bisect import bisect_left
from collections import deque

from agents import protocol
from agents.channel import Agent
from agents.content import HTTP_PORT, body_of, content_path, home_server
from agents.http import headers
from agents.http.upstream import Upstream
from agents.namespace import Namespace

log = logging.getLogger(__name__)
# Answering before the last request lets the next plan arrive while traffic still flows.
ANSWER_AT_SHARE = 0.8
# A slow answer does not hold up the next request until this many are open. With fewer open,
# a busy switch gets too few packets each time that it polls its ports.
MOST_OPEN = 8


class Client(Agent):
    role = "client"

    def __init__(self, name: str, namespace: Namespace, port: int = HTTP_PORT) -> None:
        super().__init__(name)
        self._upstream = Upstream(namespace, port)
        self._setup: protocol.EdgeSetup | None = None
        self._asked_at: dict[int, float] = {}
        self._latencies = [0] * (len(protocol.LATENCY_BOUNDS_S) + 1)
        self._latency_sum_s = 0.0
        self._one_epoch_at_a_time = asyncio.Lock()
        self._epochs: set[asyncio.Task[None]] = set()

    async def obey(self, order: protocol.OrderBody) -> protocol.AnswerBody:
        match order:
            case protocol.EdgeSetup():
                self._setup = order
            case protocol.Fetch() if self._setup:
                nearly_done = asyncio.Event()
                epoch = asyncio.create_task(self._run_epoch(self._setup, order, nearly_done))
                self._epochs.add(epoch)
                epoch.add_done_callback(self._epochs.discard)
                await nearly_done.wait()
            case protocol.Poll():
                oldest = min(self._asked_at.values(), default=None)
                return protocol.Tally(
                    boot=self.boot,
                    counts=dict(self.counts),
                    waiting_s=oldest and time.monotonic() - oldest,
                    latencies=self._latencies if order.latencies else None,
                    latency_sum_us=int(self._latency_sum_s * 1e6) if order.latencies else None,
                )
            case _:
                raise ValueError("a client cannot do that now")
        return protocol.Done()

    async def close(self) -> None:
        for epoch in self._epochs:
            epoch.cancel()
        self._upstream.close()

    async def _run_epoch(
        self, setup: protocol.EdgeSetup, order: protocol.Fetch, nearly_done: asyncio.Event
    ) -> None:
        clock = asyncio.get_running_loop().time
        start = clock()
        total = len(order.items)
        waiting = deque(enumerate(zip(order.requests, order.items, strict=False)))

        async def work() -> None:
            while waiting:
                index, (request, item) = waiting.popleft()
                await asyncio.sleep(start + order.seconds * index / total - clock())
                if index >= ANSWER_AT_SHARE * total and not order.to_the_end:
                    nearly_done.set()
                if await self._request(setup, request, item) == 504:
                    # The client is cut off from the network, and waiting out every request would
                    # stall the replay.
                    self.counts["failed"] += len(waiting)
                    waiting.clear()

        async with self._one_epoch_at_a_time:
            await asyncio.gather(*(work() for _ in range(MOST_OPEN)))
        nearly_done.set()

    async def _request(self, setup: protocol.EdgeSetup, request: int, item: int) -> int:
        server = setup.servers[home_server(item, len(setup.servers))]
        fields = {headers.REQUEST_ID: str(request)}
        self._asked_at[request] = began = time.monotonic()
        response = await self._upstream.ask(server, content_path(item), fields)
        self._asked_at.pop(request, None)
        if response.status == 200 and response.body == body_of(item, setup.content_bytes):
            latency_s = time.monotonic() - began
            self._latencies[bisect_left(protocol.LATENCY_BOUNDS_S, latency_s)] += 1
            self._latency_sum_s += latency_s
            self.counts["ok"] += 1
            self.counts["served_by_cache"] += headers.was_hit(response.cache_status)
        else:
            self.counts["failed"] += 1
            self.counts["corrupt"] += response.status == 200
            log.warning(
                "%r did not get %d: %d %r", self.name, item, response.status, response.body[:80]
            )
        return response.status
