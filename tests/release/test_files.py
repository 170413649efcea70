"""What a release stored opens with all its contents."""

import gzip
import json
import math
import os
import platform
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import cache

import pytest

import sunward
from common.minutes import WHOLE_HOUR
from controller.backends.sdn.openflow.layout import default_wiring, read_wiring
from controller.daemon.state.progress import Progress
from controller.daemon.state.store import Store
from controller.daemon.web import views
from controller.inputs.build import build_world
from controller.scenario.live_keys import live_settings
from tests.release import FOLDER, RELEASES, assert_holds
from tests.release.record import WITH_BATTERIES
from tests.support.daemon import sdn_engine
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


@cache
def simulated(name):
    """Each release is held against the same run of today's code."""
    return sunward.simulate(name, hourly=False)


@pytest.mark.slow
def test_the_bundled_scenarios_keep_their_figures(release):
    for name, result in kept(release, "bundled.json").items():
        if moved := CORRECTED.get(f"{release.name}/{name}"):
            correct(result, moved)
            del result["scenario"]["sleep"]["search_moves"]
        assert_same_figures(release, simulated(name), result)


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


def test_a_controllers_state_opens_and_shows_what_it_showed(release, tmp_path):
    answers = kept(release, "answers.json")
    state = answers["state"]
    world = build_world(sunward.load_scenario(release / "scenario.toml", WITH_BATTERIES))
    path = unpacked(release / "state.sqlite.gz", tmp_path)
    for _ in ("as it is upgraded", "and once more"):
        with closing(Store(path, world)) as store:
            engine = sdn_engine(world, store)
        snapshot, feeds, plan = engine.snapshot(), engine.feeds, engine.loop.state.plan

        assert_holds(live_settings(snapshot.settings), state["settings"])
        assert snapshot.settings.routing.alpha != world.scenario.routing.alpha
        replay = snapshot.replay
        assert (replay.hour, replay.paused, replay.epoch_seconds) == (state["hour"], True, 0.25)
        # A sample's hits are now scaled up to whole requests, as they always were in a result.
        hit_rate = pytest.approx(state["totals"]["hit_rate"], abs=0.5 / state["totals"]["requests"])
        totals = views.totals_view(snapshot).model_dump()
        assert_holds(totals, state["totals"] | {"hit_rate": hit_rate})
        assert min(state["totals"][key] for key in ("stored_j", "requests", "hit_rate")) > 0
        history = [record.model_dump() for record in snapshot.history]
        assert_holds(history, answers["history"]["hours"])
        assert_holds([trace.model_dump() for trace in feeds.traces()], answers["traces"]["traces"])
        denver, hour = world.network.find("Denver"), world.scenario.hour_of_year(state["hour"])
        supply_w = feeds.climate.supply_w(hour)[denver]
        assert supply_w == pytest.approx(state["routers"][denver]["supply_w"])
        assert supply_w != world.climate.supply_w(hour)[denver]
        assert list(map(world.network.named, plan.paths)) == [
            path for by_server in answers["plan"]["paths"].values() for path in by_server.values()
        ]


def test_a_controllers_state_keeps_its_whole_ledger_and_plan(release, tmp_path):
    path = unpacked(release / "state.sqlite.gz", tmp_path)
    old = rows_of(path)
    world = build_world(sunward.load_scenario(release / "scenario.toml", WITH_BATTERIES))
    with closing(Store(path, world)) as store:
        store.save(progress=Progress.resumed(store, world))
    loop = rows_of(path)["progress"]["loop"]

    for account, ledger in [(loop["account"], old["ledger"])] + [
        (loop["blind_accounts"][name], each) for name, each in old.get("blind_ledgers", {}).items()
    ]:
        flat = dict(account["totals"], served=ledger.get("served"), failed=ledger.get("failed"))
        for end in ("opening", "closing"):
            flat |= {end: account[end][:3], f"{end}_pools": account[end][3:5]}
        assert_holds(flat, ledger)
    all_on_j = old["ledger"].get("baseline_j", world.full_draw_w.sum() * 4 * 3600)
    assert loop["account"]["totals"]["baseline_j"] == pytest.approx(all_on_j)

    plan = loop["plan"]
    flat = plan | plan["routes"] | plan["serving"] | plan["placement"]
    flat["switched_at"] = [None if math.isinf(hour) else hour for hour in plan["switched_at"]]
    pools = plan["pools"]
    flat["pools"] = pools and [[*pools["load"].values()][:2], pools["machines"]]
    assert_holds(flat, {key: old["plan"][key] for key in old["plan"].keys() - {"network", "paths"}})


@pytest.mark.parametrize("name", ["447228b", "b1f4fe7", "b1f4fe7-sampled"])
async def test_an_hour_that_a_release_left_open_is_booked_as_that_release_booked_it(name, tmp_path):
    """Each file has the state in mid-hour, and what that release then made of the hour."""
    then = json.loads(gzip.decompress((FOLDER / f"open-hour-{name}.json.gz").read_bytes()))
    with closing(sqlite3.connect(tmp_path / "state")) as database:
        database.executescript(then["sql"])
    world = build_world(sunward.load_scenario("cdn", then["changes"]))
    with closing(Store(tmp_path / "state", world)) as store:
        engine = sdn_engine(world, store)
        before = views.totals_view(engine.snapshot())
        outcome = await engine.loop.finish()
        engine.backend.meter.begin_epoch(engine.backend.counters.agents, WHOLE_HOUR)
    snapshot, expected = engine.snapshot(), engine.backend.meter.expected_application

    assert (before.epochs, before.requests) == (2, then["requests_before"])
    assert snapshot.figures.requests == then["requests"]
    assert outcome.scored.entry.load.by_server.tolist() == pytest.approx(then["load"])
    assert snapshot.books.energy.brown_j.sum() == pytest.approx(then["brown_j"])
    assert snapshot.books.blind_brown_j["weather-blind"] == pytest.approx(then["blind_brown_j"])
    assert (expected and expected.requests.tolist()) == then["expected_requests"]


def unpacked(packed, folder):
    (folder / "state.sqlite").write_bytes(gzip.decompress(packed.read_bytes()))
    return folder / "state.sqlite"


def rows_of(path):
    with closing(sqlite3.connect(path)) as database:
        return {key: json.loads(text) for key, text in database.execute("SELECT * FROM state")}
