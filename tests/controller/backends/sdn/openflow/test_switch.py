"""The controller's record of a switch's ports, while messages cross on the wire."""

import asyncio
import struct
from collections import deque
from types import SimpleNamespace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from controller.backends.sdn.openflow.flows import FlowEntry, Table
from controller.backends.sdn.openflow.inspector import Inspector
from controller.backends.sdn.openflow.switch import RefusedError, Switch
from controller.backends.sdn.openflow.update import Change, plan_update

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
                await self.switch.apply(change)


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


class Refusing(Wire):
    """Answers messages of one kind with an error, as OpenFlow 1.3, 7.4.4, has it."""

    def __init__(self, kind, error, code):
        super().__init__()
        self.refused = kind, error, code

    def process(self):
        if self.inbound and self.inbound[0][0] == self.refused[0]:
            error = parser.OFPErrorMsg(self, *self.refused[1:], b"")
            error.xid = self.inbound.popleft()[1]
            self.outbound.append(error)
        elif self.inbound and self.inbound[0][2][:2] == struct.pack("!H", ofp.OFPMP_FLOW):
            reply = parser.OFPFlowStatsReply(self, body=[], flags=0)
            reply.xid = self.inbound.popleft()[1]
            self.outbound.append(reply)
        else:
            super().process()


def outcome(wire, work):
    async def scenario():
        task = asyncio.create_task(work())
        for _ in range(50):  # no timer gets to fire
            wire.process()
            wire.deliver()
            await asyncio.sleep(0)
        return task.result()

    return asyncio.run(scenario())


def test_an_error_reply_fails_its_request_at_once():
    wire = Refusing(ofp.OFPT_MULTIPART_REQUEST, ofp.OFPET_BAD_REQUEST, ofp.OFPBRC_BAD_MULTIPART)
    with pytest.raises(RefusedError, match="OFPBRC_BAD_MULTIPART"):
        outcome(wire, wire.switch.read_sent_bytes)


def test_a_refused_flow_does_not_pass_the_barrier():
    wire = Refusing(ofp.OFPT_FLOW_MOD, ofp.OFPET_FLOW_MOD_FAILED, ofp.OFPFMFC_TABLE_FULL)
    change = Change(add={5: FlowEntry(10, (("in_port", 1),), "02:00:00:00:00:01", PORT)})
    with pytest.raises(RefusedError, match="OFPFMFC_TABLE_FULL"):
        outcome(wire, lambda: wire.switch.apply(change))
    assert wire.switch.cookies == set()


def test_switches_that_refuse_or_ignore_a_reading_do_not_hold_up_the_rest():
    async def refuse():
        raise RefusedError("r", "why")

    async def answer():
        return {PORT: 7}

    readers = (asyncio.Event().wait, refuse, answer)
    inspector = Inspector(
        {router: SimpleNamespace(read_sent_bytes=reader) for router, reader in enumerate(readers)},
        print,
    )
    assert asyncio.run(inspector.sent_bytes(range(3))) == {(2, PORT): 7}
    assert inspector.refused == {(1, "port counters"): "why"}
