"""A client's end of a transfer: it sends the request's body, and puts the response together.

Only a few parts are in memory at a time, and the next is fetched as the client takes the last.
"""

import asyncio
import contextlib
import itertools
from collections import deque
from collections.abc import AsyncGenerator
from functools import partial

from aiohttp import web

from agents.content import PART_BYTES
from agents.http import headers
from agents.http.clients import Verbatim, request_from, whole
from agents.http.conditions import parts_of, ranged, wanted_bytes
from agents.http.messages import PARTS_AHEAD, Request, Response, Send
from agents.http.patience import cut_off_after_a_pause, read_part
from agents.http.resumption import Downloads
from agents.http.streams import Read, next_part

_closing: set[asyncio.Future[Response]] = set()


class CutShortError(Exception):
    """A part of the response's body could not be fetched."""


class Exchange:
    """One client's request and the response to it.

    After `respond`, `head` is the head of the response, or None if none came.
    """

    def __init__(self, incoming: web.BaseRequest, send: Send, downloads: Downloads) -> None:
        self._incoming = incoming
        self._send = send
        self._downloads = downloads
        self._uploading: asyncio.Task[None] | None = None
        self._open_at_origin = True
        self.request: Request | None = None
        self.head: Response | None = None
        self.cut_short = False

    async def respond(self) -> web.StreamResponse:
        request = await request_from(self._incoming)
        if isinstance(request, Response):
            return whole(request)
        self.request = request
        try:
            self.head = head = await self._answer_to(request)
            self._open_at_origin = head.more and not headers.was_hit(head.cache_status)
            return await self._deliver(request, head)
        finally:
            if self._uploading:
                self._uploading.cancel()
            if request.transfer and self._open_at_origin:
                closing = asyncio.ensure_future(
                    self._send(request._replace(step="close", body=b""))
                )
                _closing.add(closing)
                closing.add_done_callback(_closing.discard)

    async def _answer_to(self, request: Request) -> Response:
        while (response := await self._send(request)).signal == "wait":
            # The first "wait" shows that the origin is ready for the request's body.
            if request.more and not self._uploading:
                upload = self._upload(request, partial(read_part, self._incoming))
                self._uploading = asyncio.create_task(upload)
        return response

    async def _upload(self, request: Request, read: Read) -> None:
        """Send the request's body in parts. The response may begin before the upload ends."""
        with contextlib.suppress(ConnectionError, web.RequestPayloadError):
            for number in itertools.count():
                body, more = await next_part(read)
                part = request._replace(step="upload", part=number, body=body, more=more)
                if (await self._answer_to(part)).status != 204:
                    break
                if not more:
                    return
        await self._send(request._replace(step="close"))

    async def _deliver(self, request: Request, head: Response) -> web.StreamResponse:
        # Ranges are cut here from items and from what may be stored. For any other response,
        # the application has already answered the range.
        cuts_range = head.version or head.lifetime_s is not None or not request.transfer
        wanted = wanted_bytes(request, head) if cuts_range else None
        shown = head if wanted is None else ranged(head, wanted)
        if request.transfer:
            shown = self._downloads.refusal(self._incoming.remote, request, shown) or shown
        if not shown.more and request.method != "HEAD":
            return whole(shown)
        response = Verbatim(status=shown.status, headers=shown.all_fields())
        response.content_length = shown.length
        with contextlib.suppress(ConnectionError):  # The client may have left.
            await response.prepare(self._incoming)
            if request.method != "HEAD":
                await self._write(response, self._body(request, head, wanted), head)
        return response

    async def _write(
        self, response: Verbatim, body: AsyncGenerator[bytes, None], head: Response
    ) -> None:
        try:
            async with contextlib.aclosing(body):
                async for data in body:
                    if head.version:  # A version's parts can be fetched again after any pause.
                        await response.write(data)
                        continue
                    with cut_off_after_a_pause(self._incoming):
                        await response.write(data)
        except CutShortError:
            self.cut_short = True
            # Closing without the last chunk tells the client that the body is incomplete.
            if self._incoming.transport:
                self._incoming.transport.close()

    async def _body(
        self, request: Request, head: Response, wanted: range | None
    ) -> AsyncGenerator[bytes, None]:
        if head.version:
            wanted = wanted or range(head.size or 0)
        numbers = iter(parts_of(wanted)) if wanted else itertools.count()
        coming: deque[asyncio.Task[Response]] = deque()
        part = head
        offset = wanted.start // PART_BYTES * PART_BYTES if wanted else 0
        try:
            yield head.body
            while part.more:
                # A body that trickles needs no reading ahead.
                ahead = PARTS_AHEAD if head.version or len(part.body) == PART_BYTES else 1
                for number in itertools.islice(numbers, max(0, ahead - len(coming))):
                    asked = request.for_part(number, head)
                    coming.append(asyncio.create_task(self._answer_to(asked)))
                if not coming:
                    return
                part = await coming.popleft()
                if part.status != 200:
                    raise CutShortError
                self._open_at_origin |= not part.aged
                yield (
                    part.body[max(0, wanted.start - offset) : wanted.stop - offset]
                    if wanted
                    else part.body
                )
                offset += PART_BYTES
        finally:
            for task in coming:
                task.cancel()
