import sunward
from controller.planning.sleep import never
from tests.support.plugins import plugged
from tests.support.tools import sunward as command


def test_the_policy_that_was_set_has_a_row():
    with plugged("sleep.policy", never.choose) as changes:
        comparison = sunward.compare("default", changes | {"weather.hours": 2}, bound=False)
    assert comparison.yours == list(comparison.steps)[-1] == "repgbr with mine"
    assert comparison.steps[comparison.yours].routers_awake == 26


def test_the_table_says_why_repgbr_saves_less_than_shortest_paths():
    table = " ".join(command("compare", "--no-bound").stdout.split())
    assert "rePGBR with sleep (as set)" in table
    assert "(39.5% against 43.5%)" in table
    assert "19.6 routers awake against 18.0" in table
    assert sunward.compare("default", {"routing.alpha": 0}, bound=False).notes == []
