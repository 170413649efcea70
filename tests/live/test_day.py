"""The bundled default, live."""

import json
import re
import time
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from jsonschema import validate

import sunward
from agents.content import body_of
from controller.daemon.web.api import OPERATIONS
from controller.planning.planner import make_plan
from emulation.simulator.epochs import epochs
from emulation.simulator.source import situation_at
from tests.support import samples
from tests.support.lab import panel_queries, running
from tests.support.networks import world_of
from tests.support.tools import eventually, need, run
from weather.bundled import bundled_traces

LOAD = 20
CHANGES = {
    "replay": {"paused": True, "epoch_seconds": 0.4},
    "demand.requests_per_client_hour": LOAD,
}
CHANGES |= {"caching.strategy": "nbsc", "demand.catalogue": 300}
HY5_KW = [0, 0, 0, 0.21, 0.62, 1.12, 1.74, 2.53, 3.34, 3.69, 4.05, 4.14, 4.18]
HY5_KW += [4.27, 4.5, 4.68, 4.69, 4.37, 4.77, 4.31, 4.85, 4.8, 4.75, 4.57, 4.39]


@pytest.fixture(scope="module")
def lab():
    with running(CHANGES) as lab:
        # Each step begins while the hour before still has requests under way.
        lab.plans = [lab.api.get("/plan")]
        for _ in range(23):
            lab.replay(step=True)
            lab.plans.append(lab.api.get("/plan"))
        lab.day, lab.day_metrics = lab.settle(24 * 7 * LOAD), lab.metrics()
        yield lab


def quiet(lab):
    return lab.settle(lab.state()["totals"]["epochs"] * 7 * LOAD)


def test_paths_follow_the_weather_and_no_request_fails(lab):
    assert len({json.dumps(plan["paths"]) for plan in lab.plans}) > 5
    awake = [set(plan["awake"]) for plan in lab.plans]
    assert any(before - after for before, after in pairwise(awake))
    assert any(after - before for before, after in pairwise(awake))
    assert (lab.day["totals"]["requests"], lab.day["totals"]["failed_requests"]) == (
        24 * 7 * LOAD,
        0,
    )


def test_powering_links_off_and_on_is_never_taken_for_a_failure(lab):
    assert lab.day_metrics["sunward_repairs_total"][()] == 0
    assert lab.day["problems"] == []


def test_the_simulator_gives_the_same_paths_power_and_joules(lab):
    world = world_of(CHANGES)
    for live, (_, plan, *_) in zip(lab.plans, epochs(world, range(24)), strict=True):
        assert [
            path for by_server in live["paths"].values() for path in by_server.values()
        ] == list(map(world.network.named, plan.paths))
        assert live["awake"] == world.network.named(np.flatnonzero(plan.awake))
    result, totals = sunward.simulate("default", CHANGES | {"weather.hours": 24}), lab.day["totals"]
    assert (totals["brown_j"], totals["green_j"]) == pytest.approx(
        (result.brown_kwh * 3.6e6, result.green_kwh * 3.6e6), rel=1e-12
    )
    assert totals["hit_rate"] == pytest.approx(result.hit_rate, abs=0.02)
    assert (
        sum(
            count
            for (kind, _), count in lab.day_metrics["sunward_cache_lookups_total"].items()
            if kind == "neighbour_hit"
        )
        > 0
    )


def supply_from_scratch_w(trace, full_w):
    """The model's equations, with none of the product's code."""
    shift = int(-6 - trace.utc_offset)
    wind = np.interp(np.roll(trace.wind_m_s, shift), range(1, 26), HY5_KW, 0, 0)
    sun = np.roll(trace.ghi_w_m2, shift)
    mixes = [
        share / 10 * wind / wind.max() + (1 - share / 10) * sun / sun.max() for share in range(11)
    ]
    best = max((2 * mix / mix.max() for mix in mixes), key=lambda mix: np.minimum(1, mix).mean())
    return best[95 * 24 :][:24] * full_w


