import pytest
from hypothesis import given
from hypothesis import strategies as st

import sunward
from common.errors import InputError
from controller.scenario.faults import Faults, Shape, parse_fault
from tests.support.tools import ROOT

DARK = str(ROOT / "examples" / "dark-week.csv")
MORNING = {"weather.start": "04-07T10:00", "weather.hours": 4}


def simulate(*events, **changes):
    return sunward.simulate("default", MORNING | {"events": list(events)} | changes)


def test_each_event_counts_from_its_hour_on():
    usual = simulate().hourly
    stormy = simulate({"hour": 2, "feed": DARK, "routers": "Atlanta"}).hourly
    assert [a.brown_kwh < b.brown_kwh for a, b in zip(usual, stormy, strict=True)] == [0, 0, 1, 1]
    on, off = (
        {"hour": h, "set": {"sleep": {"policy": p}}} for h, p in ((1, "never"), (3, "unused"))
    )
    assert [hour.routers_awake == 26 for hour in simulate(off, on).hourly] == [0, 1, 1, 0]
    lost = simulate(
        {"hour": 1, "fault": "router Seattle down"}, {"hour": 2, "fault": "router Seattle up"}
    )
    assert [hour.failed_requests for hour in lost.hourly] == [0, 60, 0, 0]
    assert "60 requests failed." in lost.notes


def test_a_cut_link_is_avoided_and_a_silent_agent_counts_as_brown():
    path = sunward.route(
        sunward.load_scenario("default", MORNING), "Seattle", "Atlanta", hour=1
    ).path
    cut = MORNING | {"events": [{"hour": 1, "fault": ["link", *path[:2], "down"]}]}
    assert (
        sunward.route(sunward.load_scenario("default", cut), "Seattle", "Atlanta", hour=1).path[1]
        != path[1]
    )
    silent = simulate({"hour": 0, "fault": "agent Atlanta down"}, **{"sleep.policy": "never"})
    assert (
        silent.green_kwh < simulate(**{"sleep.policy": "never"}).green_kwh,
        silent.failed_requests,
    ) == (True, 0)


def test_events_that_can_do_nothing_get_a_note_and_no_bound_is_claimed():
    events = [
        {"hour": 9, "fault": "agent Miami down"},
        {"hour": 0, "feed": DARK, "routers": "Miami"},
    ]
    changes = {"weather.start": "08-01T00:00", "weather.hours": 1, "events": events}
    result = sunward.simulate("default", changes, bound=True)
    for said in ("ends before 1 event", "lie outside the run", "No bound"):
        assert said in " ".join(result.notes)
    assert result.bound is None


def test_a_comparisons_usual_steps_keep_their_policies():
    changes = MORNING | {
        "weather.hours": 2,
        "events": [{"hour": 1, "set": {"sleep.policy": "never"}}],
    }
    found = sunward.compare("default", changes)
    assert found.steps["consolidate"].hourly[1].routers_awake < 26
    assert found.steps[found.yours].hourly[1].routers_awake == 26


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({}, "needs a fault, a set or a feed"),
        ({"fault": "link Dallas Denvr down"}, "hour 1: Denvr is not a router.*'Denver'"),
        ({"fault": "link Dallas Seattle down"}, "has no link to Dallas"),
        ({"fault": "cut Dallas"}, "events.fault: is written as"),
        ({"fault": "link Dallas Denver loss=5"}, "or like 5%"),
        ({"set": {"routing.alpha": 2}}, "in hour 1, routing.alpha"),
        ({"set": {"routing.policy": "best"}}, "'best' is not known"),
        ({"set": {"power.chassis_w": 1}}, "is fixed while running"),
        ({"feed": "absent.csv"}, "there is no 'absent.csv'"),
        ({"feed": DARK}, "does not say where it was measured"),
        ({"fault": "agent Miami down", "routers": "Miami"}, "and no feed"),
    ],
)
def test_a_bad_event_is_refused_before_the_run(event, message):
    with pytest.raises(InputError, match=message):
        simulate({"hour": 1} | event)


def test_shapes_add_up_until_the_link_is_mended():
    faults = Faults()
    for words in ("link b a rate=1.5gbit loss 2%", "link a b delay=250us rate 20"):
        faults = faults.after(parse_fault(words.split()))
    assert faults.shaped == [(("a", "b"), Shape(mbit_s=20, delay_ms=0.25, loss=0.02))]
    assert faults.after(parse_fault(["link", "a", "b", "up"])) == Faults()


@given(
    st.lists(
        st.text("ratedlyos=%.mgbiu0159 ", max_size=12) | st.sampled_from(["rate=", "5"]), max_size=4
    )
)
def test_any_words_are_refused_or_a_shape_that_reads_back(words):
    try:
        shape = parse_fault(["link", "a", "b", *words]).change
    except InputError:
        return
    assert parse_fault(["link", "a", "b", shape.words()]).change.words() == shape.words()
