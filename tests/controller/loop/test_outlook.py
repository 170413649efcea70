"""What a plug-in is shown when plans are not hourly."""

import numpy as np
import pytest

import sunward
from controller.planning.serving import nearest
from tests.support.minutes import gusts, small
from tests.support.plugins import plugged

# A straight rise has its mean over any time in that time's middle.
RISE = 100.0 + np.arange(12 * 8)


def mean_of(minute, minutes):
    return RISE[minute // 5 : (minute + minutes) // 5].mean()


def assert_rows(rows, router, expected):
    assert rows.supply_w[:, router] == pytest.approx(expected)
    assert rows.carbon_g_per_kwh[:, router] == pytest.approx(expected)
    assert rows.price_per_kwh[:, router] * 1000 == pytest.approx(expected)
    assert rows.requests[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("interval", [5, 15, 25, 60, 120])
def test_an_outlook_has_a_row_for_each_hour_and_rates_for_an_hour(tmp_path, interval):
    shown = []

    def serve(situation, reach):
        shown.append(situation)
        return nearest.serve(situation, reach)

    keys = {"planning.interval_minutes": interval, "planning.forecast": "perfect"}
    series = {kind: {"c": RISE} for kind in ("demand", "carbon", "price")}
    with plugged("serving.policy", serve) as mine:
        sunward.simulate(
            "default", small(tmp_path, keys | mine, supply=gusts(8) | {"c": RISE}, **series)
        )

    assert [round(60 * each.elapsed_hours) for each in shown] == list(range(0, 180, interval))
    first = min(interval, 60)
    for situation in shown:
        now, c = round(60 * situation.elapsed_hours), situation.network.find("c")
        outlook = situation.outlook
        hours = [mean_of(now, first), mean_of(now + 60, 60), mean_of(now + 120, 60)]
        soon = [mean_of(now + ahead, min(first, 60 - ahead)) for ahead in range(first, 60, first)]
        assert (outlook.soon is None) == (not soon)
        assert_rows(outlook, c, hours)
        if soon:
            assert_rows(outlook.soon, c, soon)
        assert situation.supply_w[c] == pytest.approx(hours[0])
        assert situation.forecast(situation.hour).per_client == pytest.approx(hours[:1])
        next_hour = situation.hour + 1
        assert situation.forecast(next_hour).per_client == pytest.approx(
            [mean_of(60 * next_hour, 60)]
        )
