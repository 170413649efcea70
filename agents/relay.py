"""What a cache does with a request: answer it, ask next door, or pass it along its path."""

import asyncio
import math
import time
from collections import Counter

from agents import protocol
from agents.caching.cache import Cache
from agents.caching.settings import Caching
from agents.caching.strategies import Visit
from agents.content import home_server
from agents.http import cache_rules, headers, wire
from agents.http.cache_rules import Variants
from agents.http.conditions import (
    FOR_THE_ORIGIN,
    parts_of,
    revalidating,
    under_conditions,
    wanted_bytes,
)
from agents.http.freshness import Control
from agents.http.headers import SourceRoute
from agents.http.messages import Request, Response, error_response
from agents.http.upstream import Upstream
from agents.protocol import RouterSetup, Transfer
from agents.recent import Recent

# A neighbour is one link away. If it takes longer than this, the path is the better bet.
NEIGHBOUR_TIMEOUT_S = 2


class Relay:
    def __init__(
        self, name: str, setup: RouterSetup, upstream: Upstream, counts: Counter[protocol.Counter]
    ) -> None:
        self.name = name
        self.setup = setup
        self.cache = Cache[Variants](Caching())
        self._changed_at: Recent[int, float] = Recent(4096)
        self.upstream = upstream
        self._counts = counts
        self._announcing: set[asyncio.Task[Response]] = set()

    async def fetch(self, request: Request, route: SourceRoute) -> Response:
        if not request.is_lookup:
            return await self._write_through(request, route)
        key = self._key(request, route)
        request = self._since_last_change(key, request)
        held = cache_rules.select(self.cache.peek(key) or (), request)
        control = request.control
        if control.no_store and route.origin is None and route.path[-1] == self.setup.number:
            # The request is part of a handover from this cache.
            return held or error_response(404, "Not in this cache.")
        why = _why_forwarded(control, held)
        if held and held.version and not self._has_parts(request, route, held):
            held = None
            why = "fwd=partial"
        if held and control.accepts(held.age_s, held.lifetime_s or 0):
            self._count("hit", request)
            self.cache.lookup(key)
            return under_conditions(request, held).through(self.name, "hit")
        if control.only_if_cached:
            return error_response(504, "Not in this cache.")
        if control.no_store or self.setup.number not in route.path:
            return (await self._pass_on(request, route)).through(self.name, "fwd=request")
        visit = Visit(route.request, key, route.path, route.path.index(self.setup.number))
        return await self._miss(request, route, visit, held, why)

    async def _miss(
        self, request: Request, route: SourceRoute, visit: Visit, held: Response | None, why: str
    ) -> Response:
        nearby = renewed = None
        if not request.control.no_cache:
            nearby = await self._ask_neighbour(request, route, visit)
        if held and not nearby:
            renewed = await self._revalidate(request, route, visit.key, held)
        response = nearby or renewed or await self._pass_on(request, route)
        if response.signal == "wait":
            return response
        self._count("neighbour_hit" if nearby else "miss", request)
        if not response.signal and (request.version or response.version or not response.more):
            response = response._replace(lifetime_s=cache_rules.lifetime_s(request, response))
        stored = response.lifetime_s is not None and self._keep(request, visit, response)
        # A new body is left as it is, since the origin holds it open.
        if held and renewed and (not response.more or held.version == response.version != ""):
            response = under_conditions(request, response)
        return response.through(self.name, why, stored)

    async def _revalidate(
        self, request: Request, route: SourceRoute, key: int, held: Response
    ) -> Response | None:
        """Ask upstream whether a held response is still good, and return it or its replacement.

        The result is None if the response has to be fetched in full.
        """
        conditional = any(name in request.fields for name in FOR_THE_ORIGIN)
        if conditional or request.method == "HEAD" or not cache_rules.validator(held):
            return None
        response = await self._pass_on(revalidating(request, held), route)
        if response.status != 304:
            return response
        self.cache.renew(key, cache_rules.others(self.cache.peek(key) or (), request))
        return cache_rules.freshened(held, response)

    async def _write_through(self, request: Request, route: SourceRoute) -> Response:
        response = await self._pass_on(request, route)
        if request.step == "open" and not response.signal:
            for target in cache_rules.changed_targets(request, response):
                key = self._key(request._replace(target=target), route)
                self._changed_at[key] = time.monotonic()
                self.cache.renew(key, ())
        return response.through(self.name, "fwd=method")

    def _since_last_change(self, key: int, request: Request) -> Request:
        """The request, made to refuse any copy from before the last write to its target.

        The path may have changed since, to one with caches that did not see the write pass.
        """
        if key not in self._changed_at:
            return request
        since_s = math.floor(time.monotonic() - self._changed_at[key])
        max_age_s = min(request.control.max_age_s, since_s)
        return request._replace(control=request.control._replace(max_age_s=max_age_s))

    def _has_parts(self, request: Request, route: SourceRoute, held: Response) -> bool:
        """Whether the cache holds every part of the body that the request needs.

        A head is of no use without its parts, since the origin may no longer have that version.
        """
        if request.method == "HEAD" or under_conditions(request, held).status == 304:
            return True
        wanted = wanted_bytes(request, held)
        parts = parts_of(range(held.size or 0) if wanted is None else wanted)
        return all(self._key(request.for_part(part, held), route) in self.cache for part in parts)

    def _keep(self, request: Request, visit: Visit, response: Response) -> bool:
        """Offer a response to the cache, and return whether it was newly stored.

        A copy that was already held is brought up to date.
        """
        kept = response.for_store()
        if selected_by := cache_rules.selection(request, response):
            kept = kept._replace(selected_by=selected_by)
        variants = (kept, *cache_rules.others(self.cache.peek(visit.key) or (), request))
        self.cache.renew(visit.key, variants)
        stored = self.cache.offer(visit, variants, response.cached_bit)
        if self.cache.summary_due:
            self.announce()
        return stored

    def _key(self, request: Request, route: SourceRoute) -> int:
        return request.key(route.server, len(self.setup.servers))

    def _count(self, outcome: protocol.Counter, request: Request) -> None:
        """Count an outcome once for each request, however many parts the request has."""
        self._counts[outcome] += request.step == "open"

    async def transfer(self, order: Transfer) -> None:
        """Fetch the items that the cache lacks, the best last so that they are evicted last."""
        for item in reversed(order.items):
            if item not in self.cache:
                home = home_server(item, len(self.setup.servers))
                route = SourceRoute(0, home, order.origin, order.path)
                response = await self.fetch(Request.for_item(item, Control(no_store=True)), route)
                lifetime_s = cache_rules.lifetime_s(Request.for_item(item, Control()), response)
                kept = response.for_store()._replace(lifetime_s=lifetime_s)
                if response.status == 200 and self.cache.store(item, (kept,)):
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

    async def _ask_neighbour(
        self, request: Request, route: SourceRoute, visit: Visit
    ) -> Response | None:
        neighbour = self.cache.neighbour_to_ask(visit)
        if neighbour is None:
            return None
        request = request._replace(control=request.control._replace(only_if_cached=True))
        try:
            async with asyncio.timeout(NEIGHBOUR_TIMEOUT_S):
                response = await self._send(self.setup.caches[neighbour], request, route)
        except TimeoutError:
            return None
        if response.aged:
            return response
        self._count("false_match", request)
        return None

    async def _pass_on(self, request: Request, route: SourceRoute) -> Response:
        if self.setup.number not in route.path:
            return error_response(400, "This router is not on the request's path.")
        if ahead := route.path[route.path.index(self.setup.number) + 1 :]:
            address = self.setup.caches[ahead[0]]
        elif route.origin is not None:
            address = self.setup.origins[route.origin]
        else:
            return error_response(404, "The path ends here, with no origin.")
        return await self._send(address, request, route)

    async def _send(self, address: str, request: Request, route: SourceRoute) -> Response:
        fields = wire.request_fields(request)
        fields[headers.SOURCE_ROUTE] = route.header()
        return await self.upstream.ask(address, request.target, fields, request.body or None)


def _why_forwarded(control: Control, held: Response | None) -> str:
    """Why a request is passed on, as the `fwd` parameter of `Cache-Status` (RFC 9211)."""
    if held and held.age_s >= (held.lifetime_s or 0):
        return "fwd=stale"
    return "fwd=request" if held or control.no_cache else "fwd=uri-miss"
