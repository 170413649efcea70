"""The agent beside a router: it reports its supply, and runs its cache as directed."""

import asyncio
import logging

from agents import protocol
from agents.caching.cache import Cache
from agents.caching.guard import failure_of, live_eviction, live_strategy
from agents.caching.settings import Caching
from agents.channel import Agent
from agents.content import HTTP_PORT
from agents.http.listener import Listener
from agents.http.upstream import Upstream
from agents.namespace import Namespace
from agents.relay import Relay
from agents.replay import Replay
from agents.service import ContentService

log = logging.getLogger(__name__)
DRAIN_S = 4
TRANSFER_S = 4


class RouterAgent(Agent):
    role = "router"

    def __init__(
        self, name: str, namespace: Namespace, port: int = HTTP_PORT, address: str = ""
    ) -> None:
        super().__init__(name)
        self._namespace = namespace
        self._port, self._address = port, address
        self._cache: CacheHost | None = None
        self._replay: Replay | None = None

    async def obey(self, order: protocol.OrderBody) -> protocol.AnswerBody:
        match order:
            case protocol.RouterSetup():
                await self._set_up(order)
            case protocol.Weather() if self._cache:
                self._replay = Replay(self._cache.relay.setup, order)
            case protocol.Tick() if self._replay:
                return self._replay.report(order)
            case protocol.Poll() if self._cache:
                cache = self._cache.relay.cache
                return protocol.Tally(
                    boot=self.boot,
                    counts=self.counted(order),
                    powered=self._cache.listener.powered,
                    chunks=len(cache),
                    top_items=[key for key in cache.held() if key > 0][: order.top_items],
                    failure=failure_of(cache.strategy),
                    eviction_failure=failure_of(cache.eviction),
                )
            case _ if self._cache and isinstance(order, protocol.Directive):
                await self._cache.follow(order)
            case _:
                raise ValueError("a router cannot do that now")
        return protocol.Done()

    async def close(self) -> None:
        if self._cache:
            await self._cache.power_off()

    async def _set_up(self, setup: protocol.RouterSetup) -> None:
        # A controller that restarts repeats itself, and must not interrupt the service.
        if self._cache is None or self._cache.relay.setup != setup:
            await self.close()
            upstream = Upstream(self._namespace, self._port)
            service = ContentService(Relay(self.name, setup, upstream, self.counts), self.counts)
            listener = Listener(
                service.handle, self._namespace, self._port, self._address, service.divert
            )
            self._cache = CacheHost(service, listener)


class CacheHost:
    """A router's cache and its service, under the controller's directives."""

    def __init__(self, service: ContentService, listener: Listener) -> None:
        self.service = service
        self.listener = listener
        self.relay = service.relay
        self._woken_by: protocol.Wake | None = None

    async def follow(self, directive: protocol.Directive) -> None:
        match directive:
            case protocol.Wake():
                if self._woken_by != directive:
                    caching = directive.caching
                    self.relay.cache = Cache(
                        caching,
                        live_strategy(caching.strategy, directive.keys or {}),
                        live_eviction(caching.eviction, directive.eviction_keys or {}),
                    )
                    self._woken_by = directive
                await self.listener.power(True)
            case protocol.Steer():
                await self.service.steer(directive, DRAIN_S)
            case protocol.Settle():
                await self._settle(directive)
            case protocol.Transfer():
                await self._transfer(directive)
            case protocol.Sleep():
                await self.service.drain(DRAIN_S)
                await self.power_off()

    async def power_off(self) -> None:
        self._woken_by = None
        await self.listener.power(False)
        self.relay.upstream.close()
        self.relay.cache = Cache(Caching())

    async def _transfer(self, directive: protocol.Transfer) -> None:
        try:
            await asyncio.wait_for(self.relay.transfer(directive), TRANSFER_S)
        except TimeoutError:  # A transfer has a time limit because the whole rollout waits for it.
            log.warning(
                "%s: a transfer was cut short after %d s, with %d of %d chunks missing",
                self.relay.name,
                TRANSFER_S,
                sum(item not in self.relay.cache for item in directive.items),
                len(directive.items),
            )
        self.relay.announce()

    async def _settle(self, directive: protocol.Settle) -> None:
        cache = self.relay.cache
        dropped = cache.neighbours.keys() - directive.neighbours.keys()
        cache.neighbours = directive.neighbours
        if directive.keep_only is not None:
            cache.keep_only(set(directive.keep_only))
        cache.resize(directive.chunks)
        self.relay.announce()
        if dropped:
            await self.service.drain(DRAIN_S)
        for neighbour in dropped - cache.neighbours.keys():
            cache.summaries.pop(neighbour, None)
            self.relay.upstream.hang_up(self.relay.setup.caches[neighbour])
