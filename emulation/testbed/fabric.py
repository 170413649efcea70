"""The Mininet network.

Mininet's own classes run several shell commands per node and link. These subclasses keep its
model, and leave the work to a few batched commands.
"""

import os
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from mininet.link import Intf, Link, OVSIntf
from mininet.net import Mininet
from mininet.node import Host, OVSSwitch, RemoteController

from agents.namespace import Namespace
from controller.openflow.wiring import GATEWAY_ADDRESS, GATEWAY_MAC, Attachment, RouterWiring
from emulation.testbed import names, ovs
from emulation.testbed.run_folder import RunFolder, Spec


class _WithoutShell:
    """For nodes in the testbed's own namespace, which never run a command."""

    def startShell(self, mnopts: str | None = None) -> None:  # noqa: N802
        self.pid = os.getpid()

    def cmd(self, *args: Any, **kwargs: Any) -> None:
        """Mininet would bring up `lo`, which is up already."""


class _Bridge(_WithoutShell, OVSSwitch):  # type: ignore[misc]
    pass


class _Controller(_WithoutShell, RemoteController):  # type: ignore[misc]
    def checkListening(self) -> None:  # noqa: N802
        """The testbed opened the socket itself."""


class _Host(Host):  # type: ignore[misc]
    @classmethod
    def setup(cls) -> None:
        """`requirements` has checked. Mininet's check wants ifconfig, which is not used."""


class _Unconfigured:
    def config(self, **params: Any) -> None:
        """Left to `_configure`."""


class _Veth(_Unconfigured, Intf):  # type: ignore[misc]
    pass


class _Patch(_Unconfigured, OVSIntf):  # type: ignore[misc]
    pass


class _Link(Link):  # type: ignore[misc]
    @classmethod
    def makeIntfPair(cls, *args: Any, **kwargs: Any) -> None:  # noqa: N802
        """Left to `_create_veths`."""


def build(folder: RunFolder, spec: Spec) -> Any:
    """Returns the Mininet object, which must be kept: the hosts' shells end with it."""
    # Mininet.init would raise the host's sysctls.
    Mininet.inited = True
    net = Mininet(switch=_Bridge, host=_Host, link=_Link, controller=None, build=False)
    net.addController("controller", _Controller, ip="127.0.0.1", port=names.OPENFLOW_PORT)
    _quieten(Namespace())
    hosts = _add_nodes(net, spec)
    _add_links(net, spec)
    _create_veths(folder, net, hosts)
    for switch in net.switches:
        switch.start(net.controllers)
    with ThreadPoolExecutor(2) as pool:
        configured = pool.map(lambda host: _configure(folder, spec, *host), hosts)
        # ovs-vswitchd starts afterwards, and so configures all bridges in one pass.
        _Bridge.batchStartup(
            net.switches,
            run=lambda line, shell: ovs.vsctl(folder, "--no-wait", *shlex.split(line)[1:]),
        )
        list(configured)
    return net


Attached = tuple[Any, RouterWiring, Attachment]


def _add_nodes(net: Any, spec: Spec) -> list[Attached]:
    hosts = []
    for number, router in enumerate(spec.wiring.routers):
        switch = net.addSwitch(
            names.bridge(number),
            dpid=f"{router.datapath_id:016x}",
            datapath="kernel" if spec.kernel_datapath else "user",
            protocols="OpenFlow13",
            batch=True,
        )
        for role, attachment in router.roles.items():
            host = net.addHost(names.node(role, number), ip=None)
            net.addLink(
                switch,
                host,
                port1=attachment.port,
                intfName1=names.interface(number, attachment.port),
                intfName2="eth0",
                intf=_Veth,
            )
            hosts.append((host, router, attachment))
    return hosts


def _add_links(net: Any, spec: Spec) -> None:
    for (a, a_port), (b, b_port) in spec.wiring.link_ends().values():
        net.addLink(
            names.bridge(a),
            names.bridge(b),
            port1=a_port,
            port2=b_port,
            intfName1=names.interface(a, a_port),
            intfName2=names.interface(b, b_port),
            intf=_Patch if spec.patch_ports else _Veth,
        )


def _create_veths(folder: RunFolder, net: Any, hosts: list[Attached]) -> None:
    macs = {host: attachment.mac for host, _, attachment in hosts}
    commands = []
    for link in net.links:
        near, far = link.intf1, link.intf2
        if far.node in macs:
            peer = f"{far.name} address {macs[far.node]} netns {far.node.pid}"
            commands.append(f"link add {near.name} up type veth peer name {peer}")
        elif isinstance(near, _Veth):
            commands.append(f"link add {near.name} up type veth peer name {far.name}")
            commands.append(f"link set {far.name} up")
    ovs.run(folder, ["ip", "-batch", "-"], "\n".join(commands))


def _configure(
    folder: RunFolder, spec: Spec, host: Any, router: RouterWiring, own: Attachment
) -> None:
    commands = [
        "link set lo up",
        f"address add {own.address}/32 dev eth0",
        "link set eth0 up",
        # Every packet goes to a gateway that does not exist, so no host ever sends ARP.
        f"neighbour add {GATEWAY_ADDRESS} lladdr {GATEWAY_MAC} dev eth0 nud permanent",
        f"route add default via {GATEWAY_ADDRESS} dev eth0 onlink src {own.address}",
    ]
    if router.server and own is router.server:
        commands.append(f"address add {router.server.origin_address}/32 dev eth0")
    if router.client and own is router.cache:
        commands += [f"route add local {server.address} dev lo" for server in spec.wiring.servers]
    namespace = Namespace(Path(f"/proc/{host.pid}/ns/net"))
    _quieten(namespace)
    with namespace.entered():
        ovs.run(folder, ["ip", "-batch", "-"], "\n".join(commands))
        if not spec.kernel_datapath:  # it would pass on packets whose checksums were never filled
            ovs.run(folder, ["ethtool", "--offload", "eth0", "tx", "off"])


def _quieten(namespace: Namespace) -> None:
    """Turn off IPv6, whose chatter would show on idle links. The setting is per namespace."""
    with namespace.entered():
        for scope in ("all", "default"):
            setting = Path(f"/proc/sys/net/ipv6/conf/{scope}/disable_ipv6")
            if setting.exists():
                setting.write_text("1")
