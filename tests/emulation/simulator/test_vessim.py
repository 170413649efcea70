"""A site's accounts, held against those of Vessim, which shares no code with Sunward."""

import pytest

import sunward
from benchmarks import one_site, vessim_site

HOURS = 7 * 24 - 4  # The run ends on an evening, so the battery is neither full nor empty.
SUPPLY_KW = one_site.supply_kw(HOURS)
HOURLY_KW = SUPPLY_KW.reshape(HOURS, -1).mean(axis=1)


def vessims(folder, supply_kw, step_minutes):
    _, supply = one_site.write_site(folder, supply_kw, step_minutes)
    return vessim_site.accounts(supply)


@pytest.mark.parametrize(
    ("supply_kw", "step_minutes"), [(HOURLY_KW, 60), (SUPPLY_KW, 5)], ids=["hours", "minutes"]
)
def test_a_site_with_a_battery_has_vessims_accounts(tmp_path, supply_kw, step_minutes):
    scenario, supply = one_site.write_site(tmp_path, supply_kw, step_minutes)
    expected = vessim_site.accounts(supply)
    site = sunward.simulate(scenario).sites[one_site.SITE]
    assert site.model_dump(include=set(expected)) == pytest.approx(expected, rel=1e-4)


def test_the_supply_fills_and_empties_the_battery(tmp_path):
    charges_kwh = [
        vessims(tmp_path, SUPPLY_KW[: 12 * hours], 5)["charge_kwh"] for hours in range(12, 36)
    ]
    full = charges_kwh.index(pytest.approx(vessim_site.BATTERY_KWH))
    assert min(charges_kwh[full:]) == pytest.approx(0, abs=1e-9)


def test_hourly_accounts_of_the_same_supply_are_far_off(tmp_path):
    exact, hourly = vessims(tmp_path, SUPPLY_KW, 5), vessims(tmp_path, HOURLY_KW, 60)
    assert 0 < exact["charge_kwh"] < vessim_site.BATTERY_KWH
    for name, kwh in exact.items():
        assert hourly[name] != pytest.approx(kwh, rel=0.01), name
