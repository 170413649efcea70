"""Columns that a scenario names, and the errors that lead the user there."""

import json

import pytest

from common.errors import InputError
from tests.support.daemon import DENVER
from tests.support.output import (
    HOUR_0,
    SUNNY_DAY,
    per_kwh,
    saved,
    supply_kw,
    table,
    told,
    world_with,
)

LOGGER = table("Leistung,Netz (W),Zaehler", ["1000,7,10", "2000,7,11", "500,7,13"])


def named(tmp_path, key, text, columns, more=None):
    changes = {f"{key}.file": saved(tmp_path, "Denver.csv", text), f"{key}.columns": columns}
    return world_with(changes | (more or {}))


@pytest.mark.parametrize("key", ["supply", "demand", "carbon", "price"])
def test_unknown_headings_are_listed_with_the_way_to_name_one(tmp_path, key):
    message = rf"It has 'time', 'Leistung', 'Netz \(W\)', 'Zaehler'\. .*{key}\.columns = "
    with pytest.raises(InputError, match=message):
        named(tmp_path, key, "Plant 7\n" + LOGGER, [])


@pytest.mark.parametrize(
    ("columns", "kw"),
    [
        ({"name": "leistung", "unit": "W"}, [1, 2, 0.5]),
        ("Netz", [0.007] * 3),
        ({"name": "Netz (W)", "unit": "kW"}, [7] * 3),
        ({"name": "Zaehler", "unit": "kWh", "counter": True}, [1, 2, 0]),
        ({"name": "Zaehler", "unit": "kWh", "counter": False}, [10, 11, 13]),
        ([{"name": "Leistung", "unit": "W"}, {"name": "Netz", "unit": "kW"}], [8, 9, 7.5]),
        ({"name": "Leistung", "unit": "W", "reversed": True}, [0, 0, 0]),
    ],
)
def test_output(tmp_path, columns, kw):
    assert supply_kw(named(tmp_path, "supply", LOGGER, columns), "Denver") == kw


def test_a_column_gets_its_site_and_its_kind(tmp_path):
    columns = [
        {"name": "Leistung", "unit": "W", "site": "Boston", "kind": "wind"},
        {"name": "Netz", "site": "Dallas", "kind": "solar"},
    ]
    sites = {"Boston": {"wind_kw": 20}, "Dallas": {"solar_kw": 0.014}}
    world = named(tmp_path, "supply", LOGGER, columns, {"sites": sites})
    assert (supply_kw(world, "Boston"), supply_kw(world, "Dallas")) == ([10, 20, 5], [0.014] * 3)


def test_the_other_columns_are_read_as_before(tmp_path):
    text = table("Denver,Boston (kW)", ["1000,3"] * 3)
    world = named(tmp_path, "supply", text, {"name": "Denver", "unit": "W"})
    assert (supply_kw(world, "Denver"), supply_kw(world, "Boston")) == ([1] * 3, [3] * 3)


def test_a_name_fits_one_heading(tmp_path):
    text = table("A+ (kWh),A- (kWh),A- (kW),2.8.0", ["3,1,2,4"] * 3)
    assert supply_kw(named(tmp_path, "supply", text, "A- (kWh)"), "Denver") == [1] * 3
    with pytest.raises(InputError, match=r"'A-' fits 'A- \(kWh\)', 'A- \(kW\)'"):
        named(tmp_path, "supply", text, "A-")
    with pytest.raises(InputError, match=r"'2\.8\.0'\. Name the right one"):
        named(tmp_path, "supply", text, [])


def test_spikes_can_be_kept(tmp_path):
    text = table("solar_kw", [900, *SUNNY_DAY])
    world = named(tmp_path, "supply", text, {"name": "solar_kw", "keep_spikes": True})
    assert supply_kw(world, "Denver") == [900, 0, 0]


def test_a_series_of_a_long_table(tmp_path):
    rows = [f"sensor.{name},{n + 1}00,2022-04-06T0{n}:00Z" for name in "ab" for n in range(3)]
    text = "\n".join(["entity_id,state,last_changed", *rows])
    with pytest.raises(InputError, match=r"It has 'sensor\.a', 'sensor\.b'\. Name the right one"):
        named(tmp_path, "supply", text, [])
    world = named(tmp_path, "supply", text, {"name": "sensor.b", "unit": "W"})
    assert supply_kw(world, "Denver") == [0.1, 0.2, 0.3]


