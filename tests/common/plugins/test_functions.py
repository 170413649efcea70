"""Policies that are given as functions, as from a notebook's cell."""

import os
import subprocess
import sys
import threading
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pytest

import sunward
from common.plugins import functions
from common.plugins.functions import PluginFunction
from sunward.policy import LeastRecentlyUsed, default_placement
from tests.support.plugins import cell
from tests.support.tools import ROOT

SHORT = {"weather.hours": 2}
MINE = {"placement.policy": "mine"}
CELL = """
from __future__ import annotations
from dataclasses import dataclass, replace
from functools import cache
from sunward.policy import Situation, default_placement

PARTS = 2
SITES = {"Denver", "Dallas", "Seattle", "Miami"}

@dataclass
class Divider:
    parts: int = 1

@cache
def parts_of(more):
    return Divider(PARTS * more).parts if "Denver" in SITES else 0

def mine(situation: Situation, routes, *, more: int = 1):
    usual = default_placement(situation, routes)
    return replace(usual, chunks=usual.chunks // parts_of(more))
"""


def divided(situation, routes, *, parts: int):
    usual = default_placement(situation, routes)
    return replace(usual, chunks=usual.chunks // parts)


@dataclass
class Divided:
    parts: int

    @cached_property
    def policy(self):
        return partial(divided, parts=self.parts)

    def __call__(self, situation, routes):
        return self.policy(situation, routes)


@pytest.mark.parametrize(
    "plugins",
    [
        {"mine": partial(divided, parts=9999)},
        {"mine": lambda situation, routes: divided(situation, routes, parts=9999)},
        {"mine": Divided(9999)},
        cell(CELL.replace("PARTS = 2", "PARTS = 9999"))["mine"],
        (ROOT / "examples/greenest.py", cell(CELL.replace("PARTS = 2", "PARTS = 9999"))["mine"]),
    ],
)
def test_any_callable_runs_alone_and_in_a_sweep(plugins):
    alone = sunward.simulate("default", SHORT | MINE, hourly=False, plugins=plugins)
    swept = sunward.sweep("default", {"placement.policy": ["none", "mine"]}, SHORT, jobs=1)
    usual, mine = (point.result for point in swept.points)
    assert alone.model_dump(exclude={"inputs"}) == mine.model_dump(exclude={"inputs"})
    assert usual.hit_rate > mine.hit_rate == 0
    assert "the function mine" in alone.inputs.files


def test_a_class_is_named_as_in_a_file_and_a_study_leaves_the_callers_own_alone():
    class NewestOut(LeastRecentlyUsed):
        evicted = 0

        def evict(self):
            type(self).evicted += 1
            return self.order.popitem()[0]

    evict, over = NewestOut.evict, {"caching.eviction": ["lru", "NewestOut"]}
    lru, mine = sunward.sweep("default", over, SHORT, jobs=1, plugins=NewestOut).points
    assert lru.result.hit_rate != mine.result.hit_rate
    assert (NewestOut.evicted, NewestOut.evict) == (0, evict)


def follow(situation, reach): ...


def three(a, b, c): ...


@pytest.mark.parametrize(
    ("plugins", "told"),
    [
        (lambda situation: None, 'no name. Give names, as in plugins={"mine": function}'),
        (partial(divided, parts=2), "no name"),
        ([cell(CELL)["mine"], cell(CELL)["mine"]], "two functions named 'mine'"),
        (follow, "the function follow: has the name of a built-in policy. Rename it."),
        (three, r"has the shape of no policy.*def three\(situation, reach\) -> Serving"),
        ([3], "the type int. Give a list of functions, classes and files"),
        (Divided, r'is a class. Give an instance, as in plugins={"Divided": Divided\(\)}'),
        ({"a.b": divided}, "'a.b' is no name"),
        ({"mine": "mine.py"}, "the type str"),
    ],
)
def test_what_cannot_be_offered_is_refused_and_harms_no_later_run(plugins, told):
    with pytest.raises(sunward.InputError, match=told):
        sunward.load_scenario("cdn", plugins=plugins)
    assert sunward.load_scenario("cdn").serving.policy == "follow"


def test_changes_that_are_no_dict_are_refused():
    with pytest.raises(sunward.InputError, match="changes: should be a dict of keys"):
        sunward.sweep("default", {"routing.alpha": [0]}, "kept")


def test_a_function_as_a_keys_value_is_refused_with_the_fix():
    with pytest.raises(sunward.InputError, match=r"placement.policy.*plugins="):
        sunward.load_scenario("default", {"placement.policy": divided})


@pytest.mark.parametrize(
    ("held", "told"), [(threading.Lock(), "cannot pickle"), (np.zeros(1 << 18), "limit of 1 MiB")]
)
def test_one_that_cannot_be_copied_runs_alone_and_stops_only_its_own_study(held, told, monkeypatch):
    def mine(situation, routes):
        return default_placement(situation, routes) if held is not None else None

    monkeypatch.setattr(functions, "MOST_MIB", 1)
    assert sunward.simulate("default", SHORT | MINE, plugins=mine).requests > 0
    assert sunward.sweep("default", {"routing.alpha": [0]}, SHORT, jobs=1).points
    with pytest.raises(sunward.InputError, match=f"the function mine: cannot be copied.*{told}"):
        sunward.sweep("default", {"routing.alpha": [0]}, SHORT | MINE, jobs=1)


def test_another_version_of_python_is_refused_before_it_runs_the_code():
    elsewhere = replace(PluginFunction("mine", divided).copied(), python="3.9")
    with pytest.raises(sunward.InputError, match=r"is from Python 3\.9, and a worker has"):
        elsewhere.load()


def test_a_kept_run_is_made_again_after_an_edit_to_anything_that_the_function_reads(tmp_path):
    def reused(source):
        over, mine = {"placement.policy": ["none", "mine"]}, cell(source)["mine"]
        return sunward.sweep("default", over, SHORT, results=tmp_path, jobs=1, plugins=mine).reused

    assert reused(CELL) == 0
    assert reused("# Only this comment is new.\n" + CELL) == 2
    edits = {"PARTS = 2": "PARTS = 3", "PARTS * more": "PARTS + more", "int = 1)": "int = 2)"}
    edits |= {"parts: int = 1": "parts: int = 5", "chunks //": "chunks %", '"Miami"': '"Boston"'}
    assert [reused(CELL.replace(old, new)) for old, new in edits.items()] == [1] * len(edits)


def test_a_global_that_is_set_later_counts_in_a_simulation_and_in_a_study_alike(tmp_path):
    def both():
        over = {"routing.alpha": [0.3]}
        swept = sunward.sweep(scenario, over, results=tmp_path, jobs=1).points[0].result
        alone = sunward.simulate(scenario, {"routing.alpha": 0.3}, hourly=False)
        assert swept == alone
        return alone

    names = cell(CELL.replace("@cache", ""))
    scenario = sunward.load_scenario("default", SHORT | MINE, plugins=names["mine"])
    before = both()
    names["PARTS"] = 9999
    after = both()
    assert after.hit_rate < before.hit_rate
    assert after.inputs.code != before.inputs.code


def test_an_editable_package_counts_as_the_users_own_code(tmp_path, monkeypatch):
    def digest():
        sys.modules.pop("own_lab", None)
        return PluginFunction("mine", cell("from own_lab import mine")["mine"]).digest

    (record := tmp_path / "own_lab-1.dist-info").mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: own-lab\nVersion: 1\n")
    (record / "top_level.txt").write_text("own_lab")
    (record / "direct_url.json").write_text('{"url": "file:///", "dir_info": {"editable": true}}')
    (module := tmp_path / "own_lab.py").write_text("def mine(): return 1")
    monkeypatch.syspath_prepend(tmp_path)
    before = digest()
    module.write_text("def mine(): return 22")
    assert digest() != before
    del sys.modules["own_lab"]


def test_a_module_of_the_users_travels_as_it_is_in_memory(tmp_path, monkeypatch):
    (tmp_path / "own_sizes.py").write_text("PARTS = 2\ndef parts():\n    return PARTS")
    monkeypatch.syspath_prepend(tmp_path)
    names = cell("import own_sizes\ndef mine():\n    return own_sizes.parts()")
    names["own_sizes"].PARTS = 7
    copy = PluginFunction("mine", names["mine"]).copied()
    (tmp_path / "own_sizes.py").unlink()
    del sys.modules["own_sizes"]
    assert copy.load()["mine"]() == 7


def test_what_a_function_imports_as_it_runs_counts_as_its_code():
    names = cell("import numpy as np\ndef mine():\n    import own.sizes\n    return np.pi")
    assert {"numpy", "own"} <= set(PluginFunction("mine", names["mine"]).imports)


def test_a_new_kernel_finds_the_same_digest():
    source = CELL.replace("from sunward.policy import Situation, default_placement", "")
    said = "from common.plugins.functions import PluginFunction as P\nprint(P('m', mine).digest)"
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", "\n" * seed + source + said],
            env=os.environ | {"PYTHONHASHSEED": str(seed)},
            cwd=Path(functions.__file__).parents[2],
        )
        for seed in (1, 2)
    }
    assert [len(digest.strip()) for digest in digests] == [64]
