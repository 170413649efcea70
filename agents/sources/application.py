"""The user's own web server, as an origin's source."""

import asyncio
import contextlib
import socket
import time
from collections.abc import AsyncIterator, Iterator
from functools import partial

import aiohttp
from yarl import URL

from agents.http import headers
from agents.http.cache_rules import initial_age_s
from agents.http.headers import Fields, date_in, end_to_end
from agents.http.messages import Request, Response
from agents.namespace import Namespace
from agents.sources.source import Reply, SourceError

SILENCE_S = 30
# A refused connection is tried again for this long, in case the server is being restarted.
RESTART_S = 5


class Application:
    """Passes requests to the user's web server at `url`.

    `trouble` says why the server last gave no answer, and is None again once it gives one.
    """

    def __init__(self, url: str, site: str, namespace: Namespace) -> None:
        self._url = url.rstrip("/")
        self._site = site
        self._namespace = namespace
        self._sessions: dict[bool, aiohttp.ClientSession] = {}
        self.trouble: str | None = None

    async def open(self, request: Request, body: AsyncIterator[bytes] | None) -> Reply:
        try:
            with self._as_source_errors():
                reply = await self._ask(request, body)
        except SourceError as error:
            self.trouble = str(error)
            raise
        self.trouble = None
        return reply

    async def close(self) -> None:
        while self._sessions:
            await self._sessions.popitem()[1].close()

    async def _ask(self, request: Request, body: AsyncIterator[bytes] | None) -> Reply:
        began = time.monotonic()
        fields = request.fields.copy()
        if request.size is not None:
            fields["Content-Length"] = str(request.size)
        url = URL(self._url + request.target, encoded=True)
        ask = partial(self._session(request).request, request.method, url, headers=fields)
        async with asyncio.timeout(SILENCE_S) as timeout:
            data = _paced(body, timeout) if body else request.body or None
            while True:
                try:
                    response = await ask(data=data, allow_redirects=False)
                    break
                except aiohttp.ClientConnectorError:
                    if time.monotonic() - began > RESTART_S:
                        raise
                    await asyncio.sleep(0.1)
        if headers.is_too_large(response.headers):
            response.close()
            raise aiohttp.ClientError("its headers are over the limit")
        fields = end_to_end(response.headers)
        made_at = time.monotonic() - initial_age_s(fields, time.monotonic() - began)
        size = None if response.status in (204, 304) else response.content_length
        aged = bool(fields.popall("Age", None))
        head = Response(response.status, b"", fields, made_at=made_at, aged=aged, size=size)
        return Reply(head, partial(self._read, response), response.close, _strong_validator(fields))

    async def _read(self, response: aiohttp.ClientResponse, most: int) -> bytes:
        with self._as_source_errors():
            async with asyncio.timeout(SILENCE_S):
                return await response.content.read(most)

    @contextlib.contextmanager
    def _as_source_errors(self) -> Iterator[None]:
        who = f"The application at {self._site}"
        try:
            yield
        except TimeoutError:
            raise SourceError(504, f"{who} was silent for {SILENCE_S} s.") from None
        except aiohttp.ClientConnectorError:
            raise SourceError(502, f"{who} does not listen at {self._url}.") from None
        except aiohttp.ClientResponseError:
            raise SourceError(
                502, f"{who} did not answer in HTTP, or with too long a header."
            ) from None
        except (aiohttp.ClientError, OSError) as error:
            raise SourceError(502, f"{who} gave no whole answer: {error}") from None

    def _session(self, request: Request) -> aiohttp.ClientSession:
        """The session for a request, which reuses connections only if the request can be repeated.

        The server may have just closed a kept connection.
        """
        repeatable = request.is_lookup
        if repeatable not in self._sessions:
            self._sessions[repeatable] = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(
                    limit=0, force_close=not repeatable, socket_factory=self._socket
                ),
                cookie_jar=aiohttp.DummyCookieJar(),
                skip_auto_headers=("Accept", "Accept-Encoding", "Content-Type", "User-Agent"),
                auto_decompress=False,
                timeout=aiohttp.ClientTimeout(),
                max_field_size=headers.MAX_FIELD_BYTES,
                middlewares=() if repeatable else (_only_once,),
            )
        return self._sessions[repeatable]

    def _socket(self, address: aiohttp.AddrInfoType) -> socket.socket:
        with self._namespace.entered():
            return socket.socket(*address[:3])


async def _only_once(
    request: aiohttp.ClientRequest, handler: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """Keep aiohttp from retrying. It would send a PUT again, with what is left of its body."""
    try:
        return await handler(request)
    except aiohttp.ClientConnectorError:
        raise
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError) as error:
        raise aiohttp.ClientError(error) from None


async def _paced(body: AsyncIterator[bytes], timeout: asyncio.Timeout) -> AsyncIterator[bytes]:
    """Yield a request's body, and stop the application's timeout while waiting for the client."""
    clock = asyncio.get_running_loop().time
    while True:
        # The timeout cannot be rescheduled once the response has begun.
        with contextlib.suppress(RuntimeError):
            timeout.reschedule(None)
        part = await anext(body, None)
        with contextlib.suppress(RuntimeError):
            timeout.reschedule(clock() + SILENCE_S)
        if part is None:
            return
        yield part


def _strong_validator(fields: Fields) -> str:
    """The ETag or date that identifies a response's exact bytes, or "" if there is none.

    A file that is under a second old has none: it could change again, and keep its date and nginx's
    ETag.
    """
    modified = date_in(fields, "Last-Modified")
    tag = fields.get("ETag", "")
    if tag.startswith("W/") or (modified and (date_in(fields, "Date") or 0) - modified < 1):
        return ""
    return tag or fields.get("Last-Modified", "")
