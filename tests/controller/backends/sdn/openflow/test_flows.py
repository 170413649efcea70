"""A fake flow table that packets can be sent through."""

from dataclasses import dataclass, field, replace
from itertools import pairwise, permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.backends.sdn.openflow.compiler import Compiler
from controller.backends.sdn.openflow.flow_text import describe_flows
from controller.backends.sdn.openflow.flows import IPV4, TCP
from controller.backends.sdn.openflow.layout import default_wiring
from controller.backends.sdn.openflow.update import Holding, plan_update
from controller.backends.sdn.openflow.wiring import GATEWAY_MAC
from controller.planning.planner import make_plan
from controller.world.network import Network
from emulation.simulator.source import situation_at
from tests.support.networks import flags, networks, pairs_of, situation_of, supplies, world_of


@dataclass
class FakeSwitch:
    flows: dict = field(default_factory=dict)
    ports: set = field(default_factory=set)

    def take(self, kind, key, value):
        if kind == "add":  # OpenFlow overwrites a flow with the same match and priority
            self.flows = {c: f for c, f in self.flows.items() if f[:2] != value[:2]} | {key: value}
        elif kind == "delete":
            self.flows.pop(key, None)
        else:
            (self.ports.add if value else self.ports.discard)(key)


class FakeNetwork:
    def __init__(self, network):
        self.network, self.wiring = network, default_wiring(network)
        self.compiler = Compiler(network, self.wiring)
        self.switches = [FakeSwitch() for _ in network.names]
        ends = self.wiring.link_ends().values()
        self.cables = dict(ends) | {b: a for a, b in ends}

    def messages(self, plan):
        """By stage."""
        holdings = {
            n: Holding(set(switch.flows), set(switch.ports))
            for n, switch in enumerate(self.switches)
        }
        return [
            [
                (router, *message)
                for router, change in stage.items()
                for message in (
                    *(("add", *entry) for entry in change.add.items()),
                    *(("delete", cookie, None) for cookie in change.delete),
                    *(("port", *entry) for entry in change.ports.items()),
                )
            ]
            for stage in plan_update(holdings, dict(enumerate(self.compiler.tables(plan))))
        ]

    def send(self, messages):
        for router, *message in messages:
            self.switches[router].take(*message)

    def hops(self, router, sender, address, **fields):
        """Yields each router that a packet passes, and then the host that it reaches."""
        packet = {
            "in_port": sender.port,
            "eth_type": IPV4,
            "eth_dst": GATEWAY_MAC,
            "ipv4_dst": address,
            **fields,
        }
        for _ in self.switches:
            yield router
            switch = self.switches[router]
            matching = [
                flow for flow in switch.flows.values() if dict(flow.match).items() <= packet.items()
            ]
            assert matching, "dropped: no flow"
            flow = max(matching)
            assert {packet["in_port"], flow.port} <= switch.ports, "dropped: port down"
            packet["eth_dst"] = flow.eth_dst
            if (router, flow.port) not in self.cables:
                yield next(
                    attachment
                    for attachment in self.wiring.routers[router].hosts
                    if (attachment.port, attachment.mac) == (flow.port, flow.eth_dst)
                )
                return
            router, packet["in_port"] = self.cables[router, flow.port]
        pytest.fail("the packet loops")

    def pings(self):
        """For each pair, there and back."""
        for client, server in pairs_of(self.network):
            near, far = self.wiring.routers[client].client, self.wiring.routers[server].server
            yield self.hops(client, near, far.address), far
            yield self.hops(server, far, near.address), near


def both_ways(plan):
    return [way for path in plan.paths for way in (path, path[::-1])]


def plans(network, data):
    changes = {"routing.alpha": data.draw(st.sampled_from([0.3, 0.7, 1.0]))}
    return make_plan(situation_of(network, data.draw(supplies(network)), changes))


