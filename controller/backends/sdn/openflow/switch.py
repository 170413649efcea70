"""One connected switch: requests to it as coroutines, and a record of what it holds."""

import asyncio
import time
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass, field
from typing import Any

from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from controller.backends.sdn.openflow import messages
from controller.backends.sdn.openflow.update import Change, Holding

REPLY_TIMEOUT_S = 30
# Open vSwitch cannot take a patch port down, but it does stop forwarding on one.
_BLOCKED = ofp.OFPPC_NO_RECV | ofp.OFPPC_NO_FWD
_OFF = ofp.OFPPC_PORT_DOWN | _BLOCKED


class SwitchLostError(ConnectionError):
    pass


class RefusedError(Exception):
    """A switch answered with an OpenFlow error."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(name, reason)
        self.name = name
        self.reason = reason


@dataclass(frozen=True)
class _Request:
    reply: asyncio.Future[list[Any]]
    sent_at: float = field(default_factory=time.monotonic)
    parts: list[Any] = field(default_factory=list)


@dataclass(frozen=True)
class Port:
    mac: str
    config: int
    state: int

    @property
    def up(self) -> bool:
        return bool(self.config & _BLOCKED != _BLOCKED)

    @property
    def lit(self) -> bool:
        return not self.config & _OFF and not self.state & ofp.OFPPS_LINK_DOWN


class Switch:
    def __init__(self, name: str, datapath: Any) -> None:
        self.name = name
        self.datapath = datapath
        self.ports: dict[int, Port] = {}
        self.cookies: set[int] = set()
        self.doubtful: set[int] = set()
        self.connected = True
        # These ports were sent a change, and have not been read back yet.
        self._unread: set[int] = set()
        self._refusal: str | None = None  # This says why a message that gets no reply was refused.
        self._xid = 0
        self._waiting: dict[int, _Request] = {}

    @property
    def silent_s(self) -> float:
        """How long the oldest open request has gone unanswered."""
        now = time.monotonic()
        return max((now - request.sent_at for request in self._waiting.values()), default=0)

    def holding(self, wanted: Set[int], ours: Set[int]) -> Holding:
        """What the switch holds, given the `wanted` ports among those that are `ours` to manage.

        A port in doubt counts as down if it is wanted and as up if it is not, so that the next
        update sets it either way.
        """
        half_off = {number for number, port in self.ports.items() if port.config & _OFF}
        maybe_up = {number for number, port in self.ports.items() if port.up} | self._unread
        ports_up = (maybe_up & ours) - ((half_off | self._unread) & wanted)
        return Holding(frozenset(self.cookies), ports_up, frozenset(self.doubtful))

    async def sync(self) -> None:
        """Read which flows and ports the switch has. None of Sunward's flows is flushed."""
        self.cookies, _ = await self._read_table()
        self.doubtful = set()
        self._refusal = None
        await self.read_ports()

    async def audit(self, thorough: bool) -> bool:
        """Whether someone else has changed the switch's flows. The record then shows what is left.

        Counting the flows is cheap. Only a `thorough` audit finds a change that keeps their number.
        """
        if not thorough:
            least, most = len(self.cookies), len(self.cookies | self.doubtful)
            [counted] = await self._request(messages.counting(self.datapath))
            if least <= counted.flow_count <= most:
                return False
        # The reply shows all that was sent before the request, and nothing that is sent after it.
        surely, maybe = set(self.cookies), self.cookies | self.doubtful
        held, removed = await self._read_table()
        self.cookies -= surely - held
        self.doubtful |= held - maybe
        return bool(removed or not surely <= held <= maybe)

    async def _read_table(self) -> tuple[set[int], int]:
        """The cookies of Sunward's flows on the switch, and the number of other flows.

        The other flows are removed, since they could capture Sunward's packets.
        """
        ours = set()
        others = []
        for flow in await self._request(parser.OFPFlowStatsRequest(self.datapath)):
            if messages.is_ours(flow):
                ours.add(flow.cookie)
            else:
                others.append(messages.encoded(messages.deleting_only(self.datapath, flow)))
        if others:
            self.datapath.send(b"".join(others))
        return ours, len(others)

    async def read_ports(self) -> None:
        await self._request(parser.OFPPortDescStatsRequest(self.datapath, 0))

    async def read_flow_counts(self) -> list[tuple[int, int, int]]:
        """Each flow's cookie, packets and bytes."""
        held = await self._request(parser.OFPFlowStatsRequest(self.datapath))
        return [(flow.cookie, flow.packet_count, flow.byte_count) for flow in held]

    async def read_sent_bytes(self) -> dict[int, int]:
        stats = await self._request(parser.OFPPortStatsRequest(self.datapath, 0, ofp.OFPP_ANY))
        return {port.port_no: port.tx_bytes for port in stats if port.tx_bytes != 2**64 - 1}

    async def apply(self, change: Change) -> None:
        """Send a change and wait for it. Raises RefusedError unless the switch took all of it."""
        # The change is recorded at once: the connection delivers it, or ends and all is read anew.
        self.cookies = (self.cookies | change.add.keys()) - change.delete
        self.doubtful -= change.add.keys() | change.delete
        self._unread |= change.ports.keys()
        sent = b"".join(self._messages(change))
        last = parser.OFPBarrierRequest(self.datapath)
        if change.ports:
            # OpenFlow 1.3 sends no status for our own change, and an older one may have crossed it.
            # Nothing passes a barrier, so the ports can be asked for without waiting for its reply.
            sent += messages.encoded(last)
            last = parser.OFPPortDescStatsRequest(self.datapath, 0)
        await self._request(last, before=sent)
        self._unread -= change.ports.keys()
        # A barrier is answered even if a message before it was refused.
        if refusal := self._refusal:
            await self.sync()
            raise RefusedError(self.name, refusal)

    def doubt(self, cookies: Iterable[int]) -> None:
        self.doubtful.update(cookies)
        self.cookies -= self.doubtful

    def receive(self, message: Any) -> None:
        if isinstance(message, parser.OFPPortStatus):
            self._note_port(message.desc, gone=message.reason == ofp.OFPPR_DELETE)
        elif (request := self._waiting.get(message.xid)) and not request.reply.done():
            self._answer(request, message)
        elif isinstance(message, parser.OFPErrorMsg) and not message.xid:
            self._refusal = messages.reason_of(message)

    def _answer(self, request: _Request, message: Any) -> None:
        if isinstance(message, parser.OFPErrorMsg):
            request.reply.set_exception(RefusedError(self.name, messages.reason_of(message)))
            return
        body = getattr(message, "body", [])
        request.parts.extend(body if isinstance(body, list) else [body])
        if not getattr(message, "flags", 0) & ofp.OFPMPF_REPLY_MORE:
            if isinstance(message, parser.OFPPortDescStatsReply):
                # The ports are noted at once, or a port status right behind would be undone.
                self.ports = {}
                for description in request.parts:
                    self._note_port(description)
            request.reply.set_result(request.parts)

    def lose(self) -> None:
        self.connected = False
        for request in self._waiting.values():
            if not request.reply.done():
                request.reply.set_exception(SwitchLostError(self.name))

    def _note_port(self, description: Any, gone: bool = False) -> None:
        if gone:
            self.ports.pop(description.port_no, None)
        elif description.port_no < ofp.OFPP_MAX:
            port = Port(description.hw_addr, description.config, description.state)
            self.ports[description.port_no] = port

    async def _request(self, message: Any, before: bytes = b"") -> list[Any]:
        if not self.connected:
            raise SwitchLostError(self.name)
        self._xid = xid = self._xid % (2**32 - 1) + 1
        reply: asyncio.Future[list[Any]] = asyncio.get_running_loop().create_future()
        self._waiting[xid] = _Request(reply)
        try:
            self.datapath.send(before + messages.encoded(message, xid))
            # asyncio.wait_for is avoided because it can swallow a cancellation.
            async with asyncio.timeout(REPLY_TIMEOUT_S):
                return await reply
        except TimeoutError:
            self.datapath.close()
            raise SwitchLostError(self.name) from None
        finally:
            del self._waiting[xid]

    def _messages(self, change: Change) -> Iterator[bytes]:
        for number, up in change.ports.items():
            if port := self.ports.get(number):
                config = 0 if up else _OFF
                yield messages.encoded(
                    parser.OFPPortMod(self.datapath, number, port.mac, config, _OFF, 0)
                )
        for cookie, flow in change.add.items():
            yield messages.adding(cookie, flow)
        for cookie in change.delete:
            yield messages.deleting(cookie)
