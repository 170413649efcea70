"""What a reader of a report sees first, and the small things that would put them off."""

import re

import pytest

import sunward
from emulation.reports.charts import percent
from emulation.reports.document import MapChart
from emulation.reports.runs import run_report
from tests.support.browser import PHONE, blank_page, cut_off

CAPACITIES = {"network.link_capacity_mbit_s": 1000, "weather.hours": 2}


@pytest.mark.parametrize(
    ("scenario", "changes", "about", "opens_with_maps"),
    [
        ("cdn", CAPACITIES, "6 pools of machines", False),
        ("default", CAPACITIES, "requests for content", False),
        ("isp", {"weather.hours": 1, "sleep.policy": "never"}, "a traffic matrix", False),
        ("isp", {"weather.hours": 1, "sleep.search_moves": 0}, "a traffic matrix", True),
    ],
)
def test_a_report_opens_with_its_subject(scenario, changes, about, opens_with_maps):
    report = run_report(sunward.simulate(scenario, changes))
    first = report.parts[0]
    assert about in first.text[0]
    assert any(isinstance(chart, MapChart) for chart in first.charts) == opens_with_maps
    assert any(isinstance(chart, MapChart) for chart in report.charts)


@pytest.mark.slow
def test_one_hour_is_singular_and_no_backtick_shows(tmp_path):
    sunward.write_report(sunward.simulate("cdn", {"weather.hours": 1}), tmp_path / "run.html")
    page = (tmp_path / "run.html").read_text()
    assert ">1 hour<" in page
    assert re.findall(r"`|(?<![\d.,])1 (?:hours|links|routers|hops|pools)", page) == []


def test_a_scale_tells_its_steps_apart():
    assert [percent(n * 2.5e-8) for n in range(3)] == ["0%", "0.0000025%", "0.000005%"]
    assert [percent(share) for share in (0.1 + 0.2, -1e-18, -0.125, 10)] == [
        "30%",
        "0%",
        "-12.5%",
        "1000%",
    ]


@pytest.mark.slow
def test_no_table_of_a_report_is_cut_off_on_a_phone(tmp_path):
    sunward.write_report(sunward.simulate("cdn", {"weather.hours": 2}), tmp_path / "run.html")
    with blank_page(viewport=PHONE) as page:
        page.goto((tmp_path / "run.html").as_uri())
        assert page.locator(".wide td").count() > 50
        assert cut_off(page) == []
