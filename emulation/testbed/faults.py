"""Breaking a running testbed on purpose. The controller is not told."""

import fcntl
import os
import signal
from collections.abc import Callable
from pathlib import Path

from agents.namespace import Namespace
from common.errors import InputError, SunwardError
from controller.scenario.faults import Fault, Faults, Shape
from emulation.testbed import names, ovs, shaping
from emulation.testbed.requirements import require_root
from emulation.testbed.run_folder import RunFolder, Spec

_NO_NETEM = (
    "This kernel has no netem, so it cannot delay or drop packets, and the link is as it was. "
    "Give a rate alone, or try: sudo modprobe sch_netem"
)
# A function of this type takes a service's name, and gives its process ID as the caller's own
# namespace knows it.
FindProcess = Callable[[str], int | None]


def inject(folder: RunFolder, fault: Fault, pid_of: FindProcess) -> tuple[Faults, list[str]]:
    """Apply a fault or mend one. Returns all that is broken afterwards, and notes."""
    require_root("fault")
    spec = folder.read(Spec)
    fault.check({router.name: list(router.links) for router in spec.wiring.routers})
    if isinstance(fault.change, Shape) and spec.patch_ports:
        raise InputError("fault", "cannot shape patch ports. Start with testbed.links=veth.")
    with (folder.ovs / "faults.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        before = folder.find(Faults) or Faults()
        after = before.after(fault)
        notes = []
        commands = _link_commands(spec, before, after) + _router_commands(spec, before, after)
        if commands:
            ovs.vsctl(folder, "--retry", *commands)
        if after.shaped != before.shaped:
            with Namespace(Path(f"/proc/{pid_of('ovsdb-server')}/ns/net")).entered():
                notes = shaping.apply(shapes_by_interface(spec, after, fault.routers))
                if notes and _needs_netem(fault):
                    shaping.apply(shapes_by_interface(spec, before, fault.routers))
                    raise SunwardError(_NO_NETEM)
        folder.write(after)
    # SIGWINCH has the agents read the record of faults again. It does nothing to a process that is
    # still starting, which reads the record anyway.
    for agents in filter(None, map(pid_of, spec.agent_services)):
        os.kill(agents, signal.SIGWINCH)
    return after, notes


def shapes_by_interface(
    spec: Spec, faults: Faults, only: tuple[str, ...] | None = None
) -> dict[str, Shape]:
    """The shape of each link's two interfaces: the scenario's, with any fault's set over it.

    That is for all links that the scenario shapes, or `only` for the link between two routers.
    """
    links = spec.wiring.link_ends()
    usual = dict(zip(links, spec.shapes, strict=False))
    faulty = dict(faults.shaped)
    chosen = list(usual) if only is None else [(min(only), max(only))]
    return {
        names.interface(*end): usual.get(link, Shape()).under(faulty.get(link, Shape()))
        for link in chosen
        for end in links[link]
    }


def _needs_netem(fault: Fault) -> bool:
    return isinstance(fault.change, Shape) and bool(fault.change.delay_ms or fault.change.loss)


def _link_commands(spec: Spec, before: Faults, after: Faults) -> list[str]:
    """The arguments of ovs-vsctl that cut and mend links.

    A cut link's ports leave their bridges, since a port merely set down could be set up again.
    """
    commands = []
    for link, ends in spec.wiring.link_ends().items():
        is_cut = after.cuts(link)
        if is_cut == before.cuts(link):
            continue
        for (router, port), peer in (ends, ends[::-1]):
            interface = names.interface(router, port)
            if is_cut:
                commands += ["--", "del-port", interface]
                continue
            commands += ["--", "add-port", names.bridge(router), interface]
            commands += ["--", "set", "Interface", interface, f"ofport_request={port}"]
            if spec.patch_ports:
                commands += ["type=patch", f"options:peer={names.interface(*peer)}"]
            else:
                commands += ["--", "set", "Port", interface, "qos=@queues"]
    return [*ovs.KEEP_QUEUES, *commands] if "qos=@queues" in commands else commands


def _router_commands(spec: Spec, before: Faults, after: Faults) -> list[str]:
    """The arguments of ovs-vsctl that fail and mend routers.

    A bridge that loses its controller setting also loses its flows, like a router that loses power.
    """
    commands = []
    for number, router in enumerate(spec.wiring.routers):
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
