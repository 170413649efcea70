from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from benchmarks.baselines import follow_afresh
from common.errors import PolicyError
from controller.planning.loads.rates import request_mbit_s
from controller.planning.planner import make_plan
from controller.world.bundles import Bundles
from controller.world.pools import Load
from emulation.simulator.epochs import epochs
from sunward.policy import Network, Outlook, Serving
from tests.support.networks import flags, networks, pairs_of, situation_of, supplies, world_of
from tests.support.plugins import plugged

# A client at c, with a server 1 ms away at n and one 10 ms away at f. Numbered c, f, n.
LINE = Network.of([("c", "f"), ("c", "n")], ["f", "n"], ["c"], {("c", "f"): 10, ("c", "n"): 1})
FAR, NEAR = range(2)
# A machine takes 8 requests for 230 W, and each server's router draws 280 W.
POOLS = {"serving.machines": 20, "demand.requests_per_client_hour": 80, "serving.policy": "follow"}
KWH = 3.6e6


def planned(supply_w, changes=None, carbon=(1, 1, 1), stored_kwh=(0, 0, 0), size_kwh=0, **fields):
    """`supply_w` is by hour, for the far pool and the near."""
    supply_w = np.array([[0, *hour] for hour in supply_w], dtype=float)
    situation = situation_of(LINE, supply_w[0], POOLS | (changes or {}), **fields)
    requests = np.tile(situation.forecast(0).per_client, (len(supply_w), 1))
    carbon = np.tile(np.array(carbon, dtype=float), (len(supply_w), 1))
    batteries = np.array(stored_kwh) * KWH, np.array([0, 1, 1]) * size_kwh * KWH
    return make_plan(replace(situation, foreseen=Outlook(supply_w, carbon, requests, *batteries)))


def loads(*arguments, **options):
    return pytest.approx(planned(*arguments, **options).pools.load.by_server.tolist(), abs=1e-4)


def test_follow_fills_the_green_supply_and_serves_the_rest_nearby():
    plan = planned([(280 + 4 * 230, 0)])
    assert plan.pools.load.by_server == pytest.approx([32, 48])
    assert plan.pools.machines.tolist() == [4, 6]
    assert loads([(9000, 9000)]) == [0, 80]


def test_a_pool_that_gets_nothing_is_off():
    assert planned([(9000, 0)]).placement.serving.tolist() == [True, False]


@pytest.mark.parametrize(("objective", "far"), [("brown", 32), ("carbon", 80), ("energy", 0)])
def test_each_objective(objective, far):
    changes = {"planning.objective": objective}
    assert loads([(280 + 4 * 230, 0)], changes, carbon=(500, 100, 500)) == [far, 80 - far]


def test_charge_is_spent_where_the_sun_will_come_back():
    full = {"stored_kwh": (0, 3, 3), "size_kwh": 3, "changes": {"battery.power_w": 9000}}
    assert loads([(280, 280), (9000, 0), (0, 0), (0, 0)], **full) == [80, 0]
    assert loads([(280, 280), (0, 9000), (0, 0), (0, 0)], **full) == [0, 80]


def test_the_round_trip_limit_comes_before_the_sun_and_after_capacity():
    limit = {"serving.max_round_trip_ms": 19}
    assert loads([(9000, 0)], limit) == [0, 80]
    spilled = planned([(9000, 0)], limit | {"serving.machines": 8})
    assert spilled.pools.load.by_server == pytest.approx([16, 64])
    assert spilled.routes.unmet == ("serving.max_round_trip_ms",)


def test_the_round_trip_limit_comes_before_the_limit_on_stretch():
    delays = {("c", "s"): 10, ("c", "x"): 1, ("s", "x"): 1}
    detour = Network.of(list(delays), ["s"], ["c"], delays)
    changes = {"sleep.policy": "consolidate", "serving.max_round_trip_ms": 5}
    plan = make_plan(situation_of(detour, changes=changes))
    assert detour.named(plan.paths[0]) == ["c", "x", "s"]
    assert plan.routes.unmet == ("sleep.max_stretch",)


