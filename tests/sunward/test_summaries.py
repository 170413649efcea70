"""How what the API returns shows itself at a prompt and in a notebook."""

import pickle
import re
from types import SimpleNamespace

import pytest

import sunward
from common.summary import MOST_NOTES, MOST_ROWS
from emulation.reports.document import Claim, Part
from emulation.results.saved import load_saved
from emulation.results.sweep import Point
from tests.support.tools import ROOT

SHORT = {"weather.hours": 2}
MARKUP = "<script>\x1b[2J"


@pytest.fixture(scope="module")
def result():
    return sunward.simulate("default", SHORT)


def pretty(subject, depth):
    """What IPython's printer is given, for something that is so deep in what a cell returns."""
    texts = []
    subject._repr_pretty_(SimpleNamespace(text=texts.append, stack=[0] * depth), False)
    return "".join(texts)


def sweep_of(result, values):
    points = [Point(values={"key": value}, result=result) for value in values]
    return sunward.Sweep(over={"key": values}, points=points, reused=0)


def test_a_result_is_a_short_table_in_every_form(result):
    text = repr(result)
    assert text == str(result) == pretty(result, 1)
    assert re.search(rf"\nBrown kWh +{result.brown_kwh:.1f}  brown_kwh\n", text)
    assert all(place in text for place in (".hourly", "to_frame"))
    assert len(text) < 1500
    assert f">{result.brown_energy_savings:.2%}</td>" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)) == result


def test_what_failed_comes_first_and_notes_are_bounded(result):
    notes = [f"Note {number} {'long ' * 500}" for number in range(50)]
    failed = result.model_copy(update={"failed_requests": 7, "notes": notes})
    text = repr(failed)
    assert text.splitlines()[2].split() == ["Failed", "requests", "7", "failed_requests"]
    assert f"Not shown: {51 - MOST_NOTES} more notes." in text
    assert "Note 49" in text
    assert len(text) < 6000
    assert "7 requests failed" in pretty(failed, 2)


def test_in_a_list_each_takes_one_line(result):
    assert re.fullmatch(r"<Result of 2 hours, .* kWh brown, .*% saved>", pretty(result, 2))
    assert re.fullmatch(r"\[<Hour 0, [^\n]{,60}>, <Hour 1, [^\n]{,60}>\]", repr(result.hourly))
    assert "Green kWh" in pretty(result.hourly[0], 1)
    assert repr(sweep_of(result, [4]).points).startswith("[<Point key = 4: ")


def test_a_long_sweep_is_cut_in_the_middle(result):
    text = repr(sweep_of(result, list(range(100))))
    firsts = [line.split()[0] for line in text.splitlines()[2 : MOST_ROWS + 3]]
    half = MOST_ROWS // 2
    assert firsts == [*map(str, range(half)), "...", *map(str, range(100 - half, 100))]
    assert f"Not shown: {100 - MOST_ROWS} more rows." in text


def test_a_comparison_has_a_row_for_each_step():
    found = sunward.compare("default", SHORT, bound=False, rows="blind")
    assert all(f"\n{step}" in repr(found) for step in found.steps)
    assert found._repr_html_().count("<tr>") == len(found.steps) + 1


def test_users_text_stays_text(result):
    check = sunward.check("default", SHORT)
    check.sites = {MARKUP: check.sites["Denver"]}
    subjects = [
        check,
        result.model_copy(update={"notes": [MARKUP]}),
        sweep_of(result, [MARKUP]),
        sweep_of(result, [MARKUP]).points[0],
        sunward.Comparison(steps={MARKUP: result}, bound=None),
        sunward.Scenario().replaced({"network.topology": MARKUP}),
        sunward.Report(MARKUP, [Part(MARKUP)]),
        sunward.Report("", [], [Claim(MARKUP, "1", "2", "equal", agrees=False)]),
    ]
    for subject in subjects:
        page = subject._repr_html_()
        assert "&lt;script&gt;\\x1b[2J" in page
        assert "<script" not in page
        assert "\x1b" not in page + repr(subject)


def test_a_scenario_shows_the_keys_that_differ_from_the_defaults():
    scenario = sunward.load_scenario(sunward.Scenario(), {"routing.alpha": 0.25})
    rows = [line.split() for line in repr(scenario).splitlines()[1:-1]]
    assert rows == [["Key", "Value"], ["routing.alpha", "0.25"]]


def test_a_plan_shows_its_fields_with_long_lists_cut():
    plan = sunward.plan_gct().model_copy(update={"videos": list(range(1000))})
    assert re.search(r"\nvideos +0, 1, 2, 3, 4, 5 and 994 more\n", repr(plan))


def test_what_earlier_releases_saved_shows_too():
    files = [
        path
        for path in (ROOT / "tests" / "release").glob("*/**/*.json")
        if path.stem in ("result", "sweep", "comparison")
    ]
    assert files
    for path in files:
        assert "Brown" in repr(load_saved(path)), path
