from datetime import datetime

import pytest

from common.errors import InputError
from tests.support.output import START, saved, table, told, world_with
from tests.support.samples import RESAVES

MS = 1_649_203_200_000  # the run's start


def rates(tmp_path, content, changes=None, hours=3, name="d.csv"):
    world = world_with(
        {"demand.file": saved(tmp_path, name, content)} | (changes or {}), None, hours
    )
    per_s = [(world.demand.per_client(hour) / 3600).round(6).tolist() for hour in range(hours)]
    clients = world.network.named(world.network.clients)
    return dict(zip(clients, map(list, zip(*per_s, strict=True)), strict=True)), world


@pytest.mark.parametrize("way", RESAVES)
def test_a_wide_table_as_people_save_it(tmp_path, way):
    text = table("Denver (requests/s),boston (req/min)", ["1.5,60", "2,120", "3,30"] * 9)
    found, _ = rates(tmp_path, RESAVES[way](text))
    assert found == {"Boston": [1, 2, 0.5], "Denver": [1.5, 2, 3]}


@pytest.mark.parametrize(
    "text",
    [
        table("site,requests_per_hour", ["Denver,3600", "Denver,7200", "Denver,7200"]),
        table("Denver", [0, 2, 1, 3, 2, 2], minutes=30),
        table("Denver", [60, 120, 120]).replace("\n", "\nUTC,req/min\n", 1) + "Total,300\n",
        table("Denver_rps,total", ["1,9", "2,9", "2,9"]),
        table("site,value,unit", ["Denver,60,req/min", "Denver,2,req/s", "Denver,2,rps"]),
        "Series;Time;Value\n"
        + "".join(f"Denver;{MS + n * 3600_000};{min(n + 1, 2)}\n" for n in range(3)),
    ],
    ids=range(6),
)
def test_layouts(tmp_path, text):
    assert rates(tmp_path, text)[0] == {"Denver": [1, 2, 2]}


def test_one_cell_with_both_marks_settles_those_with_one(tmp_path):
    found, _ = rates(tmp_path, table("Denver,Boston", ['"3,000.5","5,000"'] * 3))
    assert found == {"Boston": [5000] * 3, "Denver": [3000.5] * 3}


def test_grafanas_export(tmp_path):
    head = 'sep=,\n"Time","{site=""Atlanta""}","http_requests{job=""cdn"", site=""Boston""}",Mars\n'
    cells = ["1.2K req/s,,1", ",3 req/s,1", "1.5 Mil,4.5 req/s,1"]
    found, world = rates(
        tmp_path, head + "".join(f"{MS + n * 3600_000},{row}\n" for n, row in enumerate(cells))
    )
    assert found == {"Atlanta": [1200, 1200, 1.5e6], "Boston": [0, 3, 4.5]}
    assert told(world, "Atlanta in 1 hour of the run, from hour 1 on: the value before holds")
    assert told(world, "Boston in 1 hour of the run, from hour 0 on: there is none before")
    assert told(world, "Left out the column 'Mars'")


def test_long_steps_hold_and_a_short_file_repeats(tmp_path):
    text = table("requests_per_s", [1, 5], START.replace(month=9), minutes=120)
    found, world = rates(tmp_path, text, hours=5, name="Denver.csv")
    assert found == {"Denver": [1, 1, 5, 5, 1]}
    assert told(world, "Its dates are dropped")
    assert told(world, "begins again in hour 4")


def test_the_leap_day_does_not_shift_march(tmp_path):
    text = table("Denver (req/s)", range(96), datetime(2024, 2, 28))
    assert rates(tmp_path, text, {"weather.start": "03-01T00:00"})[0] == {"Denver": [48, 49, 50]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("site,requests_per_s", ["Denver,1", "Denvr,1"]), "line 3: .*Did you mean 'Denver'"),
        (table("Denver (req/s)", [1, -1]), "line 3: .*must be from 0"),
        (table("Denver (kW)", [1]), "line 1: .*must be in requests a second"),
        (table("Denver,denver (rps)", ["1,1"]), "line 1: .*second series"),
        (table("requests_per_s", [1]), "line 1: does not say which site"),
        ("a,b\n1,2\n", "line 1: needs the heading time"),
        (table("Denver_rps (req/min)", [1]), "line 1: .*names two units"),
    ],
    ids=range(7),
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        rates(tmp_path, text)
