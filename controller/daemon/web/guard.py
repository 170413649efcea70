"""Who may ask what. The daemon may run as root, and any page in a browser can reach loopback."""

import hmac
import ipaddress
import time
from collections.abc import Collection

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from agents.protocol import AGENT_PATH

WRITES_PER_SECOND = 20
WRITE_BURST = 100
_SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Bucket:
    """Limits a rate as a token bucket does."""

    def __init__(self, per_second: float, burst: int) -> None:
        self._per_second, self._burst = per_second, burst
        self._level, self._filled_at = float(burst), time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._level = min(self._burst, self._level + (now - self._filled_at) * self._per_second)
        self._filled_at = now
        if self._level < 1:
            return False
        self._level -= 1
        return True


def guard(token: str, host_names: Collection[str]) -> Middleware:
    """The middleware that checks each request's host, origin, token and rate.

    An address or localhost is always fine as the host, since DNS rebinding needs a foreign name.
    """
    allowed = {"localhost", *(name.lower() for name in host_names)}
    writes = Bucket(WRITES_PER_SECOND, WRITE_BURST)

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not _known_host(request, allowed):
            raise web.HTTPForbidden(text="That host name is not allowed. See --allow-host.")
        own_origin = f"{request.scheme}://{request.host}"
        if request.headers.get("Origin", own_origin) != own_origin:
            raise web.HTTPForbidden(text="Pages of other origins may not use this API.")
        writing = request.method not in ("GET", "HEAD")
        if writing or request.path == AGENT_PATH:
            given = request.headers.get("Authorization", "").encode(errors="replace")
            if not hmac.compare_digest(given, f"Bearer {token}".encode()):
                raise web.HTTPUnauthorized(
                    text="This needs the token. Open the link that `sunward status` prints, or "
                    "send the token file's text as a bearer token.",
                    headers={"WWW-Authenticate": "Bearer"},
                )
        if writing and not writes.take():
            text = f"Over {WRITES_PER_SECOND} changes a second. Slow down."
            raise web.HTTPTooManyRequests(text=text, headers={"Retry-After": "1"})
        return await handler(request)

    return check


async def add_security_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_SECURITY_HEADERS)


def _known_host(request: web.Request, allowed: Collection[str]) -> bool:
    host = request.host.lower()
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return name in allowed
    return True
