"""Short names for Mininet and the kernel. No name from a user's file reaches a command."""

import re
import unicodedata

from agents.protocol import Role
from controller.openflow.wiring import Wiring

OPENFLOW_PORT = 6653
AGENT_PORT = 8490  # the controller's HTTP port inside the testbed


def bridge(router: int) -> str:
    return f"r{router}"


def interface(router: int, port: int) -> str:
    return f"r{router}p{port}"


def node(role: Role, router: int) -> str:
    """The Mininet host that an agent's sockets are in."""
    return f"{'c' if role == 'router' else 'h' if role == 'client' else 's'}{router}"


def host_names(wiring: Wiring) -> dict[str, str]:
    """A name that resolves inside the testbed for each server, by address."""
    names: dict[str, str] = {}
    for number, router in enumerate(wiring.routers):
        if router.server:
            plain = unicodedata.normalize("NFKD", router.name).encode("ascii", "ignore").decode()
            name = re.sub(r"[^A-Za-z0-9]+", "-", plain).strip("-")[:50]
            taken = {"localhost", *(other.lower() for other in names.values())}
            if not name[:1].isalpha() or name.lower() in taken:
                name = f"server-{number}"
            names[router.server.address] = name
    return names
