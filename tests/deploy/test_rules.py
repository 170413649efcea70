import re
from pathlib import Path

import yaml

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
