"""Policies from a file, with no package."""

import pytest

import sunward
from tests.support.tools import ROOT, sunward_json
from tests.support.tools import sunward as command

SHORT = {"weather.hours": 3}
HALVES = """
from dataclasses import replace
from sunward.policy import default_placement

def small_caches(situation, routes, *, parts: int = 2):
    usual = default_placement(situation, routes)
    return replace(usual, chunks=usual.chunks // parts)

def _hidden(situation, routes): ...
"""
MINE = {"placement.policy": "small-caches"}


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "mine.py").write_text(HALVES)
    return path


def test_its_public_functions_are_policies_with_keys(file):
    usual = sunward.simulate("default", SHORT)
    whole, none = (
        sunward.simulate("default", SHORT | MINE | {"plugins.small-caches.parts": n}, plugins=file)
        for n in (1, 9999)
    )
    assert (whole.hit_rate, none.hit_rate) == (usual.hit_rate, 0)
    assert str(file) in none.inputs.files
    for name in ("-hidden", "default-placement"):
        with pytest.raises(sunward.InputError, match="is not known"):
            sunward.load_scenario("default", {"placement.policy": name})


def test_a_file_from_notepad_loads(file):
    file.write_bytes(HALVES.replace("\n", "\r\n").encode("utf-8-sig"))
    assert sunward.load_scenario("default", MINE, plugins=file).placement.policy == "small-caches"


@pytest.mark.parametrize(
    ("source", "key", "told"),
    [
        ("def mine(situation): ...", "serving.policy", r"def mine\(situation, reach\) -> Serving"),
        ("def mine(situation, routes): ...", "serving.policy", r"mine\(situation, reach\)"),
        ("def mine(a, b): ...", "sleep.policy", r"def mine\(situation\) -> Routes"),
        ("def mine(a, b): ...", "routing.policy", r"mine\(network, graph, green_ratio, alpha\)"),
        ("def mine(visit): ...", "caching.strategy", r"class mine\(Strategy\)"),
        ("x = 1\ndef mine(:", "sleep.policy", "line 2.*not valid Python"),
        ("import absent_module", "sleep.policy", "does not load.*absent_module"),
        ("raise SystemExit", "sleep.policy", "does not load"),
        ("LIMIT = 3", "sleep.policy", "defines no public function"),
    ],
)
def test_a_wrong_file_is_refused_with_the_fix(file, source, key, told):
    file.write_text(source)
    with pytest.raises(sunward.InputError, match=told) as refusal:
        sunward.load_scenario("default", {key: "mine"}, plugins=file)
    assert "mine.py" in str(refusal.value)


def test_no_name_is_taken_over_in_silence(file, tmp_path):
    (other := tmp_path / "other.py").write_text(HALVES)
    with pytest.raises(sunward.InputError, match="offers 'small-caches', and so does"):
        sunward.load_scenario(plugins=[file, other])
    other.write_text("def follow(situation, reach): ...")
    with pytest.raises(sunward.InputError, match="'follow' is built in"):
        sunward.load_scenario("cdn", plugins=other)


@pytest.mark.slow
def test_a_file_of_which_nothing_is_chosen_gets_a_note(file):
    said = command("simulate", "--plugin", file, "--set=weather.hours=1").stderr
    assert "Add --set placement.policy=small-caches" in " ".join(said.split())


@pytest.mark.slow
@pytest.mark.parametrize("words", [["check"], ["route", "Seattle", "Atlanta"], ["wiring"]])
def test_the_other_commands_take_it(words, tmp_path):
    (scenario := tmp_path / "s.toml").write_text(
        'serving.policy = "greenest"\nnetwork = {clients = ["Seattle"], servers = ["Atlanta"]}'
    )
    words = [words[0], scenario, *words[1:]]
    assert "is not known" in " ".join(command(*words, code=2).stderr.split())
    assert "Seattle" in command(*words, "--plugin", ROOT / "examples" / "greenest.py").stdout


@pytest.mark.slow
def test_a_sweep_runs_again_only_what_an_edit_touches(file, tmp_path):
    def swept():
        over = ("--over", "placement.policy=none,small-caches", "--set", "weather.hours=2")
        found = sunward_json("sweep", *over, "--plugin", file, "--jobs=1", cwd=tmp_path)
        return found["reused"], found["points"][1]["result"]["hit_rate"]

    _, half = swept()
    assert swept() == (2, half)
    file.write_text("import beside\n" + HALVES.replace("// parts", "// beside.PARTS"))
    (tmp_path / "beside.py").write_text("PARTS = 9999")
    assert swept() == (1, 0)
    (tmp_path / "beside.py").write_text("PARTS = 2")
    assert swept() == (1, half)
