"""An origin server. It holds the whole catalogue."""

from aiohttp import web

from agents.channel import Agent
from agents.content import HTTP_PORT, body_of
from agents.listener import Listener
from agents.namespace import Namespace
from agents.protocol import AnswerBody, Done, EdgeSetup, OrderBody, Poll, Serve, Tally
from agents.service import requested_item, respond
from agents.upstream import Reply, refusal


class Origin(Agent):
    role = "origin"

    def __init__(
        self, name: str, namespace: Namespace, port: int = HTTP_PORT, address: str = ""
    ) -> None:
        super().__init__(name)
        self._listener = Listener(self._handle, namespace, port, address)
        self._catalogue = self._content_bytes = 0
        self._machines: int | None = None

    async def obey(self, order: OrderBody) -> AnswerBody:
        match order:
            case EdgeSetup():
                self._catalogue, self._content_bytes = order.catalogue, order.content_bytes
            case Serve():
                self._machines = order.machines
                await self._listener.power(order.on)
            case Poll():
                return Tally(
                    boot=self.boot,
                    counts=dict(self.counts),
                    powered=self._listener.powered,
                    machines=self._machines,
                )
            case _:
                raise ValueError("an origin cannot do that")
        return Done()

    async def close(self) -> None:
        await self._listener.power(False)

    async def _handle(self, request: web.BaseRequest) -> web.Response:
        item = requested_item(request)
        if isinstance(item, Reply):
            return respond(item)
        if item > self._catalogue:
            return respond(refusal(404, f"The catalogue ends at {self._catalogue}."))
        self.counts["served"] += 1
        return respond(Reply(200, body_of(item, self._content_bytes)))
