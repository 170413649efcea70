"""Prices from their files to the world: places, missing hours and costs."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import sunward
from common.errors import InputError
from controller.scenario.calendar import StepNumber
from tests.support.networks import world_of
from tests.support.output import per_kwh
from tests.support.samples import RESAVES
from tests.support.tools import sunward_json
from weather.horizon import Horizon

APRIL, JANUARY = datetime(2022, 4, 6), datetime(2022, 1, 1)
FROM_JANUARY = {"weather.start": "01-01T00:00"}


def saved(tmp_path, text, name="p.csv"):
    (tmp_path / name).write_text(text)
    return str(tmp_path / name)


def dated(heading, rows, start=APRIL):
    """A table on the scenario's clock. `rows` has the cells by hour since the start."""
    lines = (f"{start + timedelta(hours=n):%FT%R}-06:00,{cells}\n" for n, cells in rows.items())
    return f"time,{heading}\n{''.join(lines)}"


def priced(tmp_path, text, changes=None):
    return world_of({"price.file": saved(tmp_path, text), "weather.hours": 4} | (changes or {}))


def prices_at(world, router="Denver"):
    at = world.network.find(router)
    return [per_kwh(world.price, hour)[at] for hour in world.scenario.hours_of_year()]


def first_prices(world, *routers):
    return [prices_at(world, router)[0] for router in routers]


def told(world, words):
    return [note for note in world.notes if words in note]


@pytest.mark.parametrize("way", RESAVES)
def test_a_tariff_by_site_and_hour_of_day(tmp_path, way):
    text = "site,hour,Price (EUR/MWh)\nDenver,1,-20.5\nDenver,3,0\nDenver,22,300\n,0,50\n"
    (tmp_path / "p.csv").write_bytes(RESAVES[way](text))
    world = world_of({"price.file": str(tmp_path / "p.csv"), "weather.hours": 4})
    assert prices_at(world) == pytest.approx([0.3, -0.0205, -0.0205, 0])
    assert prices_at(world, "Seattle") == [0.05] * 4
    assert world.price.covered.all()
    assert not told(world, "stands in")


def test_the_constant_stands_in_and_the_note_names_servers_first(tmp_path):
    changes = {"price.per_kwh": 0.07, "network.servers": ["Denver", "Tulsa", "Seattle"]}
    world = priced(tmp_path, "site,price_per_kwh\nDenver,0.2\nBoston,0\n", changes)
    assert first_prices(world, "Denver", "Boston", "Tulsa") == [0.2, 0, 0.07]
    [note] = told(world, "price.per_kwh, 0.07, stands in at 24 routers")
    assert "no price: Seattle, Tulsa, with servers; and Albany, " in note


def test_with_no_file_every_site_has_the_constant():
    changes = {"price.per_kwh": -0.5, "price.zones": {"A": "Denver"}}
    world = world_of(changes | {"planning.objective": "cost"})
    assert set(per_kwh(world.price, 0)) == {-0.5}
    assert world.price.covered.all()
    assert told(world, "price.zones: Has no effect without price.file")
    assert told(world, "With no price.file, every site has the same price")
    assert not told(world_of(), "price")


def test_the_objective_cost_gets_no_note_with_a_file(tmp_path):
    assert not told(priced(tmp_path, "per_kwh\n0.2\n", {"planning.objective": "cost"}), "price")


@pytest.mark.parametrize(
    "text", ["zone,ct/kWh\nA,1\nB,2\nC,3\n", "hour,A (ct/kWh),B (ct/kWh),C (ct/kWh)\n0,1,2,3\n"]
)
def test_zones_come_from_prices_then_from_carbon_then_from_sites(tmp_path, text):
    routers = ("Denver", "Boston", "Seattle", "Tulsa")
    changes = {f"sites.{router}.zone": "C" for router in routers} | {
        "price.zones": {"A": ["Denver"]},
        "carbon.zones": {"B": ["Denver", "Boston"], "other": ["Seattle"]},
    }
    world = priced(tmp_path, text, changes)
    assert first_prices(world, *routers, "Miami") == [0.01, 0.02, 0.03, 0.03, 0.1]
    assert not told(world, "zone has no effect")


def test_one_zone_stands_for_every_router_whatever_the_zones_of_carbon(tmp_path):
    world = priced(tmp_path, "zone,per_kwh\nA,0.3\n", {"carbon.zones": {"B": ["Denver"]}})
    assert set(per_kwh(world.price, 0)) == {0.3}
    assert told(world, "'A', stands for every router")


