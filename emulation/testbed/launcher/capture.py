"""Capturing a link's packets to a pcap file.

It goes through a mirror in Open vSwitch, which also sees patch ports, and links that wake later.
"""

import contextlib
import os
import re
import signal
import subprocess
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from agents.namespace import Namespace
from common.errors import InputError, SunwardError
from common.files import drafted
from controller.scenario.faults import Fault, Faults
from emulation.testbed import interfaces, names, ovs
from emulation.testbed.launcher.running import Testbed, command_beside
from emulation.testbed.processes import Process
from emulation.testbed.requirements import find_program, require_root

# Mirrors' ports are numbered from here. Open vSwitch could choose the number of a link that is cut.
_MIRROR_PORT = 60_000


def capture_link(
    testbed: Testbed,
    link: tuple[str, str],
    path: Path,
    seconds: float,
    expression: Sequence[str] = (),
    started: Callable[[], object] = lambda: None,
) -> tuple[int, int]:
    """Capture both ways, until the time is over or Ctrl-C. Returns the packets kept and lost."""
    require_root("capture")
    wiring = testbed.spec.wiring
    tcpdump = find_program("tcpdump")
    Fault("link", link, "up").check({wired.name: list(wired.links) for wired in wiring.routers})
    if tcpdump is None:
        raise SunwardError("tcpdump is not installed. Run ./run, or: sudo apt-get install tcpdump")
    if (testbed.folder.find(Faults) or Faults()).cuts((min(link), max(link))):
        raise InputError(" to ".join(link), "is cut by a fault. Mend it first.")
    pid = testbed.pid_of("ovsdb-server") or 0
    router, port = wiring.link_ends()[min(link), max(link)][0]
    with (
        _mirror(testbed, pid, router, port) as tap,
        drafted(path) as draft,
        draft.open("wb") as file,
    ):
        line = ["timeout", "-s", "INT", str(seconds), tcpdump, "-i", tap, "-U", "--immediate-mode"]
        line += ["-B", "16384", "-w", "-", "--", *expression]
        with subprocess.Popen(
            command_beside(pid, line), stdout=file, stderr=subprocess.PIPE, text=True
        ) as dump:
            assert dump.stderr
            stderr = dump.stderr.readline()
            if "listening" in stderr:
                started()
            try:
                stderr += dump.stderr.read()
            except KeyboardInterrupt:
                for child in Process.of(dump.pid).children():
                    os.kill(child.pid, signal.SIGINT)
                stderr += dump.stderr.read()
        found = re.search(r"(\d+) packets? captured.*?(\d+) packets? dropped", stderr, re.DOTALL)
        if not found:
            raise SunwardError(f"The capture failed. {stderr.strip()[-300:]}")
    return int(found[1]), int(found[2])


@contextlib.contextmanager
def _mirror(testbed: Testbed, pid: int, router: int, port: int) -> Iterator[str]:
    """Yield the name of an interface that gets a copy of every packet that passes a port."""
    folder = testbed.folder
    bridge = names.bridge(router)
    name = f"m{os.getpid()}"
    tap = f"{name}t"
    number = _MIRROR_PORT + os.getpid() % 5000
    inside = Namespace(Path(f"/proc/{pid}/ns/net"))
    with inside.entered():
        interfaces.add_veths([(name, {"ifname": tap})], testbed.spec.mtu)
    commands = (
        f"add-port {bridge} {name} -- set Interface {name} ofport_request={number} "
        f"-- --id=@out get Port {name} -- --id=@link get Port {names.interface(router, port)} "
        f"-- --id=@mirror create Mirror name={name} select_src_port=@link select_dst_port=@link "
        f"output_port=@out -- add Bridge {bridge} mirrors @mirror"
    )
    try:
        ovs.vsctl(folder, *commands.split())
        yield tap
    finally:
        undo = f"--id=@mirror get Mirror {name} -- remove Bridge {bridge} mirrors @mirror"
        # The mirror may never have been made, or the testbed may have ended.
        with contextlib.suppress(SunwardError):
            ovs.vsctl(folder, *f"-- {undo} -- del-port {name}".split())
        with contextlib.suppress(OSError), inside.entered():
            interfaces.remove(name)
