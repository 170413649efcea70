import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from common.errors import InputError
from tests.support.output import table
from tests.support.series import PLACES
from tests.support.series import read_output as read
from weather.year import hour_of_year


@pytest.mark.parametrize("seed", range(40))
def test_any_layout_step_unit_and_order_gives_the_means_of_the_minutes(seed):
    draw = random.Random(seed)
    step, hours = draw.choice([5, 15, 20, 60, 120, 180]), 6 * draw.randint(2, 6)
    unit, per_kw = draw.choice([("W", 1000), ("kW", 1), ("MW", 1e-3), ("kWh", step / 60)])
    ending, zone, clock = draw.random() < 0.5, draw.randint(-8, 9), draw.randint(-8, 9)
    start = datetime(2021, 1, 1) + timedelta(hours=draw.choice([8750, draw.randrange(8760)]))
    kw = {place: [draw.randrange(500) for _ in range(hours * 60 // step)] for place in PLACES}
    stamps = [
        f"{start + timedelta(minutes=step * (n + ending), hours=zone):%Y-%m-%dT%H:%M}{zone:+03}:00"
        for n in range(hours * 60 // step)
    ]
    if draw.random() < 0.5:
        head = f"site,output ({unit})"
        rows = [f"{t},{p},{kw[p][n] * per_kw}" for p in PLACES for n, t in enumerate(stamps)]
    else:
        head = ",".join(f"{place} ({unit})" for place in PLACES)
        rows = [
            ",".join([t, *(f"{kw[p][n] * per_kw}" for p in PLACES)]) for n, t in enumerate(stamps)
        ]
    draw.shuffle(rows)
    found, notes = read("\n".join([f"{'period_end' if ending else 'time'},{head}", *rows]), clock)
    assert (sorted(series.place for series in found), notes) == (PLACES, [])
    for series in found:
        by_minute = np.repeat(kw[series.place], step)
        assert series.means == pytest.approx(by_minute.reshape(hours, 60).mean(axis=1))
        assert series.first_hour % 8760 == (hour_of_year(f"{start:%m-%dT%H:00}") + clock) % 8760


@pytest.mark.parametrize("ending", [False, True])
def test_the_leap_day_is_cut_out(ending):
    text = table("solar_kw", range(72), datetime(2024, 2, 28, int(ending)))
    [series], notes = read(text.replace("time", "period_end" if ending else "time"))
    assert series.means.tolist() == [*range(24), *range(48, 72)]
    assert (series.year, notes) == (2024, ["Left out 29 February, which the replayed year lacks."])


def test_the_hour_that_autumn_repeats_is_no_error():
    text = table("solar_kw", range(30), datetime(2022, 10, 30), form="%Y-%m-%d %H:%M")
    [series], notes = read(text + "2022-10-30 02:00,33\n")
    assert series.means[2] == 33  # standard time, as in the hours after it
    assert "Left out 1 row of summer time from line 4 on" in " ".join(notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("solar_kw", [1]) + "2022-04-06T00:00Z,2\n", "line 3: .*second value .* line 2"),
        (table("solar_kw", [1, 2]) + "2122-04-06T00:00Z,2\n", "line 4: .*over 40 years"),
        (table("solar (m/s)", [1]), "line 1: .*must be in W, kW or MW"),
        (table("solar_kw", [1, "much"]), "line 3: .*not a number"),
        (table("solar_cf", [0.5, 50]), r"line 3: .*must say \(%\)"),
        (table("site,solar_kw", ["Oslo,1", ",2"]), "line 3: .*Name the place"),
        (table("solar_kw", ["", ""]), "no value that can be replayed"),
        (table("site,solar_kw", [f"s{n},1" for n in range(20_001)]), "over 20,000 series"),
    ],
    ids=range(8),
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