def test_joules_equal_an_independent_calculation_from_the_weather(lab):
    stations = {trace.name: trace for trace in bundled_traces()}
    for router, wired in zip(lab.day["routers"], lab.wiring.routers, strict=True):
        cards = np.array([sum(wired.name in link for link in plan["links"]) for plan in lab.plans])
        draw_w = (210 + 70 * cards) * (cards > 0)
        supply_w = supply_from_scratch_w(stations[router["station"]], 210 + 70 * len(wired.links))
        joules = lab.day_metrics["sunward_router_energy_joules_total"]
        assert joules[wired.name, "green"] == pytest.approx(
            np.minimum(draw_w, supply_w).sum() * 3600
        )
        assert joules[wired.name, "brown"] == pytest.approx(
            np.maximum(0, draw_w - supply_w).sum() * 3600
        )


def crossing(lab, action):
    """The result of `action`, and the bytes that it put on each link."""
    quiet(lab)
    before, result = lab.sent_bytes(), action()
    return result, {
        link: sent - before[link] for link, sent in lab.sent_bytes().items() if sent != before[link]
    }


def test_curl_and_ping_take_the_planned_path(lab):
    lab.cli("set", "caching.strategy=all")
    lab.cli("replay", "step")
    path, url = lab.paths()["Seattle"]["Atlanta"], f"http://{lab.addresses['Atlanta']}/content/1"
    first, risen = crossing(lab, lambda: lab.on("Seattle", "curl", "-si", url))
    assert first.endswith(body_of(1, 4096).decode())
    assert re.search("Via: (.*)", first)[1] == ", ".join(f"1.1 {name}" for name in reversed(path))
    assert {link for link, count in risen.items() if count > 4096} == set(pairwise(path[::-1]))
    assert "Cache-Status: Seattle; hit" in lab.on(
        "Seattle", "curl", "-si", "http://Atlanta/content/1"
    )
    _, risen = crossing(
        lab, lambda: lab.on("Seattle", "ping", "-c3", "-i0.2", "-s1000", "-w5", "Atlanta")
    )
    assert risen == dict.fromkeys([*pairwise(path), *pairwise(path[::-1])], 3 * 1042)


def test_a_sleeping_routers_ports_are_down_and_carry_nothing(lab):
    awake = set(lab.api.get("/plan")["awake"])
    _, risen = crossing(lab, lambda: (lab.replay(step=True), quiet(lab)))
    asleep = lab.numbers.keys() - awake - set(lab.api.get("/plan")["awake"])
    assert asleep
    assert risen
    assert not asleep & {name for link in risen for name in link}
    for name in asleep:
        configs = re.findall(r"config: +(.*)", lab.ofctl("dump-ports-desc", name))
        assert all("PORT_DOWN" in config for config in configs)
        assert "cookie" not in lab.ofctl("dump-flows", name)


def test_hosts_have_no_route_out_and_exec_passes_exit_codes(lab):
    assert re.findall(r"\d+: (\w+)", lab.on("Seattle", "ip", "-o", "link")) == ["lo", "eth0"]
    assert lab.on("Dallas", "sh", "-c", "echo $0; exit 7", "a; b", code=7) == "a; b\n"
    assert "Did you mean 'Seattle'" in lab.cli("exec", "Seatle", "--", "true", code=2).stderr


def test_status_says_what_runs(lab):
    status = json.loads(lab.cli("status", "--json").stdout)
    assert (
        b"emulation.testbed.inside.controller"
        in Path(f"/proc/{status['controller_pid']}/cmdline").read_bytes()
    )
    assert re.search(r"Denver .* Denver-Aurora-Buckley AFB +11", lab.cli("status").stdout)


