"""A switch's flows in words. A label is followed through the tables to where it ends."""

from collections.abc import Iterable, Sequence

from controller.backends.sdn.openflow.flows import INTERCEPT_PRIORITY, FlowEntry, Table
from controller.backends.sdn.openflow.wiring import Wiring
from controller.backends.status import FlowInWords

_HOSTS = {"router": "cache", "client": "client", "origin": "server"}


def describe_flows(
    wiring: Wiring, tables: Sequence[Table], router: int, counts: Iterable[tuple[int, int, int]]
) -> list[FlowInWords]:
    """A router's flows in words, the busiest first.

    `counts` has the cookie, packets and bytes of each flow that the switch holds.
    """
    cables = {near: far for ends in wiring.link_ends().values() for near, far in (ends, ends[::-1])}
    by_label = {
        entry.match[0][1]: entry
        for table in tables
        for entry in table.flows.values()
        if not entry.is_entry
    }
    hosts = {
        (number, host.port): _HOSTS[role]
        for number, wired in enumerate(wiring.routers)
        for role, host in wired.roles.items()
    }

    def describe(flow: FlowEntry | None, packets: int, size: int) -> FlowInWords:
        path = [router]
        at = router
        step = flow
        while step and (at, step.port) in cables:
            at = cables[at, step.port][0]
            step = by_label.get(step.eth_dst)
            path.append(at)
        if not (flow and step):
            return FlowInWords("what the plan no longer has", "", [], packets, size)
        match = dict(flow.match)
        takes = "what passes through"
        if flow.is_entry:
            what = "HTTP" if flow.priority == INTERCEPT_PRIORITY else f"IP for {match['ipv4_dst']}"
            takes = f"{what} from its {hosts[router, int(match['in_port'])]}"
        to = f"the {hosts[at, step.port]} at {wiring.routers[at].name}"
        return FlowInWords(takes, to, [wiring.routers[hop].name for hop in path], packets, size)

    planned = tables[router].flows if tables else {}
    found = [describe(planned.get(cookie), packets, size) for cookie, packets, size in counts]
    return sorted(found, key=lambda described: (-described.bytes, described.to, described.takes))
