"""An outage is no saving, and a broken limit is counted."""

import csv
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
import sunward.policy
from controller.planning.sleep import consolidate, unused
from tests.support.plugins import plugged
from tests.support.reports import page_of
from tests.support.tools import sets
from tests.support.tools import sunward as command

CAUSES = ("pools", "routers", "links", "caches")
NARROW = {"weather.hours": 48, "network.link_capacity_mbit_s": 0.0018}
DENVER_DOWN = {
    "weather.hours": 6,
    "weather.start": "04-07T10:00",
    "sleep.policy": "never",
    "events": [{"hour": 0, "fault": "router Denver down"}],
}


def on_grid(folder, links, traffic, **changes):
    """Links are `source,target,capacity_gbps,delay_ms`, and traffic `source,target,mbit_s`."""
    (folder / "map.csv").write_text(
        "\n".join(["source,target,capacity_gbps,delay_ms", *links.split()])
    )
    (folder / "traffic.csv").write_text("\n".join(["source,target,mbit_s", *traffic.split()]))
    return {
        "network.topology": str(folder / "map.csv"),
        "traffic.file": str(folder / "traffic.csv"),
        "weather.hours": 2,
        "supply.capacity": 0,
        "demand.requests_per_client_hour": 0,
        "routing.policy": "igp",
        "sleep.policy": "consolidate",
        "sleep.max_stretch": "none",
    } | {key.replace("__", "."): value for key, value in changes.items()}


def down(*words):
    return [{"hour": 0, "fault": [*words, "down"]}]


@pytest.mark.slow
def test_traffic_with_no_path_is_counted_and_told_before_any_saving(tmp_path):
    changes = on_grid(tmp_path, "x,y,1,1 y,z,1,1", "x,z,300 x,y,100", sleep__policy="never")
    changes["events"] = down("link", "y", "z")
    result = sunward.simulate("default", changes, schedule=tmp_path / "plan.csv")
    assert (result.unrouted_traffic_share, result.links_asleep, result.links_failed) == (0.75, 0, 1)
    assert result.energy_savings == result.brown_energy_savings == 0
    assert [(link.asleep, link.failed) for link in result.link_map.links] == [(0, 0), (0, 1)]
    assert [row["failed"] for row in rows_of(tmp_path / "plan.csv")] == ["0", "1"] * 2
    assert "75.00% of the traffic had no path." in result.notes
    page = page_of(result, tmp_path)
    assert page.index("had no path") < page.index("links slept")
    events = 'events=[{hour=0,fault="link y z down"}]'
    del changes["events"]
    table = command("simulate", *sets(changes), "--set", events).stdout
    assert table.splitlines()[1].split()[-2:] == ["path", "75.00%"]


def test_a_dead_router_saves_nothing_and_does_not_sleep():
    result = sunward.simulate("default", DENVER_DOWN)
    assert result.brown_energy_savings == result.energy_savings == 0
    assert (result.links_asleep, result.links_failed, result.routers_failed) == (0, 3, 1)


def test_a_router_that_fails_and_comes_back_neither_sleeps_nor_wakes():
    events = [{"hour": 1, "fault": "router Denver down"}, {"hour": 3, "fault": "router Denver up"}]
    result = sunward.simulate(
        "default", DENVER_DOWN | {"events": events, "sleep.wake_energy_j": 1e6}
    )
    assert (result.power_transitions, result.energy_savings) == (0, 0)


def test_a_link_that_is_cut_is_no_missed_forecast(tmp_path):
    square = "p,q,5,1 q,r,5,1 r,s,5,1 s,p,5,1"
    changes = on_grid(tmp_path, square, "p,r,9 q,s,9", sleep__survive_failure=True)
    result = sunward.simulate("default", changes | {"events": down("link", "p", "q")})
    assert (result.hours_forecast_missed, result.hours_over_limits) == (0, 0)


# If u-v fails, the quick way round is thin, and the short one wide.
DETOUR = "u,v,4,1 u,w,4,40 w,v,4,40 u,x,0.2,1 x,y,0.2,1 y,v,0.2,1", "u,v,800 x,y,2 u,w,2"


