"""The keys for steps of minutes and for real dates."""

import pytest

import sunward

STEP, INTERVAL = "weather.step_minutes", "planning.interval_minutes"
EVENT = {"hour": 1, "set": {"routing.alpha": 0}}


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({STEP: 7}, STEP, "must divide an hour"),
        ({STEP: 0}, STEP, "must divide an hour"),
        ({STEP: -5}, STEP, "must divide an hour"),
        ({STEP: 120}, STEP, "must divide an hour"),
        ({STEP: 2.5}, STEP, "whole number|integer"),
        ({INTERVAL: 15}, INTERVAL, f"multiple of {STEP}, which is 60"),
        ({STEP: 10, INTERVAL: 25}, INTERVAL, f"multiple of {STEP}, which is 10"),
        ({INTERVAL: 0}, INTERVAL, r"\b1\b"),
        ({INTERVAL: 1500}, INTERVAL, "1,?440"),
        ({"weather.year": 24}, "weather.year", "1,?900"),
        ({"weather.time_zone": "Europe/Berlin"}, "weather.time_zone", "Set weather.year"),
        ({"weather.year": 2024, "weather.time_zone": "Mars"}, "weather.time_zone", "no time zone"),
        ({STEP: 15, "events": [EVENT | {"minute": 20}]}, "events", "inside a step of 15"),
        ({STEP: 15, "events": [EVENT | {"minute": 60}]}, "minute", "60"),
        ({"events": [{"hour": 1, "set": {STEP: 5}}]}, STEP, "cannot|restart|start"),
        ({"events": [{"hour": 1, "set": {INTERVAL: 120}}]}, INTERVAL, "cannot|restart|start"),
    ],
)
def test_a_bad_key_is_named_with_what_is_wrong(changes, key, words):
    with pytest.raises(sunward.InputError, match=f"{key}.*({words})"):
        sunward.load_scenario("default", changes)


def test_a_plan_is_made_in_every_step_unless_the_interval_is_set():
    given = ({}, {STEP: 5}, {STEP: 5, INTERVAL: 25}, {INTERVAL: 1440})
    intervals = [sunward.load_scenario("default", changes).interval_minutes for changes in given]
    assert intervals == [60, 5, 25, 1440]
