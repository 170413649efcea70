"""What a comparison says in words."""

import pytest

from controller.planning.blind_scenarios import blind_scenarios
from emulation.reports.verdict import BLIND_IN_WORDS, verdict
from tests.support.made_up import AS_SET, EVEN, TIMETABLE, compared
from tests.support.networks import world_of

BUDGET, RISK = "serving.mean_round_trip_ms", "serving.overload_risk"
FAIR = {"planning.present": "forecast"}
COST = FAIR | {"planning.objective": "cost"}
WINS = {"brown_kwh": 80}


def said(figures, changes=FAIR, **options):
    return " ".join(verdict(compared(figures, changes, **options)))


def test_a_fair_win_takes_two_paragraphs():
    figures = {AS_SET: {"co2_kg": 45, "p95_round_trip_ms": 12}, TIMETABLE: {"co2_kg": 50}}
    assert verdict(compared(figures, FAIR | {"planning.objective": "carbon"})) == [
        "The scenario as set emits 10.0% less CO2 than its rival: 45.0 kg against 50.0 kg. The "
        "rival is a timetable that knows each site's usual sun and wind but not today's. It is "
        "the best of the weather-blind plans.",
        "The mean round trip is 4.0 ms as set, against the rival's 4.0 ms. The 95th percentile is "
        "12.0 ms against 9.0 ms. A pool is overloaded in 0.0% of the hours, against 0.0%.",
    ]


def test_every_blind_plan_has_words():
    world = world_of({"sites.Denver.idle_w": 100}, "cdn")
    assert blind_scenarios(world.scenario, world.network).keys() == BLIND_IN_WORDS.keys()


@pytest.mark.parametrize(
    ("ours", "theirs", "words"),
    [
        (11, 10, "loses. It pays 10.0% more for brown energy than its rival: 11.00 against 10.00."),
        (
            -12,
            -10,
            "as set pays 20.0% less for brown energy than its rival: -12.00 against -10.00.",
        ),
        (3, 0, "loses. It pays more for brown energy than its rival: 3.00 against 0.00."),
        (0, 0, "as set pays as much for brown energy as its rival"),
    ],
)
def test_a_loss_a_tie_and_costs_of_any_sign(ours, theirs, words):
    assert words in said({AS_SET: {"cost": ours}, EVEN: {"cost": theirs}}, COST)


@pytest.mark.parametrize(
    ("ours", "words"),
    [
        (
            [160, 161, 162],
            "18.3% to 20.7% less, and single windows range from 19.0% to 20.0% less.",
        ),
        ([220, 221, 222], "9.3% to 11.7% more, and single windows range from 10.0% to 11.0% more."),
        ([180, 190, 210], "5.0% more to 10.0% less. The difference is within its interval"),
    ],
)
def test_windows_give_the_interval_and_the_range(ours, words):
    assert words in said({AS_SET: {"brown_kwh": ours}}, windows=3)


def test_a_better_plan_that_was_passed_over_has_its_figure():
    figures = {AS_SET: WINS, EVEN: {"brown_kwh": 100, "overloaded_share": 0.2}}
    assert (
        f'The row "{EVEN}" does better than the rival, with 100.0 kWh, but was passed over because '
        f"a pool is overloaded in 20.0% of its hours (over `{RISK}=0.01`). The scenario as set "
        "uses 20.0% less brown energy than that row."
    ) in said(figures, FAIR | {RISK: 0.01})


def test_a_broken_budget_is_said_of_whoever_breaks_it():
    only_blind = said({AS_SET: {"mean_round_trip_ms": 3}}, FAIR | {BUDGET: 3})
    assert "its own limits" not in only_blind
    assert only_blind.endswith(
        f"The rival breaks the limits: its mean round trip is 4.00 ms (over `{BUDGET}=3.0`). "
        "No weather-blind plan keeps the limits."
    )
    figures = {AS_SET: {"mean_round_trip_ms": 6}, EVEN: WINS | {"mean_round_trip_ms": 7}}
    both = said(figures, FAIR | {BUDGET: 5})
    assert "breaks its own limits: its mean round trip is 6.00 ms" in both
    assert both.endswith(f"too: its mean round trip is 7.00 ms (over `{BUDGET}=5.0`).")


@pytest.mark.parametrize(
    ("changes", "ours", "keys"),
    [
        ({}, {}, "`planning.present=forecast`"),
        (FAIR | {"planning.forecast": "perfect"}, {}, "`planning.forecast=adaptive`"),
        (FAIR, {"mean_round_trip_ms": 5}, f"`{BUDGET}=4.0`"),
        (
            {},
            {"mean_round_trip_ms": 5, "overloaded_share": 0.2},
            f"`planning.present=forecast`, `{BUDGET}=4.0` and `{RISK}=0.01`",
        ),
    ],
)
def test_a_flattered_saving_names_the_keys_that_make_it_fair(changes, ours, keys):
    last = verdict(compared({AS_SET: WINS | ours}, changes))[-1]
    assert last.startswith("The saving is flattered")
    assert last.endswith(f"For a fair figure, set {keys}.")


@pytest.mark.parametrize(
    ("changes", "ours"),
    [
        ({}, {"brown_kwh": 300}),
        ({}, {"green_kwh": 0, "curtailed_kwh": 0, "stored_kwh": 0}),
        (FAIR, {"mean_round_trip_ms": 4.1, "overloaded_share": 0.01}),
    ],
    ids=["a loss", "no supply", "much the same service"],
)
def test_these_are_not_flattered(changes, ours):
    assert "flattered" not in said({AS_SET: WINS | ours}, changes)


@pytest.mark.parametrize(("best", "words"), [(TIMETABLE, "its own rival"), (EVEN, "loses")])
def test_a_scenario_that_is_blind_is_told_so(best, words):
    text = said({best: WINS}, {"planning.weather": "usual"})
    assert words in text
    assert "With `planning.weather=usual` the scenario is itself weather-blind" in text


def test_rows_that_were_left_out_weaken_the_verdict():
    assert "best only of the weather-blind plans that were chosen" in said({}, rows="timetable")
    assert "best only" not in said({}, rows="blind")
    assert said({}, rows="all-on").startswith("No rival ran")
