"""Each run of a study has its plug-in to itself, wherever it is made."""

import sys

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


def test_a_file_that_is_given_again_is_run_again(tmp_path):
    (file := tmp_path / "mine.py").write_text(LEAKY)
    first, second = (sunward.simulate("default", SHORT | CHOSEN, plugins=file) for _ in range(2))
    assert first == second


def test_a_study_puts_the_callers_modules_back(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_counts.py").write_text("calls = []")
    (file := tmp_path / "mine.py").write_text(BESIDE)
    sunward.load_scenario(plugins=file)
    before = sys.modules["own_counts"]
    sunward.sweep("default", EQUAL_RUNS, SHORT | CHOSEN, jobs=1)
    assert sys.modules.pop("own_counts") is before
    assert before.calls == []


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
