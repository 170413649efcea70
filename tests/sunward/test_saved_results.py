"""A saved result is input like any other: it may be damaged, and its text stays text."""

import json

import pytest

import sunward as api
from tests.support.tools import sunward

ESCAPE = "\x1b]0;title\x07\x9b2J"
SHORT = api.load_scenario("default", {"weather.hours": 1})


def report(tmp_path, saved, *options, code=0):
    (tmp_path / "saved.json").write_text(json.dumps(saved))
    return sunward("report", "saved.json", *options, cwd=tmp_path, code=code)


def as_saved(model):
    return json.loads(model.model_dump_json())


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"scenario": {"x": 1}}, "scenario: 'x' should be a table of keys"),
        ({"scenario": {"events": 3}}, "scenario: events should be a list of tables"),
        ({"hours": 0}, "hours: Input should be greater than 0"),
    ],
)
def test_a_damaged_result_gets_an_error_that_names_the_place(tmp_path, damage, cause):
    said = report(tmp_path, as_saved(api.simulate(SHORT)) | damage, code=2).stderr
    assert f"saved.json: is not a result that this Sunward reads ({cause})" in said


def test_so_does_a_damaged_study(tmp_path):
    sweep = as_saved(api.sweep(SHORT, {"routing.alpha": [0, 1]}, jobs=1))
    assert "one for each mix" in report(tmp_path, sweep | {"points": []}, code=2).stderr
    comparison = as_saved(api.compare(SHORT, bound=False)) | {"yours": "gone"}
    assert "it names 'gone'" in report(tmp_path, comparison, code=2).stderr
    comparison["steps"]["gone"] = comparison["steps"]["all on"]
    assert "each of its other steps" in report(tmp_path, comparison, code=2).stderr


def test_control_characters_in_a_note_or_a_name_never_reach_the_terminal(tmp_path):
    comparison = as_saved(api.compare(SHORT, bound=False))
    comparison["notes"].append(f"note {ESCAPE}")
    renamed = json.dumps(comparison).replace('"all on"', json.dumps(f"step {ESCAPE}"))
    done = report(tmp_path, json.loads(renamed))
    printed = done.stdout + done.stderr
    assert not set(printed) & set("\x1b\x07\x9b")
    assert (r"note \x1b]0;title\x07\x9b2J" in printed, r"step \x1b" in printed) == (True, True)


def test_nor_in_an_error_or_a_csv_table(tmp_path):
    (tmp_path / "map.csv").write_text("from,to\na\x1b[2J,b\n")
    hosts = 'network = {topology = "map.csv", clients = 1, servers = ["b"]}'
    (tmp_path / "s.toml").write_text(f"{hosts}\nsupply.capacity = 0\nweather.hours = 1\n")
    for words in (["simulate", "s.toml", "--by-site", "--csv"], ["check", f"no{ESCAPE}.toml"]):
        done = sunward(*words, cwd=tmp_path, code=None)
        printed = done.stdout + done.stderr
        assert ("\x1b" in printed, r"\x1b" in printed) == (False, True)
