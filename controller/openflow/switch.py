"""One connected switch: requests to it as coroutines, and a record of what it holds."""

import asyncio
import logging
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass
from typing import Any

from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from controller.openflow.update import Change, Holding

log = logging.getLogger(__name__)
REPLY_TIMEOUT_S = 30
# Open vSwitch cannot take a patch port down, but it does stop forwarding on one.
_BLOCKED = ofp.OFPPC_NO_RECV | ofp.OFPPC_NO_FWD
_OFF = ofp.OFPPC_PORT_DOWN | _BLOCKED


class SwitchLostError(ConnectionError):
    pass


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
        self.name, self.datapath = name, datapath
        self.ports: dict[int, Port] = {}
        self.cookies: set[int] = set()
        self.doubtful: set[int] = set()
        self.connected = True
        self._unread: set[int] = set()  # ports that were sent a change, and not read back yet
        self._refused = False
        self._xid = 0
        self._waiting: dict[int, tuple[asyncio.Future[list[Any]], list[Any]]] = {}

    def holding(self, wanted: Set[int], ours: Set[int]) -> Holding:
        """A wanted port is up only if surely and fully so, and any other of ours unless off."""
        half_off = {number for number, port in self.ports.items() if port.config & _OFF}
        maybe_up = {number for number, port in self.ports.items() if port.up} | self._unread
        ports_up = (maybe_up & ours) - ((half_off | self._unread) & wanted)
        return Holding(frozenset(self.cookies), ports_up, frozenset(self.doubtful))

    async def sync(self) -> None:
        """Learn what the switch holds. Nothing is flushed."""
        flows = await self._request(parser.OFPFlowStatsRequest(self.datapath))
        self.cookies, self.doubtful = {flow.cookie for flow in flows}, set()
        self._refused = False
        await self.read_ports()

    async def read_ports(self) -> None:
        await self._request(parser.OFPPortDescStatsRequest(self.datapath, 0))

    async def read_sent_bytes(self) -> dict[int, int]:
        stats = await self._request(parser.OFPPortStatsRequest(self.datapath, 0, ofp.OFPP_ANY))
        return {port.port_no: port.tx_bytes for port in stats if port.tx_bytes != 2**64 - 1}

    def encode(self, change: Change) -> bytes:
        """Slow for a large change, and safe to call from another thread."""
        return b"".join(_encoded(message, xid=0) for message in self._messages(change))

    async def apply(self, change: Change, encoded: bytes) -> None:
        # Recorded as sent: the connection delivers it, or ends and the record is read anew.
        self.cookies = (self.cookies | change.add.keys()) - change.delete
        self.doubtful -= change.add.keys() | change.delete
        self._unread |= change.ports.keys()
        await self._request(parser.OFPBarrierRequest(self.datapath), before=encoded)
        if change.ports:
            # OpenFlow 1.3 sends no status for our own change, and an older one may have crossed it.
            await self.read_ports()
            self._unread -= change.ports.keys()
        if self._refused:
            await self.sync()

    def doubt(self, cookies: Iterable[int]) -> None:
        self.doubtful.update(cookies)
        self.cookies -= self.doubtful

    def receive(self, message: Any) -> None:
        if isinstance(message, parser.OFPPortStatus):
            self._note_port(message.desc, gone=message.reason == ofp.OFPPR_DELETE)
        elif isinstance(message, parser.OFPErrorMsg):
            log.warning(
                "%r refused a message: type %s, code %s", self.name, message.type, message.code
            )
            self._refused = True
        elif message.xid in self._waiting:
            future, body = self._waiting[message.xid]
            body.extend(getattr(message, "body", ()))
            if not getattr(message, "flags", 0) & ofp.OFPMPF_REPLY_MORE and not future.done():
                if isinstance(message, parser.OFPPortDescStatsReply):
                    self.ports = {}  # here, so that a port status right behind it is not undone
                    for description in body:
                        self._note_port(description)
                future.set_result(body)

    def lose(self) -> None:
        self.connected = False
        for future, _ in self._waiting.values():
            if not future.done():
                future.set_exception(SwitchLostError(self.name))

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
        self._waiting[xid] = reply, []
        try:
            self.datapath.send(before + _encoded(message, xid))
            async with asyncio.timeout(REPLY_TIMEOUT_S):  # wait_for can swallow a cancellation
                return await reply
        except TimeoutError:
            self.datapath.close()
            raise SwitchLostError(self.name) from None
        finally:
            del self._waiting[xid]

    def _messages(self, change: Change) -> Iterator[Any]:
        datapath = self.datapath
        for number, up in change.ports.items():
            if port := self.ports.get(number):
                yield parser.OFPPortMod(datapath, number, port.mac, 0 if up else _OFF, _OFF, 0)
        for cookie, flow in change.add.items():
            actions = [
                parser.OFPActionSetField(eth_dst=flow.eth_dst),
                parser.OFPActionOutput(flow.port),
            ]
            yield parser.OFPFlowMod(
                datapath,
                cookie=cookie,
                priority=flow.priority,
                match=parser.OFPMatch(**dict(flow.match)),
                instructions=[parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)],
            )
        for cookie in change.delete:
            yield parser.OFPFlowMod(
                datapath,
                cookie=cookie,
                cookie_mask=2**64 - 1,
                table_id=ofp.OFPTT_ALL,
                command=ofp.OFPFC_DELETE,
                out_port=ofp.OFPP_ANY,
                out_group=ofp.OFPG_ANY,
            )


def _encoded(message: Any, xid: int) -> bytes:
    message.set_xid(xid)
    message.serialize()
    return bytes(message.buf)
