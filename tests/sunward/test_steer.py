"""The commands on live meters, as far as they go with no Prometheus."""

import json

import pytest

from tests.support.fake_services import SCENARIO, Services
from tests.support.tools import sunward

# Nothing listens on this port.
PROMETHEUS = ("--prometheus", "http://127.0.0.1:1")
QUERIES = ("--set", "readings.supply_w=a", "--set", "readings.requests_per_s=b")


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (("steer", SCENARIO), "--prometheus: is needed"),
        (("steer", "cdn", *PROMETHEUS), "readings.supply_w: is needed"),
        (("steer", "default", *PROMETHEUS, *QUERIES), "nothing to steer"),
        (("steer", SCENARIO, *PROMETHEUS, "--set", "serving.policy=home"), "gives no shares"),
        (("steer", SCENARIO, *PROMETHEUS, "--step-seconds", "301"), "can only shorten"),
        (("steer", SCENARIO, "--hand-back"), "needs the --haproxy and --on-plan"),
        (("check", SCENARIO, "--set", "readings.supply_w=rate(a[$__rate_interval])"), "Grafana"),
        (("readings", "get", SCENARIO, "past", *PROMETHEUS, "--since", "2027-01-02"), "its zone"),
        (("readings", "get", SCENARIO, SCENARIO.parent, *PROMETHEUS), "the scenario itself"),
    ],
)
def test_bad_input_is_refused_with_its_fix(tmp_path, arguments, told):
    assert told in " ".join(sunward(*arguments, code=2, cwd=tmp_path).stderr.split())


def test_a_prometheus_that_is_not_there_fails_and_writes_nothing(tmp_path):
    for command in (("check", SCENARIO), ("readings", "get", SCENARIO, "past")):
        assert "cannot be reached" in sunward(*command, *PROMETHEUS, code=1, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_a_simulation_says_that_it_does_not_read_the_readings():
    done = sunward("simulate", SCENARIO, "--set", "weather.hours=1")
    assert "[readings] counts only with --prometheus" in done.stderr


async def test_control_is_handed_back_though_the_state_is_of_other_sites(tmp_path):
    async with Services().steered(tmp_path / "steering.sqlite") as run:
        await run.wind(1)
    rome = "sites.Rome={latitude = 42, longitude = 12, machines = 7}"
    flags = "--set", rome, "--state-dir", tmp_path, "--on-plan", "cat > plan.json"
    done = sunward("steer", SCENARIO, "--hand-back", *flags, cwd=tmp_path)
    assert "handed back all the same" in " ".join(done.stderr.split())
    machines = json.loads((tmp_path / "plan.json").read_text())["machines"]
    assert machines == {"Berlin": 4, "Madrid": 4, "Oslo": 4, "Rome": 7}
