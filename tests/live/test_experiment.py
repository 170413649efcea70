"""Runs with an end, and their results."""

import csv
import gzip
import json
import signal
import subprocess
import sys

import pytest
from playwright.sync_api import expect

import sunward as api
from emulation.testbed.run_folder import RunFolder
from tests.support.browser import opened
from tests.support.lab import fresh_name, running
from tests.support.tools import ROOT, SUNWARD, eventually, run, sunward, sunward_json

SCENARIO = f"""
weather.start = "04-07T09:00"
sleep = {{policy = "consolidate", search_moves = 3000}}
replay.epoch_seconds = 0.2
demand.requests_per_client_hour = 40
events = [
    {{hour = 1, fault = "link Dallas Nashville down"}},
    {{hour = 2, feed = "{ROOT / "examples" / "dark-week.csv"}", routers = ["Denver", "Dallas"]}},
    {{hour = 3, fault = "link Dallas Nashville up", set.routing.alpha = 0.8}},
    {{hour = 4, fault = "agent Miami down"}},
]
"""
TINY = """
network = {topology = "map.csv", clients = ["a"], servers = ["c"]}
supply.capacity = 0
weather.hours = 2
replay.epoch_seconds = 0.1
"""


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    (tmp_path / "map.csv").write_text("from,to\na,b\nb,c\n")
    (tmp_path / "tiny.toml").write_text(TINY)
    monkeypatch.chdir(tmp_path)
    return "tiny.toml"


def test_after_faults_the_page_the_status_the_metrics_and_the_result_agree(tiny, tmp_path):
    (tmp_path / "traffic.csv").write_text("from,to,mbit_s\na,c,3\nb,c,1\n")
    events = 'events = [{hour = 1, fault = "router a down"}, {hour = 3, fault = "router a up"}]\n'
    (tmp_path / tiny).write_text(TINY + events)
    changes = {"traffic.file": "traffic.csv", "network.link_capacity_mbit_s": 10}
    with running(changes | {"replay.paused": True, "sleep.policy": "never"}, tiny) as lab:
        for _ in range(2):
            lab.replay(step=True)
        status, metrics = " ".join(lab.cli("status").stdout.split()), lab.metrics()
        with opened(lab) as page:
            told = "120 requests failed. 50.00% of the traffic had no path."
            expect(page.locator("#losses")).to_have_text(told)
            expect(page.locator("#headline")).to_contain_text("Links asleep0 / 2Links failed1")
        assert "1 pair of the matrix" in lab.problems()["partitioned"]
        peak = lab.state()["totals"]["measured_link_utilisation"]
        lab.cli("down", "--results", "kept")
    assert status.index("120 requests failed") < status.index("Brown energy saved 0.0%")
    assert "180 (120 failed)" in status
    assert "0 of 2 asleep, 1 failed" in status
    assert metrics["sunward_client_requests_total"] == {("ok",): 60, ("failed",): 120}
    assert metrics["sunward_unrouted_traffic_ratio"][()] == 0.5
    assert metrics["sunward_brown_energy_savings_ratio"][()] == 0
    kept = api.load_result("kept")
    assert (kept.requests, kept.failed_requests, kept.unrouted_traffic_share) == (180, 120, 0.5)
    assert (kept.energy_savings, kept.links_asleep) == (0, 0)
    assert kept.measured_link_utilisation == pytest.approx(peak, abs=0.01)


