from datetime import datetime

import pytest

from controller.world.climate import NO_TAKER
from tests.support import samples
from tests.support.networks import world_of

APRIL, JULY = datetime(2001, 4, 6), datetime(2001, 7, 8)


def notes_of(tmp_path, key, text, changes=None, value=str):
    (tmp_path / "a.csv").write_text(text)
    return world_of({key: value(tmp_path / "a.csv")} | (changes or {})).notes


@pytest.mark.parametrize(
    ("start", "routers", "notes"),
    [
        (APRIL, ["Denver"], ()),
        (APRIL, [], (f"a.csv: {NO_TAKER}",)),
        (
            JULY,
            ["Denver"],
            ("a.csv: Its hours, from 07-08T01:00 on, lie outside the run, so it changes nothing.",),
        ),
    ],
)
def test_weather_that_changes_nothing(tmp_path, start, routers, notes):
    def files(path):
        return ["bundled", {"path": str(path), "routers": routers}]

    text = samples.tmy3(start=start, place=(45, -106))
    assert notes_of(tmp_path, "weather.files", text, value=files) == notes


def test_a_turbine_and_sites_that_change_nothing(tmp_path):
    curve = "wind_speed,power_kw\n0,0\n9,1\n"
    assert notes_of(tmp_path, "supply.turbine", curve) == ()
    [calm] = notes_of(tmp_path, "supply.turbine", curve, {"supply.wind_share": 0})
    [elsewhere] = notes_of(tmp_path, "network.sites", "site,lat,lon\nOslo,60,11\n")
    assert calm.endswith("so it changes nothing.")
    assert elsewhere.endswith("so it changes nothing.")


@pytest.mark.parametrize(
    ("column", "told", "remedy"),
    [
        ("machines", "demand is made up: 60 requests", {"demand.requests_per_client_hour": 9}),
        ("requests_per_s", "where the most links meet: at ", {"network.servers": ["Miami"]}),
    ],
)
def test_what_a_table_of_sites_leaves_to_be_made_up_is_told(tmp_path, column, told, remedy):
    for changes in ({}, remedy):
        auto = {"network.servers": "auto", "network.clients": "auto"}
        notes = notes_of(tmp_path, "network.sites", f"site,{column}\nDenver,9\n", auto | changes)
        assert (told in " ".join(notes)) == (not changes)


def test_a_note_is_told_once_for_all_its_files(tmp_path):
    for number in range(5):
        (tmp_path / f"{number}.csv").write_text(samples.tmy3(place=(45, -106)))
    [note] = world_of({"weather.files": ["bundled", str(tmp_path)]}).notes
    assert note.startswith("0.csv, 1.csv, 2.csv and 2 more: No router takes it")
