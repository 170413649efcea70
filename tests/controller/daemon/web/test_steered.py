"""What the API, the metrics, `sunward status` and the page say of a steered run."""

import asyncio
import re

import pytest
from playwright.sync_api import expect

from controller.daemon.steer import Outputs
from controller.daemon.web.api import OPERATIONS
from controller.planning.policies import check_policies
from controller.scenario.loader import load_scenario
from emulation.reports import live_state
from tests.support.browser import blank_page
from tests.support.daemon import TOKEN, feed
from tests.support.fake_services import SCENARIO, Services

OF_A_NETWORK = re.compile(
    r"[Rr]outer|[Ll]inks?\b|[Cc]ach|[Hh]it|[Aa]wake|[Aa]sleep|[Rr]eplay|Station"
)

NO_LAND = {"arcs": [], "objects": {"countries": {"type": "GeometryCollection", "geometries": []}}}


def metered(steers=True):
    services = Services({"readings.draw_w": "draw"})
    services.prometheus.set("draw", "Berlin", 400, always=True)
    services.outputs = services.outputs if steers else Outputs()
    return services


async def get(client, path, /, **query):
    return await (await client.get(f"/api/v1{path}", params=query)).json()


async def test_every_route_answers_or_gives_a_reason():
    values = {"name": "Oslo", "router": "Oslo", "client": "Madrid", "server": "Oslo"}
    async with metered().steered() as run, run.client() as client:
        answers = {
            each.path: await get(client, each.path, **{name: values[name] for name in each.query})
            for each in OPERATIONS
            if each.method == "GET"
        }
        fed = await feed(
            client, b"time,power_w\n2027-06-01T10:00Z,5\n2027-06-01T11:00Z,6\n", router="Oslo"
        )
        changed = await client.patch("/api/v1/settings", json={"routing.alpha": 0.5})
        assert (changed.status, "has no effect" in await changed.text()) == (400, True)
    assert (fed[0], "read from Prometheus" in fed[1]["error"]) == (400, True)
    assert [path for path, answer in answers.items() if "error" in answer] == ["/flows"]
    assert "this run has none" in answers["/flows"]["error"]
    assert answers["/traces"] == {"traces": []}
    assert answers["/router"]["reason"].startswith("Its pool serves")
    assert {key.split(".")[0] for key in answers["/settings"]["settings"]} == {
        "serving",
        "planning",
    }
    assert answers["/network"]["policies"] == {
        "serving.policy": ["random", "nearest", "even", "follow"]
    }


async def test_there_is_no_series_of_what_does_not_exist():
    services = metered(steers=False)
    async with services.steered() as run, run.client() as client:
        await run.wind(1)
        metrics = await (await client.get("/metrics")).text()
    lines = [
        line for line in metrics.splitlines() if not line.startswith(("#", "sunward_problems"))
    ]
    unreal = "link|switch|agent|cache|flow_mods|router_(power|awake)|failed|client_request|routing"
    assert [line for line in lines if re.search(unreal, line)] == []
    assert 'sunward_pool_machines{router="Oslo"} 2.0' in lines
    assert sum(line.startswith("sunward_client_share_ratio") for line in lines) == 3


@pytest.mark.parametrize("steers", [True, False])
async def test_status_says_whether_it_steers(steers):
    services = metered(steers)
    async with services.steered() as run, run.client() as client:
        await run.wind(1)
        services.haproxy.mark("Oslo", "down")
        await run.wind(0.4)
        state = await get(client, "/state")
    facts, pools = dict(live_state.figures(state)), live_state.pools_table(state)
    assert not OF_A_NETWORK.search(str([facts, pools, live_state.routers_table(state)]))
    assert "(live, " in facts["Time"]
    assert facts["Mode"].startswith("steering" if steers else "advice")
    assert facts["Against weather-blind"].endswith("(an estimate)") != steers
    assert ("Metered energy" in facts) == steers
    assert pools.headings[2:-1] == (["Planned", "Ordered", "Ready"] if steers else ["Advised"])
    assert pools.rows[2][0] == ("Oslo (out)" if steers else "Oslo")
    assert any(change.endswith("its pool is out.") for change in state["changes"]) == steers


async def test_only_a_client_with_no_pool_is_cut_off(tmp_path):
    rows = ["Berlin,Madrid,30", "Madrid,Oslo,40", "Oslo,Berlin,20"]
    (tmp_path / "trips.csv").write_text("\n".join(["client,server,round_trip_ms", *rows]))
    sites = "".join(f"sites.{name}.machines = 4\n" for name in ("Berlin", "Madrid", "Oslo"))
    rest = SCENARIO.read_text().partition("[weather]")
    network = 'network = {topology = "none", round_trips = "trips.csv"}\n'
    (tmp_path / "s.toml").write_text(network + sites + "".join(rest[1:]))
    services = Services(scenario=load_scenario(tmp_path / "s.toml", {}, check_policies))
    services.outputs = Outputs()
    async with services.steered() as run:
        assert not run.snapshot().current.plan.paths.joined.all()
        assert run.problems() == {}
        assert len(set(run.world.positions)) == 3


def texts_of_pages(*urls):
    """Each page's visible text, with Berlin selected, and how many pools it marks as out."""
    found, errors = [], []
    with blank_page() as page:
        page.on("pageerror", lambda error: errors.append(str(error)))
        # The countries' outlines are slow to draw, and no text depends on them.
        page.route("**/countries-50m.json", lambda route: route.fulfill(json=NO_LAND))
        for url in urls:
            page.goto(f"{url}#token={TOKEN}")
            page.select_option("#router", "Berlin")
            expect(page.locator("#router-detail")).to_contain_text("Its pool")
            found.append((page.inner_text("body"), page.locator("#map .out").count()))
    assert errors == []
    return found


@pytest.mark.slow
async def test_the_page_tells_steering_from_advice_and_offers_only_what_can_be_done():
    services = metered()
    async with (
        services.steered() as run,
        metered(steers=False).steered() as advice,
        run.client() as first,
        advice.client() as second,
    ):
        services.haproxy.mark("Oslo", "down")
        await run.wind(1)
        urls = (client.make_url("/") for client in (first, second))
        (steered, out), (advised, none_out) = await asyncio.to_thread(texts_of_pages, *urls)
    assert (out, none_out) == (1, 0)
    of_steering = ("Live: steering", "Machines ordered", "Machines ready", "Model's error")
    of_advice = ("Live: advice only", "An estimated", "Machines advised")
    for text, shown in ((steered, of_steering), (advised, of_advice)):
        assert tuple(words for words in of_steering + of_advice if words in text) == shown
        assert not OF_A_NETWORK.search(text)
        assert not re.search("Pause|Step|Seconds per hour|drop weather|Alpha|NaN|undefined", text)
