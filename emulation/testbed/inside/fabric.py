"""The Mininet network.

Mininet's own classes run several shell commands per node and link. These subclasses keep its
model, and leave the work to a few batched commands.
"""

import itertools
import os
import shlex
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from mininet.link import Intf, Link, OVSIntf
from mininet.net import Mininet
from mininet.node import Host, OVSSwitch, RemoteController

from agents.namespace import Namespace
from common.errors import SunwardError
from controller.backends.sdn.openflow.wiring import Attachment, RouterWiring
from emulation.testbed import interfaces, names, ovs
from emulation.testbed.run_folder import RunFolder, Spec


class _WithoutShell:
    """A node with no shell, since it is in the testbed's own namespace and never runs a command."""

    def startShell(self, mnopts: str | None = None) -> None:  # noqa: N802
        self.pid = os.getpid()

    def cmd(self, *args: Any, **kwargs: Any) -> None:
        """Do nothing. Mininet would bring up `lo`, which is up already."""


class _Bridge(_WithoutShell, OVSSwitch):  # type: ignore[misc]
    pass


class _Controller(_WithoutShell, RemoteController):  # type: ignore[misc]
    def checkListening(self) -> None:  # noqa: N802
        """Do nothing, since the testbed opened the controller's socket itself."""


class _Host(Host):  # type: ignore[misc]
    @classmethod
    def setup(cls) -> None:
        """Skip Mininet's check, which wants the unused ifconfig. `requirements` has its own."""

    def startShell(self, mnopts: str | None = None) -> None:  # noqa: N802
        """Start a process that only holds the namespaces. Mininet would await each shell."""
        self.shell = subprocess.Popen(["mnexec", "-cdn", "sleep", "infinity"])
        self.pid = self.shell.pid

    def await_namespaces(self) -> None:
        while Path(f"/proc/{self.pid}/comm").read_text() != "sleep\n":
            if self.shell.poll() is not None:
                raise SunwardError(f"The host {self.name} did not start. See `sunward doctor`.")
            time.sleep(0.002)


class _Unconfigured:
    def config(self, **params: Any) -> None:
        """Do nothing, since `_configure` sets up each host's interface."""


class _Veth(_Unconfigured, Intf):  # type: ignore[misc]
    pass


class _Patch(_Unconfigured, OVSIntf):  # type: ignore[misc]
    pass


class _Link(Link):  # type: ignore[misc]
    @classmethod
    def makeIntfPair(cls, *args: Any, **kwargs: Any) -> None:  # noqa: N802
        """Do nothing, since `_create_veths` makes all the pairs at once."""


def build(folder: RunFolder, spec: Spec) -> Any:
    """Build the network, and return the Mininet object, whose hosts last as long as the testbed."""
    # Mininet.init would raise the host's sysctls.
    Mininet.inited = True
    net = Mininet(switch=_Bridge, host=_Host, link=_Link, controller=None, build=False)
    net.addController("controller", _Controller, ip="127.0.0.1", port=names.OPENFLOW_PORT)
    interfaces.quieten()
    hosts = _add_nodes(net, spec)
    _add_links(net, spec)
    for host, *_ in hosts:
        host.await_namespaces()
    _create_veths(spec, net, hosts)
    for switch in net.switches:
        switch.start(net.controllers)
    with ThreadPoolExecutor(1) as pool:
        # ovs-vswitchd starts afterwards, and so configures all bridges in one pass.
        recorded = pool.submit(
            _Bridge.batchStartup,
            net.switches,
            run=lambda line, shell: ovs.vsctl(folder, "--no-wait", *shlex.split(line)[1:]),
        )
        for host, router, attachment in hosts:
            _configure(spec, host, router, attachment)
        recorded.result()
    _keep_queues(folder, spec)
    return net


# This holds a Mininet host, its router, and the place where it is attached to that router.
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
                intfName2=interfaces.HOST_INTERFACE,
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


def _create_veths(spec: Spec, net: Any, hosts: list[Attached]) -> None:
    macs = {host: attachment.mac for host, _, attachment in hosts}
    pairs = []
    for near, far in ((link.intf1, link.intf2) for link in net.links):
        elsewhere = (
            {"address": macs[far.node], "net_ns_pid": far.node.pid} if far.node in macs else {}
        )
        if isinstance(near, _Veth):
            pairs.append((near.name, {"ifname": far.name} | elsewhere))
    interfaces.add_veths(pairs, spec.mtu)


def _configure(spec: Spec, host: Any, router: RouterWiring, attachment: Attachment) -> None:
    addresses = [attachment.address]
    if router.server and attachment is router.server:
        addresses.append(router.server.origin_address)
    intercepted = spec.wiring.servers if router.client and attachment is router.cache else []
    with Namespace(Path(f"/proc/{host.pid}/ns/net")).entered():
        interfaces.quieten()
        interfaces.set_up_host(addresses, (server.address for server in intercepted))
        if not spec.kernel_datapath:
            interfaces.fill_in_checksums()


def _keep_queues(folder: RunFolder, spec: Spec) -> None:
    """Keep Open vSwitch from removing any link's queues, since a fault may shape it later."""
    ends = (end for ends in spec.wiring.link_ends().values() for end in ends)
    ports = [("--", "set", "Port", names.interface(*end), "qos=@queues") for end in ends]
    if ports and not spec.patch_ports:
        ovs.vsctl(folder, "--no-wait", *ovs.KEEP_QUEUES, *itertools.chain(*ports))
