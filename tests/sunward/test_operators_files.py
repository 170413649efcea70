"""Operators' and providers' files that release 447228b misread or refused, with right results."""

import pytest

import sunward

AUTUMN = {"weather.start": "10-26T22:00", "weather.hours": 6}
NESO = {
    "weather.hours": 24,
    "carbon.g_per_kwh": 0,
    "carbon.zones": {"London": ["Denver", "Chicago", "Dallas"]},
}


@pytest.fixture
def run(data, monkeypatch):
    monkeypatch.chdir(data / "inputs" / "operators")
    return lambda changes, scenario="base.toml": sunward.simulate(scenario, changes)


@pytest.mark.parametrize(
    ("changes", "peaks", "note"),
    [
        ({"traffic.file": "traffic-period-end.csv"}, [0.2, 0.3], ""),
        ({"traffic.file": "traffic-clock-goes-back.csv"} | AUTUMN, [0.3] * 6, ""),
        ({"traffic.file": "traffic-ts-heading.csv"}, [0.1] * 2, "taken from 'ts'"),
        ({"traffic.file": "traffic-square-corner.csv"}, [0.2] * 2, ""),
        ({"traffic.file": "traffic-pivot.csv"}, [0.2] * 2, ""),
        ({"traffic.file": "daily"}, [0.1] * 2, ""),
        ({"traffic.file": "one.csv", "network.topology": "map-igp-cost.csv"}, [0.8] * 2, ""),
        (
            {"traffic.file": "one.csv", "network.topology": "map-one-row-one-way.csv"},
            [0.8] * 2,
            "'C' to 'D' on line 6",
        ),
    ],
)
def test_traffic(run, changes, peaks, note):
    result = run(changes)
    assert [hour.max_link_utilisation for hour in result.hourly] == pytest.approx(peaks)
    assert note in " ".join(result.notes)


def test_polled_pairs_keep_their_link_awake(run):
    result = run({"traffic.file": "traffic-staggered.csv"}, "sleep.toml")
    assert (result.links_asleep, result.max_link_utilisation) == (0, pytest.approx(0.4))
    assert "gap" not in " ".join(result.notes)


@pytest.mark.parametrize(
    ("file", "changes", "kg", "note"),
    [
        ("hours-1-to-24", {"weather.start": "03-02T00:00"}, 0.0273, "ends its step"),
        ("two-years", {}, 0.182, "The latest is replayed"),
        ("direct-only", {"carbon.scope": "life-cycle"}, 0.182, "Has no life-cycle"),
        ("outage-zeros", {}, 900 * 0.45359237 * 0.91 / 1000, "0 in 10 rows"),
        ("semicolon-in-text", {}, 0.273, ""),
        ("unknown-time-heading", {}, 0.0273, "UTC Time at End of Hour"),
    ],
)
def test_carbon(run, file, changes, kg, note):
    result = run({"carbon.file": f"carbon-{file}.csv"} | changes)
    assert result.co2_kg == pytest.approx(kg)
    assert note in " ".join(result.notes)


@pytest.mark.parametrize(
    ("file", "hours", "requests", "hit_rate", "note"),
    [
        ("vhost.log", 2, 6, 0, "its addresses, 6 in all"),
        ("methods.csv", 2, 1, 0, "Left out 3 requests"),
        ("short.tr", 2, 6, 0.5, "replayed 2 times"),
        ("short.tr", 2, 6, 0.5, "weather.hours=1 plays it once"),
        ("short.tr", 1, 3, 0, ""),
    ],
)
def test_traces(run, file, hours, requests, hit_rate, note):
    result = run({"demand.trace": f"trace-{file}", "weather.hours": hours})
    assert (result.requests, result.hit_rate) == (requests, hit_rate)
    assert note in " ".join(result.notes)
    assert ("replayed 2" in " ".join(result.notes)) == (hit_rate > 0)


@pytest.mark.parametrize(
    ("file", "changes", "kg", "note"),
    [
        ("watttime-archive", {"weather.hours": 6}, 15.040, "marginal"),
        ("neso-regional-negative", NESO, 2.554, "3 negative values"),
        ("neso-regional-utc", NESO, 3.111, "UTC"),
    ],
)
def test_providers_of_carbon(data, file, changes, kg, note):
    control, result = (
        sunward.simulate("default", changes | {"carbon.file": f"{data}/inputs/providers/{name}"})
        for name in (f"{file}.ok.csv", f"{file}.csv")
    )
    assert [control.co2_kg, result.co2_kg] == pytest.approx([kg, kg], abs=5e-4)
    assert note in " ".join(result.notes)
    assert "have no zone" not in " ".join(result.notes)


def shown(ghi=None, peak=None, **more):
    named = {"mean_ghi_w_m2": ghi, "sun_peak_utc_hour": peak}
    return {key: value for key, value in named.items() if value is not None} | more


WEATHER = {
    "operators/weather-pvgis-rows-only.csv": shown(191.5),
    "operators/weather-beam-diffuse.csv": shown(191.5),
    "operators/wind-half-hours.srw.gz": shown(
        samples=17_520, step_minutes=30, mean_wind_m_s=6, wind_height_m=80
    ),
    "providers/midc-hourly.csv": shown(255.377, 19, samples=48, utc_offset=-7, mean_wind_m_s=4),
    "providers/midc-hourly.ok.csv": shown(255.377, 19, samples=48, utc_offset=-7),
    "providers/midc-short-header.txt": shown(559.5, samples=120, utc_offset=-6),
    "providers/midc-short-header.ok.txt": shown(559.5, samples=120, utc_offset=-6),
    "providers/ninja-point.csv": shown(255.377, 19, latitude=39.75, longitude=-105, utc_offset=0),
    "providers/ninja-point.ok.csv": shown(255.377, 19),
    "providers/ninja-country.csv": shown(191.532, 11, latitude=None, utc_offset=0),
    "providers/ninja-country.ok.csv": shown(191.532, 11),
    "providers/pvgis-offset.csv": shown(255.134, 11.5),
    "providers/pvgis-offset.ok.csv": shown(255.134, 11.5),
    "providers/era5-land-dull.csv": shown(81.503, 12, mean_wind_m_s=5),
    "providers/era5-land-dull.ok.csv": shown(79.805, 12, mean_wind_m_s=5),
    "providers/era5-land-sunny.csv": shown(254.296),
    "providers/era5-land-sunny.ok.csv": shown(255.377, 19),
}


@pytest.mark.parametrize("file", WEATHER)
def test_weather(data, file):
    found = sunward.describe_weather(data / "inputs" / file).model_dump()
    assert {key: found[key] for key in WEATHER[file]} == pytest.approx(WEATHER[file], abs=0.05)
