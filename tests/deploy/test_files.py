import json
import re
from pathlib import Path

import yaml

from controller.daemon.problems import KINDS
from deploy.dashboards import FOLDER, dashboards
from docs.generate import pages
from tests.support.tools import ROOT, need, run

DEPLOY = ROOT / "deploy"
RULE_TESTS = Path(__file__).with_name("rules_test.yml")


def test_prometheus_takes_the_config_and_every_alert_has_a_unit_test():
    run(need("promtool"), "check", "config", DEPLOY / "prometheus" / "prometheus.yml")
    run(need("promtool"), "test", "rules", RULE_TESTS)
    alerts = re.findall(r"alert: (\w+)", (DEPLOY / "prometheus" / "rules.yml").read_text())
    cases = [
        case
        for test in yaml.safe_load(RULE_TESTS.read_text())["tests"]
        for case in test["alert_rule_test"]
    ]
    for fires in (True, False):
        assert {
            case["alertname"] for case in cases if bool(case.get("exp_alerts")) == fires
        } == set(alerts)


def test_the_dashboards_are_those_that_the_sdk_builds():
    assert {path.name: path.read_text() for path in FOLDER.iterdir()} == dashboards()


def test_grafanas_files_agree_with_each_other():
    service = yaml.safe_load((DEPLOY / "compose.yml").read_text())["services"]["grafana"]
    assert all((DEPLOY / volume.split(":")[0]).exists() for volume in service["volumes"])
    provisioned = "".join(
        path.read_text() for path in (DEPLOY / "grafana/provisioning").rglob("*.yml")
    )
    assert set(re.findall(r"\$\{(\w+)\}", provisioned)) <= service["environment"].keys()
    for board in map(json.loads, dashboards().values()):
        assert all(
            f"uid: {panel['datasource']['uid']}\n" in provisioned for panel in board["panels"]
        )


def test_generated_docs_are_current():
    for name, text in pages().items():
        assert (ROOT / "docs" / name).read_text() == text, "Run: python -m docs.generate"


def test_links_between_docs_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_no_figure_on_a_board_outlives_the_controller():
    panels = [panel for board in dashboards().values() for panel in json.loads(board)["panels"]]
    figures = [panel for panel in panels if panel["type"] == "stat"]
    assert all(target["instant"] for panel in figures for target in panel["targets"])
    assert 'up{job="sunward"}' in [panel["targets"][0]["expr"] for panel in figures]


def test_the_manual_explains_every_kind_of_problem():
    manual = (ROOT / "docs" / "monitoring.md").read_text()
    assert [kind for kind in KINDS if f"`{kind}`" not in manual] == []