def test_five_hours_with_events_are_the_simulators(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "storm.toml").write_text(SCENARIO)
    command = (
        "up",
        "storm.toml",
        "--hours",
        5,
        "--results",
        "kept",
        "--name",
        name := fresh_name(),
    )
    live, kept = api.Result(**sunward_json(*command)), tmp_path / "kept"
    assert (live, RunFolder(name).path.exists()) == (api.load_result(kept), False)
    twin = api.simulate(kept / "scenario.toml", schedule="plans.csv")
    assert (kept / "schedule.csv").read_text() == (tmp_path / "plans.csv").read_text()
    for key in ("requests", "failed_requests", "brown_kwh", "mean_stretch", "mean_round_trip_ms"):
        by_hour = ([getattr(hour, key) for hour in run.hourly] for run in (live, twin))
        assert next(by_hour) == pytest.approx(next(by_hour)), key
    for key in ("hit_rate", "footprint_reduction", "brown_packet_reduction"):
        assert getattr(live, key) == pytest.approx(getattr(twin, key), abs=0.02), key
    assert (live.live.partial, sum(live.live.latencies)) == (False, live.requests)
    assert [note for note in live.notes if "silent agent" not in note] == []

    assert len((kept / "hourly.csv").read_text().splitlines()) == 6
    assert "Open vSwitch" in json.loads((kept / "versions.json").read_text())["ovs-vswitchd"]
    assert (kept / "logs" / "controller.log").exists()
    with gzip.open(kept / "metrics.csv.gz", "rt") as file:
        timed = "sunward_client_request_latency_seconds_count"
        counts = [float(row["value"]) for row in csv.DictReader(file) if row["metric"] == timed]
    assert (counts == sorted(counts), counts[-1]) == (True, live.requests)

    assert "is not empty" in sunward(*command, code=2).stderr
    (tmp_path / "twin.json").write_text(twin.model_dump_json())
    both = sunward_json("report", kept, "twin.json", "--report", "both.html")
    assert (list(both["runs"]), both["notes"]) == (["kept", "kept, simulated", "twin.json"], [])
    assert "The simulator gives" in (tmp_path / "both.html").read_text()


def test_ctrl_c_keeps_what_there_is_and_touches_no_other_file(tiny, tmp_path):
    (kept := tmp_path / "kept").mkdir()
    (kept / "mine.txt").write_text("mine")
    (kept / "result.json").write_text("old")
    folder = RunFolder(fresh_name())
    options = ["--hours=9999", "--results=kept", "--overwrite", f"--name={folder.name}"]
    with subprocess.Popen(
        [*SUNWARD, "up", tiny, *options], stderr=subprocess.PIPE, text=True
    ) as up:
        try:
            next(line for line in up.stderr if "is flowing" in line)
            eventually(folder.hours.exists)
        finally:
            up.send_signal(signal.SIGINT)
        assert ("partial" in up.stderr.read(), up.wait()) == (True, 1)
    result = api.load_result(kept)
    assert (result.live.partial, len(result.hourly)) == (True, result.hours)
    assert result.notes[0].startswith("Partial")
    assert ((kept / "mine.txt").read_text(), folder.path.exists()) == ("mine", False)


def test_a_sweep_runs_live_and_resumes(tiny):
    command = ("sweep", tiny, "--live", "--over", "caching.strategy=none")
    [point] = sunward_json(*command)["points"]
    assert (point["result"]["hit_rate"], point["result"]["live"]["partial"]) == (0, False)
    assert sunward_json(*command)["reused"] == 1


def test_the_example(tmp_path):
    said = run(sys.executable, ROOT / "examples" / "experiment.py", cwd=tmp_path).stdout
    assert ("200 OK" in said, "1260 requests, 0 failed" in said) == (True, True)
    result = api.load_result(tmp_path / "experiment")
    assert not result.live.partial
    for remark in ("the weather was not", "the settings were not", "a link, router or agent"):
        assert remark in " ".join(result.notes)


@pytest.mark.parametrize("flags", [[], ["--overwrite"]], ids=["plain", "overwrite"])
def test_down_keeps_the_results_though_their_folder_has_filled_since(tiny, tmp_path, flags):
    named, kept = ("--name", name := fresh_name()), tmp_path / "kept"
    sunward("up", tiny, "--detach", "--port=0", "--results", kept, *named)
    try:
        eventually(RunFolder(name).hours.exists)
        (kept / ".part-abcd1234").mkdir(parents=True)  # as a `down` that was killed leaves it
        (kept / "mine.txt").write_text("mine")
        if flags:
            (kept / "result.json").write_text("mine too")
            assert "add --overwrite" in sunward("down", *named, code=2).stderr
        sunward("down", *named, *flags)
        assert not RunFolder(name).path.exists()
    finally:
        sunward("down", *named, "--results", tmp_path / "spare", code=None)
    assert (api.load_result(kept).hours > 0, (kept / "mine.txt").read_text()) == (True, "mine")
    assert list(kept.glob(".part-*")) == []


def test_a_kept_scenario_still_has_the_keys_that_were_set_to_their_defaults(tiny):
    options = ("--set=sleep.max_stretch=1.1", "--hours=1", "--results=kept")
    sunward("up", tiny, *options, "--name", fresh_name())
    kept = api.load_scenario("kept/scenario.toml")
    assert (kept.is_set("sleep.max_stretch"), kept.is_set("sleep.max_extra_hops")) == (True, False)
