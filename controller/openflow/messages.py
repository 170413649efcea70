"""Flows and errors as os-ken's OpenFlow 1.3 messages, and back."""

from typing import Any

from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from controller.openflow.flows import MATCH_ORDER, Flow, cookie_of

_WHOLE_COOKIE = 2**64 - 1
_ANYWHERE = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}


def adding(datapath: Any, cookie: int, flow: Flow) -> Any:
    actions = [parser.OFPActionSetField(eth_dst=flow.eth_dst), parser.OFPActionOutput(flow.port)]
    return parser.OFPFlowMod(
        datapath,
        cookie=cookie,
        priority=flow.priority,
        match=parser.OFPMatch(**dict(flow.match)),
        instructions=[parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)],
    )


def deleting(datapath: Any, cookie: int) -> Any:
    return parser.OFPFlowMod(
        datapath, cookie, _WHOLE_COOKIE, ofp.OFPTT_ALL, ofp.OFPFC_DELETE, **_ANYWHERE
    )


def deleting_only(datapath: Any, held: Any) -> Any:
    """That one flow of a flow-stats reply, though others may have its cookie."""
    place = {"priority": held.priority, "match": held.match, **_ANYWHERE}
    return parser.OFPFlowMod(
        datapath, held.cookie, _WHOLE_COOKIE, held.table_id, ofp.OFPFC_DELETE_STRICT, **place
    )


def counting(datapath: Any) -> Any:
    return parser.OFPAggregateStatsRequest(
        datapath, 0, ofp.OFPTT_ALL, ofp.OFPP_ANY, ofp.OFPG_ANY, 0, 0, parser.OFPMatch()
    )


def is_ours(held: Any) -> bool:
    """Whether a flow of a flow-stats reply is the one that its cookie stands for."""
    match held.instructions:
        case [
            parser.OFPInstructionActions(
                type=ofp.OFPIT_APPLY_ACTIONS,
                actions=[
                    parser.OFPActionSetField(key="eth_dst", value=label),
                    parser.OFPActionOutput(port=port),
                ],
            )
        ]:
            fields = dict(held.match.items())
            ordered = tuple((name, fields.pop(name)) for name in MATCH_ORDER if name in fields)
            plain = not (fields or held.table_id or held.idle_timeout or held.hard_timeout)
            return plain and bool(
                cookie_of(Flow(held.priority, ordered, label, port)) == held.cookie
            )
    return False


def reason_of(error: Any) -> str:
    if error.type == ofp.OFPET_EXPERIMENTER:
        return "a vendor's error"
    return str(ofp.ofp_error_code_to_str(error.type, error.code)).partition("(")[0]


def encoded(message: Any, xid: int = 0) -> bytes:
    message.set_xid(xid)
    message.serialize()
    return bytes(message.buf)
