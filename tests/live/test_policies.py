"""Each policy's decisions, as the agents and /metrics show them. On patch ports, for a change."""

import pytest

from controller.planning.planner import make_plan
from emulation.simulator.source import situation_at
from tests.support.lab import running
from tests.support.networks import world_of

CHANGES = {
    "replay": {"paused": True, "epoch_seconds": 0.3},
    "testbed.links": "patch",
    "power": {"cache_w": 20, "server_w": 200},
    "demand": {
        "traffic": "daily",
        "turnover": 2,
        "requests_per_client_hour": 30,
        "catalogue": 10**6,
        "exponent": 1.3,
    },
    "placement": {"hop_j_per_chunk": 5000, "server_requests_per_hour": 1000},
    "battery.capacity_kwh": 1,
}
WORLD = world_of(CHANGES)
NAMES = WORLD.network.names
NIGHT, EVENING = 4, 20


@pytest.fixture(scope="module")
def lab():
    with running(CHANGES) as lab:
        lab.expected = sum(map(len, WORLD.demand.requests(0)))
        yield lab


def visit(lab, hour, settings):
    """Replays an hour to its end, and gives the plan that the pure planner makes for it."""
    lab.api.change("PATCH", "/settings", settings)
    lab.replay(seek=hour)
    lab.expected += sum(map(len, WORLD.demand.requests(hour)))
    assert lab.settle(lab.expected)["totals"]["failed_requests"] == 0
    return make_plan(situation_at(world_of(CHANGES | settings), hour))


def by_router(metrics, name):
    return [metrics[f"sunward_{name}"][(router,)] for router in NAMES]


@pytest.mark.parametrize("policy", ["gct", "metro", "core"])
def test_caches_hold_and_power_what_was_decided(lab, policy):
    powered, held = [], []
    for hour in (NIGHT, EVENING):
        placement = visit(lab, hour, {"placement.policy": policy}).placement
        wanted = {NAMES[fill.path[0]]: set(fill.items) for fill in placement.fills}
        metrics = lab.metrics()
        assert by_router(metrics, "cache_capacity_chunks") == placement.chunks.tolist()
        assert by_router(metrics, "cache_chunks") == [len(wanted.get(name, ())) for name in NAMES]
        assert all(set(lab.router(name)["top_items"]) <= items for name, items in wanted.items())
        assert sum(metrics["sunward_cache_power_watts"].values()) == pytest.approx(
            placement.chunks.sum() * 20 / 32
        )
        powered.append(placement.chunks.sum())
        held.append(wanted)
    assert powered[0] < powered[1]
    assert held[0] != held[1]
    assert metrics["sunward_cache_transfers_total"][("prefetched",)] > 0


def test_idle_servers_drain_go_off_and_wake_with_load(lab):
    serving = []
    # The same evening twice would repeat its requests, and caches could answer them all.
    for hour in (EVENING, NIGHT, EVENING + 24):
        before = lab.metrics()["sunward_server_requests_total"]
        placement = visit(lab, hour, {"placement.policy": "redirect"}).placement
        metrics = lab.metrics()
        awake = metrics["sunward_server_awake"]
        assert sum(awake.values()) == placement.serving.sum()
        assert sum(metrics["sunward_server_power_watts"].values()) == pytest.approx(
            200 * placement.serving.sum()
        )
        for server, is_awake in awake.items():
            assert (metrics["sunward_server_requests_total"][server] > before[server]) == is_awake
        serving.append(sum(awake.values()))
    assert serving[0] > serving[1] < serving[2]
    visit(lab, NIGHT, {})
    for name in lab.addresses:
        assert "content 777" in lab.on("Miami", "curl", "-s", f"http://{name}/content/777")


def test_random_servers_over_links_that_sleep_only_with_their_routers(lab):
    settings = {"placement.policy": "none", "serving.policy": "random"}
    plan = visit(lab, EVENING + 1, settings | {"sleep.policy": "unused-routers"})
    powered = [link["powered"] for link in lab.state()["links"]]
    assert powered == plan.links_on.tolist()
    assert plan.paths.links_used(WORLD.network).sum() < sum(powered) < len(powered)
    lab.api.change("PATCH", "/settings", {"serving.policy": "home"})


def test_consolidation_with_green_placement(lab):
    settings = {"sleep.policy": "consolidate", "placement.policy": "green"}
    for hour in range(2, 14):
        visit(lab, hour, settings if hour == 2 else {})
        assert lab.state()["stretch"] <= 1.1
    state, metrics = lab.state(), lab.metrics()
    assert state["routers_awake"] < 20
    assert metrics["sunward_cache_transfers_total"][("handed_over",)] > 0
    assert "cut short" not in lab.testbed.folder.log("agents").read_text()
    assert sum(metrics["sunward_battery_stored_joules"].values()) == pytest.approx(
        state["totals"]["stored_j"]
    )
    assert state["totals"]["stored_j"] > 0


def test_the_series_do_not_depend_on_the_catalogue(lab):
    with running({"demand.catalogue": 5, "replay.paused": True}) as small:
        assert {name: len(samples) for name, samples in small.metrics().items()} == {
            name: len(samples) for name, samples in lab.metrics().items()
        }
