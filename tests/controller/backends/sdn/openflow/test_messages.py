from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser
from os_ken.ofproto.ofproto_protocol import ProtocolDesc

from controller.backends.sdn.openflow import messages
from controller.backends.sdn.openflow.compiler import Compiler
from controller.backends.sdn.openflow.flows import MATCH_ORDER
from controller.backends.sdn.openflow.layout import default_wiring
from controller.planning.planner import make_plan
from controller.world.network import Network
from tests.support.networks import situation_of


def test_flow_mods_are_those_that_os_ken_would_write():
    network, protocol = Network.of([("a", "b")], ["b"], ["a"]), ProtocolDesc(ofp.OFP_VERSION)
    tables = Compiler(network, default_wiring(network)).tables(make_plan(situation_of(network)))
    anywhere = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
    assert {name for entry in tables[0].flows.values() for name, _ in entry.match} == set(
        MATCH_ORDER
    )
    for cookie, flow in tables[0].flows.items():
        actions = [
            parser.OFPActionSetField(eth_dst=flow.eth_dst),
            parser.OFPActionOutput(flow.port),
        ]
        adding = parser.OFPFlowMod(
            protocol,
            cookie,
            priority=flow.priority,
            match=parser.OFPMatch(_ordered_fields=list(flow.match)),
            instructions=[parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)],
            **anywhere,
        )
        deleting = parser.OFPFlowMod(
            protocol, cookie, 2**64 - 1, ofp.OFPTT_ALL, ofp.OFPFC_DELETE, **anywhere
        )
        assert messages.adding(cookie, flow) == messages.encoded(adding)
        assert messages.deleting(cookie) == messages.encoded(deleting)
