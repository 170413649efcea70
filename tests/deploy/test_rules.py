import re
from pathlib import Path

import yaml

from controller.daemon.problems import KINDS
from tests.support.tools import ROOT, need, run

DEPLOY = ROOT / "deploy"
RULE_TESTS = sorted(Path(__file__).parent.glob("rules_*test.yml"))


def test_prometheus_takes_the_config_and_every_alert_has_a_unit_test():
    run(need("promtool"), "check", "config", DEPLOY / "prometheus" / "prometheus.yml")
    run(need("promtool"), "test", "rules", *RULE_TESTS)
    alerts = re.findall(r"alert: (\w+)", (DEPLOY / "prometheus" / "rules.yml").read_text())
    cases = [
        case
        for file in RULE_TESTS
        for test in yaml.safe_load(file.read_text())["tests"]
        for case in test["alert_rule_test"]
    ]
    for fires in (True, False):
        assert {
            case["alertname"] for case in cases if bool(case.get("exp_alerts")) == fires
        } == set(alerts)


def test_the_rules_and_the_manual_know_the_kinds_of_problem():
    rules = (DEPLOY / "prometheus" / "rules.yml").read_text()
    named = "|".join(re.findall(r'kind[=!]~"(.*)"', rules)).split("|")
    assert set(named) <= set(KINDS)
    manual = (ROOT / "docs" / "monitoring.md").read_text()
    alerts = re.findall(r"alert: (\w+)", rules)
    assert [name for name in (*KINDS, *alerts) if f"`{name}`" not in manual] == []
