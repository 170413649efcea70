"""Flows and errors as os-ken's OpenFlow 1.3 messages, and back."""

from collections.abc import Callable
from socket import inet_aton
from struct import Struct, pack
from typing import Any

from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from controller.backends.sdn.openflow.flows import MATCH_ORDER, FlowEntry, cookie_of

_WHOLE_COOKIE = 2**64 - 1
_FLOW_MOD = Struct("!BBH4xQQBB4xHIII4xHH")
_ACTIONS = Struct("!HH4xHH10s2xHHIH6x")
_FIELDS: dict[str, Callable[[Any], bytes]] = {
    "in_port": lambda port: pack("!II", ofp.OXM_OF_IN_PORT, port),
    "eth_type": lambda kind: pack("!IH", ofp.OXM_OF_ETH_TYPE, kind),
    "ip_proto": lambda kind: pack("!IB", ofp.OXM_OF_IP_PROTO, kind),
    "tcp_dst": lambda port: pack("!IH", ofp.OXM_OF_TCP_DST, port),
    "ipv4_dst": lambda address: pack("!I4s", ofp.OXM_OF_IPV4_DST, inet_aton(address)),
    "eth_dst": lambda mac: pack("!I6s", ofp.OXM_OF_ETH_DST, bytes.fromhex(mac.replace(":", ""))),
}


def adding(cookie: int, flow: FlowEntry) -> bytes:
    """The flow-mod that adds a flow.

    This message and that of `deleting` are packed here because os-ken takes 20 times as long. A
    test checks that their bytes are the same as os-ken's.
    """
    fields = b"".join([_FIELDS[name](value) for name, value in flow.match])
    label = _FIELDS["eth_dst"](flow.eth_dst)
    actions = _ACTIONS.pack(
        *(ofp.OFPIT_APPLY_ACTIONS, _ACTIONS.size),
        *(ofp.OFPAT_SET_FIELD, 16, label),
        *(ofp.OFPAT_OUTPUT, 16, flow.port, ofp.OFPCML_MAX),
    )
    return _flow_mod(ofp.OFPFC_ADD, cookie, 0, 0, flow.priority, fields, actions)


def deleting(cookie: int) -> bytes:
    """The flow-mod that deletes every flow with this cookie, from every table."""
    return _flow_mod(
        ofp.OFPFC_DELETE,
        cookie,
        mask=_WHOLE_COOKIE,
        table=ofp.OFPTT_ALL,
        priority=ofp.OFP_DEFAULT_PRIORITY,
        fields=b"",
        actions=b"",
    )


def _flow_mod(
    command: int, cookie: int, mask: int, table: int, priority: int, fields: bytes, actions: bytes
) -> bytes:
    """A flow-mod's bytes, as laid out in OpenFlow 1.3, sections 7.3.4.1 and 7.2.3.1."""
    match_length = 4 + len(fields)
    rest = fields + bytes(-match_length % 8) + actions
    head = _FLOW_MOD.pack(
        *(ofp.OFP_VERSION, ofp.OFPT_FLOW_MOD, _FLOW_MOD.size + len(rest)),
        *(cookie, mask, table, command, priority, ofp.OFP_NO_BUFFER, ofp.OFPP_ANY, ofp.OFPG_ANY),
        *(ofp.OFPMT_OXM, match_length),
    )
    return head + rest


def deleting_only(datapath: Any, held: Any) -> Any:
    """The flow-mod that deletes one flow of a flow-stats reply, and no other with its cookie."""
    return parser.OFPFlowMod(
        datapath,
        held.cookie,
        _WHOLE_COOKIE,
        held.table_id,
        ofp.OFPFC_DELETE_STRICT,
        priority=held.priority,
        match=held.match,
        out_port=ofp.OFPP_ANY,
        out_group=ofp.OFPG_ANY,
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
                cookie_of(FlowEntry(held.priority, ordered, label, port)) == held.cookie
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
