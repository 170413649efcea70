"""A cache's connections to its neighbours and its origin."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import aiohttp

from agents import headers
from agents.namespace import Namespace

TIMEOUT_S = 10


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    via: str = ""
    cache_status: str = ""
    cached_bit: bool = False

    def through(self, router: str, outcome: str, stored: bool = False) -> "Reply":
        """The reply as it leaves `router` for the client."""
        via = headers.via_entry(router)
        status = headers.status_entry(router, f"{outcome}; stored" if stored else outcome)
        return replace(
            self,
            via=f"{self.via}, {via}" if self.via else via,
            cache_status=f"{self.cache_status}, {status}" if self.cache_status else status,
            cached_bit=self.cached_bit or stored,
        )


def refusal(status: int, reason: str) -> Reply:
    return Reply(status, f"{reason}\n".encode())


class Upstream:
    """One pool of connections per address, so that a link's can close before it goes down."""

    def __init__(self, namespace: Namespace, port: int) -> None:
        self._namespace, self._port = namespace, port
        self._sessions: dict[str, aiohttp.ClientSession] = {}

    async def ask(
        self, address: str, path: str, fields: Mapping[str, str], body: bytes | None = None
    ) -> Reply:
        """GET, or POST with a body. A peer that is gone gives a 502, and a silent one a 504."""
        if address not in self._sessions:
            self._sessions[address] = self._namespace.session(TIMEOUT_S)
        try:
            async with self._sessions[address].request(
                "GET" if body is None else "POST",
                f"http://{address}:{self._port}{path}",
                headers=fields,
                data=body,
                allow_redirects=False,
            ) as response:
                return Reply(
                    response.status,
                    await response.read(),
                    response.headers.get("Via", ""),
                    response.headers.get(headers.CACHE_STATUS, ""),
                    headers.CACHED_BIT in response.headers,
                )
        except TimeoutError:
            return refusal(504, f"{address} is silent.")
        except (aiohttp.ClientError, OSError):
            return refusal(502, f"{address} does not answer.")

    async def hang_up(self, address: str) -> None:
        if session := self._sessions.pop(address, None):
            await session.close()

    async def close(self) -> None:
        for address in list(self._sessions):
            await self.hang_up(address)