@pytest.mark.slow
@given(networks(10), st.data(), st.randoms())
def test_no_step_of_an_update_loops_or_drops_a_packet(network, data, random):
    fake, old, new = FakeNetwork(network), plans(network, data), plans(network, data)
    for stage in fake.messages(old):
        fake.send(stage)
    allowed = list(zip(both_ways(old), both_ways(new), strict=True))
    prepare, move, retire = (random.sample(stage, len(stage)) for stage in fake.messages(new))
    under_way = []
    for message in [*prepare, *move, "drain", *retire]:
        if message != "drain":
            fake.send([message])
        # New packets set out after every message. Each moves one hop per message, or all the way.
        under_way += [(*ping, ways, []) for ping, ways in zip(fake.pings(), allowed, strict=True)]
        for hops, host, ways, passed in under_way:
            passed += list(hops) if message == "drain" or message in retire else [next(hops)]
            if not isinstance(passed[-1], int):
                assert passed[-1] == host
                assert tuple(passed[:-1]) in ways
        under_way = [packet for packet in under_way if isinstance(packet[3][-1], int)]
    tables = fake.compiler.tables(new)
    assert [(switch.flows, switch.ports) for switch in fake.switches] == [
        (table.flows, table.ports) for table in tables
    ]
    assert [tuple(hops)[:-1] for hops, _ in fake.pings()] == both_ways(new)
    assert fake.messages(new) == [[], [], []]


def test_the_fake_table_catches_stages_out_of_order():
    world = world_of()
    fake, (old, new) = (
        FakeNetwork(world.network),
        (make_plan(situation_at(world, hour)) for hour in (0, 12)),
    )
    for stage in fake.messages(old):
        fake.send(stage)
    fake.send(fake.messages(new)[1])
    with pytest.raises(AssertionError, match="dropped"):
        [list(hops) for hops, _ in fake.pings()]


@given(networks(10), st.data())
def test_content_goes_from_cache_to_cache_around_silent_agents(network, data):
    fake = FakeNetwork(network)
    plan = replace(plans(network, data), reporting=data.draw(flags(network.size)))
    for stage in fake.messages(plan):
        fake.send(stage)
    wired = fake.wiring.routers

    def reached(*packet, **fields):
        return list(fake.hops(*packet, **fields))[-1]

    for path in plan.paths:
        client, server = wired[path[0]].client, wired[path[-1]].server
        first = reached(path[0], client, server.address, ip_proto=TCP, tcp_dst=80)
        assert first == (wired[path[0]].cache if plan.reporting[path[0]] else server)
        if plan.reporting[path[0]]:
            stops = [(router, wired[router].cache) for router in path if plan.reporting[router]]
            assert reached(*stops[0], client.address) == client
            for (a, near), (b, far) in pairwise([*stops, (path[-1], server)]):
                assert reached(a, near, getattr(far, "origin_address", far.address)) == far
                assert reached(b, far, near.address) == near


def test_a_sleeping_router_has_no_flow_and_no_port():
    world = world_of()
    plan = make_plan(situation_at(world, 0))
    tables = Compiler(world.network, default_wiring(world.network)).tables(plan)
    assert [bool(table.flows or table.ports) for table in tables] == plan.awake.tolist()
    assert not plan.awake.all()


@given(networks(8), st.data())
def test_any_host_reaches_any_other_over_powered_links(network, data):
    fake, plan = FakeNetwork(network), plans(network, data)
    for stage in fake.messages(plan):
        fake.send(stage)
    wired = [(n, wired) for n, wired in enumerate(fake.wiring.routers) if plan.awake[n]]
    hosts = [(n, role, host) for n, attached in wired for role, host in attached.roles.items()]
    for (router, role, near), (_, other_role, far) in permutations(hosts, 2):
        if {role, other_role} != {"router"}:
            web = {"ip_proto": TCP, "tcp_dst": 80} if role == other_role else {}
            assert list(fake.hops(router, near, far.address, **web))[-1] == far


def test_flows_in_words():
    network = Network.of([("a", "b"), ("b", "c")], ["c"], ["a"])
    fake = FakeNetwork(network)
    tables = fake.compiler.tables(make_plan(situation_of(network)))
    counts = [(cookie, 1, 2) for cookie in (*tables[0].flows, 7)]
    found = {
        (flow.takes, flow.to, *flow.path) for flow in describe_flows(fake.wiring, tables, 0, counts)
    }
    assert found > {
        ("IP for 10.1.0.1 from its client", "the server at c", "a", "b", "c"),
        ("HTTP from its client", "the cache at a", "a"),
        ("what passes through", "the client at a", "a"),
        ("what the plan no longer has", ""),
    }
