"""Start and stop a scenario's map with stock Mininet on veth links, and print the seconds.

`benchmarks.live` runs this in namespaces of its own. It needs ifconfig, from net-tools.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from mininet.net import Mininet
from mininet.node import OVSSwitch
from mininet.topo import Topo

from benchmarks.common import timed, world_of
from emulation.testbed.requirements import has_kernel_datapath, search_path


def topology(network):
    topo = Topo()
    for router in range(network.size):
        topo.addSwitch(f"s{router + 1}")
        if network.has_host[router]:
            topo.addLink(topo.addHost(f"h{router + 1}"), f"s{router + 1}")
    for a, b in network.links.tolist():
        topo.addLink(f"s{a + 1}", f"s{b + 1}")
    return topo


def start(topo):
    Mininet.inited = True  # or it would raise the host's sysctls
    switch = partial(OVSSwitch, datapath="kernel" if has_kernel_datapath() else "user", batch=True)
    net = Mininet(topo, switch, controller=None)
    net.start()
    return net


if __name__ == "__main__":
    assert os.getpid() == 1, "run this through benchmarks.live"
    wanted = topology(world_of(sys.argv[1]).network)
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(
            dict.fromkeys(("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR"), folder), PATH=search_path()
        )
        subprocess.run(["ovsdb-tool", "create"], check=True)
        quiet = ["--detach", "-vconsole:off", "-vsyslog:off"]
        subprocess.run(
            ["ovsdb-server", f"--remote=punix:{Path(folder) / 'db.sock'}", *quiet], check=True
        )
        subprocess.run(["ovs-vswitchd", *quiet], check=True)
        network, start_s = timed(lambda: start(wanted))
        print(start_s, timed(network.stop)[1])
