"""What a release stored opens with all its contents."""

import gzip
import json
import os
import platform
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import sunward
from controller.backends.sdn.counters import Counters
from controller.backends.sdn.openflow.layout import default_wiring, read_wiring
from controller.daemon.state.controls import Controls
from controller.daemon.state.feeds import Feeds
from controller.daemon.state.last_plan import dump_plan, load_plan
from controller.daemon.state.store import Store
from controller.inputs.build import build_world
from controller.scenario.live_keys import live_settings
from tests.release import FOLDER, RELEASES, assert_holds
from tests.release.record import WITH_BATTERIES
from tests.support.tools import sunward_json

# Figures that have moved. That cdn powered more machines than its pools had, and searched longer.
# That scenario.toml chose its first hour's machines as if its caches would never hit.
CORRECTED = json.loads((FOLDER / "corrected.json").read_text())


@pytest.fixture(params=RELEASES)
def release(request):
    return FOLDER / request.param


def kept(release, name):
    return json.loads((release / name).read_text())


def as_kept(release, model):
    return json.loads(model.model_dump_json().replace(f"{release}/", ""))


def assert_same_figures(release, now, then):
    then.pop("inputs", None)  # the code and the libraries that made it
    assert_holds(as_kept(release, now), then)


def correct(figures, moved):
    for key, value in moved.items():
        place = int(key) if isinstance(figures, list) else key
        figures[place] = correct(figures[place], value) if isinstance(value, dict) else value
    return figures


def test_a_scenario_keeps_every_key_and_its_figures(release):
    result = sunward.simulate(release / "scenario.toml", bound=True)
    moved = CORRECTED.get(f"{release.name}/scenario.toml", {})
    assert_same_figures(release, result, correct(kept(release, "result.json"), moved))


@pytest.mark.slow
def test_the_bundled_scenarios_keep_their_figures(release):
    for name, result in kept(release, "bundled.json").items():
        if moved := CORRECTED.get(f"{release.name}/{name}"):
            correct(result, moved)
            del result["scenario"]["sleep"]["search_moves"]
        assert_same_figures(release, sunward.simulate(name, hourly=False), result)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it names an x86 processor")
@pytest.mark.parametrize("processor", ["Nehalem", "Sandybridge"])
def test_the_figures_do_not_depend_on_the_processor(processor):
    code = "import sunward; print(sunward.simulate('cdn').brown_kwh)"
    env = os.environ | {"OPENBLAS_CORETYPE": processor}
    printed = subprocess.check_output([sys.executable, "-c", code], env=env)
    assert float(printed) == pytest.approx(CORRECTED["447228b/cdn"]["brown_kwh"], rel=1e-9)


def test_a_planners_settings_give_the_same_plan(release):
    assert_holds(sunward_json("plan", "gct", release / "gct.toml"), kept(release, "gct.json"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", [sunward.Result, sunward.Comparison, sunward.Sweep])
def test_results_open_and_make_a_report(release, kind, tmp_path):
    name = f"{kind.__name__.lower()}.json"
    opened = kind.model_validate_json((release / name).read_text())
    assert_holds(as_kept(release, opened), kept(release, name))
    sunward.write_report(opened, tmp_path / "report.html")
    assert "topozoo/Abilene" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("run", sorted(FOLDER.glob("*/run")), ids=lambda run: run.parent.name)
def test_a_saved_live_run_opens_and_its_scenario_runs_again(run, monkeypatch):
    monkeypatch.chdir(run)  # its paths were made relative
    saved = kept(run, "result.json")
    assert_holds(json.loads(sunward.load_result(run).model_dump_json()), saved)
    again = sunward.simulate("scenario.toml", {"weather.hours": 1, "demand.warmup_hours": 0})
    assert again.brown_kwh == pytest.approx(saved["hourly"][0]["brown_kwh"], rel=0.01)
    assert list(sunward_json("report", run, cwd=run)["runs"]) == ["run", "run, simulated"]


def test_a_wiring_opens_and_is_still_the_default(release):
    network = build_world(sunward.load_scenario(release / "scenario.toml")).network
    for wiring in read_wiring(release / "wiring.json", network), default_wiring(network):
        assert_holds(as_kept(release, wiring), kept(release, "wiring.json"))


def test_a_controllers_state_opens(release, tmp_path):
    path = tmp_path / "state.sqlite"
    path.write_bytes(gzip.decompress((release / "state.sqlite.gz").read_bytes()))
    with closing(sqlite3.connect(path)) as database:
        rows = {key: json.loads(text) for key, text in database.execute("SELECT * FROM state")}
    answers = kept(release, "answers.json")
    world = build_world(sunward.load_scenario(release / "scenario.toml", WITH_BATTERIES))
    with closing(Store(path, world.network.names)) as store:
        counters, controls = Counters(world, store), Controls(world.scenario, store)
        feeds, plan = Feeds(world, store), load_plan(store, world.network)

    state, clock = answers["state"], controls.clock
    assert_holds(live_settings(controls.scenario), state["settings"])
    assert controls.scenario.routing.alpha != world.scenario.routing.alpha
    assert (clock.hour, clock.paused, clock.epoch_seconds) == (state["hour"], True, 0.25)
    assert_holds(counters.ledger.dump(), rows["ledger"])
    assert counters.ledger.stored_j.sum() == state["totals"]["stored_j"] > 0
    all_on_j = rows["ledger"].get("baseline_j", world.full_draw_w.sum() * 4 * 3600)
    assert counters.ledger.totals.baseline_j == pytest.approx(all_on_j)
    played = state["totals"].get("played_requests", state["totals"]["requests"])
    assert counters.total("client", "ok") == played > 0
    assert_holds(
        [record.model_dump() for record in counters.hours.history], answers["history"]["hours"]
    )
    assert_holds([trace.model_dump() for trace in feeds.traces()], answers["traces"]["traces"])
    denver, hour = world.network.find("Denver"), world.scenario.hour_of_year(state["hour"])
    assert feeds.climate.supply_w(hour)[denver] == pytest.approx(
        state["routers"][denver]["supply_w"]
    )
    assert feeds.climate.supply_w(hour)[denver] != world.climate.supply_w(hour)[denver]
    assert list(map(world.network.named, plan.paths)) == [
        path for by_server in answers["plan"]["paths"].values() for path in by_server.values()
    ]
    assert_holds(json.loads(json.dumps(dump_plan(world.network, plan))), rows["plan"])
