"""One series in each spelling of time gives the same hours in every reader that takes times."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from common.inputs.text import decode
from tests.support.output import per_kwh, saved, world_with
from weather.reader import parse_trace
from weather.year import hour_of_year

# Europe's clocks go back within these two days.
FIRST, HOURS = datetime(2022, 10, 29, tzinfo=UTC), 48
VALUES = [1 + hour * 7 % 11 for hour in range(HOURS)]
CLOCK = {"weather.start": "10-29T00:00", "weather.utc_offset": 0}
HOUR, BERLIN = timedelta(hours=1), ZoneInfo("Europe/Berlin")
ROWS = [(FIRST + n * HOUR, value) for n, value in enumerate(VALUES)]


def in_steps(rows, minutes):
    return [(t + timedelta(minutes=m), v) for t, v in rows for m in range(0, 60, minutes)]


def iso(t):
    return f"{t:%Y-%m-%dT%H:%M:%SZ}"


def local(t):
    return f"{t.astimezone(BERLIN):%Y-%m-%d %H:%M}"


YEAR_BEFORE = [(t.replace(year=2021), 40) for t, _ in ROWS]
# The headings, a row's cells from its start, and the rows.
SPELLINGS = {
    "ISO 8601": ("time", iso, ROWS),
    "with an offset": ("time", lambda t: t.astimezone(BERLIN).isoformat(), ROWS),
    "no zone": ("time", lambda t: f"{t:%d.%m.%Y %H:%M}", ROWS),
    "Unix": ("timestamp", lambda t: f"{t.timestamp():.0f}", ROWS),
    "Unix ms under epoch": ("epoch", lambda t: f"{t.timestamp():.0f}000", ROWS),
    "under ts": ("ts", iso, ROWS),
    "under any heading": ("stamp_inserted", iso, ROWS),
    "under hour": ("hour", iso, ROWS),
    "date and time": ("date,time", lambda t: f"{t:%m/%d/%Y,%I:%M %p}", ROWS),
    "date and time, unknown": ("Datum,Uhrzeit", lambda t: f"{t:%d.%m.%Y,%H:%M}", ROWS),
    "date and hour": ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour}", ROWS),
    "calendar": ("year,month,day,hour", lambda t: f"{t:%Y,%m,%d},{t.hour}", ROWS),
    "zone in the heading": ("time (Europe/Berlin)", local, ROWS),
    "zone in a column": ("time,timezone", lambda t: f"{local(t)},Europe/Berlin", ROWS),
    "newest first": ("time", iso, ROWS[::-1]),
    "newest first, local": ("time (Europe/Berlin)", local, ROWS[::-1]),
    "quarter hours": ("time", iso, in_steps(ROWS, 15)),
    "quarter hours, local": ("time (Europe/Berlin)", local, in_steps(ROWS, 15)),
    "two steps": ("time", iso, in_steps(ROWS[:20], 15) + ROWS[20:]),
    "two years": ("time", iso, YEAR_BEFORE + ROWS),
    "two years and steps": ("time", iso, in_steps(YEAR_BEFORE, 15) + ROWS),
    "polled": ("time", lambda t: iso(t + timedelta(seconds=1 + t.hour % 5)), ROWS),
    # These end their step.
    "period_end": ("period_end", lambda t: iso(t + HOUR), ROWS),
    "end in words": ("UTC Time at End of Hour", lambda t: f"{t + HOUR:%Y-%m-%dT%H:%M}", ROWS),
    "end, local": ("interval_end (Europe/Berlin)", lambda t: local(t + HOUR), ROWS),
    "end of quarters": ("period_end", lambda t: iso(t + HOUR / 4), in_steps(ROWS, 15)),
    "hours 1 to 24": ("Date,Hour", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}", ROWS),
    "hour ending": ("Date,Hour Ending", lambda t: f"{t:%Y-%m-%d},{t.hour + 1:02}:00", ROWS),
    "calendar 1 to 24": ("month,day,hour", lambda t: f"{t:%m,%d},{t.hour + 1}", ROWS),
    "24:00 as 00:00": ("date,time", lambda t: f"{t:%Y-%m-%d},{t + HOUR:%H:%M}", ROWS),
}


def world(tmp_path, key, text, sites=None, more=None):
    changes = CLOCK | {key: saved(tmp_path, "series.csv", text)} | (more or {})
    return world_with(changes, sites, HOURS)


def weather(_, text):
    year = parse_trace(decode("series.csv", text.encode())).on_clock(0)
    return year.wind_m_s[hour_of_year("10-29T00:00") :][:HOURS]


def carbon(tmp_path, text):
    found = world(tmp_path, "carbon.file", text)
    return [per_kwh(found.carbon, hour)[0] for hour in found.scenario.hours_of_year()]


def output(tmp_path, text):
    found = world(tmp_path, "supply.file", text)
    denver = found.network.find("Denver")
    return [found.climate.supply_w(hour)[denver] / 1000 for hour in found.scenario.hours_of_year()]


def demand(tmp_path, text):
    found = world(tmp_path, "demand.file", text)
    return [found.demand.per_client(hour).sum() / 3600 for hour in range(HOURS)]


def traffic(tmp_path, text):
    links = saved(tmp_path, "map.csv", "source,target,capacity_gbps\na,b,1\n")
    network = {"network": {"topology": links, "servers": ["a"], "clients": ["b"]}}
    found = world(tmp_path, "traffic.file", text, more=network | {"supply.capacity": 0})
    return [found.matrices.true(hour).mean() for hour in range(HOURS)]


READERS = {
    weather: ("wind_speed", "{}"),
    carbon: ("g_per_kwh", "{}"),
    output: ("site,output_kw", "Denver,{}"),
    demand: ("site,requests_per_s", "Denver,{}"),
    traffic: ("source,target,mbit_s", "a,b,{}"),
}


@pytest.mark.slow
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("reader", READERS, ids=lambda reader: reader.__name__)
def test_every_reader_of_series_agrees(tmp_path, reader, spelling):
    (heading, spelled, rows), (rest, cells) = SPELLINGS[spelling], READERS[reader]
    lines = [f"{heading},{rest}", *(f"{spelled(t)},{cells.format(value)}" for t, value in rows)]
    assert list(reader(tmp_path, "\n".join([*lines, ""]))) == pytest.approx(VALUES)


# A request is a moment: it has no step to end, and its years follow one another.
@pytest.mark.parametrize("spelling", [name for name in list(SPELLINGS)[:18] if "hour" not in name])
def test_and_so_does_a_trace(tmp_path, spelling):
    heading, spelled, rows = SPELLINGS[spelling]
    moments = [t + timedelta(minutes=5 * n) for t, value in ROWS for n in range(value)]
    lines = [f"{spelled(t)},1" for t in (moments if rows is ROWS else moments[::-1])]
    found = world(tmp_path, "demand.trace", "\n".join([f"{heading},content", *lines, ""]))
    counts = np.array([found.demand.played(hour).sum() for hour in range(HOURS)])
    assert counts.tolist() == VALUES
