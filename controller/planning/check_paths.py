"""The rules that every set of paths must keep."""

import numpy as np

from common.arrays import Bools, Ints
from common.compiled import compiled, unsigned
from controller.planning.policy_errors import BrokenRuleError
from controller.world.network import UNREACHABLE, Network, link_between
from controller.world.paths import Paths

_SOUND, _GAPS, _NO_ROUTER, _ENDS, _LOOP, _STEP = range(6)


def check_paths(
    network: Network,
    paths: Paths,
    links: Bools,
    usable: Bools,
    kind: str,
    wanted: Bools | bool = True,
) -> None:
    """Raise BrokenRuleError unless the paths keep to `links` and join every pair that they can.

    A pair must be joined if it is `wanted` and `usable` links connect it. `kind` says in an error
    what the `links` are, such as "powered".
    """
    _check_shape(network, paths)
    # A sleep policy mostly hands on the routing policy's paths, which need no second walk.
    if not paths.is_still_sound(network) or (paths.links_used(network) > links).any():
        _walk(network, paths, links, kind)
    pair = _first_disconnected(network, paths, usable, wanted)
    if pair >= 0:
        raise _wrong_path(network, pair, "is empty, though working links join them")


def _walk(network: Network, paths: Paths, links: Bools, kind: str) -> None:
    """Raise BrokenRuleError unless each path leads from its client to its server over `links`."""
    crossed = np.empty(len(paths.routers), dtype=np.int64)
    rule, pair, at = _first_fault(
        paths.starts,
        paths.routers,
        network.clients,
        network.servers,
        network.size,
        network.link_table,
        links,
        crossed,
    )
    if rule == _GAPS:
        raise BrokenRuleError("its paths overlap or leave gaps. Use Paths.of.")
    if rule == _NO_ROUTER:
        raise BrokenRuleError(f"a path names a router outside 0 to {network.size - 1}.")
    if rule == _ENDS:
        raise _wrong_path(network, pair, "does not begin at that client and end at that server")
    if rule == _LOOP:
        raise _wrong_path(network, pair, f"passes {network.names[paths.routers[at]]} twice")
    if rule == _STEP:
        a, b = paths.routers[at : at + 2]
        link = f"a link that is not {kind}" if b in network.graph.around(a) else "no link"
        raise _wrong_path(
            network, pair, f"goes from {network.names[a]} to {network.names[b]} over {link}"
        )
    paths.mark_sound(network, crossed[:at])


def _wrong_path(network: Network, pair: int, problem: str) -> BrokenRuleError:
    client, server = divmod(pair, len(network.servers))
    ends = " to ".join(network.named([network.clients[client], network.servers[server]]))
    return BrokenRuleError(f"its path from {ends} {problem}.")


def _check_shape(network: Network, paths: Paths) -> None:
    if not isinstance(paths, Paths):
        raise BrokenRuleError(f"it gave a {type(paths).__name__} for paths. Use Paths.of.")
    starts = paths.starts
    pairs = len(network.shortest_hops)
    if len(starts) != pairs + 1:
        raise BrokenRuleError(f"it gave {len(starts) - 1} paths for {pairs} client-server pairs.")


def _first_disconnected(network: Network, paths: Paths, usable: Bools, wanted: Bools | bool) -> int:
    """The first wanted pair that has no path though usable links join it, or -1."""
    if paths.joined.all() or not (wanted & ~paths.joined).any():
        return -1
    hops = network.graph.within(usable).hops_from(network.servers)[:, network.clients].T.ravel()
    disconnected = wanted & ~paths.joined & (hops != UNREACHABLE)
    return int(disconnected.argmax()) if disconnected.any() else -1


@compiled
def _first_fault(
    starts: Ints,
    routers: Ints,
    clients: Ints,
    servers: Ints,
    size: int,
    table: Ints,
    links: Bools,
    crossed: Ints,
) -> tuple[int, int, int]:
    """The first rule that the paths break, with the pair and the place in `routers`.

    It writes the link of every hop into `crossed`. If the paths are sound, the place is how many.
    """
    # This is a loop because numba loads all of scipy.linalg for a function that calls `any`.
    overlaps = 0
    for pair in range(len(starts) - 1):
        overlaps += starts[pair + 1] < starts[pair]
    if starts[0] or starts[-1] != len(routers) or overlaps:
        return _GAPS, 0, 0
    strays = 0
    for at in range(len(routers)):
        strays += (routers[at] < 0) | (routers[at] >= size)
    if strays:
        return _NO_ROUTER, 0, 0
    last_passed_by = np.full(size, -1)
    pair = hop = 0
    for client in clients:
        for server in servers:
            first, end = starts[pair], starts[pair + 1]
            if first < end and (routers[first] != client or routers[end - 1] != server):
                return _ENDS, pair, first
            for at in range(first, end):
                router = unsigned(routers[unsigned(at)])
                if last_passed_by[router] == pair:
                    return _LOOP, pair, at
                last_passed_by[router] = pair
            for at in range(first, end - 1):
                link = link_between(table, routers[unsigned(at)], routers[unsigned(at + 1)])
                if link < 0 or not links[unsigned(link)]:
                    return _STEP, pair, at
                crossed[hop] = link
                hop += 1
            pair += 1
    return _SOUND, 0, hop
