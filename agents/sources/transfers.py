"""The transfers that an origin has open. It carries out each request once."""

import asyncio
from collections import Counter

from agents import protocol
from agents.http.conditions import REVALIDATING
from agents.http.messages import Request, Response, error_response
from agents.http.patience import PAUSE_S
from agents.recent import Recent
from agents.sources.source import Source
from agents.sources.transfer import LOST, Transfer

MAX_TRANSFERS = 1024
_FULL = error_response(
    503, f"This origin has {MAX_TRANSFERS} requests open.", **{"Retry-After": "1"}
)


class Transfers:
    def __init__(self, source: Source, counts: Counter[protocol.Counter]) -> None:
        self._source = source
        self._counts = counts
        self._open: dict[str, Transfer] = {}
        self._timers: dict[str, asyncio.TimerHandle] = {}
        # These recognise a request that comes again because its answer was lost with its path.
        self._begun: Recent[str, None] = Recent(2**15)
        self._answers: Recent[str, Response] = Recent(128)

    def __len__(self) -> int:
        return len(self._open)

    async def answer(self, request: Request) -> Response:
        name = request.transfer
        if request.step == "close":
            self._end(name)
            return Response(204)
        transfer = self._transfer_for(request)
        if isinstance(transfer, Response):
            return transfer
        if name in self._timers:
            self._timers[name].cancel()
        # A client that takes nothing for so long has gone, as far as the source is concerned.
        self._timers[name] = asyncio.get_running_loop().call_later(PAUSE_S, self._end, name)
        if request.step == "upload":
            return await transfer.take(request)
        if request.step == "read":
            return await transfer.part(request.part)
        response = await transfer.head()
        if not (response.signal or response.more) and self._open.get(name) is transfer:
            self._end(name)
            if not request.is_lookup:
                self._answers[name] = response
        return response

    def close(self) -> None:
        for name in list(self._open):
            self._end(name)

    def _transfer_for(self, request: Request) -> Transfer | Response:
        name = request.transfer
        if transfer := self._open.get(name):
            if not request.is_lookup or _asks_the_same(request, transfer.request):
                return transfer
            self._end(name)
        if not request.is_lookup and (request.step != "open" or name in self._begun):
            return self._answers.get(name, LOST) if request.step == "open" else LOST
        if len(self._open) >= MAX_TRANSFERS:
            return _FULL
        if request.step == "open" and name not in self._begun:
            self._begun[name] = None
            self._counts["outside_served"] += 1
        self._open[name] = Transfer(self._source, request)
        return self._open[name]

    def _end(self, name: str) -> None:
        if name in self._open:
            self._open.pop(name).close()
            self._timers.pop(name).cancel()


def _asks_the_same(request: Request, first: Request) -> bool:
    """Whether the transfer that `first` opened can answer `request` too.

    On another path, other caches may have added other conditions, or given the head.
    """
    if request.step == "read":
        return request.version == first.version
    return all(request.fields.get(name) == first.fields.get(name) for name in REVALIDATING)
