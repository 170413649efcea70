"""Links, addresses and routes, through pyroute2. Each function acts in the current namespace."""

import array
import fcntl
import socket
import struct
from collections.abc import Iterable, Sequence
from ipaddress import IPv4Network, collapse_addresses
from pathlib import Path
from typing import Any

from pyroute2 import IPRoute

from controller.backends.sdn.openflow.wiring import GATEWAY_ADDRESS, GATEWAY_MAC

HOST_INTERFACE = "eth0"
_LOOPBACK = 1  # The interface `lo` has this index.
_LOCAL_TABLE = 255  # The kernel keeps the routes to local addresses in this table.
_SIOCETHTOOL, _ETHTOOL_STXCSUM = 0x8946, 0x17


def raise_loopback() -> None:
    with IPRoute() as kernel:
        kernel.link("set", index=_LOOPBACK, state="up")


def add_veths(pairs: Iterable[tuple[str, dict[str, Any]]], mtu: int) -> None:
    """Create veth pairs, each from one end's name and its peer's attributes.

    The named end comes up, and so does a peer that stays in this namespace.
    """
    with IPRoute() as kernel:
        for name, peer in pairs:
            kernel.link(
                "add", kind="veth", ifname=name, state="up", mtu=mtu, peer=peer | {"mtu": mtu}
            )
            if "net_ns_pid" not in peer:
                kernel.link("set", index=socket.if_nametoindex(peer["ifname"]), state="up")


def remove(name: str) -> None:
    with IPRoute() as kernel:
        kernel.link("del", index=socket.if_nametoindex(name))


def set_up_host(addresses: Sequence[str], answers_for: Iterable[str]) -> None:
    """Give a host its addresses and its default route.

    The host sends from its first address, and also takes in packets for the addresses that it
    `answers_for`.
    """
    index_here = socket.if_nametoindex(HOST_INTERFACE)
    with IPRoute() as kernel:
        for address in addresses:
            kernel.addr("add", index=index_here, address=address, prefixlen=32)
        for index in (_LOOPBACK, index_here):
            kernel.link("set", index=index, state="up")
        # Every packet goes to a gateway that does not exist, so no host ever sends ARP.
        kernel.neigh(
            "add", ifindex=index_here, dst=GATEWAY_ADDRESS, lladdr=GATEWAY_MAC, state="permanent"
        )
        way_out = {"gateway": GATEWAY_ADDRESS, "oif": index_here, "flags": "onlink"}
        kernel.route("add", dst="default", prefsrc=addresses[0], **way_out)
        for block in collapse_addresses(map(IPv4Network, answers_for)):
            local = {"type": "local", "scope": "host", "table": _LOCAL_TABLE}
            kernel.route("add", dst=str(block), oif=_LOOPBACK, **local)


def fill_in_checksums() -> None:
    """Turn off checksum offload, since the userspace datapath would leave checksums unfilled."""
    setting = array.array("I", [_ETHTOOL_STXCSUM, 0])
    request = struct.pack("16sP16x", HOST_INTERFACE.encode(), setting.buffer_info()[0])
    with socket.socket(type=socket.SOCK_DGRAM) as handle:
        fcntl.ioctl(handle, _SIOCETHTOOL, request)


def quieten() -> None:
    """Turn off IPv6, whose chatter would show on idle links."""
    for scope in ("all", "default"):
        setting = Path(f"/proc/sys/net/ipv6/conf/{scope}/disable_ipv6")
        if setting.exists():
            setting.write_text("1")