@pytest.mark.parametrize(
    ("text", "zones", "message"),
    [
        ("zone,per_kwh\nA,1\nB,1\n", {}, r"line 2: .*one of 2 zones.* price\.zones ="),
        ("zone,per_kwh\nERCO,1\n", {"ERC0": "Denver"}, r"price\.zones: .*Did you mean 'ERCO'"),
        ("zone,per_kwh\nA,1\n", {"A": "Denvr"}, r"price\.zones: .*Did you mean 'Denver'"),
        ("hour,per_kwh\n0,1\n0,2\n", {}, r"line 3: .*second one.*price\.zones"),
        ("hour,Denver ($/MWh),Boston (€/MWh)\n0,9,9\n", {}, "line 1: has prices in €"),
    ],
)
def test_what_could_mean_two_things_is_refused(tmp_path, text, zones, message):
    with pytest.raises(InputError, match=message):
        priced(tmp_path, text, {"price.zones": zones})


def test_files_must_share_a_currency(tmp_path):
    units = {"Denver": "cents/kWh", "Boston": "usd_per_mwh", "Tulsa": "$/MWh", "Miami": "EUR/MWh"}
    files = [saved(tmp_path, f"site,{unit}\n{at},20\n", f"{at}.csv") for at, unit in units.items()]
    assert first_prices(world_of({"price.file": files[:3]}), *units) == [0.2, 0.02, 0.02, 0.1]
    message = r"Miami\.csv, line 1: has prices in EUR, and Boston\.csv has some in USD\. Sunward"
    with pytest.raises(InputError, match=message):
        world_of({"price.file": files})


def test_the_price_before_holds_in_a_missing_hour(tmp_path):
    rows = {0: "A,1", 1: "A,-2", 3: "A,3", 4: "A,", 5: "A,5"}
    world = priced(tmp_path, dated("zone,ct/kWh", rows), {"weather.hours": 6})
    assert prices_at(world) == pytest.approx([0.01, -0.02, -0.02, 0.03, 0.03, 0.05])
    assert told(world, "no price for A in 2 of the run's 6 hours, the first at 04-06T02:00")
    assert told(world, "1 empty cell, from line 5 on")


def test_the_constant_stands_in_before_the_first_row(tmp_path):
    world = priced(tmp_path, dated("ct/kWh", {2.5: 20, 3: 30, 3.5: 50}, JANUARY), FROM_JANUARY)
    assert prices_at(world) == pytest.approx([0.1, 0.1, 0.15, 0.4])
    [note] = told(world, "Has no price")
    assert "price.per_kwh, 0.1, stands in for the first 3 of the run's 4 hours" in note


def test_a_price_from_before_the_run_holds_into_it_and_over_new_year(tmp_path):
    changes = {"weather.start": "12-31T22:00"}
    world = priced(tmp_path, dated("ct/kWh", {0: 1, 1: 2}, datetime(2022, 12, 30)), changes)
    assert prices_at(world) == [0.02] * 4
    assert told(world, "Has no price in 4 of the run's 4 hours")


@pytest.mark.parametrize(("key", "heading"), [("price", "ct/kWh"), ("carbon", "g_per_kwh")])
@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        ({0: 1, 1: 2, 2: "", 3: 4, 4: 4, 7: 5}, [0, 1, 3, 4, 7]),
        ({0: 1, 0.25: 2, 0.5: 2, 0.75: 2, 1: 3}, [0, 1]),
        ({0: 1, 24: 2}, range(48)),
    ],
)
def test_the_hours_that_have_rows_are_marked(tmp_path, key, heading, rows, hours):
    text = dated(f"site,{heading}", {hour: f"Denver,{cell}" for hour, cell in rows.items()})
    world = world_of({f"{key}.file": saved(tmp_path, text)})
    series = getattr(world, key)
    own, constant = series.covered[series.rows[[world.network.find("Denver"), 0]]]
    assert (np.flatnonzero(own) - world.scenario.hour_of_year(0)).tolist() == list(hours)
    assert constant.all()


def test_an_hour_whose_row_is_hidden_from_forecasts_is_not_marked(tmp_path):
    world = priced(tmp_path, dated("ct/kWh", {n: n for n in range(8760)}, JANUARY), FROM_JANUARY)
    own = np.isclose(world.price.years[0], np.arange(8760) / 100)
    assert not own.all()
    assert (world.price.covered[0] == own).all()


@pytest.mark.parametrize("run_hours", [48, 8760])
@pytest.mark.parametrize("first", [0, 5])
def test_a_row_changes_no_earlier_hour_of_a_run_from_1_january(tmp_path, first, run_hours):
    rows = {hour: 3 + hour % 7 for hour in (*range(first, 20), *range(23, 40), 8758, 8759)}
    changes = FROM_JANUARY | {"weather.hours": run_hours}
    usual = priced(tmp_path, dated("ct/kWh", rows, JANUARY), changes).price
    for hour in (first, 19, 23, 8759):
        other = priced(tmp_path, dated("ct/kWh", rows | {hour: -90}, JANUARY), changes).price
        assert (other.years[:, :hour] == usual.years[:, :hour]).all()
        assert (other.years[0, hour] == -0.9) == (hour < run_hours)
        for now in range(min(hour, 48)):
            horizon = Horizon(24 * 60, "adaptive")
            shown = [series.expected(horizon, StepNumber(0, now), 0.1) for series in (usual, other)]
            assert np.array_equal(*shown)


