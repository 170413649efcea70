"""The bundled `cdn`, live: pools, batteries and requests that follow the weather."""

from datetime import UTC, datetime

import numpy as np
import pytest
from playwright.sync_api import expect

import sunward
from tests.support import samples
from tests.support.browser import opened
from tests.support.lab import panels, running
from tests.support.tools import eventually

CHANGES = {"replay": {"paused": True, "epoch_seconds": 0.5}}


def booked(lab):
    """The state, once the hour's requests are done and counted."""
    eventually(lambda: lab.api.get("/history")["hours"][-1]["booked"], 90)
    return lab.state()


def by_pool(state, key):
    return np.array([pool[key] for pool in state["pools"]])


def step(lab):
    lab.replay(step=True)
    return booked(lab)


@pytest.fixture(scope="module")
def lab():
    with running(CHANGES, "cdn") as lab:
        lab.day = [booked(lab), *(step(lab) for _ in range(23))]
        yield lab


def test_a_days_energy_is_the_simulators(lab):
    totals, result = lab.day[-1]["totals"], sunward.simulate("cdn", {"weather.hours": 24})
    assert (totals["requests"], totals["failed_requests"]) == (result.requests, 0)
    live_kwh = np.array([totals["brown_j"], totals["brown_j"] + totals["green_j"]]) / 3.6e6
    print("brown and all kWh:", live_kwh, result.brown_kwh, result.energy_kwh)
    assert live_kwh == pytest.approx([result.brown_kwh, result.energy_kwh], rel=0.01)
    assert totals["brown_j"] < totals["blind_brown_j"]
    assert max(state["max_round_trip_ms"] for state in lab.day) <= 30


def test_the_origins_own_counters_show_the_planned_shares_and_machines(lab):
    lab.set({"caching.strategy": "none"})
    before, after = step(lab), step(lab)
    served = by_pool(after, "served") - by_pool(before, "served")
    print("served and planned:", served, by_pool(after, "load"))
    assert served == pytest.approx(by_pool(after, "load"), abs=6)
    machines = lab.metrics()["sunward_pool_machines"]
    assert machines == {(pool["name"],): pool["machines"] for pool in after["pools"]}
    lab.set({"caching.strategy": "cachedbit"})


def test_a_panel_has_data_or_says_why_not(lab):
    assert lab.empty_panels("serving", "energy") == {}
    empty = lab.empty_panels("links")
    assert empty.keys() == {"Busiest link", "Links over the limit", "Utilisation"}
    assert all("no capacities" in reason for reason in empty.values())


def test_the_home_board_has_the_replays_hour_and_narrows_to_a_site(lab):
    queries = {
        panel["title"]: " or ".join(f"({target['expr']})" for target in panel["targets"])
        for panel in panels("serving")
    }

    def shown_time():
        [clock] = lab.query(queries["Run's date and hour"])
        return f"{datetime.fromtimestamp(float(clock['value'][1]) / 1000, UTC):%m-%dT%H:%M}"

    eventually(lambda: shown_time() == lab.state()["replay"]["time"])
    for site, pools in ((".*", 6), ("(Dallas|Denver)", 2), ("Seattle", 0)):
        assert len(lab.query(queries["Machines on, by site"], site=site)) == pools


def test_a_router_with_both_has_a_client_and_a_server(lab):
    addresses = [
        lab.cli("exec", "Dallas", *flag, "--", "ip", "-br", "address").stdout
        for flag in ([], ["--server"])
    ]
    assert [lab.addresses["Dallas"] in text for text in addresses] == [False, True]
    lab.on("Dallas", "ping", "-c1", "-w5", "Dallas")
    assert "content 7" in lab.on("Dallas", "curl", "-s", "http://Dallas/content/7")


def test_the_page_shows_pools_flows_and_the_story_on_a_laptop(lab):
    state = step(lab)
    with opened(lab, viewport={"width": 1366, "height": 700}) as page:
        expect(page.locator(".pool")).to_have_count(6)
        remote = [flow for flow in state["flows"] if flow["client"] != flow["server"]]
        expect(page.locator(".flow")).to_have_count(len(remote))
        expect(page.locator("#changes")).to_contain_text(state["changes"][0])
        expect(page.locator("#power-chart")).to_contain_text("weather-blind")
        page.select_option("#router", "Dallas")
        expect(page.locator("#router-detail")).to_contain_text("Battery")
        expect(page.locator("#server")).to_be_in_viewport(ratio=1)
        page.select_option('[data-key="serving.policy"]', "follow")
        expect(page.locator("#message")).to_contain_text("follow")
        message, charts = (
            page.locator(selector).bounding_box() for selector in ("#message", "#charts")
        )
        assert message["y"] + message["height"] <= charts["y"]
        # A banner, or a figure that wraps, takes room just as a lower window does.
        page.set_viewport_size({"width": 1366, "height": 600})
        expect(page.locator("#server")).to_be_in_viewport(ratio=1)


def test_a_dark_city_loses_its_load_by_the_next_epoch(lab, tmp_path):
    lab.replay(seek="04-07T11:00")
    pool = max(booked(lab)["pools"], key=lambda candidate: candidate["load"])
    (tmp_path / "dark.csv").write_text(samples.plain(96, datetime(2001, 4, 6), ghi=0, wind=0))
    lab.cli("feed", tmp_path / "dark.csv", "--router", pool["name"])
    after = step(lab)
    load = next(
        candidate["load"] for candidate in after["pools"] if candidate["name"] == pool["name"]
    )
    print("darkened:", pool, load)
    assert load < pool["load"] / 2
    lab.cli("feed", "--undo")


def test_losing_a_pools_router_moves_its_load_at_once(lab):
    state = step(lab)
    lost = max(state["pools"], key=lambda candidate: candidate["load"])["name"]
    client = next(
        flow["client"] for flow in state["flows"] if flow["server"] == lost != flow["client"]
    )
    lab.cli("fault", "router", lost, "down")
    eventually(lambda: lost not in {flow["server"] for flow in lab.state()["flows"]})
    assert lab.state()["hour"] == state["hour"]
    lab.on(client, "curl", "-sf", "-H", "Cache-Control: no-cache", f"http://{lost}/content/3")
    lab.cli("fault", "router", lost, "up")
    # Chance in the caches may have overfilled a pool in the last hour, which a pause makes last.
    eventually(lambda: lab.problems().keys() <= {"pool_overloaded"}, 60)
