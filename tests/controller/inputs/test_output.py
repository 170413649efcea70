"""Ratings in kW, and measured output in place of weather."""

import asyncio
from datetime import datetime

import numpy as np
import pytest

from agents.protocol import RouterSetup, Tick, Weather
from agents.replay import Replay, weather_order
from common.errors import InputError
from controller.scenario.calendar import StepNumber
from tests.support.daemon import DENVER, WORLD, daemon, feed
from tests.support.output import HOUR_0, per_kwh, saved, supply_kw, table, told, world_with
from tests.support.samples import RESAVES
from weather.horizon import Horizon

PANELS = {"Denver": {"solar_kw": 20}}
BOTH = {"Denver": {"solar_kw": 20, "wind_kw": 60, "zone": "PSCO"}}
CITY = "Oslo1 Oslo2 1\nOslo2 Bergen3 1\nBergen3 Oslo1 1\n".replace("Oslo", "Oslo,+NO").replace(
    "Bergen", "Bergen,+NO"
)


def measured(tmp_path, text, sites=None, name="o.csv", hours=3, changes=None):
    return world_with({"supply.file": saved(tmp_path, name, text)} | (changes or {}), sites, hours)


def event(tmp_path, text, hour=1, name="fed.csv", **keys):
    return {"hour": hour, "feed": saved(tmp_path, name, text), **keys}


@pytest.mark.parametrize("changes", [{}, {"supply.capacity": 0}])
def test_ratings_under_weather(changes):
    world = world_with(changes, PANELS | {"Boston": {"wind_kw": 50}})
    climate, (denver, boston) = world.climate, map(world.network.find, ("Denver", "Boston"))
    year = np.array([climate.supply_w(hour) for hour in range(8760)])
    assert year[:, denver] == pytest.approx(20 * climate.sources[denver].year().ghi_w_m2)
    turbine = climate.equipment[boston].turbine
    curve_w = turbine.output_w(climate.sources[boston].year().wind_m_s)
    assert year[:, boston] == pytest.approx(50_000 * curve_w / max(turbine.powers_w))
    assert world.has_supply
    assert np.flatnonzero(year.any(axis=0)).tolist() == [boston, denver]
    assert [list(climate.origins(router)) for router in (denver, boston, 0)] == [
        ["sun"],
        ["wind"],
        [],
    ]


def test_capacity_sizes_only_the_unrated():
    world, plain = world_with({"supply.capacity": 2}, PANELS), world_with({})
    assert supply_kw(world, "Boston", 24) == supply_kw(plain, "Boston", 24)
    assert supply_kw(world, "Denver", 24) == supply_kw(world_with({}, PANELS), "Denver", 24)
    assert not world_with({}, {"Denver": {"solar_kw": 0}}).has_supply


def test_only_a_site_with_supply_is_told_of_far_weather():
    world = world_with({"network.topology": "sndlib/nobel-eu"}, {"Berlin": {"solar_kw": 5}})
    km = world.climate.origins(world.network.find("Berlin"))["sun"][1]
    [note] = world.notes
    assert f"over 250 km away: Berlin's sun ({km:,.0f} km)" in note


@pytest.mark.parametrize("way", RESAVES)
def test_a_zones_output_and_carbon_from_one_file(tmp_path, way):
    rows = ["PSCO,0,30,500", "PSCO,2.5,10,300", "PSCO,5,0,100"] * 9
    path = saved(tmp_path, "g.csv", RESAVES[way](table("zone,solar_mw,wind_mw,g_per_kwh", rows)))
    sites = BOTH | {"Boston": {"zone": "PSCO"}}
    world = world_with({"supply.file": path, "carbon.file": path}, sites)
    assert (supply_kw(world, "Denver"), supply_kw(world, "Boston")) == ([60, 30, 20], [0, 0, 0])
    assert per_kwh(world.carbon, HOUR_0 + 1)[[DENVER, 0]].tolist() == [300, 400]
    origin = f"{'psco' if way == 'lower' else 'PSCO'} (g.csv)", None
    assert world.climate.origins(DENVER) == {"sun": origin, "wind": origin}
    assert world.climate.mean_supply_w[DENVER] == pytest.approx(110_000 / 3)
    assert told(world, "Boston has no solar_kw")
    assert not told(world, "Left out")


@pytest.mark.parametrize(
    ("headings", "rows", "sites", "kw"),
    [
        ("site,solar_w", ["Denver,0", "DENVER,500", "Denver,2000"], None, [0, 0.5, 2]),
        ("Denver (MW)", [0, 1, 2], BOTH, [0, 40, 80]),
        ("PSCO_solar_cf,PSCO wind (%)", ["0,50", "0.5,0", "0.1,10"], BOTH, [30, 10, 8]),
        ("solar Denver (kW)", [1, 2, 4], PANELS, [5, 10, 20]),
        ("capacity factor", ["0%", "50%", "0.25"], PANELS, [0, 10, 5]),
        ("solar_kw,wind_kw,total_kw", ["1,1,9", "2,0,9", "-1,0,9"], BOTH, [70, 20, 0]),
        ("Denver", ["1 kW", "", "500 W"], None, [1, 1, 0.5]),
    ],
)
def test_scaling(tmp_path, headings, rows, sites, kw):
    assert supply_kw(measured(tmp_path, table(headings, rows), sites), "Denver") == kw


