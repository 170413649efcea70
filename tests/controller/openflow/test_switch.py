"""The controller's record of a switch's ports, while messages cross on the wire."""

import asyncio
import struct
from collections import deque
from types import SimpleNamespace

from hypothesis import example, given
from hypothesis import strategies as st
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from controller.openflow.flows import Table
from controller.openflow.switch import Switch
from controller.openflow.update import plan_update

PORT = 3


class Wire:
    """A one-port switch. Like Open vSwitch, it sends no port status for a port-mod."""

    ofproto, ofproto_parser = ofp, parser

    def __init__(self):
        self.config = self.state = 0
        self.inbound, self.outbound = deque(), deque()
        self.switch = Switch("r", self)

    def send(self, data):
        while data:
            _, kind, length, xid = struct.unpack_from(ofp.OFP_HEADER_PACK_STR, data)
            self.inbound.append((kind, xid, data[ofp.OFP_HEADER_SIZE : length]))
            data = data[length:]

    def described(self):
        return SimpleNamespace(
            port_no=PORT, hw_addr="02:00:00:00:00:01", config=self.config, state=self.state
        )

    def flap(self):
        self.state ^= ofp.OFPPS_LINK_DOWN
        self.outbound.append(parser.OFPPortStatus(self, ofp.OFPPR_MODIFY, self.described()))

    def process(self):
        if not self.inbound:
            return
        kind, xid, body = self.inbound.popleft()
        if kind == ofp.OFPT_PORT_MOD:
            _, _, config, mask, _ = struct.unpack(ofp.OFP_PORT_MOD_PACK_STR, body)
            self.config = self.config & ~mask | config
            return
        reply = parser.OFPBarrierReply(self)
        if kind == ofp.OFPT_MULTIPART_REQUEST:
            reply = parser.OFPPortDescStatsReply(self, body=[self.described()], flags=0)
        reply.xid = xid
        self.outbound.append(reply)

    def deliver(self):
        if self.outbound:
            self.switch.receive(self.outbound.popleft())

    async def finish(self, task):
        while not task.done() or self.inbound or self.outbound:
            self.process()
            self.deliver()
            await asyncio.sleep(0)

    async def power(self, on):
        table = Table(ports={PORT} if on else set())
        for stage in plan_update({0: self.switch.holding(table.ports, {PORT})}, {0: table}):
            for change in stage.values():
                await self.switch.apply(change, self.switch.encode(change))


EVENTS = st.lists(st.sampled_from(["flap", "process", "deliver"]), max_size=8)


@given(st.lists(st.tuples(st.booleans(), EVENTS, st.booleans()), max_size=5), st.booleans())
@example([(False, ["flap"], False)], True)  # the link's far end was powered off first
def test_a_port_ends_as_last_ordered_whatever_crosses_or_is_called_off(orders, last):
    async def scenario():
        wire = Wire()
        await wire.finish(asyncio.create_task(wire.switch.read_ports()))
        for on, events, called_off in [*orders, (last, [], False)]:
            task = asyncio.create_task(wire.power(on))
            for event in events:
                await asyncio.sleep(0)
                getattr(wire, event)()
            if called_off:
                task.cancel()
            else:
                await wire.finish(task)
                task.result()
        return wire

    wire = asyncio.run(scenario())
    assert (wire.config == 0) == last
    record = wire.switch.ports[PORT]
    assert (record.config, record.state) == (wire.config, wire.state)
