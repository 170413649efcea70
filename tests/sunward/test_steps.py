"""Steps of minutes on the command line."""

import csv
import json

import pytest

from tests.support.tools import sets, sunward, sunward_json

THIRDS = sets({"weather.hours": 1, "weather.step_minutes": 20})
TIMES = ["04-06T00:00", "04-06T00:20", "04-06T00:40"]


@pytest.mark.slow
def test_steps_come_as_a_table_as_json_and_as_csv():
    steps = sunward_json("simulate", *THIRDS, "--steps")["steps"]
    rows = csv.DictReader(sunward("simulate", *THIRDS, "--steps", "--csv").stdout.splitlines())
    assert [step["time"] for step in steps] == TIMES
    assert list(rows) == [{key: str(value) for key, value in step.items()} for step in steps]
    lines = sunward("simulate", *THIRDS, "--steps").stdout.splitlines()
    assert [line.split()[1] for line in lines[:4]] == ["Time", *TIMES]
    assert lines[-1].split() == ["Minutes", "between", "plans", "20"]


@pytest.mark.parametrize("other", ["--hourly", "--by-site"])
def test_a_csv_holds_one_table(other):
    said = sunward("simulate", "--csv", "--steps", other, code=2).stderr
    assert all(words in said for words in ("--steps", other, "Give one"))


@pytest.mark.slow
def test_a_report_keeps_the_steps_and_the_json_does_not(tmp_path):
    done = sunward("simulate", *THIRDS, "--json", "--bound", "--report", tmp_path / "run.html")
    assert json.loads(done.stdout)["steps"] == []
    assert "Power, in steps of 20 minutes" in (tmp_path / "run.html").read_text()
    assert (done.stderr.count("No bound"), done.stderr.count("not charted")) == (1, 0)


def test_check_shows_a_step_that_is_no_hour():
    changes = sets({"weather.step_minutes": 5, "planning.interval_minutes": 15})
    said = " ".join(sunward("check", *changes).stdout.split())
    assert "A step of the accounts lasts 5 minutes, and a plan 15 minutes." in said
    found = sunward_json("check", *changes)
    assert (found["step_minutes"], found["interval_minutes"]) == (5, 15)
