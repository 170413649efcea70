from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.backends.sdn.link_monitor import LinkMonitor
from controller.backends.sdn.openflow.layout import default_wiring
from controller.backends.sdn.traffic_estimation import PortRates, estimate_rates
from controller.planning.loads.rates import Rates
from controller.planning.planner import make_plan
from emulation.simulator.source import situation_at
from tests.support.networks import networks, situation_of, world_of

WORLD = world_of({"network.link_capacity_mbit_s": 100, "sleep.max_utilisation": 0.5})


@given(networks(), st.data())
def test_the_rates_that_are_put_down_to_pairs_explain_the_ports(network, data):
    paths = make_plan(situation_of(network)).paths
    flows = np.zeros((2, len(paths.hops)))
    for _ in range(busy := data.draw(st.integers(1, 3))):
        flows.flat[data.draw(st.integers(0, flows.size - 1))] = data.draw(st.integers(1, 100))

    def loads(rates):
        return Rates.of(network, None, rates[1], rates[0]).loads(network, paths)[0]

    up, down = flows.reshape(2, len(network.clients), -1)
    found = estimate_rates(
        network, paths, PortRates(loads(flows), up.sum(axis=0), down.sum(axis=1))
    )
    assert (loads(found) >= loads(flows) - 1e-6).all()
    if busy == 1:
        assert found * (paths.hops > 0) == pytest.approx(
            flows * (paths.hops > 0), abs=0.05 * flows.max()
        )


class Bench:
    """The first client sends to the first server, and the counters are read twice a second."""

    def __init__(self, world=WORLD):
        self.wiring, self.situation = default_wiring(world.network), situation_at(world, 0)
        self.link_monitor, self.plan = LinkMonitor(world, self.wiring), make_plan(self.situation)
        self.now, self.sent = 0, Counter(dict.fromkeys(self.link_monitor._ports, 0))
        self.link_monitor.follow(self.situation, self.plan, 0)
        self.link_monitor.read(self.sent, 0)

    def send(self, mbit_s, seconds):
        path, routers = self.plan.paths[0], self.wiring.routers
        ports = [(a, routers[a].links[routers[b].name]) for a, b in pairwise(path)]
        for _ in range(int(2 * seconds)):
            alarms, self.now = self.link_monitor.alarms, self.now + 0.5
            for port in [*ports, (path[-1], routers[path[-1]].server.port)]:
                self.sent[port] += mbit_s * 1e6 / 8 / 2
            self.link_monitor.read(self.sent, self.now)
            if self.link_monitor.alarms > alarms:
                planned = replace(self.situation, metered=self.link_monitor.metered())
                self.link_monitor.follow(planned, self.plan, self.now)
        return self.link_monitor.surging, self.link_monitor.alarms


def test_a_surge_begins_over_the_limit_and_ends_only_after_a_calm():
    bench = Bench()
    assert (bench.send(0.2, 5), bench.link_monitor.metered()) == ((False, 0), None)
    assert bench.send(45, 5) == (False, 0)
    assert bench.link_monitor.metered().up_mbit_s[0] == pytest.approx(45, rel=0.01)
    assert bench.send(0, 1) == (False, 0)
    assert bench.send(120, 0.5) == (True, 1)
    bench.send(120, 1)
    alarms = bench.link_monitor.alarms
    assert bench.link_monitor.utilisation.max() == pytest.approx(1.2)
    for _ in range(3):  # a load that comes and goes must not make links come and go
        assert bench.send(0, 25) == bench.send(100, 2) == (True, alarms)
    assert bench.send(0, 29) == (True, alarms)
    assert bench.send(0, 2) == (False, alarms + 1)
    assert bench.link_monitor.metered() is None


def test_no_link_may_sleep_under_a_heavy_flow_though_it_overloads_none():
    bench = Bench()
    bench.send(5, 2)
    assert bench.link_monitor.metered().kept is None
    assert bench.send(30, 2) == (False, 0)
    assert (bench.link_monitor.metered().kept > 0).tolist() == bench.plan.links_on.tolist()
    bench.send(5, 32)
    assert bench.link_monitor.metered().kept is None


def test_a_counter_that_starts_again_or_is_missing_is_no_traffic():
    bench = Bench()
    bench.send(10, 2)
    for counters in (dict.fromkeys(bench.sent, 0), {}, {}, bench.sent):
        bench.now += 0.5
        bench.link_monitor.read(counters, bench.now)
        assert bench.link_monitor.utilisation.max() <= 0.1


def test_a_matrix_is_background_load_and_alone_calls_for_no_new_plan():
    bench = Bench(world_of({"traffic.scale": 1, "sleep.policy": "never"}, "isp"))
    assert bench.send(0, 2) == (False, 0)
    assert bench.link_monitor.utilisation.max() == pytest.approx(0.792, abs=1e-3)
    assert bench.link_monitor.overloaded.any()


def test_a_load_that_hovers_around_the_limit_is_one_overload():
    bench = Bench(
        world_of(
            {
                "network.link_capacity_mbit_s": 100,
                "sleep.max_utilisation": 0.5,
                "sleep.policy": "never",
            }
        )
    )
    for mbit_s in (55, 44, 60, 46, 70, 41):
        assert bench.send(mbit_s, 2) == (True, 1)
        assert bench.link_monitor.overloaded.max() > 0.5
    assert bench.link_monitor.take_peaks().max() == pytest.approx(0.7)
    bench.send(44, 31)
    assert not bench.link_monitor.overloaded.any()
    assert bench.link_monitor.take_peaks().max() == pytest.approx(0.44)
    bench.send(55, 2), bench.send(0, 2)
    assert not bench.link_monitor.overloaded.any()
