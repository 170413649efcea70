import json
import re
from collections import defaultdict

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from controller.daemon.steer import Outputs
from controller.daemon.web.metrics import GROUPS
from deploy.dashboards import FOLDER, dashboards
from deploy.panels import Colour
from tests.support.fake_services import Services
from tests.support.tools import ROOT, need, run

DEPLOY = ROOT / "deploy"
BOARDS = {name: json.loads(text) for name, text in dashboards().items()}
PANELS = [panel for board in BOARDS.values() for panel in board["panels"]]
FIGURES = [panel for panel in PANELS if panel["type"] == "stat"]
# colors.background.primary of the two themes in @grafana/data 11.6.0.
BACKGROUNDS = "#181b1f", "#ffffff"


def luminance(colour):
    """By WCAG 2."""
    parts = [part / 255 for part in bytes.fromhex(colour[1:])]
    linear = [
        part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in parts
    ]
    return sum(weight * part for weight, part in zip((0.2126, 0.7152, 0.0722), linear, strict=True))


def contrast(*colours):
    darker, lighter = sorted(map(luminance, colours))
    return (lighter + 0.05) / (darker + 0.05)


def series_colours():
    """By legend. One that is not fixed is left to a palette."""
    found = defaultdict(set)
    for panel in PANELS:
        fixed = {
            override["matcher"]["options"]: override["properties"][0]["value"]["fixedColor"]
            for override in panel["fieldConfig"]["overrides"]
        }
        for target in panel["targets"] if panel["type"] == "timeseries" else ():
            palette = panel["fieldConfig"]["defaults"]["color"]["mode"]
            found[target["legendFormat"]].add(fixed.get(target["refId"], palette))
    return found


def colour_at(title, value):
    panel = next(panel for panel in FIGURES if panel["title"] == title)
    assert panel["fieldConfig"]["defaults"]["color"]["mode"] == "thresholds"
    steps = panel["fieldConfig"]["defaults"]["thresholds"]["steps"]
    return [step["color"] for step in steps if step["value"] is None or step["value"] <= value][-1]


def test_the_files_are_those_that_the_sdk_builds():
    assert {path.name: path.read_text() for path in FOLDER.iterdir()} == dashboards()


def test_grafanas_files_agree_with_each_other():
    service = yaml.safe_load((DEPLOY / "compose.yml").read_text())["services"]["grafana"]
    assert all((DEPLOY / volume.split(":")[0]).exists() for volume in service["volumes"])
    provisioned = "".join(
        path.read_text() for path in (DEPLOY / "grafana/provisioning").rglob("*.yml")
    )
    assert set(re.findall(r"\$\{(\w+)\}", provisioned)) <= service["environment"].keys()
    assert all(f"uid: {panel['datasource']['uid']}\n" in provisioned for panel in PANELS)
    home = service["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"].rpartition("/")[2]
    assert "best weather-blind plan" in json.dumps(BOARDS[home])


def test_every_colour_shows_on_both_themes():
    assert contrast("#1c2430", BACKGROUNDS[0]) == pytest.approx(1.1, abs=0.05)
    colours = set(re.findall("#[0-9a-f]{6}", json.dumps(BOARDS)))
    assert colours >= {colour.value for colour in Colour}
    assert [c for c in colours if min(contrast(c, behind) for behind in BACKGROUNDS) < 3] == []


def test_a_colour_means_the_same_on_every_board():
    found = series_colours()
    by_site = found.pop("{{router}}")
    assert [name for name, colours in found.items() if len(colours) > 1] == []
    # Grafana leaves out of this palette what has under 3 to 1 on the theme.
    assert {colour for colour in by_site if colour[0] != "#"} == {"palette-classic-by-name"}
    assert len(by_site) == 7
    assert by_site.isdisjoint(colour.value for colour in Colour)
    assert found["failed"] == {Colour.TROUBLE.value} != found["ok"]
    [(sun_red, _, sun_blue), (wind_red, _, wind_blue)] = (
        bytes.fromhex(found[name].pop()[1:]) for name in ("sun", "wind")
    )
    assert (sun_red > sun_blue, wind_red > wind_blue) == (True, False)


@pytest.mark.parametrize(
    ("title", "fine", "trouble"),
    [
        ("Failed requests", 0, 1),
        ("Problems", 0, 1),
        ("Links over the limit", 0, 1),
        ("Busiest link", 0.3, 1.25),
        ("Agents silent", 0, 2),
        ("Controller answers", 1, 0),
        ("Saved vs. blind", 0.4, -0.01),
    ],
)
def test_trouble_turns_red(title, fine, trouble):
    assert (colour_at(title, fine), colour_at(title, trouble)) == ("text", Colour.TROUBLE.value)


