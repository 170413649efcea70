"""Breaking a running testbed on purpose. The controller is not told."""

import fcntl
import os
import signal
from collections.abc import Sequence
from typing import Literal

from common.errors import InputError, suggest
from emulation.testbed import names, ovs
from emulation.testbed.requirements import require_root
from emulation.testbed.run_folder import Faults
from emulation.testbed.running import Testbed

Kind = Literal["link", "router", "agent"]


def inject(testbed: Testbed, kind: Kind, routers: Sequence[str], down: bool) -> Faults:
    """Take a link (two routers), a router or an agent down, or bring it back up."""
    require_root("fault")
    wired = {router.name: router for router in testbed.spec.wiring.routers}
    for name in routers:
        if name not in wired:
            raise InputError(name, f"is not a router in this testbed. {suggest(name, wired)}")
    if kind == "link" and routers[1] not in (around := wired[routers[0]].links):
        raise InputError(routers[1], f"has no link to {routers[0]}. {suggest(routers[1], around)}")
    folder = testbed.folder
    with (folder.ovs / "faults.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        before = folder.find(Faults) or Faults()
        after = before.model_copy(deep=True)
        if kind == "link":
            (after.links.add if down else after.links.discard)((min(routers), max(routers)))
        else:
            broken = after.routers if kind == "router" else after.agents
            (broken.add if down else broken.discard)(routers[0])
        if commands := _link_commands(testbed, before, after) + _router_commands(
            testbed, before, after
        ):
            ovs.vsctl(folder, "--retry", *commands)
        folder.write(after)
    # SIGWINCH does nothing to a process that is still starting, which reads the record anyway.
    if agents := testbed.service("agents"):
        os.kill(agents.pid, signal.SIGWINCH)
    return after


def _link_commands(testbed: Testbed, before: Faults, after: Faults) -> list[str]:
    """A cut link's ports leave their bridges. A port merely set down could be set up again."""
    commands = []
    for link, ends in testbed.spec.wiring.link_ends().items():
        was_cut, is_cut = (link in f.links or bool(f.routers & set(link)) for f in (before, after))
        for (router, port), peer in (ends, ends[::-1]) if was_cut != is_cut else ():
            interface = names.interface(router, port)
            if is_cut:
                commands += ["--", "del-port", interface]
                continue
            commands += ["--", "add-port", names.bridge(router), interface]
            commands += ["--", "set", "Interface", interface, f"ofport_request={port}"]
            if testbed.spec.patch_ports:
                commands += ["type=patch", f"options:peer={names.interface(*peer)}"]
    return commands


def _router_commands(testbed: Testbed, before: Faults, after: Faults) -> list[str]:
    """A bridge that loses its controller setting also loses its flows, like a router its power."""
    commands = []
    for number, router in enumerate(testbed.spec.wiring.routers):
        if router.name in after.routers - before.routers:
            commands += ["--", "del-controller", names.bridge(number)]
        elif router.name in before.routers - after.routers:
            target = f'target="tcp:127.0.0.1:{names.OPENFLOW_PORT}"'
            commands += [
                "--",
                f"--id=@c{number}",
                "create",
                "Controller",
                target,
                "max_backoff=1000",
            ]
            commands += ["--", "set", "Bridge", names.bridge(number), f"controller=@c{number}"]
    return commands
