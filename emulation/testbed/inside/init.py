"""The testbed's first process. It builds everything inside the namespaces, then tends it.

Arguments: the testbed's name, then descriptors for progress, the host's network namespace and the
controller's HTTP socket on the host.
"""

import json
import os
import resource
import select
import signal
import socket
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NoReturn

from agents.namespace import Namespace
from common.errors import SunwardError
from controller.daemon.web.remote import Remote
from controller.scenario.faults import Faults
from emulation.testbed import interfaces, names, ovs, shaping
from emulation.testbed.faults import shapes_by_interface
from emulation.testbed.inside import fabric, monitoring
from emulation.testbed.inside.application import Applications
from emulation.testbed.inside.receive_buffers import ReceiveBuffers
from emulation.testbed.inside.services import Service, Supervisor
from emulation.testbed.requirements import find_grafana
from emulation.testbed.run_folder import RunFolder, Spec

TEND_S = 0.1
START_TIMEOUT_S = 90
# These problems pass as the parts of a testbed find each other.
_ASSEMBLING = {"switch_disconnected", "agent_silent", "link_down", "partitioned"}


def main(name: str, progress_fd: int, host_fd: int, http_fd: int) -> None:
    folder = RunFolder(name)
    spec = folder.read(Spec)
    supervisor = Supervisor(folder)
    os.environ.update(ovs.environment(folder))
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 65536), most))
    host = Namespace(Path(f"/proc/self/fd/{host_fd}"))
    applications = Applications(folder, supervisor, partial(_tell_origins, supervisor))
    buffers = ReceiveBuffers(supervisor.record)

    def end(code: int) -> NoReturn:
        try:
            applications.stop()
        finally:
            os._exit(code)

    signal.signal(signal.SIGTERM, lambda *_: end(0))

    def tell(kind: str, text: str = "") -> None:
        # If `up` is gone this raises, and a testbed that nobody waits for ends.
        os.write(progress_fd, json.dumps([kind, text]).encode() + b"\n")

    def wait_for(obstacle: Callable[[], str | None]) -> None:
        """Wait until `obstacle` gives None. A service that dies meanwhile raises at once."""
        deadline = time.monotonic() + START_TIMEOUT_S + len(spec.wiring.routers)
        while reason := obstacle():
            supervisor.tend()
            buffers.tend()
            tell("waiting")
            if time.monotonic() > deadline:
                raise SunwardError(f"The testbed did not start. {reason}")
            time.sleep(TEND_S)

    try:
        step = partial(tell, "step")
        network = _start(folder, spec, supervisor, host, host_fd, http_fd, step, wait_for)
        # The application starts first, since the agents' arrival starts the replay.
        if spec.application:
            step("Starting the application on each server")
            applications.start(spec.application, _servers(spec, supervisor))
            wait_for(applications.obstacle)
        _start_agents(folder, spec, supervisor)
        step("Waiting for traffic to flow")
        wait_for(lambda: _why_nothing_flows(folder, spec, host))
        supervisor.record.ready = True
        folder.write(supervisor.record)
        tell("ready")
    except SunwardError as error:
        try:
            # The application stops first, as `up` kills the testbed on hearing of the error.
            applications.stop()
            tell("error", str(error))
        finally:
            os._exit(1)
    starter = select.poll()
    if spec.attended:
        # POLLERR fires when the starter closes its end of the pipe.
        starter.register(progress_fd, select.POLLERR)
    try:
        while network and not starter.poll(TEND_S * 1000):
            supervisor.tend()
            buffers.tend()
            applications.tend()
        print("Ended with the `sunward up` that ran it.", flush=True)
    except SunwardError as error:
        print(error, flush=True)
    end(1)


