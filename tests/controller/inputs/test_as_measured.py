"""Output that stands as it was measured."""

import pytest

from common.errors import InputError
from tests.support.output import saved, supply_kw, table, told, world_with

MEASURED = {"supply.as_measured": True}
RATED = {"Denver": {"solar_kw": 20}, "Dallas": {"wind_kw": 5}}


def test_power_stands_whatever_the_ratings_and_no_site_follows_the_weather(tmp_path):
    file = saved(tmp_path, "out.csv", table("site,solar_kw,wind_kw", ["Denver,30,1"] * 3))
    world = world_with(MEASURED | {"supply.file": file, "supply.capacity": 2}, RATED)
    assert supply_kw(world, "Denver") == [31] * 3
    assert (world.climate.mean_supply_w > 0).sum() == 1
    assert not told(world, "rating")
    assert told(world, "Has no wind for Dallas")


def test_a_capacity_factor_still_needs_its_rating(tmp_path):
    file = saved(tmp_path, "out.csv", table("site,solar_cf", ["Denver,0.5"] * 3))
    assert supply_kw(world_with(MEASURED | {"supply.file": file}, RATED), "Denver") == [10] * 3
    with pytest.raises(InputError, match="Denver has no solar_kw"):
        world_with(MEASURED | {"supply.file": file})


def test_a_feed_stands_too_and_one_of_weather_is_refused(tmp_path):
    def fed(text):
        event = {"hour": 0, "feed": saved(tmp_path, "feed.csv", text), "routers": ["Denver"]}
        return world_with(MEASURED | {"events": [event]}, RATED)

    world = fed(table("output_kw", [30] * 8760))
    assert supply_kw(world, "Denver") == [30] * 3
    assert not told(world, "rating")
    with pytest.raises(InputError, match="no site follows the weather"):
        fed(table("ghi,wind_speed", ["500,4"] * 3))


@pytest.mark.parametrize("rating", [{}, {"solar_kw": 20}])
def test_with_no_file_there_is_no_supply_and_no_need_of_coordinates(tmp_path, rating):
    network = {"topology": saved(tmp_path, "map.csv", "source,target\na,b\n")}
    sites = {"a": {"battery_kwh": 1, "battery_kw": 1} | rating}
    world = world_with(MEASURED | {"network": network}, sites)
    assert not world.climate.mean_supply_w.any()
    assert [note for note in world.notes if not note.startswith("map.csv")] == []
