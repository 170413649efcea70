"""An agent's end of the management channel. It reconnects whenever the controller goes away."""

import asyncio
import logging
import secrets
import ssl
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from typing import ClassVar

import aiohttp
from pydantic import ValidationError

from agents import protocol
from agents.protocol import Answer, AnswerBody, Order, OrderBody, Role
from common.errors import SunwardError

log = logging.getLogger(__name__)
RETRY_S = 0.2


class Agent(ABC):
    role: ClassVar[Role]

    def __init__(self, name: str) -> None:
        self.name = name
        self.boot = secrets.token_hex(8)
        self.counts: Counter[protocol.Counter] = Counter()

    def counted(self, poll: protocol.Poll) -> dict[protocol.Counter, int]:
        """The counters to answer a poll with.

        An older controller refuses counters that it does not know, so those of outside requests are
        sent only if the poll asks for them.
        """
        if poll.outside:
            return dict(self.counts)
        counts = self.counts.copy()
        counts["served"] += counts["outside_served"]
        return {name: count for name, count in counts.items() if count and "outside" not in name}

    @abstractmethod
    async def obey(self, order: OrderBody) -> AnswerBody: ...

    @abstractmethod
    async def close(self) -> None: ...


@dataclass(frozen=True)
class Controller:
    """The controller's address, and the credentials that an agent needs to connect."""

    url: str
    token: str
    tls: ssl.SSLContext | None = None


async def follow(agent: Agent, controller: Controller) -> None:
    """Obey the controller until cancelled. While it is away, the last orders stand."""
    try:
        await _keep_calling(agent, controller)
    finally:
        await agent.close()


async def _keep_calling(agent: Agent, controller: Controller) -> None:
    headers = {"Authorization": f"Bearer {controller.token}"}
    query = {"role": agent.role, "name": agent.name}
    query |= protocol.TIMES_REQUESTS | protocol.COUNTS_OUTSIDE | protocol.REPLAYS_MINUTES
    query |= protocol.LIMITS_PAST
    complained = False
    async with aiohttp.ClientSession(headers=headers) as session:
        while True:
            try:
                async with session.ws_connect(
                    controller.url + protocol.AGENT_PATH,
                    params=query,
                    ssl=controller.tls or True,
                    max_msg_size=protocol.MAX_ORDER_BYTES,
                    heartbeat=30,
                ) as socket:
                    complained = False
                    await _answer_orders(agent, socket)
            except (aiohttp.ClientError, OSError) as error:
                _raise_if_permanent(agent, controller, error)
                if not complained:
                    log.info("%s %r waits for the controller: %s", agent.role, agent.name, error)
                complained = True
            await asyncio.sleep(RETRY_S)


def _raise_if_permanent(agent: Agent, controller: Controller, error: Exception) -> None:
    refusals = {
        401: "refused the token. Copy the controller's token file again.",
        403: "does not answer to that host name. Give it to the controller with --allow-host.",
        404: f"has no {agent.role} named {agent.name!r}. Check the name against its scenario.",
    }
    if isinstance(error, aiohttp.WSServerHandshakeError) and error.status in refusals:
        raise SunwardError(f"The controller at {controller.url} {refusals[error.status]}")
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        raise SunwardError(
            f"The certificate of {controller.url} is not trusted. Name its authority with --ca."
        )


async def _answer_orders(agent: Agent, socket: aiohttp.ClientWebSocketResponse[bool]) -> None:
    async def answer(order: Order) -> None:
        try:
            body = await agent.obey(order.body)
            await socket.send_str(Answer(id=order.id, body=body).model_dump_json())
        except (aiohttp.ClientError, OSError, ValueError) as error:
            log.warning("%r could not answer a %s: %s", agent.name, order.body.kind, error)

    # A slow order, such as one that drains requests, must not hold up a poll.
    answering: set[asyncio.Task[None]] = set()
    async for message in socket:
        if message.type is not aiohttp.WSMsgType.TEXT:
            continue
        try:
            task = asyncio.create_task(answer(Order.model_validate_json(message.data)))
        except ValidationError as error:
            log.warning("%r ignored an order that it cannot read: %s", agent.name, error)
            continue
        answering.add(task)
        task.add_done_callback(answering.discard)
