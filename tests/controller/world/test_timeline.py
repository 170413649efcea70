"""Where epochs begin and end."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.scenario.loader import load_scenario
from controller.world.network import Network
from controller.world.timeline import Timeline

LINE = Network.of([("c", "s")], ["s"], ["c"])


def timeline(step, interval, times=()):
    """The first event sets alpha to 0.01, the second to 0.02, and so on."""
    events = [
        {"hour": hour, "minute": minute, "set": {"routing.alpha": number / 100}}
        for number, (hour, minute) in enumerate(times, start=1)
    ]
    keys = {"weather.step_minutes": step, "planning.interval_minutes": interval, "events": events}
    return Timeline(load_scenario("default", keys), LINE, None, {})


def starts(found, hour):
    return [span.start for span in found.spans(hour)]


@pytest.mark.parametrize(
    ("interval", "by_hour"),
    [
        (5, [list(range(0, 60, 5))] * 3),
        (15, [[0, 15, 30, 45]] * 3),
        (25, [[0, 10, 35], [0, 25, 50], [0, 15, 40]]),
        (60, [[0]] * 3),
        (120, [[0]] * 3),
    ],
)
def test_plans_count_from_the_runs_start_and_each_hour_begins_an_epoch(interval, by_hour):
    assert [starts(timeline(5, interval), hour) for hour in (-1, 0, 1)] == by_hour


def test_an_event_cuts_an_epoch_and_holds_from_its_minute_on():
    found = timeline(5, 30, [(1, 40), (1, 10), (1, 30)])
    assert [starts(found, hour) for hour in range(3)] == [[0, 30], [0, 10, 30, 40], [0, 30]]
    times = [(1, 5), (1, 10), (1, 30), (1, 35), (1, 40), (2, 0), (0, 40)]
    alphas = [found.at(*time).scenario.routing.alpha for time in times]
    assert alphas == [0.5, 0.02, 0.03, 0.03, 0.01, 0.01, 0.5]


@given(st.sampled_from([1, 2, 5, 12, 15, 20, 60]), st.integers(1, 24), st.data())
def test_spans_tile_each_hour_and_begin_only_for_a_plan_an_event_or_the_hour(step, steps, data):
    minutes = st.sampled_from(range(0, 60, step))
    times = data.draw(st.lists(st.tuples(st.integers(0, 3), minutes), max_size=4))
    found = timeline(step, step * steps, times)
    for hour in range(-2, 5):
        begins, ends = zip(*found.spans(hour), strict=True)
        assert [*begins, 60] == [0, *ends]
        assert list(begins) == [
            minute
            for minute in range(60)
            if minute == 0 or (60 * hour + minute) % (step * steps) == 0 or (hour, minute) in times
        ]