def by_delay(network, graph, green_ratio, alpha):
    weighted = nx.empty_graph(network.size)
    for link in set(graph.links.tolist()):
        weighted.add_edge(*network.links[link].tolist(), weight=network.link_delay_ms[link])
    trees = [
        nx.single_source_dijkstra_path(weighted, client) for client in network.clients.tolist()
    ]
    return sunward.policy.Paths.of(tree.get(end, ()) for tree in trees for end in network.servers)


@pytest.mark.parametrize("sleep", ["never", "consolidate"])
@pytest.mark.parametrize(
    ("routing", "worst"), [("shortest", 0.2005), ("fastest", 4.01), ("mine", 4.01)]
)
def test_a_failure_is_rerouted_as_the_scenarios_routing_would(tmp_path, sleep, routing, worst):
    changes = on_grid(tmp_path, *DETOUR, routing__policy=routing, sleep__policy=sleep)
    changes |= {"sleep.survive_failure": True, "network.servers": ["v"], "network.clients": ["u"]}
    with plugged("routing.policy", by_delay):
        result = sunward.simulate("default", changes)
    assert result.failure_link_utilisation == pytest.approx(worst)
    assert result.hours_over_limits == 2 * (worst > 1)
    assert ("broken in 2 hours, by the loss of u to v." in " ".join(result.notes)) == (worst > 1)


def test_without_that_limit_a_policy_with_no_link_costs_is_not_run_for_each_failure(tmp_path):
    changes = on_grid(tmp_path, *DETOUR, routing__policy="mine", sleep__policy="never")
    changes |= {"network.servers": ["v"], "network.clients": ["u"]}
    with plugged("routing.policy", by_delay):
        result = sunward.simulate("default", changes)
    assert result.failure_link_utilisation == pytest.approx(0.2005)
    assert any("assume fewest hops" in note for note in result.notes)


def test_follow_keeps_to_the_links_and_none_sleeps_that_this_hours_shares_need():
    result = sunward.simulate("cdn", NARROW)
    assert 0.99 < result.max_link_utilisation <= 1
    assert result.links_asleep > 15
    assert "link_capacity" not in " ".join(result.notes)


def test_a_plug_in_is_held_to_the_same_limits_as_a_built_in_policy():
    tight = NARROW | {
        "weather.hours": 12,
        "serving.policy": "random",
        "network.link_capacity_mbit_s": 3e-4,
    }
    for name, policy in (("consolidate", consolidate.choose), ("unused", unused.choose)):
        named = sunward.simulate("cdn", tight | {"sleep.policy": name})
        with plugged("sleep.policy", policy) as changes:
            plug_in = sunward.simulate("cdn", tight | changes)
        assert plug_in.hourly == named.hourly
        over = [hour.max_link_utilisation > 1 for hour in named.hourly]
        assert [bool(hour.hours_over_limits) for hour in named.hourly] == over != [False] * 12


def test_a_pool_powers_no_machine_that_it_lacks_and_its_overload_is_named():
    changes = {
        "network.servers": ["Denver"],
        "network.clients": ["Boston"],
        "caching.strategy": "none",
    }
    changes |= {"weather.hours": 1, "serving.machines": 30}
    for requests, over_limit, over_capacity in (240, 0, 0), (241, 1, 0), (400, 1, 0.25):
        result = sunward.simulate(
            "default", changes | {"demand.requests_per_client_hour": requests}
        )
        assert (result.machines_powered, result.hours_over_limits) == (30, over_limit)
        assert result.over_capacity_share == over_capacity
        assert result.server_kwh == pytest.approx(4.5 + min(requests, 300) / 100)
        assert result.pools_saved_kwh == 0
    assert "serving.max_utilisation was broken in 1 hour, at Denver." in result.notes


def test_the_headline_scenario_counts_the_hours_in_which_a_pool_ran_hot():
    result = sunward.simulate("cdn", {"weather.hours": 48})
    assert result.hours_over_limits > 0
    assert any(note.startswith("serving.max_utilisation was broken") for note in result.notes)


