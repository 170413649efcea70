"""Running totals: which series are taken for one, and what each step then added."""

from datetime import datetime

import numpy as np
import pytest

from common.errors import InputError
from common.notes import doubts_among
from tests.support.output import SUNNY_DAY, table
from tests.support.series import read_demand, read_output

TOTALS = np.append(0, np.cumsum(SUNNY_DAY)).tolist()
GUSTY = [190, 210, 240, 241, 245, 211, 230, 270, 290, 60, 240, 220]
LIFETIME = [5200 + total for total in TOTALS]


def kw_of(values, heading="energy (kWh)", **more):
    [series], notes = read_output(table(heading, values, **more))
    return series.means.round(6).tolist(), " ".join(notes)


def changed(values, changes):
    return [changes.get(row, value) for row, value in enumerate(values)]


def test_a_total_gives_its_differences_and_says_so():
    kw, notes = kw_of(LIFETIME)
    assert kw == SUNNY_DAY
    assert "Read 'energy (kWh)' as a running total" in notes


def test_a_total_that_is_set_back_at_midnight():
    kw, notes = kw_of(TOTALS[:-1] * 3)
    assert kw == (SUNNY_DAY * 3)[:-1]
    assert "begins again from 0: 'energy (kWh)' 2 times, from line 26 on" in notes


def test_a_reset_to_0_hides_its_step_and_the_rate_before_holds():
    [series], _ = read_demand(table("requests (count)", [3600 * (n % 24) for n in range(49)]))
    assert series.means.tolist() == [1] * 47
    assert series.bare.nonzero()[0].tolist() == [23]


@pytest.mark.parametrize(
    ("changes", "kw"),
    [
        ({12: 0}, {11: 9, 12: 9}),
        ({12: 65535}, {11: 9, 12: 9}),
        ({9: 0, 10: 0}, {8: 6, 9: 6, 10: 6}),
        (dict.fromkeys([0, 1, 2, 3], 0), {}),
    ],
    ids=["dropout", "spike", "outage", "asleep at first"],
)
def test_a_meter_that_slips_and_goes_on_loses_no_energy(changes, kw):
    found, notes = kw_of(changed(LIFETIME, changes))
    assert found == changed(SUNNY_DAY, kw)[-len(found) :]
    assert sum(found) == 60
    assert f"jumps to and back from: '{next(iter(changes.values()))}' on line" in notes


def test_a_dip_of_rounding_is_not_counted_twice():
    assert sum(kw_of(changed(LIFETIME, {3: 5199.9}))[0]) == pytest.approx(60)


def test_another_meter_takes_over_at_its_own_reading():
    kw, _ = kw_of([value - 2000 * (row > 11) for row, value in enumerate(LIFETIME)])
    assert kw == changed(SUNNY_DAY, {11: 8})


def test_a_long_gap_keeps_its_energy_and_is_told():
    kw, notes = kw_of(changed(LIFETIME, dict.fromkeys(range(9, 13), "unavailable")))
    assert sum(kw) == pytest.approx(60)
    assert "spread evenly over the gap, up to '5239' on line 15" in notes


def test_the_leap_days_energy_goes_with_it():
    readings = 5200 + np.append(0, np.cumsum(SUNNY_DAY * 3))
    assert kw_of(readings, start=datetime(2024, 2, 28))[0] == SUNNY_DAY * 2


@pytest.mark.parametrize(
    "values",
    [
        SUNNY_DAY,
        SUNNY_DAY * 5,
        [3] * 24,
        [1, 2, 4],
        [5000 + n % 7 - n % 3 for n in range(48)],
        GUSTY,
    ],
    ids=["a day", "days", "steady", "short", "noisy", "gusty"],
)
@pytest.mark.parametrize("heading", ["energy (kWh)", "solar (kWh)"])
def test_energy_in_each_step_is_no_total(values, heading):
    assert kw_of(values, heading) == (values, "")


@pytest.mark.parametrize(
    ("heading", "values", "words"),
    [
        ("solar (kWh)", [0, 1, 2, 4, 6, 8, 9], "may be a running total"),
        ("total energy (kWh)", [41, 52, 60], "may be a running total"),
        ("total (kWh)", [5200] * 6, "may be a running total"),
        ("total (kWh)", [100, 102, 105], "may be a running total"),
        ("wind (kWh)", list(range(1, 25)), "may be a running total"),
        ("solar (kWh)", [0] * 15 + [1, 2, 4, 6] + [7] * 5, "may be a running total"),
        ("solar", [round(10 * 1.05**n) for n in range(48)], "may be a running total"),
        ("solar", list(range(48)), "may be a running total"),
        ("solar (kW)", LIFETIME, "its unit is that of a rate"),
        ('pv_kwh_total{site="Oslo"}', SUNNY_DAY, "may be a running total"),
    ],
)
def test_in_doubt_the_values_stand_and_a_note_leads(heading, values, words):
    quoted = '"' + heading.replace('"', '""') + '"'
    [series], notes = read_output(table(quoted, values))
    assert series.means.tolist() == values
    assert words in doubts_among(notes)[0] == notes[0]


@pytest.mark.parametrize("heading", ["Total Energy (kWh)", "lifetime production (kWh)"])
def test_a_name_makes_a_few_rows_enough(heading):
    assert kw_of([5200, 5201, 5203], heading)[0] == [1, 2]


def test_a_total_with_no_unit_is_in_kwh():
    kw, notes = kw_of(LIFETIME, "Oslo")
    assert kw == SUNNY_DAY
    assert "Values with no unit are read as kWh" in notes


def test_the_limit_is_on_the_differences():
    assert kw_of([1e12 + total for total in TOTALS])[0] == SUNNY_DAY
    with pytest.raises(InputError, match=r"line 9: .*must be from 0 to 5e\+08 kW over its step"):
        kw_of(LIFETIME, "energy (TWh)")


def test_a_total_that_is_set_back_at_dusk_gains_nothing():
    assert sum(kw_of((TOTALS[:19] + [0] * 5) * 3)[0]) == 180


def test_a_leap_in_a_count_of_requests_is_kept_with_a_doubt():
    totals = [36_000 * n + 9e8 * (n > 12) for n in range(25)]
    _, notes = read_demand(table("requests_total", totals))
    assert "leaps by far more than in any other step" in notes[0]


def test_days_that_each_make_more_are_no_total_for_being_called_daily():
    kw, notes = kw_of([24 * n for n in range(10, 20)], "Daily yield (kWh)", minutes=1440)
    assert kw[0] == 10
    assert "may be a running total" in notes


def test_a_site_at_rest_in_a_column_of_totals_is_doubted():
    heading, *rows = table("site,energy (kWh)", [f"Oslo,{kwh}" for kwh in LIFETIME]).splitlines()
    idle = [f"{row.partition(',')[0]},b_2,300" for row in rows]
    _, notes = read_output("\n".join([heading, *idle, *rows]))
    assert "'energy (kWh)' of b_2 may be a running total" in " ".join(doubts_among(notes))
