"""Each run of a study has its plug-in to itself, wherever it is made."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import LocalCluster

import sunward
from tests.support.learners import forgetful, taking_turns
from tests.support.plugins import cell, install

SHORT = {"weather.hours": 3}
# These runs are the same but for a key that has no effect on them.
EQUAL_RUNS = {"replay.epoch_seconds": [1, 2]}
LEAKY = """
from dataclasses import replace
from sunward.policy import default_placement
calls = []
def leaky(situation, routes):
    calls.append(1)
    usual = default_placement(situation, routes)
    return replace(usual, chunks=usual.chunks * (len(calls) <= 3))
"""
BESIDE = LEAKY.replace("calls = []", "from own_counts import calls")
CHOSEN = {"placement.policy": "leaky"}


@pytest.fixture(params=["file", "file with a module", "function", "package"])
def leaky(request, tmp_path, monkeypatch):
    """A policy that stops caching after three calls in all, in the form that `plugins=` takes."""
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_counts.py").write_text("calls = []")
    (file := tmp_path / "mine.py").write_text(BESIDE if "module" in request.param else LEAKY)
    if request.param == "package":
        install(tmp_path, BESIDE, placement=["leaky"])
    yield {"function": cell(LEAKY)["leaky"], "package": ()}.get(request.param, file)
    for name in ("own_counts", "own_policies"):
        sys.modules.pop(name, None)


def test_globals_do_not_leak_between_the_runs_of_a_sweep_or_a_comparison(leaky):
    usual = sunward.simulate("default", SHORT).hit_rate
    swept = sunward.sweep("default", EQUAL_RUNS, SHORT | CHOSEN, jobs=1, plugins=leaky)
    assert [point.result.hit_rate for point in swept.points] == [usual, usual]
    compared = sunward.compare("default", SHORT | CHOSEN, bound=False)
    assert compared.steps[compared.yours].hit_rate == usual
    assert sunward.simulate("default", SHORT | CHOSEN).hit_rate == usual


def test_outside_a_study_a_file_keeps_its_globals_until_it_is_edited(tmp_path):
    def hit_rate():
        return sunward.simulate("default", SHORT | CHOSEN, plugins=file).hit_rate

    (file := tmp_path / "mine.py").write_text(LEAKY)
    first, second = hit_rate(), hit_rate()
    file.write_text(LEAKY + "\n")
    assert hit_rate() == first > second


@pytest.mark.parametrize("leaky", ["file with a module"], indirect=True)
def test_each_run_begins_with_what_the_script_has_set_in_a_module_and_says_so(leaky, tmp_path):
    def swept():
        kept = tmp_path / "kept"
        return sunward.sweep("default", EQUAL_RUNS, SHORT | CHOSEN, results=kept, jobs=1)

    sunward.load_scenario(plugins=leaky)
    module = sys.modules["own_counts"]
    untouched = swept().points[0].result
    module.calls.append(1)
    first, second = (point.result for point in swept().points)
    assert first.hit_rate == second.hit_rate < untouched.hit_rate
    assert first.notes[:-1] == untouched.notes
    assert first.notes[-1].startswith("The run began with own_counts.calls as in memory")
    assert sys.modules["own_counts"] is module
    assert module.calls == [1]


@pytest.mark.parametrize("leaky", ["file with a module"], indirect=True)
def test_runs_in_threads_do_not_share_a_module_that_a_policy_imports_as_it_runs(leaky):
    def hit_rate(_):
        return sunward.sweep(scenario, {"routing.alpha": [0]}, jobs=1).points[0].result.hit_rate

    late = "    time.sleep(0.02)\n    from own_counts import calls\n    calls.append(1)"
    leaky.write_text("import time" + LEAKY.replace("    calls.append(1)", late))
    scenario = sunward.load_scenario("default", SHORT | CHOSEN, plugins=leaky)
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(hit_rate, range(3))) == [hit_rate(None)] * 3


def test_a_plugin_that_only_an_event_chooses_is_loaded_and_its_edits_count(tmp_path):
    def swept(source):
        changes = SHORT | {"events": [{"hour": 1, "set": CHOSEN}]}
        policy = cell(source)["leaky"]
        return sunward.sweep(
            "default", EQUAL_RUNS, changes, results=tmp_path, jobs=1, plugins=policy
        )

    first, again, edited = swept(LEAKY), swept(LEAKY), swept(LEAKY.replace("<= 3", "<= 0"))
    assert (again.reused, edited.reused) == (2, 0)
    assert edited.points[0].result.hit_rate < first.points[0].result.hit_rate


@pytest.mark.slow
def test_a_policy_with_memory_gives_the_same_alone_on_one_worker_on_two_and_on_dask(tmp_path):
    (file := tmp_path / "mine.py").write_text(LEAKY)
    changes = SHORT | CHOSEN | {"serving.policy": "taking-turns"}
    alone = sunward.simulate("default", changes, hourly=False, plugins=[taking_turns, file])
    file.unlink()  # No worker needs it.
    over = {"plugins.taking-turns.weight": [4, 1, 4]}
    here = sunward.sweep("default", over, changes, jobs=1)
    assert sunward.sweep("default", over, changes, jobs=2) == here
    with LocalCluster(
        n_workers=1, threads_per_worker=3, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert sunward.sweep("default", over, changes, dask=cluster.scheduler_address) == here

    first, other, last = (point.result.model_dump(exclude={"scenario"}) for point in here.points)
    assert first == last == alone.model_dump(exclude={"scenario"}) != other
    blank = sunward.simulate("default", SHORT | {"serving.policy": "forgetful"}, plugins=forgetful)
    assert blank.mean_round_trip_ms != alone.mean_round_trip_ms
