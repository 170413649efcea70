"""The controller's end of one agent's connection."""

import asyncio
import itertools
import logging
from typing import TypeVar

from aiohttp import WSMsgType, web
from pydantic import ValidationError

from agents.protocol import Answer, AnswerBody, Order, OrderBody, Poll, Report, Role, Tally
from weather.stations import Sources

log = logging.getLogger(__name__)
Expected = TypeVar("Expected", bound=AnswerBody)


class AgentLostError(ConnectionError):
    pass


class AgentConnection:
    """One agent's WebSocket, with what the agent was last told and what it last said."""

    def __init__(self, role: Role, router: int, name: str, socket: web.WebSocketResponse) -> None:
        self.role = role
        self.router = router
        self.name = name
        self.weather: Sources | None = None
        self.state: OrderBody | None = None
        self.report: Report | None = None
        self.tally: Tally | None = None
        self.lost = asyncio.Event()
        self.rejected = False
        self.poll = Poll()
        self._socket = socket
        self._ids = itertools.count()
        self._waiting: dict[int, asyncio.Future[AnswerBody]] = {}

    async def ask(
        self, order: OrderBody, expected: type[Expected], timeout_s: float | None
    ) -> Expected:
        """Send an order, and return its answer.

        An agent that is late or answers wrongly is dropped, and may connect again.
        """
        if self.lost.is_set():
            raise AgentLostError(self.name)
        number = next(self._ids)
        self._waiting[number] = reply = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(timeout_s):
                await self._socket.send_str(Order(id=number, body=order).model_dump_json())
                answer = await reply
        except AgentLostError:
            raise
        except OSError:  # A time-out is one too.
            raise self.drop(f"it did not answer a {order.kind}") from None
        finally:
            del self._waiting[number]
            if reply.done() and not reply.cancelled():
                # asyncio would log an exception that nobody looked at, as when sending failed.
                reply.exception()
        if not isinstance(answer, expected):
            raise self.reject(f"it answered a {order.kind} with a {answer.kind}")
        return answer

    async def listen(self) -> None:
        async for message in self._socket:
            if message.type is not WSMsgType.TEXT:
                self.reject("it sent something other than text of a sane size")
                return
            try:
                answer = Answer.model_validate_json(message.data)
            except ValidationError as error:
                first = error.errors()[0]
                self.reject(f"{str(first['loc'])[:100]}: {first['msg'][:100]!r}")
                return
            # An answer that nobody awaits is to an order that was called off.
            if (reply := self._waiting.get(answer.id)) and not reply.done():
                reply.set_result(answer.body)
        self.drop("it hung up")

    def reject(self, reason: str) -> AgentLostError:
        self.rejected = True
        return self.drop(reason)

    def drop(self, reason: str) -> AgentLostError:
        if not self.lost.is_set():
            log.warning("Lost %s %r: %s", self.role, self.name, reason)
            self.lost.set()
            for reply in self._waiting.values():
                if not reply.done():
                    reply.set_exception(AgentLostError(self.name))
        return AgentLostError(self.name)
