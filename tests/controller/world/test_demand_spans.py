"""The requests of an hour that is cut into spans."""

from itertools import pairwise

import numpy as np
import pytest

from common.minutes import Span
from tests.support.minutes import small
from tests.support.networks import world_of
from tests.support.output import saved

CUTS = [[0, 60], [0, 25, 50, 60], [0, 5, 55, 60], list(range(0, 61, 5))]


def spans(cuts):
    return [Span(*ends) for ends in pairwise(cuts)]


def requests(demand, hour, cuts):
    """Each request as its ID, its client and its item."""
    batches = [batch for span in spans(cuts) for batch in demand.requests(hour, span)]
    return np.vstack([np.column_stack([each.ids, each.clients, each.items]) for each in batches])


@pytest.mark.parametrize("per_hour", [7, 101])
def test_generated_requests_add_up_to_the_hours_with_distinct_ids(per_hour):
    keys = {"demand.requests_per_client_hour": per_hour, "demand.traffic": "daily"}
    demand = world_of(keys | {"weather.step_minutes": 5}).demand
    for cuts in CUTS:
        first, second = (requests(demand, hour, cuts) for hour in (20, 21))
        assert np.bincount(first[:, 1]).tolist() == demand.played(20).tolist()
        assert (
            sum(demand.played(20, span) for span in spans(cuts)).tolist()
            == demand.played(20).tolist()
        )
        assert len({*first[:, 0], *second[:, 0]}) == len(first) + len(second)


@pytest.mark.parametrize("per_hour", [7, 13, 101])
def test_clients_do_not_all_round_up_in_the_same_step(per_hour):
    demand = world_of(
        {"demand.requests_per_client_hour": per_hour, "weather.step_minutes": 5}
    ).demand
    by_step = [demand.played(0, span).sum() for span in spans(CUTS[-1])]
    assert np.ptp(by_step) <= 2


def test_a_traces_requests_fall_in_their_own_minutes_and_keep_their_ids(tmp_path):
    seconds = [0, 299, 300, 1200, 1499, 1500, 3000, 3599, 3600]
    rows = "".join(f"{second},Miami,{item}\n" for item, second in enumerate(seconds, start=1))
    trace = saved(tmp_path, "trace.csv", f"seconds,client,content\n{rows}")
    demand = world_of({"demand.trace": trace, "weather.step_minutes": 5}).demand
    whole = requests(demand, 0, CUTS[0])
    assert (whole[:, 2].tolist(), len(set(whole[:, 0]))) == (list(range(1, 9)), 8)
    for cuts in CUTS:
        assert requests(demand, 0, cuts).tolist() == whole.tolist()
    by_step = [demand.played(0, span).sum() for span in spans(CUTS[-1])]
    assert by_step == [2, 1, 0, 0, 2, 1, 0, 0, 0, 0, 1, 1]
    assert demand.actual(0, Span(0, 5)).per_client.sum() == pytest.approx(24)


def test_measured_rates_add_up_to_the_hours_and_their_sample_has_distinct_ids(tmp_path):
    rates = 1200.0 * np.arange(1, 37)
    demand = world_of(small(tmp_path, demand={"c": rates})).demand
    for cuts in CUTS:
        asked = sum(demand.actual(1, span).per_client[0] * span.hours for span in spans(cuts))
        assert asked == pytest.approx(rates[12:24].mean())
        ids = requests(demand, 1, cuts)[:, 0]
        assert len(set(ids)) == len(ids) == demand.played(1).sum()