@pytest.mark.parametrize(("room", "far_share"), [(79, 1 / 80), (81, 0)])
def test_nearest_sends_further_what_its_link_has_no_room_for(room, far_share):
    changes = POOLS | {"serving.policy": "nearest"}
    mbit_s = request_mbit_s(situation_of(LINE).scenario) * np.array([60, room])
    network = replace(LINE, bundles=Bundles.of([[(each, each)] for each in mbit_s]))
    plan = make_plan(situation_of(network, changes=changes))
    assert plan.serving.shares[0, FAR] == pytest.approx(far_share, abs=1e-5)
    assert plan.routes.unmet == ()


@pytest.mark.parametrize("policy", ["nearest", "follow", "even"])
def test_limits_that_cannot_be_kept_are_told_and_all_is_served(policy):
    alone = planned([(9000, 0)], {"serving.policy": policy, "serving.max_round_trip_ms": 1})
    assert (alone.serving.shares[0, NEAR], alone.routes.unmet) == (
        1,
        ("serving.max_round_trip_ms",),
    )
    crowded = planned([(9000, 0)], {"serving.policy": policy, "serving.machines": 2})
    assert crowded.pools.load.by_server == pytest.approx([40, 40])
    assert crowded.routes.unmet == ("serving.max_utilisation",)


@pytest.mark.parametrize(("policy", "expected"), [("nearest", [16, 64]), ("even", [40, 40])])
def test_the_blind_policies(policy, expected):
    assert loads([(9000, 0)], {"serving.policy": policy, "serving.machines": 8}) == expected


def test_a_server_whose_router_or_agent_is_gone_gets_nothing():
    down = {"alive": np.array([True, False, True]), "usable": np.array([False, True])}
    assert loads([(9000, 0)], **down) == [0, 80]
    assert loads([(9000, 0)], silent_servers=np.array([True, False])) == [0, 80]


def test_a_client_with_no_agent_keeps_every_home_server_on():
    plan = planned([(9000, 0)], reporting=np.array([False, True, True]))
    assert plan.placement.serving.all()


def test_machines_follow_what_got_past_the_caches():
    situation = situation_of(LINE, None, POOLS)
    outlook = replace(situation.outlook, measured=Load(100, np.array([10.0, 30])))
    assert make_plan(replace(situation, foreseen=outlook)).pools.machines.tolist() == [0, 4]


SETTINGS = st.fixed_dictionaries(
    {
        "routing.policy": st.sampled_from(["repgbr", "shortest", "fastest"]),
        "routing.alpha": st.sampled_from([0.3, 1]),
        "sleep.policy": st.sampled_from(["never", "unused", "consolidate"]),
        "sleep.search_moves": st.just(300),
        "serving.policy": st.sampled_from(["home", "random", "nearest", "even", "follow"]),
        "serving.machines": st.just(1000),
        "serving.max_round_trip_ms": st.sampled_from([0, 2, 5, 15]),
        "placement.policy": st.sampled_from(["none", "green", "gct", "metro", "core"]),
    }
)


@given(networks(10), SETTINGS, st.data())
def test_the_limit_holds_on_the_installed_paths_wherever_it_can(network, changes, data):
    usable, limit = data.draw(flags(len(network.links))), changes["serving.max_round_trip_ms"]
    plan = make_plan(situation_of(network, data.draw(supplies(network)), changes, usable=usable))
    graph = nx.empty_graph(network.size)
    for (a, b), delay_ms in zip(network.links[usable], network.delays_ms[usable], strict=True):
        graph.add_edge(a, b, weight=2 * delay_ms)
    least = np.array(
        [
            nx.single_source_dijkstra_path_length(graph, a).get(b, np.inf)
            for a, b in pairs_of(network)
        ]
    ).reshape(len(network.clients), -1)
    joined, shares = np.isfinite(least), plan.serving.shares
    used = joined if shares is None else shares > 0
    trips = plan.paths.round_trip_ms(network).reshape(least.shape)
    possible = least if shares is None else least.min(axis=1, keepdims=True)
    assert (trips <= np.maximum(limit, possible) + 1e-6)[used].all()
    assert ("serving.max_round_trip_ms" in plan.routes.unmet) == (trips[used] > limit + 1e-6).any()
    assert shares is None or shares.sum(axis=1) == pytest.approx(joined.any(axis=1) * 1.0)
    assert not (plan.paths.links_used(network) & ~plan.links_on).any()
    assert not (plan.links_on & ~usable).any()


