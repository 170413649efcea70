"""An origin's end of one transfer. It holds the source open, whichever way the messages come.

Any message may come twice, since one is sent again when its path changes.
"""

import asyncio
from collections.abc import AsyncIterator, Awaitable

from agents.content import PART_BYTES
from agents.http import cache_rules
from agents.http.conditions import CONDITIONS, RANGING, as_whole
from agents.http.headers import without
from agents.http.messages import PARTS_AHEAD, WAIT, Request, Response, digest, error_response
from agents.http.streams import LINGER_S, gather, next_part
from agents.sources.source import Reply, Source, SourceError

# No message is held longer, so that none holds up a change of path.
HOLD_S = 0.4
# A response of unknown length may take this long to turn out small enough to store.
_STORABLE_LINGER_S = 0.25
LOST = error_response(502, "The transfer was broken off. The request may have been carried out.")
_TAKEN = Response(204)


class Transfer:
    def __init__(self, source: Source, request: Request) -> None:
        self._source = source
        self.request = request
        self._reply: Reply | None = None
        self._unread = range(0)  # The reply has yet to give these bytes of a version.
        self._one_reader = asyncio.Lock()
        self._head: asyncio.Task[Response] | None = None
        self._parts: dict[int, asyncio.Task[Response]] = {}
        self._next_part = request.part
        self._uploaded = 0
        self._upload: asyncio.Queue[Request] = asyncio.Queue(PARTS_AHEAD)
        self._room = asyncio.Event()

    async def head(self) -> Response:
        if self._head is None:
            self._head = asyncio.create_task(_or_error(self._open()))
            if self.request.more:
                return WAIT
        return await _result_or_wait(self._head)

    async def take(self, part: Request) -> Response:
        if part.part == self._uploaded and self._upload.full():
            self._room.clear()
            try:
                await asyncio.wait_for(self._room.wait(), HOLD_S)
            except TimeoutError:
                return WAIT
        if part.part == self._uploaded:
            self._upload.put_nowait(part)
            self._uploaded += 1
        return _TAKEN if part.part < self._uploaded else LOST

    async def part(self, number: int) -> Response:
        """One part of the response's body. Several are asked for at once, in any order."""
        if number not in self._parts:
            in_order = 0 <= number - self._next_part < PARTS_AHEAD
            if not (in_order or self.request.version):
                return LOST
            for due in range(self._next_part if in_order else number, number + 1):
                if due not in self._parts:
                    self._parts[due] = asyncio.create_task(_or_error(self._read(due)))
            self._next_part = number + 1
            self._parts = {
                other: task
                for other, task in self._parts.items()
                if abs(other - number) < PARTS_AHEAD or not task.done()
            }
        return await _result_or_wait(self._parts[number])

    def close(self) -> None:
        for task in filter(None, (self._head, *self._parts.values())):
            task.cancel()
        if self._reply:
            self._reply.close()

    async def _open(self) -> Response:
        request = self.request
        self._reply = reply = await self._source(request, self._body() if request.more else None)
        if reply.read is None:
            return reply.head
        if versioned := self._versioned(reply):
            head, self._unread = versioned
            if len(self._unread) != head.size or head.size > PART_BYTES:
                self.request = request._replace(version=head.version, size=head.size)
                self._next_part = self._unread.start // PART_BYTES
                return head
            reply = reply._replace(head=head._replace(version="", more=False))
        head = reply.head
        linger_s: float | None = LINGER_S
        if cache_rules.lifetime_s(request, head) is not None:
            small = head.size is not None and head.size <= PART_BYTES
            linger_s = None if small else _STORABLE_LINGER_S
        body, more = await gather(self._read_on, linger_s)
        return head._replace(body=body, more=more and len(body) != head.size)

    async def _body(self) -> AsyncIterator[bytes]:
        more = True
        while more:
            part = await self._upload.get()
            self._room.set()
            more = part.more
            if part.body:
                yield part.body

    def _versioned(self, reply: Reply) -> tuple[Response, range] | None:
        """The whole object's head, and the bytes in the reply, if its parts can be stored."""
        request = self.request._replace(step="open")
        if not (reply.validator and request.is_lookup):
            return None
        found = as_whole(reply.head)
        if not found:
            return None
        head, span = found
        if cache_rules.lifetime_s(request, head) is None:
            return None
        coding = head.fields.get("Content-Encoding")
        selection = cache_rules.selection(request, head)
        version = digest(reply.validator, head.size, coding, selection)
        return head._replace(version=version, more=True), span

    async def _read(self, number: int) -> Response:
        async with self._one_reader:
            if self.request.version:
                return await self._read_version(number * PART_BYTES)
            body, more = await next_part(self._read_on)
            return Response(200, body, more=more)

    async def _read_version(self, start: int) -> Response:
        stop = min(start + PART_BYTES, self.request.size or 0)
        if start >= stop:
            return Response(200)
        if not (start == self._unread.start and stop <= self._unread.stop):
            await self._seek(start)
        body, _ = await gather(self._read_on, None)
        if len(body) != stop - start:
            raise SourceError(502, "The response ended early.")
        self._unread = self._unread[len(body) :]
        return Response(200, body, more=stop != self.request.size)

    async def _seek(self, start: int) -> None:
        """Ask the source again, for the bytes from `start` on.

        The source may answer with the whole body, or with another version.
        """
        if self._reply:
            self._reply.close()
        self._unread = range(0)
        fields = without(self.request.fields, (*CONDITIONS, *RANGING))
        fields["Range"] = f"bytes={start}-"
        self._reply = await self._source(self.request._replace(fields=fields, size=None), None)
        head, unread = self._versioned(self._reply) or (LOST, range(0))
        if head.version != self.request.version or start not in unread:
            raise SourceError(412, "This origin does not have that version.")
        while unread.start < start and (skipped := await self._read_on(start - unread.start)):
            unread = unread[len(skipped) :]
        self._unread = unread

    async def _read_on(self, most: int) -> bytes:
        if not (self._reply and self._reply.read):
            raise SourceError(502, "There is nothing to read.")
        return await self._reply.read(min(most, PART_BYTES))


async def _or_error(work: Awaitable[Response]) -> Response:
    try:
        return await work
    except SourceError as error:
        return error_response(error.status, str(error))


async def _result_or_wait(task: asyncio.Task[Response]) -> Response:
    await asyncio.wait([task], timeout=HOLD_S)
    if not task.done():
        return WAIT
    return LOST if task.cancelled() else task.result()
