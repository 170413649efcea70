"""What is plugged in where: datapath IDs, ports and addresses."""

from ipaddress import IPv4Address
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from agents.protocol import Role
from common.section import Section

GATEWAY_ADDRESS = "10.0.0.1"
GATEWAY_MAC = "02:00:0a:00:00:01"

Address = Annotated[str, AfterValidator(lambda text: str(IPv4Address(text)))]
Mac = Annotated[
    str, Field(pattern="^[0-9a-fA-F]{2}(:[0-9a-fA-F]{2}){5}$"), AfterValidator(str.lower)
]
Port = Annotated[int, Field(ge=1, lt=0xFF00)]


class Attachment(Section):
    """A host on a switch port."""

    port: Port
    address: Address
    mac: Mac


class ServerAttachment(Attachment):
    """A server on a switch port.

    Caches dial `origin_address`, because a cache beside a client answers for `address` itself.
    """

    origin_address: Address


class RouterWiring(Section):
    """One router's switch and its hosts. `links` has the port that leads to each neighbour."""

    name: str
    datapath_id: int = Field(ge=0, lt=2**64)
    links: dict[str, Port]
    cache: Attachment
    client: Attachment | None = None
    server: ServerAttachment | None = None

    @property
    def roles(self) -> dict[Role, Attachment]:
        """Where each of the router's agents is attached."""
        every: dict[Role, Attachment | None] = {
            "router": self.cache,
            "client": self.client,
            "origin": self.server,
        }
        return {role: host for role, host in every.items() if host}

    @property
    def hosts(self) -> list[Attachment]:
        return list(self.roles.values())

    @property
    def ports(self) -> list[int]:
        """The ports that Sunward manages. The switch's other ports are left to its operator."""
        return [*self.links.values(), *(host.port for host in self.hosts)]


class Wiring(Section):
    """The wiring of every router, in the order of their names."""

    version: Literal[1] = 1
    routers: list[RouterWiring]

    @property
    def servers(self) -> list[ServerAttachment]:
        return [router.server for router in self.routers if router.server]

    def link_ends(self) -> dict[tuple[str, str], tuple[tuple[int, int], tuple[int, int]]]:
        """Each link's two names, with the router number and port at each end."""
        numbers = {router.name: number for number, router in enumerate(self.routers)}
        return {
            (router.name, other): (
                (numbers[router.name], port),
                (numbers[other], self.routers[numbers[other]].links[router.name]),
            )
            for router in self.routers
            for other, port in sorted(router.links.items())
            if router.name < other
        }