@pytest.mark.parametrize(("mark", "kw"), [(".", 1.25), (",", 1250)])
def test_a_decimal_mark(tmp_path, mark, kw):
    text = table("solar_kw", ["1.250"] * 3).replace(",", ";")
    with pytest.raises(InputError, match=r"line 2: .* Set decimal = .* in supply\.columns"):
        named(tmp_path, "supply", text, [])
    world = named(tmp_path, "supply", text, {"name": "solar_kw", "decimal": mark})
    assert supply_kw(world, "Denver") == [kw] * 3


def test_a_feed_has_the_scenarios_columns(tmp_path):
    event = {"hour": 0, "feed": saved(tmp_path, "fed.csv", LOGGER), "routers": ["Denver"]}
    world = world_with({"events": [event], "supply.columns": {"name": "Leistung", "unit": "W"}})
    assert supply_kw(world, "Denver") == [1, 2, 0.5]


def test_demand(tmp_path):
    world = named(tmp_path, "demand", LOGGER, {"name": "Leistung", "unit": "count"})
    assert [world.demand.per_client(hour).sum() for hour in range(3)] == pytest.approx(
        [1000, 2000, 500]
    )


@pytest.mark.parametrize(("key", "unit"), [("carbon", "kg/MWh"), ("price", "EUR/kWh")])
def test_carbon_and_prices(tmp_path, key, unit):
    world = named(tmp_path, key, LOGGER, {"name": "Netz", "unit": unit, "site": "Denver"})
    assert per_kwh(getattr(world, key), HOUR_0)[DENVER] == 7
    assert told(world, "Left out the columns 'Leistung', 'Zaehler'")


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("carbon", table('"co2_kg_per_kwh{site=""Denver""}"', [0.5]), 500),
        ("price", table('"avg_over_time(spot_eur_per_mwh{site=""Denver""}[1h])"', [50]), 0.05),
        (
            "carbon",
            json.dumps({"unit": "kg/kWh", "data": [{"time": "2022-04-06T00:00Z", "intensity": 1}]}),
            1000,
        ),
    ],
)
def test_carbon_and_prices_from_a_metric_or_from_json(tmp_path, key, text, value):
    world = named(tmp_path, key, text, [])
    assert per_kwh(getattr(world, key), HOUR_0)[DENVER] == pytest.approx(value)


@pytest.mark.parametrize("key", ["supply", "demand", "carbon", "price"])
def test_a_name_that_heads_no_column_leads_the_notes(tmp_path, key):
    world = named(tmp_path, key, table("Denver", [1] * 3), "Leistng")
    assert f"Check this. {key}.columns names 'Leistng', which heads no column" in world.notes[0]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"name": "Leistung", "unit": "horsepower"}, "supply.columns: the unit 'horsepower'"),
        ({"name": "Netz", "counter": True}, "line 1: .*is no amount"),
        ({"name": "Netz", "knd": "wind"}, "Did you mean 'supply.columns.kind'"),
        ({"name": "Netz", "site": "Denvr"}, "Did you mean 'Denver'"),
    ],
)
def test_refusals(tmp_path, column, message):
    with pytest.raises(ValueError, match=message):
        named(tmp_path, "supply", LOGGER, column)


@pytest.mark.parametrize("key", ["carbon", "price"])
def test_a_metric_of_something_else_is_no_carbon_or_price(tmp_path, key):
    with pytest.raises(InputError, match="It has 'time', 'pv_watts"):
        named(tmp_path, key, table('"pv_watts{site=""Denver""}"', [1]), [])


def test_a_feed_of_faulty_weather_is_not_taken_for_output(tmp_path):
    text = table("wind_speed,Turbine power (kW)", ["500,3"] * 3)
    event = {"hour": 0, "feed": saved(tmp_path, "fed.csv", text), "routers": ["Denver"]}
    with pytest.raises(InputError, match="wind_speed '500' is outside"):
        world_with({"events": [event]})
