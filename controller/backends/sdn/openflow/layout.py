"""A network's wiring: the one that the testbed builds, or a user's own from a file."""

import json
from collections import Counter
from collections.abc import Hashable, Iterable
from ipaddress import IPv4Address
from pathlib import Path

from common.errors import InputError, some
from common.inputs.text import read_text
from controller.backends.sdn.openflow.wiring import (
    Attachment,
    RouterWiring,
    ServerAttachment,
    Wiring,
)
from controller.scenario.keys import BadKeyError, validated
from controller.world.network import Network

_SERVERS, _CLIENTS, _CACHES, _ORIGINS = (IPv4Address(f"10.{net}.0.1") for net in (1, 2, 3, 4))
_CACHE_PORT = 1
_HOST_PORT = 2
_FIRST_LINK_PORT = 3


def default_wiring(network: Network) -> Wiring:
    servers, clients = network.servers.tolist(), network.clients.tolist()
    routers = []
    for router, name in enumerate(network.names):
        neighbours = network.named(network.graph.around(router))
        client = server = None
        if router in clients:
            # A client beside a server takes the port after the links, whose ports never move.
            port = _FIRST_LINK_PORT + len(neighbours) if router in servers else _HOST_PORT
            client = _host(port, _CLIENTS + clients.index(router))
        if router in servers:
            position = servers.index(router)
            server = ServerAttachment(
                **_host(_HOST_PORT, _SERVERS + position).model_dump(),
                origin_address=str(_ORIGINS + position),
            )
        routers.append(
            RouterWiring(
                name=name,
                datapath_id=router + 1,
                links={other: port for port, other in enumerate(neighbours, _FIRST_LINK_PORT)},
                cache=_host(_CACHE_PORT, _CACHES + router),
                client=client,
                server=server,
            )
        )
    return Wiring(routers=routers)


def read_wiring(path: Path, network: Network) -> Wiring:
    text = read_text(path)
    try:
        wiring = validated(Wiring, json.loads(text.content))
    except json.JSONDecodeError as error:
        raise InputError(
            text.source, f"is not JSON: {error.msg}. Correct it.", error.lineno
        ) from None
    except BadKeyError as error:
        raise error.at(text.source) from None
    wiring = Wiring(routers=sorted(wiring.routers, key=lambda router: router.name))
    expected = default_wiring(network)
    wrong = sorted(set(map(_shape, wiring.routers)) ^ set(map(_shape, expected.routers)))
    if wrong:
        names = some(list(dict.fromkeys(name for name, *_ in wrong)))
        problem = f"differs from the scenario in the links or hosts of {names}."
        raise InputError(text.source, f"{problem} Start from what `sunward wiring` prints.")
    hosts = [host for router in wiring.routers for host in router.hosts]
    origins = [server.origin_address for server in wiring.servers]
    _refuse_repeats(text.source, "datapath ID", (router.datapath_id for router in wiring.routers))
    _refuse_repeats(text.source, "address", [*(host.address for host in hosts), *origins])
    _refuse_repeats(text.source, "MAC address", (host.mac for host in hosts))
    for router in wiring.routers:
        _refuse_repeats(text.source, f"{router.name}'s port", router.ports)
    return wiring


def _host(port: int, address: IPv4Address) -> Attachment:
    return Attachment(port=port, address=str(address), mac=f"02:00:{address.packed.hex(':')}")


def _shape(router: RouterWiring) -> tuple[str, tuple[str, ...], bool, bool]:
    return router.name, tuple(sorted(router.links)), bool(router.client), bool(router.server)


def _refuse_repeats(source: str, what: str, values: Iterable[Hashable]) -> None:
    for value, uses in Counter(values).items():
        if uses > 1:
            raise InputError(source, f"uses {what} {value} twice. Change one.")
