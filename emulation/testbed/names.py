"""Short names for Mininet and the kernel. No name from a user's file reaches a command."""

import re
import unicodedata
from urllib.parse import urlsplit

from agents.protocol import Role
from controller.backends.sdn.openflow.wiring import Wiring

OPENFLOW_PORT = 6653
AGENT_PORT = 8490  # The controller serves HTTP on this port inside the testbed.
APPLICATION_PORT = 8080
# The letters stand for cache, host and server.
_NODE_PREFIXES: dict[Role, str] = {"router": "c", "client": "h", "origin": "s"}


def bridge(router: int) -> str:
    return f"r{router}"


def interface(router: int, port: int) -> str:
    return f"r{router}p{port}"


def node(role: Role, router: int) -> str:
    """The Mininet host that an agent's sockets are in."""
    return f"{_NODE_PREFIXES[role]}{router}"


def applications(wiring: Wiring) -> dict[str, str]:
    """The name of the service that runs the user's application at each site, and of its log."""
    hosts = host_names(wiring)
    return {
        router.name: f"origin-{hosts[router.server.address][0]}"
        for router in wiring.routers
        if router.server
    }


def host_of(url: str) -> str:
    """The name or address in a URL, in lower case."""
    return urlsplit(url).hostname or ""


def host_names(wiring: Wiring) -> dict[str, list[str]]:
    """The names that resolve inside the testbed, by address.

    A router's own name is for its server, or else its client, or else itself.
    """
    names: dict[str, list[str]] = {}
    taken = {"localhost"}
    for number, router in sorted(enumerate(wiring.routers), key=lambda entry: not entry[1].server):
        plain = unicodedata.normalize("NFKD", router.name).encode("ascii", "ignore").decode()
        name = re.sub(r"[^A-Za-z0-9]+", "-", plain).strip("-")[:50]
        if not name[:1].isalpha() or name.lower() in taken:
            name = f"{'server' if router.server else 'router'}-{number}"
        taken.add(name.lower())
        kinds = {"server": router.server, "client": router.client, "router": router.cache}
        hosts = [(kind, host) for kind, host in kinds.items() if host]
        for rank, (kind, host) in enumerate(hosts):
            full_name = f"{kind}.{name}"
            names[host.address] = [name, full_name] if rank == 0 else [full_name]
    return names