def test_a_dark_trace_moves_traffic_off_a_router_and_undoing_it_brings_both_back(lab, tmp_path):
    def used():
        return sum(
            "Nashville" in path for by_server in lab.paths().values() for path in by_server.values()
        )

    (tmp_path / "dark.csv").write_text(samples.plain(72, datetime(2001, 4, 6), ghi=0, wind=0))
    lab.cli("replay", "seek", "04-06T12:00")
    before = lab.router("Nashville")["green_ratio"], used()
    assert (
        "1 router: Nashville"
        in lab.cli("feed", tmp_path / "dark.csv", "--router", "Nashville").stdout
    )
    assert lab.router("Nashville")["green_ratio"] == before[0] > 0.5
    lab.replay(seek=12)
    assert lab.router("Nashville")["green_ratio"] == 0
    assert used() < before[1]
    assert re.search(r"dark.csv +72 +72 +04-06T00:00 +Nashville", lab.cli("feed", "--list").stdout)
    lab.replay(seek=12 + 72)
    assert lab.router("Nashville")["green_ratio"] > 0

    (tmp_path / "binary").write_bytes(bytes(range(256)))
    assert (
        "is binary"
        in lab.cli(
            "feed", tmp_path / "dark.csv", tmp_path / "binary", "--router", "Tulsa", code=2
        ).stderr
    )
    lab.cli("feed", "--undo")
    lab.replay(seek=12)
    assert (lab.router("Nashville")["green_ratio"], used()) == before
    assert "nothing to undo" in lab.cli("feed", "--undo", code=2).stderr
    assert quiet(lab)["totals"]["failed_requests"] == 0


def test_alpha_speed_and_pause_change_while_running(lab):
    lab.cli("set", "routing.alpha=0.9")
    lab.replay(seek=8)
    world = world_of({"routing.alpha": 0.9})
    assert lab.api.get("/plan")["awake"] == world.network.named(
        np.flatnonzero(make_plan(situation_at(world, 8)).awake)
    )
    lab.cli("replay", "speed", "0.01")
    lab.cli("replay", "resume")
    eventually(lambda: lab.state()["replay"]["behind"])
    assert "slowed to" in lab.cli("status").stdout
    assert "paused" in lab.cli("replay", "pause").stdout
    assert quiet(lab)["totals"]["failed_requests"] == 0


def test_prometheus_has_the_metrics_and_every_panel_has_data(lab):
    run(need("promtool"), "check", "metrics", input=lab.api.fetch("/metrics").decode())
    brown_j = quiet(lab)["totals"]["brown_j"]
    expression = 'sum(sunward_router_energy_joules_total{source="brown"})'
    eventually(lambda: float(lab.query(expression)[0]["value"][1]) == pytest.approx(brown_j))
    assert all(
        lab.query(f"sunward_router_{name}") for name in ("power_watts", "green_ratio", "awake")
    )
    # A busy machine may have slowed the replay.
    passing = {"Problems": "None in this time"}
    assert lab.empty_panels("energy", "routing", "health") | passing == passing
    assert set(lab.empty_panels("serving").values()) == {
        "No pool of machines here",
        "No battery here",
    }


def test_every_answer_fits_the_openapi_description(lab):
    described = lab.api.get("/openapi.json")
    values = {"name": "Denver", "router": "Denver", "client": "Miami", "server": "Dallas"}
    for operation in (operation for operation in OPERATIONS if operation.method == "GET"):
        schema = described["paths"][f"/api/v1{operation.path}"]["get"]["responses"]["200"][
            "content"
        ]
        answer = lab.api.get(operation.path, **{name: values[name] for name in operation.query})
        validate(
            answer, schema["application/json"]["schema"] | {"components": described["components"]}
        )
    assert json.loads(lab.api.fetch("/healthz")) == {"status": "ok", "problems": []}


def test_a_top_ten_draws_ten_lines(lab):
    for _ in range(4):  # the ranking changes from one scrape to the next
        lab.replay(seek=lab.state()["hour"] + 9)
        time.sleep(2)
    tops = [query for query in panel_queries("energy", "routing") if "topk" in query]
    assert [len(lab.query(query, last_seconds=300)) for query in tops] == [10, 10]
