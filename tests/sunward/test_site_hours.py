"""Each site's figures in each hour."""

import csv
import io
import json

import pytest

import sunward
from sunward.commands.simulate import simulate

HOURS = {"weather.hours": 3, "weather.start": "06-21T18:00", "caching.strategy": "none"}
MINUTES = HOURS | {
    "weather.start": "06-21T18:20",
    "weather.step_minutes": 10,
    "planning.interval_minutes": 20,
    "planning.horizon_hours": 1,
    "weather.warmup_hours": 1,
    "battery.capacity_kwh": 500,
}
AMOUNTS = ["supply_kwh", "green_kwh", "brown_kwh", "spilled_kwh", "stored_kwh", "cost"]


@pytest.fixture(scope="module")
def kept():
    return sunward.simulate("cdn", HOURS, by_site=True)


@pytest.mark.parametrize("changes", [HOURS, MINUTES], ids=["hours", "minutes"])
def test_they_add_up_to_the_sites_and_to_the_hours(changes):
    result = sunward.simulate("cdn", changes, by_site=True)
    frame = sunward.to_frame(result, by=["hour", "site"])
    assert len(frame) == len(result.hourly) * len(result.sites)
    assert frame[[*AMOUNTS[:3], "stored_kwh", "requests"]].any().all()
    for name, rows in frame.groupby("site"):
        site = result.sites[name]
        assert list(rows[AMOUNTS].sum()) == pytest.approx([getattr(site, key) for key in AMOUNTS])
        assert rows.requests.sum() == site.requests
        assert rows.charge_kwh.iloc[-1] == site.charge_kwh
        assert rows.most_machines.max() == site.most_machines
    renamed = {"spilled_kwh": "curtailed_kwh", "mean_machines": "machines_powered"}
    for hour in result.hourly:
        rows = frame[frame.hour == hour.hour]
        assert set(rows.time) == {hour.time}
        for key in (*AMOUNTS[1:], "mean_machines"):
            assert rows[key].sum() == pytest.approx(getattr(hour, renamed.get(key, key))), key


def test_either_order_and_a_saved_result_give_the_same_frame(kept, tmp_path):
    (tmp_path / "run.json").write_text(kept.model_dump_json())
    loaded = sunward.load_result(tmp_path / "run.json")
    frame = sunward.to_frame(loaded, by=("site", "hour"))
    assert frame.equals(sunward.to_frame(kept, by=["hour", "site"]))
    assert list(frame)[:3] == ["hour", "time", "site"]
    assert sunward.to_frame(kept, by=["site"]).equals(sunward.to_frame(kept, by="site"))


def test_a_run_that_does_not_ask_has_none_and_says_so(kept):
    plain = sunward.simulate("cdn", HOURS)
    assert plain.model_dump() == kept.model_dump(exclude={"site_hours"})
    with pytest.raises(sunward.InputError, match=r"no hours by site\. Simulate with by_site=True"):
        sunward.to_frame(plain, by=["hour", "site"])


@pytest.mark.parametrize(
    ("by", "said"),
    [(["hour", "sites"], "Did you mean 'site'"), (["step", "site"], "go together"), (3, "known")],
)
def test_other_mixes_are_refused(kept, by, said):
    with pytest.raises(sunward.InputError, match=said):
        sunward.to_frame(kept, by=by)


def test_the_command_gives_them_as_csv_and_as_json(kept, capfd):
    sets = [f"{key}={json.dumps(value)}" for key, value in HOURS.items()]
    expected = [row.model_dump() for row in kept.site_hours]
    simulate("cdn", sets, hourly=True, by_site=True, as_csv=True)
    rows = list(csv.DictReader(io.StringIO(capfd.readouterr().out)))
    assert rows == [{key: str(value) for key, value in row.items()} for row in expected]
    simulate("cdn", sets, hourly=True, by_site=True, as_json=True)
    assert json.loads(capfd.readouterr().out)["site_hours"] == expected
