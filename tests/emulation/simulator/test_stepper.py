"""A simulation that its caller steps is the same loop as one that runs by itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sunward
from common.errors import PolicyError
from sunward import policy
from sunward.policy import Serving
from tests.support.learners import taking_turns

SHORT = {"weather.hours": 3}
THIN_LINKS = SHORT | {"network.link_capacity_mbit_s": 1e-6, "sleep.search_moves": 0}


def stepped(stepper, answer):
    figures = []
    while not stepper.done:
        figures.append(stepper.step(answer(stepper)))
    return figures


def answers_of(serve):
    return lambda stepper: serve(stepper.situation, stepper.reach)


@settings(max_examples=12)
@given(
    name=st.sampled_from(["follow", "nearest", "even", "home", "random"]),
    minutes=st.sampled_from([(60, 60), (15, 30), (30, 120), (20, 20)]),
    present=st.sampled_from(["known", "forecast"]),
    weather=st.sampled_from(["known", "usual"]),
    warm_up=st.sampled_from([0, 1]),
    start=st.sampled_from(["04-06T05:00", "12-31T22:00"]),
    events=st.sampled_from([[], [{"hour": 1, "fault": "router Denver down"}]]),
)
def test_a_built_in_policys_answers_give_the_simulations_result(
    name, minutes, present, weather, warm_up, start, events
):
    changes = SHORT | {"serving.policy": name, "weather.start": start, "events": events}
    changes |= {"weather.step_minutes": minutes[0], "planning.interval_minutes": minutes[1]}
    changes |= {"planning.present": present, "planning.weather": weather}
    changes |= {"weather.warmup_hours": warm_up, "serving.mean_round_trip_ms": 12}
    keep = {"steps": True, "by_site": True}
    stepper = sunward.stepper("cdn", changes, **keep)
    figures = stepped(stepper, answers_of(getattr(policy, name.replace("random", "at_random"))))
    result = stepper.result()
    assert result == sunward.simulate("cdn", changes, **keep)
    assert sum(each.minutes for each in figures) == 180
    for key in ("brown_kwh", "co2_kg", "requests", "failed_requests"):
        assert sum(getattr(each, key) for each in figures) == pytest.approx(getattr(result, key))


@pytest.mark.parametrize("more", [{}, {"reckoning.afterwards": True}])
def test_with_no_answer_an_hourly_step_gives_that_hours_figures(more):
    stepper, simulated = (
        sunward.stepper("default", SHORT | more),
        sunward.simulate("default", SHORT | more),
    )
    figures = stepped(stepper, lambda stepper: None)
    assert [each.model_dump(exclude={"minute", "minutes"}) for each in figures] == [
        hour.model_dump() for hour in simulated.hourly
    ]
    assert stepper.result() == simulated


def test_the_memory_moves_on_once_a_step_however_the_answer_is_given():
    def looked_at_first(stepper):
        taking_turns(stepper.situation, stepper.reach)

    changes = SHORT | {"serving.policy": "taking-turns"}
    simulated = sunward.simulate("cdn", changes, plugins=taking_turns)
    for answer in (answers_of(taking_turns), lambda stepper: taking_turns, looked_at_first):
        stepper = sunward.stepper("cdn", changes)
        stepped(stepper, answer)
        assert stepper.result() == simulated


@pytest.mark.parametrize("policy", [taking_turns, "taking-turns"])
def test_a_policy_that_is_given_gets_its_keys(policy):
    keys = SHORT | {"plugins.taking-turns.weight": 0.1}
    stepper = sunward.stepper("cdn", keys, plugins=taking_turns)
    stepped(stepper, lambda stepper: policy)
    simulated = sunward.simulate("cdn", keys | {"serving.policy": "taking-turns"})
    assert stepper.result().hourly == simulated.hourly


def test_plain_shares_take_the_place_of_the_scenarios_policy():
    stepper = sunward.stepper("cdn", SHORT | {"caching.strategy": "none"})
    to_denver = [[0, 0, 0, 2, 0, 0]] * 12
    requests = stepper.step(to_denver).requests
    assert stepper.result().sites["Denver"].requests == requests > 0
    assert stepper.result().notes[-1] == "The stepper had run 1 of 3 hours."
    assert repr(stepper) == "<Stepper: 1 of 3 hours run>"


def test_writing_into_what_it_shows_changes_no_figure():
    def vandal(stepper):
        serving = policy.follow(stepper.situation, stepper.reach)
        stepper.situation.supply_w[:] = 1e9
        stepper.situation.outlook.stored_j[:] = 1e9
        stepper.reach.routes.links_on[:] = False
        stepper.reach.round_trip_ms[:] = np.inf
        return serving

    stepper = sunward.stepper("cdn", SHORT)
    stepped(stepper, vandal)
    assert stepper.result() == sunward.simulate("cdn", SHORT)


def raising(situation, reach):
    raise ValueError("no")


@pytest.mark.parametrize(
    ("answer", "error", "told"),
    [
        (np.ones(6), sunward.InputError, r"serving: .*in the shape \(12, 6\) and not \(6,\)"),
        ([[1], [1, 2]], sunward.InputError, r"in an array of the shape \(12, 6\)"),
        ("folow", sunward.InputError, "Did you mean 'follow'"),
        (np.full((12, 6), np.nan), sunward.InputError, "must hold 0 or more"),
        (np.zeros((12, 6)), sunward.InputError, "gives Atlanta no server"),
        (Serving(machines=[99] * 6), sunward.InputError, "more machines than it has"),
        (raising, PolicyError, r"'raising' failed in hour 0: it raised ValueError\(no\)"),
    ],
)
def test_a_wrong_answer_is_refused_and_the_step_can_be_tried_again(answer, error, told):
    stepper = sunward.stepper("cdn", {"weather.hours": 1})
    with pytest.raises(error, match=told):
        stepper.step(answer)
    stepper.step()
    assert stepper.result() == sunward.simulate("cdn", {"weather.hours": 1})


def test_shares_are_refused_where_the_placement_would_override_them():
    stepper = sunward.stepper("default", SHORT | {"placement.policy": "redirect"})
    with pytest.raises(sunward.InputError, match=r"placement\.policy chooses the servers"):
        stepper.step(stepper.reach.preferred)


def test_where_the_planner_asks_again_a_policy_answers_anew_and_shares_get_a_note():
    changes = THIN_LINKS | {"serving.policy": "nearest"}
    by_policy, by_shares = sunward.stepper("cdn", changes), sunward.stepper("cdn", changes)
    stepped(by_policy, lambda stepper: policy.nearest)
    stepped(by_shares, answers_of(policy.nearest))
    assert by_policy.result() == sunward.simulate("cdn", changes)
    assert by_shares.result().notes[-1].startswith("In 3 steps the given shares overloaded a link")


def test_it_says_when_it_has_not_begun_is_done_or_was_stopped():
    def failing_later(situation):
        assert situation.hour < 2
        return policy.never(situation)

    stepper = sunward.stepper("default", {"weather.hours": 1})
    with pytest.raises(sunward.SunwardError, match="No step has run"):
        stepper.result()
    stepper.step()
    for ask in (stepper.step, lambda: stepper.situation):
        with pytest.raises(sunward.SunwardError, match="The stepper is done"):
            ask()

    stepper = sunward.stepper("default", {"sleep.policy": "failing-later"}, plugins=failing_later)
    with pytest.raises(PolicyError, match="failed in hour 2"):
        stepped(stepper, lambda stepper: None)
    with pytest.raises(sunward.SunwardError, match="was stopped by an error"):
        stepper.step()
    assert (stepper.done, stepper.result().hours) == (False, 2)


def test_two_steppers_keep_the_plugins_that_each_began_with():
    changes = SHORT | {"serving.policy": "mine"}
    policies = policy.nearest, policy.even
    steppers = [sunward.stepper("cdn", changes, plugins={"mine": each}) for each in policies]
    for stepper, name in zip(steppers, ("nearest", "even"), strict=True):
        stepped(stepper, lambda stepper: None)
        simulated = sunward.simulate("cdn", SHORT | {"serving.policy": name})
        assert stepper.result().hourly == simulated.hourly