@pytest.mark.parametrize("first", [0, 2])
def test_the_last_row_is_not_the_history_of_a_run_in_april(tmp_path, first):
    rows = dict.fromkeys(range(first, 9), 5)
    usual, other = (priced(tmp_path, dated("ct/kWh", rows | {9: last})) for last in (5, 80))
    start = usual.scenario.hour_of_year(0)
    shown = slice(start - 28 * 24, start + 9)
    assert (usual.price.years[:, shown] == other.price.years[:, shown]).all()


@pytest.mark.parametrize("keys", [("supply", "carbon"), ("supply",), ("carbon",)])
def test_one_file_serves_several_keys_and_names_what_none_reads_once(tmp_path, keys):
    rows = {n: f"A,{n + 1},300,{40 - 30 * n},x" for n in range(4)}
    path = saved(tmp_path, dated("zone,solar_mw,g_per_kwh,usd_per_mwh,remark", rows))
    site = {"sites.Denver.zone": "A", "sites.Denver.solar_kw": 4}
    world = world_of({f"{key}.file": path for key in (*keys, "price")} | site)
    assert prices_at(world)[:3] == [0.04, 0.01, -0.02]
    [note] = told(world, "Left out")
    named = [heading in note for heading in ("solar_mw", "g_per_kwh", "usd_per_mwh", "remark")]
    assert named == ["supply" not in keys, "carbon" not in keys, False, True]
    assert list(world.files) == [path]


def test_a_place_may_have_a_column_of_carbon_and_one_of_prices(tmp_path):
    path = saved(tmp_path, "hour,Denver (g/kWh),Denver ($/MWh)\n0,300,40\n")
    world = world_of({"carbon.file": path, "price.file": path})
    denver = world.network.find("Denver")
    assert (per_kwh(world.carbon, 0)[denver], per_kwh(world.price, 0)[denver]) == (300, 0.04)
    assert not told(world, "Left out")


def test_prices_of_another_year_are_noted(tmp_path):
    carbon = saved(tmp_path, dated("g_per_kwh", {0: 1}, datetime(2023, 4, 6)), "c.csv")
    [note] = told(priced(tmp_path, dated("per_kwh", {0: 1}), {"carbon.file": carbon}), "years")
    assert "2022 (p.csv), 2023 (c.csv)" in note
    assert "carbon, prices or demand" in note


@pytest.mark.slow
def test_check_shows_the_notes_on_prices(tmp_path):
    path = saved(tmp_path, "price\n0.2\n")
    notes = sunward_json("check", "--set", f"price.file={path}")["notes"]
    assert any(note.startswith("p.csv: 'price' has no unit") for note in notes)


def test_a_run_costs_its_brown_energy_times_its_prices(tmp_path):
    # Two routers in a line draw the same in every hour, and have no supply.
    hours = enumerate([(200, 50), (-400, 0), (100, 30)])
    text = dated("a ($/MWh),b ($/MWh)", {n: f"{a},{b}" for n, (a, b) in hours})
    (tmp_path / "s.toml").write_text(
        f"""
        network = {{ topology = "map.csv", servers = ["a"], clients = ["b"] }}
        supply.capacity = 0
        weather = {{ hours = 3, utc_offset = -6 }}
        price.file = "{saved(tmp_path, text)}"
        """
    )
    saved(tmp_path, "source,target\na,b\n", "map.csv")
    result = sunward.simulate(tmp_path / "s.toml")
    kwh = result.brown_kwh / 6
    assert kwh > 0
    assert [hour.brown_kwh for hour in result.hourly] == pytest.approx([2 * kwh] * 3)
    assert result.sites["a"].cost == pytest.approx(kwh * (0.2 - 0.4 + 0.1))
    assert result.sites["b"].cost == pytest.approx(kwh * (0.05 + 0 + 0.03))
    assert result.cost == pytest.approx(kwh * -0.02)


@pytest.mark.slow
def test_the_prices_of_five_real_markets(data):
    fleet = data / "fleet"
    world = world_of({"price.file": str(fleet / "prices-2022.csv.gz")}, fleet / "scenario.toml")
    years, covered = world.price.years, world.price.covered
    assert first_prices(world, "SanFrancisco", "Atlanta") == pytest.approx([0.07962, 0.1])
    assert ((years[covered] < 0).sum(), (~covered).sum()) == (181, 195)
    assert told(world, "no price: Atlanta, LasVegas, Seattle, with servers")
