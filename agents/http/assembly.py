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
    """A part could not be had."""


class Exchange:
    """One client's request. Afterwards `head` is what it was answered, if it came so far."""

    def __init__(self, incoming: web.BaseRequest, send: Send, downloads: Downloads) -> None:
        self._incoming, self._send, self._downloads = incoming, send, downloads
        self._uploading: asyncio.Task[None] | None = None
        self._origin_holds_it = True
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
            self._origin_holds_it = head.more and not headers.was_hit(head.cache_status)
            return await self._deliver(request, head)
        finally:
            if self._uploading:
                self._uploading.cancel()
            if request.transfer and self._origin_holds_it:
                closing = asyncio.ensure_future(
                    self._send(request._replace(step="close", body=b""))
                )
                _closing.add(closing)
                closing.add_done_callback(_closing.discard)

    async def _answer_to(self, request: Request) -> Response:
        while (response := await self._send(request)).signal == "wait":
            # Only now is the origin known to be ready for it.
            if request.more and not self._uploading:
                upload = self._upload(request, partial(read_part, self._incoming))
                self._uploading = asyncio.create_task(upload)
        return response

    async def _upload(self, request: Request, read: Read) -> None:
        """Runs beside the response, which may begin before the upload ends."""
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
        # A range of anything else was the application's to answer.
        is_ours = head.version or head.lifetime_s is not None or not request.transfer
        wanted = wanted_bytes(request, head) if is_ours else None
        shown = head if wanted is None else ranged(head, wanted)
        if request.transfer:
            shown = self._downloads.refusal(self._incoming.remote, request, shown) or shown
        if not shown.more and request.method != "HEAD":
            return whole(shown)
        response = Verbatim(status=shown.status, headers=shown.all_fields())
        response.content_length = shown.length
        with contextlib.suppress(ConnectionError):  # the client has left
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
                    if head.version:  # its parts can be asked for again, after any pause
                        await response.write(data)
                        continue
                    with cut_off_after_a_pause(self._incoming):
                        await response.write(data)
        except CutShortError:
            self.cut_short = True
            if self._incoming.transport:  # with no last chunk, so that the client knows
                self._incoming.transport.close()

    async def _body(
        self, request: Request, head: Response, wanted: range | None
    ) -> AsyncGenerator[bytes, None]:
        if head.version:
            wanted = wanted or range(head.size or 0)
        numbers = iter(parts_of(wanted)) if wanted else itertools.count()
        coming: deque[asyncio.Task[Response]] = deque()
        part, offset = head, wanted.start // PART_BYTES * PART_BYTES if wanted else 0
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
                if (part := await coming.popleft()).status != 200:
                    raise CutShortError
                self._origin_holds_it |= not part.aged
                yield (
                    part.body[max(0, wanted.start - offset) : wanted.stop - offset]
                    if wanted
                    else part.body
                )
                offset += PART_BYTES
        finally:
            for task in coming:
                task.cancel()
