"""A testbed on the live supply of a real Prometheus."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import groupby

import pytest

from emulation.results.saved import load_result
from emulation.studies.saved_runs import load_runs
from tests.support.faults import answering, kill, next_epochs
from tests.support.lab import running
from tests.support.services import real_prometheus
from tests.support.tools import eventually

POOLS = ["Chicago", "Dallas"]
TOKEN = "a-token-that-must-not-be-kept"
CHANGES = {
    "readings": {"supply_w": "site_supply_watts", "past_days": 0, "stale_minutes": "none"},
    "network": {"servers": POOLS, "clients": ["Dallas", "Houston"]},
    "serving": {"policy": "follow", "machines": 30, "requests_per_machine_hour": 40},
    "weather.step_minutes": 5,
    "demand.requests_per_client_hour": 360,
    "caching.strategy": "none",
    "sleep.policy": "never",
}


@contextmanager
def metered(folder, watts):
    """The URL of a Prometheus that scrapes these watts by site, as they are at each moment."""

    class Exporter(BaseHTTPRequestHandler):
        def do_GET(self):
            lines = [f'site_supply_watts{{site="{site}"}} {w}\n' for site, w in dict(watts).items()]
            self.send_response(200)
            self.send_header("Content-Type", "text/plain; version=0.0.4")
            self.end_headers()
            self.wfile.write("".join(lines).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Exporter) as exporter:
        threading.Thread(target=exporter.serve_forever, args=[0.05], daemon=True).start()
        job = {
            "job_name": "meters",
            "scrape_interval": "100ms",
            "static_configs": [{"targets": [f"127.0.0.1:{exporter.server_port}"]}],
        }
        try:
            with real_prometheus(folder, config={"scrape_configs": [job]}) as url:
                yield url
        finally:
            exporter.shutdown()


def served_once_planned_on(lab, watts):
    """The requests that each pool really serves next, once the plan rests on these watts."""

    def served():
        return [pool["served"] for pool in lab.state()["pools"]]

    def supply_w():
        return {r["name"]: r["supply_w"] for r in lab.state()["routers"] if r["name"] in POOLS}

    def since():
        return [now - then for now, then in zip(served(), before, strict=True)]

    eventually(lambda: supply_w() == watts)
    next_epochs(lab, 1)
    before = served()
    eventually(lambda: sum(since()) >= 30)
    return since()


def test_requests_follow_the_meters_and_the_result_says_so(tmp_path):
    watts = {"Chicago": 0, "Dallas": 36_000}
    (tmp_path / "token").write_text(TOKEN)
    kept = tmp_path / "kept"
    with metered(tmp_path / "prometheus", watts) as url:
        flags = ["--prometheus", url, "--prometheus-token-file", tmp_path / "token"]
        with running(CHANGES, flags=[*flags, "--step-seconds", 0.4]) as lab:
            began = lab.state()["replay"]["began"]
            chicago, dallas = served_once_planned_on(lab, watts)
            assert dallas > 3 * chicago
            watts.update(Chicago=24_000, Dallas=0)
            chicago, dallas = served_once_planned_on(lab, watts)
            assert chicago > 3 * dallas

            del watts["Chicago"]
            kill(lab, "controller")
            assert eventually(lambda: answering(lab))["replay"]["began"] == began
            assert "Chicago" in eventually(lambda: lab.problems().get("reading_missing"))
            next_epochs(lab)
            lab.cli("down", "--results", kept)

    result = load_result(kept)
    # A step of five minutes has a twelfth of an hour's energy.
    booked_w = [round(step.supply_kwh * 12_000) for step in result.steps]
    assert [w for w, _ in groupby(booked_w)][-3:] == [36_000, 24_000, 0]
    assert result.live.readings == ["supply_w"]
    assert "The supply was live" in " ".join(result.notes)
    assert "a reading was missing" in " ".join(result.notes)
    runs, notes = load_runs([kept], simulate=pytest.fail)
    assert list(runs) == ["kept"]
    assert "no simulation would repeat it" in notes[0]
    files = [path for path in kept.rglob("*") if path.is_file()]
    assert not [path for path in files if TOKEN.encode() in path.read_bytes()]
    assert url not in (kept / "scenario.toml").read_text()