@pytest.mark.slow
def test_each_saving_is_told_under_its_cause(tmp_path):
    changes = {"weather.hours": 6, "network.link_capacity_mbit_s": 1000, "sleep.policy": "never"}
    result = sunward.simulate("cdn", changes)
    assert (result.links_saved_kwh, result.routers_saved_kwh) == (0, 0)
    assert result.caches_saved_kwh == pytest.approx(result.hit_rate * result.requests * 0.01)
    assert "that saves" not in page_of(result, tmp_path)
    plain = sunward.simulate("default", {"weather.hours": 1})
    assert plain.routers_saved_kwh == pytest.approx((26 - plain.routers_awake) * 0.21)
    assert plain.links_saved_kwh == pytest.approx(plain.links_asleep * 0.14)


def test_the_energy_to_wake_routers_comes_off_what_routers_save():
    free, dear = (
        sunward.simulate("default", {"sleep.wake_energy_j": joules}) for joules in (0, 3.6e6)
    )
    waking_kwh = dear.energy_kwh - free.energy_kwh
    assert waking_kwh >= 1
    assert dear.routers_saved_kwh == pytest.approx(free.routers_saved_kwh - waking_kwh)
    assert dear.links_saved_kwh == pytest.approx(free.links_saved_kwh)


def test_the_runs_of_the_real_inputs(data):
    folder = data / "inputs" / "results"
    cut, ring, thin = (
        sunward.simulate(folder / f"{name}.toml")
        for name in ("event-cuts-traffic", "ring", "thin-detour")
    )
    assert (cut.unrouted_traffic_share, cut.links_asleep, cut.links_failed) == (1, 0, 1)
    assert (cut.energy_savings, ring.hours_forecast_missed) == (0, 0)
    assert (thin.failure_link_utilisation, thin.hours_over_limits) == (pytest.approx(10.01), 2)


