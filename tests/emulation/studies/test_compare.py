import hashlib

import numpy as np
import pytest

import sunward
from common.linear_program import Program
from controller.planning.sleep import never
from emulation.reports.verdict import verdict
from emulation.simulator.run import run
from sunward.policy import Serving
from tests.support.networks import world_of
from tests.support.plugins import plugged
from tests.support.reports import page_of
from tests.support.tools import sunward as command
from tests.support.tools import sunward_json


def test_the_policy_that_was_set_has_a_row():
    with plugged("sleep.policy", never.choose) as changes:
        comparison = sunward.compare("default", changes | {"weather.hours": 2}, bound=False)
    assert comparison.yours == list(comparison.steps)[-1] == "repgbr with mine"
    assert comparison.steps[comparison.yours].routers_awake == 26


@pytest.mark.slow
def test_the_table_says_why_repgbr_saves_less_than_shortest_paths():
    table = " ".join(command("compare", "--no-bound").stdout.split())
    assert "rePGBR with sleep (as set)" in table
    assert "(39.5% against 43.5%)" in table
    assert "19.6 routers awake against 18.0" in table
    assert sunward.compare("default", {"routing.alpha": 0}, bound=False).notes == []


@pytest.mark.slow
def test_what_the_weather_adds_is_held_against_the_best_blind_plan(tmp_path):
    comparison = sunward.compare("cdn", {"weather.hours": 30, "sleep.search_moves": 500})
    yours, gain = comparison.steps[comparison.yours], comparison.weather_adds
    blind = [
        result for name, result in comparison.steps.items() if name.startswith("weather-blind")
    ]
    assert len(blind) == 4
    assert gain.brown_saved == pytest.approx(
        1 - yours.brown_kwh / min(result.brown_kwh for result in blind)
    )
    assert min(gain.brown_saved, gain.points, gain.more_round_trip_ms) > 0
    assert comparison.bound.brown_kwh <= min(
        result.brown_kwh for result in comparison.steps.values()
    )
    page = page_of(comparison, tmp_path)
    assert page.index("than its rival") < page.index("<img") < page.index("<table")


def test_a_blind_plan_is_the_same_under_any_weather():
    changes = {"weather.hours": 6, "sleep.search_moves": 500, "placement.policy": "green"}
    changes["planning.weather"] = "none"
    calm, usual = (
        run(world_of(changes | {"supply.capacity": capacity}, "cdn")) for capacity in (0.1, 2)
    )
    assert calm.brown_kwh > usual.brown_kwh
    assert (calm.energy_kwh, calm.hit_rate) == pytest.approx((usual.energy_kwh, usual.hit_rate))


def test_a_plug_in_that_needs_some_supply_does_not_stop_the_comparison():
    def by_share(situation):
        return never.choose(situation) if 1 / float(situation.supply_w.sum()) else None

    with plugged("sleep.policy", by_share) as changes:
        comparison = sunward.compare("default", changes | {"weather.hours": 2}, bound=False)
    assert "ZeroDivisionError" in comparison.notes[0]


def test_a_report_records_its_files(tmp_path):
    (tmp_path / "co2.csv").write_bytes(b"g_per_kwh\n100\n")
    result = sunward.simulate("default", {"carbon.file": str(tmp_path / "co2.csv")}, hourly=False)
    assert hashlib.sha256(b"g_per_kwh\n100\n").hexdigest() in page_of(result, tmp_path)


def test_a_serving_plug_in_has_its_own_row_beside_follow_and_is_in_no_baseline():
    def first_server(situation, reach):
        return Serving(reach.within * np.arange(6, 0, -1) ** 9)

    with plugged("serving.policy", first_server) as changes:
        comparison = sunward.compare("cdn", changes | {"weather.hours": 2}, bound=False)
    policies = {name: run.scenario["serving"]["policy"] for name, run in comparison.steps.items()}
    assert policies.pop(comparison.yours) == "mine"
    assert comparison.yours == "repgbr with consolidate and mine"
    assert policies.pop("repgbr with consolidate and follow") == "follow"
    assert policies.pop("weather-blind, mean supply") == "follow"
    assert policies.pop("weather-blind, timetable") == "follow"
    assert "it would with the built-in `follow` in place of `mine`: " in str(verdict(comparison))
    assert set(policies.values()) == {"nearest", "even"}


def test_all_on_saves_nothing_against_all_on_though_the_sites_are_unequal(tmp_path):
    starter = sunward_json("new", tmp_path / "mine")["scenario"]
    changes = {"sleep.policy": "never", "weather.hours": 24}
    comparison = sunward.compare(starter, changes, bound=False)
    all_on = comparison.steps["all on"]
    assert (all_on.brown_energy_savings, all_on.energy_savings) == pytest.approx((0, 0), abs=1e-9)
    assert comparison.yours != "all on"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"jobs": 1, "bound": False}, []),
        ({"repeat": 2, "jobs": 1, "bound": False}, []),
        ({"jobs": 1}, ["No bound is solved with --jobs or --dask."]),
        ({"repeat": 2, "jobs": 1}, ["No bound is solved with --windows or --repeat."]),
    ],
)
def test_a_note_on_the_bound_names_the_option_that_rules_it_out(options, said):
    notes = sunward.compare("default", {"weather.hours": 1}, **options).notes
    assert [note for note in notes if "bound" in note] == said


def test_a_bound_that_fails_leaves_the_comparison_with_a_note(monkeypatch):
    def fail(*arguments, **options):
        raise sunward.SunwardError("The program has no solution. Loosen a limit.")

    monkeypatch.setattr(Program, "solve", fail)
    comparison = sunward.compare("default", {"weather.hours": 2})
    assert (comparison.bound, len(comparison.steps) > 3) == (None, True)
    note = "There is no bound, and the other figures stand. The program has no solution."
    assert note in comparison.notes
