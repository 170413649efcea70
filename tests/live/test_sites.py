import csv

import pytest
from playwright.sync_api import expect

import sunward as api
from tests.support.browser import opened
from tests.support.lab import running
from tests.support.tools import eventually, sunward_json

HOURS = 4


def test_the_starter_runs_live_and_page_status_and_result_agree(tmp_path):
    scenario, kept = sunward_json("new", tmp_path / "mine")["scenario"], tmp_path / "kept"
    changes = {"weather.start": "04-06T15:00", "weather.hours": HOURS}
    replay = {"replay.hours": HOURS, "replay.epoch_seconds": 1}
    with running(changes | replay, scenario) as lab:
        eventually(lambda: lab.state()["replay"]["last_hour_done"], 90)
        totals, metrics, status = lab.state()["totals"], lab.metrics(), lab.cli("status").stdout
        with opened(lab) as page:
            expect(page.locator("#finding")).to_contain_text(f"({totals['best_rival']})")
            expect(page.locator("#headline")).to_contain_text(
                f"0 of {totals['requests'] / 1e6:.0f}M"
            )
            expect(page.locator("#headline")).to_contain_text(f"Machine starts{totals['starts']}")
            areas = page.locator(".pool .room").evaluate_all(
                "all => all.map(room => room.getAttribute('width') ** 2)"
            )
            assert [100 * area / max(areas) for area in areas] == pytest.approx([100, 40, 10])
            page.select_option('[data-key="planning.weather"]', "mean")
            eventually(lambda: lab.api.get("/settings")["settings"]["planning.weather"] == "mean")
        lab.cli("down", "--results", kept)
    live, simulated = api.load_result(kept), api.simulate(scenario, changes)
    for key in ("energy_kwh", "brown_kwh", "green_kwh"):
        assert getattr(live, key) == pytest.approx(getattr(simulated, key), rel=0.01)
    assert totals["brown_j"] / 3.6e6 == pytest.approx(live.brown_kwh)
    assert totals["requests"] == live.requests == simulated.requests > 10**8
    assert metrics["sunward_requests_total"] == {("ok",): live.requests, ("failed",): 0}
    assert totals["played_requests"] == metrics["sunward_client_requests_total"]["ok",] < 3000
    assert totals["over_capacity_share"] == live.over_capacity_share
    assert metrics["sunward_machine_starts_total"][()] == totals["starts"] > 0
    assert totals["starts_per_machine_day"] == pytest.approx(live.starts_per_machine_day)
    assert metrics["sunward_blind_plan_best"][totals["best_rival"],] == 1
    assert metrics["sunward_pool_size_machines"]["Denver",] == 40
    assert f"{live.requests:,} (0 failed)" in status
    assert f"than the best ({totals['best_rival']})" in status
    with (kept / "sites.csv").open() as file:
        brown_kwh = {row["site"]: float(row["brown_kwh"]) for row in csv.DictReader(file)}
    wanted = {name: site.brown_kwh for name, site in simulated.sites.items()}
    assert brown_kwh == pytest.approx(wanted, rel=0.01)