def _start(
    folder: RunFolder,
    spec: Spec,
    supervisor: Supervisor,
    host: Namespace,
    host_fd: int,
    http_fd: int,
    step: Callable[[str], None],
    wait_for: Callable[[Callable[[], str | None]], None],
) -> object:
    """Start all but the application and the agents, and return the Mininet network."""
    step("Starting the controller and Prometheus")
    interfaces.raise_loopback()
    _name_hosts(folder, spec)
    # These sockets outlive the controller, so nobody is turned away while it restarts.
    listeners = [
        socket.create_server(("127.0.0.1", port), backlog=4096).detach()
        for port in (names.OPENFLOW_PORT, names.AGENT_PORT)
    ]
    passed = [*listeners, http_fd]
    if spec.live_supply:  # The testbed has no route out, so queries leave from the host.
        passed.append(host_fd)
    supervisor.start(
        Service("controller", _python("controller", folder.name, *map(str, passed)), passed)
    )
    supervisor.start(monitoring.prometheus(folder, spec, host))
    if spec.grafana_port and (grafana := find_grafana()):
        supervisor.start(monitoring.grafana(folder, spec, host, grafana))

    step(f"Building {len(spec.wiring.routers)} routers in Mininet")
    ovs.create_database(folder)
    supervisor.start(Service("ovsdb-server", ovs.database_command(folder)))
    wait_for(lambda: None if ovs.database_answers(folder) else "ovsdb-server does not answer.")
    network = fabric.build(folder, spec)
    supervisor.record.notes += shaping.apply(shapes_by_interface(spec, Faults()))
    supervisor.record.hosts = {node.name: node.pid for node in network.hosts}

    step("Starting Open vSwitch and the agents")
    supervisor.start(
        Service("ovs-vswitchd", ovs.switch_command(folder), environment=ovs.switch_environment())
    )
    return network


def _start_agents(folder: RunFolder, spec: Spec, supervisor: Supervisor) -> None:
    for share, service in enumerate(spec.agent_services):
        supervisor.start(Service(service, _python("hosts", folder.name, "routers", str(share))))
    supervisor.start(Service("clients", _python("hosts", folder.name, "edge", "0")))


def _servers(spec: Spec, supervisor: Supervisor) -> dict[str, tuple[str, Namespace]]:
    services, hosts = names.applications(spec.wiring), supervisor.record.hosts
    return {
        router.name: (
            services[router.name],
            Namespace(Path(f"/proc/{hosts[names.node('origin', number)]}/ns/net")),
        )
        for number, router in enumerate(spec.wiring.routers)
        if router.server
    }


def _tell_origins(supervisor: Supervisor) -> None:
    """Have the origins' agents read the record again, for their applications' troubles.

    SIGWINCH does nothing to a process that is still starting.
    """
    if pid := supervisor.record.services.get("clients"):
        os.kill(pid, signal.SIGWINCH)


def _why_nothing_flows(folder: RunFolder, spec: Spec, host: Namespace) -> str | None:
    """What still keeps traffic from flowing, or None once the testbed is ready."""
    try:
        with host.entered():
            state = Remote(f"http://127.0.0.1:{spec.port}").get("/state", timeout_s=2)
            Remote(f"http://127.0.0.1:{spec.prometheus_port}").fetch("/-/ready", timeout_s=1)
    except SunwardError as error:
        return str(error)
    if state["replaced"]:  # It is better to have no experiment than one under another policy.
        raise SunwardError(" ".join(fallback["reason"] for fallback in state["replaced"].values()))
    totals = state["totals"]
    served = totals["played_requests"] > totals["played_failed_requests"] or not spec.has_demand
    # Events wait for every part to join, so what is missing after one is missing on purpose.
    if folder.find(Faults) or (served and _ASSEMBLING.isdisjoint(state["problem_kinds"])):
        return None
    return " ".join(state["problems"]) or "No request has been served."


def _python(module: str, *arguments: str) -> list[str]:
    return [sys.executable, "-P", "-m", f"emulation.testbed.inside.{module}", *arguments]


def _name_hosts(folder: RunFolder, spec: Spec) -> None:
    """Mount a file of the hosts' names over /etc/hosts, which only the testbed sees."""
    entries = {"127.0.0.1": ["localhost"], **names.host_names(spec.wiring)}
    hosts = folder.path / "hosts"
    lines = [f"{address} {' '.join(host_names)}" for address, host_names in entries.items()]
    if spec.live_supply:  # The controller must find the user's Prometheus as the host does.
        lines += _host_entries(names.host_of(spec.live_supply["access"]["url"]))
    hosts.write_text("".join(f"{line}\n" for line in lines))
    ovs.run(folder, ["mount", "--no-mtab", "--bind", str(hosts), "/etc/hosts"])


def _host_entries(name: str) -> list[str]:
    """What the host's own /etc/hosts says of one name."""
    lines = Path("/etc/hosts").read_text(errors="replace").lower().splitlines()
    entries = (line.partition("#")[0].split() for line in lines)
    return [f"{words[0]} {name}" for words in entries if name in words[1:]]


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
