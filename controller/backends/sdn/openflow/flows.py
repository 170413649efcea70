"""Flows, and the table of them that a switch should hold."""

import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple

IPV4, TCP = 0x0800, 6
LABEL_PRIORITY, ENTRY_PRIORITY, INTERCEPT_PRIORITY = 10, 20, 30
# Pairs that no plan joins give way to those that it does, but no cache takes a client's port 80.
OTHER_PAIRS_PRIORITY, BETWEEN_CLIENTS_PRIORITY = 15, 40
# Open vSwitch follows a packet over patch ports in one pass, and gives up at this depth.
MOST_PATCHED_HOPS = 64
# A cookie is a digest of its flow, so every match lists its fields in this order.
MATCH_ORDER = ("in_port", "eth_type", "ip_proto", "tcp_dst", "ipv4_dst", "eth_dst")

Match = tuple[tuple[str, int | str], ...]
Path = tuple[int, ...]


class FlowEntry(NamedTuple):
    """Set the destination MAC, and send the packet out of a port."""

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

    No content needs the `optional` flows.
    """

    flows: dict[int, FlowEntry] = field(default_factory=dict)
    ports: set[int] = field(default_factory=set)
    optional: set[int] = field(default_factory=set)


def cookie_of(flow: FlowEntry) -> int:
    """A digest, so that a switch's cookies tell what it holds. OpenFlow reserves all ones."""
    return int.from_bytes(hashlib.blake2b(repr(tuple(flow)).encode(), digest_size=8).digest()) >> 1
