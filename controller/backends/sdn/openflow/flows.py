"""Flows, and the table of them that a switch should hold."""

import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple

IPV4 = 0x0800
TCP = 6
LABEL_PRIORITY = 10
ENTRY_PRIORITY = 20
INTERCEPT_PRIORITY = 30
# The flows between hosts that no plan joins give way to the plan's own.
OTHER_PAIRS_PRIORITY = 15
# Flows between two clients outrank interception, so that no cache takes a client's port 80.
BETWEEN_CLIENTS_PRIORITY = 40
# Open vSwitch follows a packet over patch ports in one pass, and gives up at this depth.
MOST_PATCHED_HOPS = 64
# A cookie is a digest of its flow, so every match lists its fields in this order.
MATCH_ORDER = ("in_port", "eth_type", "ip_proto", "tcp_dst", "ipv4_dst", "eth_dst")

Match = tuple[tuple[str, int | str], ...]
Path = tuple[int, ...]


class FlowEntry(NamedTuple):
    """A flow that sets a matching packet's destination MAC, and sends it out of a port."""

    priority: int
    match: Match
    eth_dst: str
    port: int

    @property
    def is_entry(self) -> bool:
        return self.priority != LABEL_PRIORITY


@dataclass
class Table:
    """What a switch should hold: its flows by cookie, and the ports that are powered.

    `optional` has the cookies of the flows that carry no content, which a full switch can lack.
    """

    flows: dict[int, FlowEntry] = field(default_factory=dict)
    ports: set[int] = field(default_factory=set)
    optional: set[int] = field(default_factory=set)


def cookie_of(flow: FlowEntry) -> int:
    """A flow's cookie: a digest of the flow, so that a switch's cookies tell what it holds.

    It has 63 bits, because OpenFlow reserves the cookie of all ones.
    """
    return int.from_bytes(hashlib.blake2b(repr(tuple(flow)).encode(), digest_size=8).digest()) >> 1