def test_a_sweep_names_the_points_that_broke_a_limit(tmp_path):
    base = sunward.load_scenario("default", {"weather.hours": 1, "serving.policy": "even"})
    page = page_of(sunward.sweep(base, {"serving.machines": [1, 99]}, jobs=1), tmp_path)
    assert "A limit was broken at 1 point: (serving.machines = 1)." in page
    assert "At (serving.machines = 1): serving.max_utilisation was broken" in page
    assert (
        page.index("were lost") < page.index("savings run from") < page.index("Hours over limits")
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["s.pdf", "s.PNG", "s.csv", "s.html.gz"])
def test_a_report_is_not_written_under_another_kind_of_name(tmp_path, name):
    done = command("sweep", "--over=routing.alpha=0", "--report", name, cwd=tmp_path, code=2)
    assert "End it in .html" in done.stderr
    with pytest.raises(sunward.InputError, match="HTML"):
        sunward.write_report(sunward.Report("", []), tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


@st.composite
def small_scenarios(draw):
    names = "abcdef"[: draw(st.integers(3, 6))]
    some = st.lists(st.sampled_from(names), min_size=1, max_size=3, unique=True)
    pair = st.lists(st.sampled_from(names), min_size=2, max_size=2, unique=True)
    links = {(draw(st.sampled_from(names[:n])), name) for n, name in enumerate(names) if n}
    links = sorted(links | {tuple(sorted(ends)) for ends in draw(st.lists(pair, max_size=4))})
    traffic = draw(st.dictionaries(pair.map(tuple), st.integers(1, 9), min_size=1, max_size=3))
    subject = st.sampled_from(
        [f"link {a} {b}" for a, b in links]
        + [f"{kind} {name}" for kind in ("router", "agent") for name in names]
    )
    faults = st.tuples(st.integers(0, 3), subject, st.sampled_from(["down", "down", "up"]))
    choices = {
        "routing.policy": ["repgbr", "shortest", "fastest", "igp"],
        "sleep.policy": ["never", "unused", "unused-routers", "consolidate"],
        "sleep.max_utilisation": [0.3, 1.0],
        "sleep.survive_failure": [False, True],
        "sleep.wake_energy_j": [0, 1e5],
        "serving.policy": ["home", "random", "nearest", "even", "follow"],
        "serving.machines": [1, 3, 9],
        "serving.max_round_trip_ms": ["none", 5],
        "placement.policy": ["none", "green", "gct"],
        "caching.strategy": ["none", "all", "nbsc"],
        "power.server_w": [0, 50],
    }
    changes = {key: draw(st.sampled_from(values)) for key, values in choices.items()} | {
        "network.servers": draw(some),
        "network.clients": draw(some),
        "weather.hours": 4,
        "sleep.search_moves": 100,
        "demand.requests_per_client_hour": 20,
        "events": [
            {"hour": hour, "fault": f"{what} {state}"}
            for hour, what, state in sorted(draw(st.lists(faults, max_size=4)))
        ],
    }
    lines = " ".join(
        f"{a},{b},{draw(st.sampled_from([0.01, 0.1]))},{draw(st.integers(1, 3))}" for a, b in links
    )
    return lines, traffic, changes


def broken_by(hour, events):
    states = dict(event["fault"].rsplit(" ", 1) for event in events if event["hour"] <= hour)
    return {what for what, state in states.items() if state == "down"}


@pytest.mark.slow
@given(small_scenarios())
def test_whatever_fails_nothing_is_lost_or_broken_uncounted(tmp_path_factory, case):
    lines, traffic, changes = case
    folder, servers = tmp_path_factory.mktemp("case"), changes["network.servers"]
    changes = (
        on_grid(folder, lines, " ".join(f"{a},{b},{rate}" for (a, b), rate in traffic.items()))
        | changes
    )
    result = sunward.simulate("default", changes, schedule=folder / "plan.csv")
    for hour in result.hourly:
        broken = broken_by(hour.hour, changes["events"])
        rows = [row for row in rows_of(folder / "plan.csv") if int(row["hour"]) == hour.hour]
        states, graph = Counter(), nx.Graph()
        graph.add_nodes_from(name for name in "abcdef" if f"router {name}" not in broken)
        for row in rows:
            a, b = row["source"], row["target"]
            failed = bool(broken & {f"link {a} {b}", f"router {a}", f"router {b}"})
            assert (row["failed"] == "1") == failed
            states["failed" if failed else "on" if row["powered"] == "1" else "asleep"] += 1
            graph.add_edges_from([(a, b)] * (row["powered"] == "1"))
        assert (hour.links_asleep, hour.links_failed) == (states["asleep"], states["failed"])

        def joined(a, b, graph=graph):
            return a in graph and b in graph and nx.has_path(graph, a, b)

        lost = sum(rate for ends, rate in traffic.items() if not joined(*ends))
        assert hour.unrouted_traffic_share == pytest.approx(lost / sum(traffic.values()))
        reached = [
            [joined(client, server) for server in servers] for client in changes["network.clients"]
        ]
        assert hour.requests == 20 * len(reached)
        assert 20 * sum(not any(row) for row in reached) <= hour.failed_requests
        assert hour.failed_requests <= 20 * sum(not all(row) for row in reached)

        machines = changes["serving.machines"] * sum(server in graph for server in servers)
        assert hour.machines_powered <= machines
        misses = round((hour.requests - hour.failed_requests) * (1 - hour.hit_rate))
        assert hour.over_capacity_share * hour.requests >= misses - 10 * machines - 1e-9
        over = [
            any(
                float(row["utilisation"]) > changes["sleep.max_utilisation"] + 1e-6 for row in rows
            ),
            changes["sleep.survive_failure"] and hour.failure_link_utilisation > 1 + 1e-6,
            changes["serving.max_round_trip_ms"] == 5 and hour.max_round_trip_ms > 5,
            misses > 8 * machines,
        ]
        assert hour.hours_over_limits >= any(over)
        saved_kwh = sum(getattr(hour, f"{cause}_saved_kwh") for cause in CAUSES)
        assert saved_kwh == pytest.approx(hour.baseline_energy_kwh - hour.energy_kwh, abs=1e-9)

    all_on = {"sleep.policy": "never", "serving.always_on": True}
    all_on |= {"caching.strategy": "none", "placement.policy": "none"}
    for hour in sunward.simulate("default", changes | all_on).hourly:
        assert hour.energy_savings == 0