NINJA = """# Renewables.ninja Wind (Point API) - 39.750, -105.000
# Units: time in UTC, local_time in America/Denver, electricity in kW
# {"params": {"lat": "39.75", "lon": "-105.0", "capacity": "1"}}
time,local_time,electricity
2019-04-06 00:00,2019-04-05 18:00,0.1
2019-04-06 01:00,2019-04-05 19:00,0.2
2019-04-06 02:00,2019-04-05 20:00,0.4
"""
PVWATTS = """"PVWatts Hourly PV Performance Data"
"Latitude (DD)","39.73"
"Longitude (DD)","-105.02"

"Month","Day","Hour","Wind Speed (m/s)","DC Array Output (W)","AC System Output (W)"
"4","5","17","1","9","100"
"4","5","18","1","9","200"
"4","5","19","1","9","400"
"Totals"," "," ","3","27","700"
"""
_FROM = "Net Generation (MW) from"
EIA_BALANCE = f"""Balancing Authority,Data Date,Hour Number,UTC Time at End of Hour,{_FROM} Solar,\
{_FROM} Solar without Integrated Battery Storage (Adjusted),\
{_FROM} Solar with Integrated Battery Storage (Adjusted),Region
PSCO,04/05/2022,19,04/06/2022 1:00:00 AM,7,500,,NW
PSCO,04/05/2022,20,04/06/2022 2:00:00 AM,7,"1,000",,NW
PSCO,04/05/2022,21,04/06/2022 3:00:00 AM,7,"1,500",500,NW
SOCO,04/05/2022,21,04/06/2022 3:00:00 AM,7,9,,SE
"""
EIA_CHART = """"BA Code","Timestamp (Hour Ending)","Wind Generation (MWh)","Coal Generation (MWh)"
PSCO,"4/5/2022 7 p.m. MDT",1,9
PSCO,"4/5/2022 8 p.m. MDT",2,9
PSCO,"4/5/2022 9 p.m. MDT",4,9
"""
EIA_WORKBOOK = """BA,UTC time,Local date,Hour,Time zone,NG: SUN
PSCO,2022-04-06 01:00,2022-04-05,19,Mountain,1
PSCO,2022-04-06 02:00,2022-04-05,20,Mountain,2
PSCO,2022-04-06 03:00,2022-04-05,21,Mountain,4
"""
EXPORTS = {
    "ninja": (NINJA, "wind_kw"),
    "pvwatts": (PVWATTS, "solar_kw"),
    "balance": (EIA_BALANCE, "solar_kw"),
    "chart": (EIA_CHART, "wind_kw"),
    "workbook": (EIA_WORKBOOK, "solar_kw"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_providers_exports(tmp_path, name):
    text, key = EXPORTS[name]
    sites = {"Denver": {key: 20, "zone": "PSCO"}}
    world = measured(tmp_path, text, sites)
    assert supply_kw(world, "Denver") == [5, 10, 20]
    assert told(world, "Left out the column")
    fed = world_with({"events": [event(tmp_path, text, hour=0)]}, sites)
    first, second, third = supply_kw(fed, "Denver")
    assert (second, third) == (2 * first, 4 * first) != (0, 0)


def test_files_join_and_what_they_lack_is_told(tmp_path):
    files = [
        saved(tmp_path, "Denver-solar.csv", table("solar_kw", [1, 2])),
        saved(tmp_path, "later.csv", table("site,solar_kw", ["Denver,4"], datetime(2022, 4, 6, 2))),
    ]
    world = world_with({"supply.file": files}, PANELS | {"Boston": {"solar_kw": 1}}, hours=5)
    assert supply_kw(world, "Denver", 5) == [5, 10, 20, 0, 0]
    assert told(world, "no value for Denver in 2 of the run's 5 hours, from 04-06T03:00 on")
    assert world.climate.origins(world.network.find("Boston"))["sun"][0].endswith("(bundled)")


def test_a_city_shares_its_output_and_needs_no_coordinates(tmp_path):
    on_map = {"network.topology": saved(tmp_path, "weights.intra", CITY)}
    on_map |= {"network.servers": ["Bergen,+NO3"], "network.clients": ["Bergen,+NO3"]}
    text = table("site,output_kw", ["Oslo NO,6"] * 3)
    world = measured(tmp_path, text, changes=on_map)
    assert world.climate.supply_w(HOUR_0).tolist() == [0, 3000, 3000]
    with pytest.raises(InputError, match=r"no coordinates for Bergen,\+NO3\. "):
        measured(tmp_path, text, {"Bergen NO": {"wind_kw": 1}}, changes=on_map)


def test_series_of_different_years_get_one_note(tmp_path):
    carbon = saved(tmp_path, "c.csv", table("g_per_kwh", [1] * 3, datetime(2023, 4, 6)))
    demand = saved(tmp_path, "d.csv", table("Denver", [1] * 3))
    weather = saved(tmp_path, "w.csv", table("ghi", [1] * 3, datetime(2021, 4, 6)))
    changes = {"carbon.file": carbon, "demand.file": demand}
    changes["weather.files"] = ["bundled", {"path": weather, "routers": ["Denver"]}]
    [note] = (n for n in measured(tmp_path, NINJA, BOTH, changes=changes).notes if "years" in n)
    assert "2019 (o.csv), 2021 (w.csv), 2022 (d.csv), 2023 (c.csv)" in note


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("site,solar_kw", ["Denvr,1"]), "line 2: 'Denvr' is not on the map. Did you mean"),
        (table("site,solar_cf", ["Denver,1"]), "line 2: .*Denver has no solar_kw. Give it one"),
        (table("solar_kw", [1]), "does not say which site"),
        (table("Denver,Denver (W)", ["1,1"]), "line 1: has two columns"),
        (table("Denver", [1], datetime(2022, 7, 1)), 'begins at "07-01T00:00": set weather.start'),
        (table("ghi", [1]), "is not output in a known format"),
        (table("site,solar_kw (MW)", ["Denver,1"]), "line 1: .*names two units"),
        (table("Denver_kw (kWh)", [1]), "line 1: .*names two units"),
    ],
    ids=range(8),
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        measured(tmp_path, text)


