"""With no foresight, a change from some step on leaves every plan up to that step's alone."""

from datetime import datetime

import numpy as np
import pytest

from emulation.simulator.epochs import epochs
from tests.support.minutes import gusts, small
from tests.support.networks import world_of

# The files begin two days before the run, so that forecasts have a past to learn from.
FILES_START, HOURS_BEFORE, HOURS = datetime(2022, 4, 4), 48, 54
CHANGED_AT_MINUTE = 30
OBJECTIVES = {"supply": "brown", "demand": "brown", "carbon": "carbon", "price": "cost"}


def series_of(kind, changed):
    sites = {"supply": "abcst", "demand": "c"}.get(kind, "st")
    found = {site: gusts(HOURS, pools_w=(100, 900))[site] + 100 for site in sites}
    if changed:
        found[sites[-1]][HOURS_BEFORE * 12 + CHANGED_AT_MINUTE // 5 :] += 700
    return found


def shown_and_planned(folder, kind, changed, keys):
    """By the minute of each plan: all that it was shown and all that it chose."""
    keys = keys | {
        "weather.hours": 1,
        "planning.present": "forecast",
        "planning.objective": OBJECTIVES[kind],
        "battery.capacity_kwh": 1,
    }
    series = {"supply": series_of("supply", False), kind: series_of(kind, changed)}
    found = {}
    for situation, plan, *_ in epochs(
        world_of(small(folder, keys, FILES_START, **series)), range(1)
    ):
        outlook = situation.outlook.by_row()
        shown = outlook.supply_w, outlook.carbon_g_per_kwh, outlook.price_per_kwh, outlook.requests
        later = situation.forecast(2).per_client
        chosen = plan.links_on, plan.serving.shares, plan.pools.machines
        found[plan.span.start] = np.concatenate(
            [np.ravel(each) for each in (*shown, later, *chosen)]
        )
    return found


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize(
    ("forecast", "interval", "first_to_know"),
    [("yesterday", 5, 35), ("adaptive", 15, 45), ("perfect", 30, 0)],
)
def test_a_change_is_first_known_to_the_plan_after_it(
    tmp_path, kind, forecast, interval, first_to_know
):
    keys = {"planning.forecast": forecast, "planning.interval_minutes": interval}
    usual, changed = (shown_and_planned(tmp_path, kind, each, keys) for each in (False, True))
    differing = [minute for minute in usual if not np.array_equal(usual[minute], changed[minute])]
    assert differing[0] == first_to_know
