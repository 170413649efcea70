"""What a cache does with a request: answer it, ask next door, or pass it along its path."""

import asyncio
from collections import Counter

from agents import headers, protocol
from agents.caching.cache import Cache
from agents.caching.settings import Caching
from agents.caching.strategies import Visit
from agents.content import cache_key, content_path, home_server
from agents.headers import Journey
from agents.protocol import RouterSetup, Transfer
from agents.upstream import Reply, Upstream, refusal

ONLY_IF_CACHED = "only-if-cached"
NO_CACHE = "no-cache"
NO_STORE = "no-store"
# A neighbour is one link away. If it takes longer than this, the path is the better bet.
NEIGHBOUR_TIMEOUT_S = 2


class Relay:
    def __init__(
        self, name: str, setup: RouterSetup, upstream: Upstream, counts: Counter[protocol.Counter]
    ) -> None:
        self.name, self.setup = name, setup
        self.cache = Cache(Caching())
        self.upstream, self._counts = upstream, counts
        self._announcing: set[asyncio.Task[Reply]] = set()

    async def fetch(self, item: int, journey: Journey, cache_control: str = "") -> Reply:
        key = cache_key(item, journey.server, len(self.setup.servers))
        if (
            NO_STORE in cache_control
            and journey.origin is None
            and journey.path[-1] == self.setup.number
        ):
            held = self.cache.peek(key)  # a handover from this cache
            return refusal(404, "Not in this cache.") if held is None else Reply(200, held)
        bypass = NO_CACHE in cache_control or NO_STORE in cache_control
        if not bypass and (body := self.cache.lookup(key)) is not None:
            self._counts["hit"] += 1
            return Reply(200, body).through(self.name, "hit")
        if ONLY_IF_CACHED in cache_control:
            return refusal(504, "Not in this cache.")
        if self.setup.number not in journey.path:
            return refusal(400, "This router is not on the request's path.")
        visit = Visit(journey.request, key, journey.path, journey.path.index(self.setup.number))
        if NO_STORE in cache_control:
            return (await self._pass_on(item, journey, visit, NO_STORE)).through(
                self.name, "fwd=request"
            )
        reply = None if bypass else await self._ask_neighbour(item, journey, visit)
        self._counts["neighbour_hit" if reply else "miss"] += 1
        reply = reply or await self._pass_on(item, journey, visit, NO_CACHE if bypass else "")
        stored = reply.status == 200 and self.cache.offer(visit, reply.body, reply.cached_bit)
        if self.cache.summary_due:
            self.announce()
        return reply.through(self.name, "fwd=request" if bypass else "fwd=uri-miss", stored)

    async def transfer(self, order: Transfer) -> None:
        """Fetch the items that the cache lacks, the best last so that they are evicted last."""
        for item in reversed(order.items):
            if item not in self.cache:
                home = home_server(item, len(self.setup.servers))
                reply = await self.fetch(item, Journey(0, home, order.origin, order.path), NO_STORE)
                if reply.status == 200 and self.cache.store(item, reply.body):
                    self._counts["handed_over" if order.origin is None else "prefetched"] += 1

    def announce(self) -> None:
        """Send the neighbours a summary. One that is lost only costs hits until the next."""
        if not self.cache.strategy.asks_neighbours:
            return
        summary = self.cache.summarise()
        for neighbour in self.cache.neighbours:
            address = self.setup.caches[neighbour]
            path = f"{headers.SUMMARY_PATH}/{self.setup.number}"
            task = asyncio.create_task(self.upstream.ask(address, path, {}, summary))
            self._announcing.add(task)
            task.add_done_callback(self._announcing.discard)

    async def _ask_neighbour(self, item: int, journey: Journey, visit: Visit) -> Reply | None:
        neighbour = self.cache.neighbour_to_ask(visit)
        if neighbour is None:
            return None
        fields = {headers.JOURNEY: journey.header(), "Cache-Control": ONLY_IF_CACHED}
        try:
            async with asyncio.timeout(NEIGHBOUR_TIMEOUT_S):
                address = self.setup.caches[neighbour]
                reply = await self.upstream.ask(address, content_path(item), fields)
        except TimeoutError:
            return None
        if reply.status == 200:
            return reply
        self._counts["false_match"] += 1
        return None

    async def _pass_on(
        self, item: int, journey: Journey, visit: Visit, cache_control: str
    ) -> Reply:
        if ahead := journey.path[visit.position + 1 :]:
            address = self.setup.caches[ahead[0]]
        elif journey.origin is not None:
            address = self.setup.origins[journey.origin]
        else:
            return refusal(404, "The path ends here, with no origin.")
        fields = {headers.JOURNEY: journey.header()}
        if cache_control:
            fields["Cache-Control"] = cache_control
        return await self.upstream.ask(address, content_path(item), fields)