@pytest.mark.parametrize("sites", [None, BOTH])
def test_fed_zeros_stop_sun_and_wind_for_their_hours(tmp_path, sites):
    zeros = event(tmp_path, table("output_kw", [0] * 20), hour=18, routers=["Denver"])
    before = supply_kw(world_with({}, sites, 24), "Denver", 4, 17)
    assert all(before)
    after = supply_kw(world_with({"events": [zeros]}, sites, 24), "Denver", 4, 17)
    assert after == [before[0], 0, 0, before[3]]


@pytest.mark.parametrize(
    ("text", "kw"),
    [
        (table("output_kw", [3] * 2), [80, 3, 80]),
        (table("solar_cf", [0.5] * 2), [80, 70, 80]),
        (table("output_kw", [2, 1, *[2] * 8758]), [80, 40, 80]),
        (table("ghi,wind_speed", ["500,0"] * 2), [80, 10, 80]),
    ],
    ids=["power", "factor", "year", "weather"],
)
def test_feeds_at_a_measured_site_and_its_agent(tmp_path, text, kw):
    changes = {"events": [event(tmp_path, text, routers=["Denver"])]}
    world = measured(tmp_path, table("Denver (MW)", [7] * 3), BOTH, changes=changes)
    assert supply_kw(world, "Denver") == kw
    climate = world.timeline.at(1).climate
    sent = Weather.model_validate_json(
        weather_order(climate.sources[DENVER].year()).model_dump_json()
    )
    setup = RouterSetup(
        number=0,
        caches=[],
        servers=[],
        origins=[],
        equipment=climate.equipment[DENVER],
        full_draw_w=1,
    )
    for method in ("adaptive", "perfect"):
        report = Replay(setup, sent).report(
            Tick(hour_of_year=HOUR_0 + 1, forecast=method, later_hours=30)
        )
        assert report.supply_w == pytest.approx(1000 * kw[1])
        horizon = Horizon(31 * 60, method)
        expected_w = climate.expected_w(horizon, StepNumber(1, HOUR_0 + 1))
        assert report.later_w == pytest.approx(expected_w[1:, DENVER])


def test_a_fed_year_ends_the_short_feeds_before_it(tmp_path):
    texts = {"a.csv": table("Denver (kW)", [3] * 3), "b.csv": table("Denver (kW)", [0] * 8760)}
    events = [event(tmp_path, text, n, name) for n, (name, text) in enumerate(texts.items())]
    world = world_with({"events": events})
    assert supply_kw(world, "Denver") == [3, 0, 0]
    assert told(world, "a.csv: Covers 3 hours from 04-06T00:00 on. In the others")


def test_weather_alone_is_sent_with_the_keys_that_old_agents_know():
    order = weather_order(WORLD.climate.sources[DENVER].year())
    assert set(order.model_dump()) == {"kind", "ghi_w_m2", "wind_m_s"}


def test_uploaded_output_is_listed_kept_and_undone(tmp_path):
    async def scenario():
        async with daemon(tmp_path / "state") as (before, client):
            _, answer = await feed(client, table("Denver (kW),Boston (kW)", ["2,3"] * 24).encode())
            assert answer["changed_routers"] == ["Boston", "Denver"]
            status, _ = await feed(client, table("output_kw", [0]).encode())
            assert status == 400
        async with daemon(tmp_path / "state") as (after, _):
            assert after.feeds.traces() == before.feeds.traces()
            last = after.feeds.traces()[-1]
            assert (last.measured, last.routers, last.sun_hours) == (True, ["Boston"], 24)
            assert after.feeds.climate.supply_w(HOUR_0)[DENVER] == 2000
            after.feeds.undo(None, 0)
            assert after.feeds.climate.sources == WORLD.climate.sources

    asyncio.run(scenario())