@given(networks(10), st.sampled_from([5, 15, "none"]), st.data())
def test_follow_needs_no_more_brown_power_than_the_plain_program(network, limit, data):
    changes = POOLS | {"routing.policy": "fastest", "sleep.policy": "never", "serving.machines": 99}
    supply_w = 6 * data.draw(supplies(network))
    situation = situation_of(network, supply_w, changes | {"serving.max_round_trip_ms": limit})
    plan = make_plan(situation)
    spare_w = (supply_w - 210 - 70 * network.line_cards(plan.links_on))[network.servers]
    ours_w = np.maximum(0, plan.pools.load.by_server * 28.75 - spare_w).sum()
    assert ours_w == pytest.approx(follow_afresh(situation, plan.routes), abs=1e-2)


@pytest.mark.parametrize(
    ("answer", "rule"),
    [
        (Serving(np.ones((2, 2))), "for each client and server"),
        (Serving(np.array([[2.0, -1]])), "0 or more"),
        (Serving(np.zeros((1, 2))), "gives c no server"),
        (Serving(np.ones((1, 2))), "sends c to f, which is down or has no path"),
    ],
)
def test_the_rules_of_serving(answer, rule):
    with (
        plugged("serving.policy", lambda *_: answer) as changes,
        pytest.raises(PolicyError, match=rule),
    ):
        planned([(0, 0)], changes, usable=np.array([False, True]))


def test_the_origins_get_their_shares_and_the_ledger_books_what_they_served():
    world = world_of({"caching.strategy": "none", "planning.horizon_hours": 1}, "cdn")
    for _, plan, outcome, scored in epochs(world, range(12)):
        entry = scored.entry
        served = outcome.load.by_server
        assert served == pytest.approx(plan.pools.load.by_server, abs=6)
        machines = np.maximum(plan.pools.machines, np.ceil(served / 8)).clip(max=30)
        assert (entry.green_w + entry.brown_w)[2].sum() == pytest.approx(
            150 * machines.sum() + 10 * served.sum()
        )


def test_caches_relieve_the_pools_and_following_beats_nearest():
    def simulated(**changes):
        return sunward.simulate("cdn", {"weather.hours": 48, "sleep.policy": "unused"} | changes)

    usual, bare = simulated(), simulated(**{"caching.strategy": "none"})
    assert usual.server_kwh == pytest.approx(bare.server_kwh * (1 - usual.hit_rate), rel=0.08)
    nearest = simulated(**{"serving.policy": "nearest"})
    assert usual.brown_kwh < 0.9 * nearest.brown_kwh
    assert nearest.mean_round_trip_ms < usual.mean_round_trip_ms < usual.max_round_trip_ms <= 30


BATTERIES = {"battery.capacity_kwh": 30}
DAY_AHEAD = BATTERIES | {"planning.horizon_hours": 24}
# The least brown kWh, and the least kg of CO2, that any serving needs in that week. Each is the
# optimum of one linear program over all 168 hours: perfect foresight, fractional machines, empty
# batteries at the start, and every router and link on. `simulate(bound=True)` solves the same
# program with routers that may sleep, and so gives only 1,780 and 542 kWh.
LEAST, LEAST_WITH_BATTERIES = (2082, 567), (828, 309)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "reference", "least"),
    [
        # `nearest` has no choice to make, so it cannot beat the reference.
        ({"serving.policy": "nearest"}, (2842, 1026), (2842, 1026)),
        ({}, (2138, 771), LEAST),
        ({"planning.objective": "carbon"}, (2121, 581), LEAST),
        (BATTERIES | {"serving.policy": "nearest"}, (1857, 693), (1857, 693)),
        (BATTERIES, (1024, 388), LEAST_WITH_BATTERIES),
        (DAY_AHEAD, (922, 355), LEAST_WITH_BATTERIES),
        (DAY_AHEAD | {"planning.forecast": "perfect"}, (846, 330), LEAST_WITH_BATTERIES),
    ],
)
def test_against_the_reference_implementation(data, changes, reference, least):
    result = sunward.simulate(data / "cdn" / "scenario.toml", changes)
    assert 0.99 * least[0] <= result.brown_kwh <= 1.02 * reference[0]
    assert 0.99 * least[1] <= result.co2_kg <= 1.02 * reference[1]
    assert (result.failed_requests, result.over_capacity_share) == (0, 0)
    # A pool that is filled to its limit goes past it when a client makes one request more.
    assert all(note.startswith("serving.max_util") for note in result.notes if "broken" in note)
    assert result.max_round_trip_ms <= 30