@pytest.mark.parametrize("name", BOARDS)
def test_a_board_links_to_all_others_and_has_a_site_to_pick(name):
    [link], [site] = BOARDS[name]["links"], BOARDS[name]["templating"]["list"]
    assert all(set(link["tags"]) <= set(board["tags"]) for board in BOARDS.values())
    assert (link["type"], link["includeVars"], link["keepTime"]) == ("dashboards", True, True)
    assert (site["name"], site["allValue"], site["current"]["value"]) == ("site", ".*", "$__all")
    rows = defaultdict(int)
    for panel in BOARDS[name]["panels"]:
        rows[panel["gridPos"]["y"]] += panel["gridPos"]["w"]
    assert set(rows.values()) == {24}


def test_queries_name_only_metrics_and_labels_that_exist():
    labels = {metric.name: metric.labels for group in GROUPS.values() for metric in group}
    queries = " ".join(target["expr"] for panel in PANELS for target in panel["targets"])
    asked = re.findall(r"(?<!:)(sunward_\w+?)(?:_bucket)?\b(?:\{([^}]*)\})?", queries)
    assert len(asked) > 50
    for name, selector in asked:
        assert set(re.findall(r"(\w+)=", selector)) <= set(labels[name]), name


def test_no_figure_outlives_the_controller():
    assert all(target["instant"] for panel in FIGURES for target in panel["targets"])
    assert 'up{job="sunward"}' in [panel["targets"][0]["expr"] for panel in FIGURES]


def check_queries(folder, metrics, expected):
    """Have promtool evaluate queries on one scrape. `expected` has each one's labels and value."""
    series = [
        {"series": series_name(sample.name, sample.labels), "values": f"{sample.value:f}x3"}
        for family in text_string_to_metric_families(metrics)
        for sample in family.samples
    ]
    cases = [
        {
            "expr": query.replace("$site", ".*").replace("$__range", "5m"),
            "eval_time": "2m",
            "exp_samples": [{"labels": labels, "value": value}],
        }
        for query, (labels, value) in expected.items()
    ]
    tests = [{"interval": "1m", "input_series": series, "promql_expr_test": cases}]
    rules = [str(DEPLOY / "prometheus" / "rules.yml")]
    (folder / "test.yml").write_text(yaml.safe_dump({"rule_files": rules, "tests": tests}))
    run(need("promtool"), "test", "rules", folder / "test.yml")


def series_name(name, labels):
    pairs = ",".join(f"{key}={json.dumps(value)}" for key, value in labels.items())
    return f'{name}{{instance="a",{pairs}}}'


@pytest.mark.parametrize("steers", [True, False])
async def test_a_steered_run_fills_its_boards_and_advice_is_called_an_estimate(tmp_path, steers):
    services = Services({"readings.draw_w": "draw", "sites.Oslo.battery_kwh": 1})
    services.prometheus.set("draw", "Oslo", 400, always=True)
    services.outputs = services.outputs if steers else Outputs()
    async with services.steered() as steered, steered.client() as client:
        await steered.wind(1)
        metrics = await (await client.get("/metrics")).text()
    absent = {"Not seen in steering", "No routers here"}
    absent |= set() if steers else {"No draw is metered", "Ready machines are not read"}
    lacking = {"routers", "caches"} | (set() if steers else {"ready"})
    expected = {}
    for name in ("serving", "energy", "steering"):
        for panel in BOARDS[f"{name}.json"]["panels"]:
            by_legend = defaultdict(list)
            for target in panel["targets"]:
                by_legend[target.get("legendFormat")].append(f"({target['expr']})")
            for legend, queries in by_legend.items():
                query = " or ".join(queries)
                empty = legend in lacking or panel["fieldConfig"]["defaults"]["noValue"] in absent
                expected[f"count({query}) > bool 0 or vector(0)"] = "{}", int(not empty)
            if panel["title"] in ("Saved vs. blind", "Brown saved vs. all on"):
                basis = "so far" if steers else "an estimate"
                expected[f"count by (basis) ({query})"] = f'{{basis="{basis}"}}', 1
            if panel["title"] == "Steers":
                expected[f"sum({query})"] = "{}", int(steers)
    assert len(expected) > 40
    check_queries(tmp_path, metrics, expected)
