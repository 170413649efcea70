"""Files that are easy to misread, each with its right result. They are not in the repository."""

import json

import pytest
from typer.testing import CliRunner

from common.errors import InputError
from sunward.cli import app
from weather.reader import read_trace

DENVER = {"latitude": 39.75, "longitude": -105}
A_DAY = {"mean_ghi_w_m2": 255.333, "mean_wind_m_s": 5, "sun_peak_utc_hour": 19}
WEATHER = {
    "open-meteo.csv": DENVER | A_DAY | {"utc_offset": 0},
    "meteostat.csv": {"mean_wind_m_s": 5, "utc_offset": 0},
    "pvgis.epw": {"sun_peak_utc_hour": 11.469},
    "ninja-wind.csv": DENVER | {"wind_height_m": 80, "utc_offset": 0},
    "height-after-unit.csv": {"wind_height_m": 80},
    "height-in-brackets.csv": {"wind_height_m": 80},
    "india-half-hour.csv": {"sun_peak_utc_hour": 7.5},
    "psm-dataframe.csv": {"utc_offset": 0},
    "wh-15min.csv": {"mean_ghi_w_m2": 800},
    "tmy3-one-spike.csv": A_DAY,
    "tmy3-one-day.csv": A_DAY,
    "srw-no-position.srw": {"mean_wind_m_s": 8, "wind_height_m": 50, "latitude": None},
    "sam-lng.csv": DENVER,
    "epw-30min.epw": {"samples": 48, "step_minutes": 30, "mean_ghi_w_m2": 254.75},
    "pandas-index.csv": A_DAY | {"utc_offset": -7},
    "pvgis-tmy.csv": {"latitude": 45, "longitude": 8, "utc_offset": 0, "mean_ghi_w_m2": 255.042},
    "nasa-power.csv": DENVER | A_DAY,
    "era5.csv": DENVER | A_DAY,
    "midc.csv": {"utc_offset": -7},
    "../real/hutchinson.tmy3.gz": {"samples": 8760},
    "../real/sam-30min.epw.gz": {"samples": 17_520, "sun_peak_utc_hour": 12 + 79.94 / 15},
    "../real/sam-wyoming.srw.gz": {"samples": 8760, "wind_height_m": 50},
    "../real/open-meteo-berlin.csv.gz": {"latitude": 52.52, "wind_height_m": 10},
}
CO2_KG = {"utc-heading": 94.294, "electricitymaps": 94.294, "lb": 88.806, "kg": 88.102}
CO2_KG |= {"zones": 79.158, "uk": 195.783 * 0.12, "watttime": 195.783 * 0.43091}
CO2_KG |= {"timestamp": 195.783 * 0.5, "date-hour": 79.05}
REQUESTS = {
    "noon.csv": [0] * 14 + [3, 3],
    "unix-ms.csv": [0] * 4 + [2, 4] + [0] * 10,
    **dict.fromkeys(("access.log", "log-dates.csv"), [0] * 14 + [6, 0]),
    **dict.fromkeys(("ms.csv", "webcachesim.tr", "wikimedia.tsv", "ip-clients.csv"), [6] * 16),
}


@pytest.fixture
def ask(data, monkeypatch):
    monkeypatch.chdir(data / "inputs" / "small")

    def ask(*words):
        done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
        return json.loads(done.stdout)

    return ask


@pytest.mark.parametrize("file", WEATHER)
def test_weather(ask, file):
    shown = ask("weather", "show", file)
    assert {key: shown[key] for key in WEATHER[file]} == pytest.approx(WEATHER[file], abs=0.005)


@pytest.mark.parametrize("name", CO2_KG)
def test_carbon(ask, name):
    result = ask("simulate", f"--set=carbon.file=carbon-{name}.csv")
    assert result["co2_kg"] == pytest.approx(CO2_KG[name], abs=0.002)


@pytest.mark.parametrize("name", REQUESTS)
def test_requests(ask, name):
    result = ask(
        "simulate", "--hourly", "--set=weather.hours=16", f"--set=demand.trace=trace-{name}"
    )
    assert [hour["requests"] for hour in result["hourly"]] == REQUESTS[name]


@pytest.mark.parametrize(("file", "message"), [("two-sites", "line 8"), ("pvwatts", "no GHI")])
def test_refusals(ask, file, message):
    with pytest.raises(InputError, match=message):
        ask("weather", "show", f"{file}.csv")


def test_pvgis_gives_one_year_in_three_formats(data):
    table, *others = (
        read_trace(data / "inputs" / "real" / f"pvgis-tmy.{kind}.gz").on_clock(0)
        for kind in ("csv", "json", "epw")
    )
    assert table.ghi_w_m2.mean() == pytest.approx(163.91, abs=0.005)
    for other in others:
        assert other.ghi_w_m2.tolist() == table.ghi_w_m2.tolist()
        assert other.wind_m_s == pytest.approx(table.wind_m_s, abs=0.051)  # EPW has one decimal


RATED = "--set=sites.Alba.solar_kw=9"
# By file: the site's kWh, the words of a note that it must have, and more flags.
OUTPUT = {
    "counter-lifetime.csv": (60, "running total", RATED),
    "counter-daily.csv": (60, "begins again from 0"),
    "spike.csv": (60, "'65535' on line 4", RATED),
    "milliwatts.csv": (60.0004, ""),
    "mixed-steps.csv": (60, ""),
    "on-change.csv": (40.8, "The value before holds"),
    "daily-totals.csv": (60, "shines at night", RATED),
    "Alba.json": (60, ""),
    "wind-metric.csv": (60, "", "--set=sites.Alba.wind_kw=9"),
    "onshore.csv": (180, "Added up"),
    "all-negative.csv": (60, "seems reversed", RATED),
    "eia-witho.csv": (25_200_000, "", "--set=weather.start=01-01T08:00"),
    "aemo.csv": (30, "Each ends its step", "--set=weather.hours=12"),
    "unit-column.csv": (60, ""),
    "kwh-in-cells.csv": (60, ""),
    "daily-gwh.csv": (600_000_000, ""),
    "unavailable.csv": (60, "Has no value"),
    "energy-produced.csv": (60, "Took 'Energy Produced (Wh)'", RATED),
    "entsoe.csv": (180, "Has no value for 'Wind Offshore", RATED, "--set=sites.Alba.wind_kw=5"),
    "ha-history.csv": (60, "does not tell its unit", RATED),
    "sma.csv": (60, "Took 'Metering.TotWhOut (Wh)'", RATED),
}
DEMAND = {
    "rate-1h.csv": (864_000, ""),
    "rate-30s.csv": (864_000, ""),
    "semicolon-thousands.csv": (92_880_000, ""),
    "requests-sparse.csv": (864_000, "up to 55 minutes of 24 hours"),
    "increase-5m.csv": (864_000, ""),
    "requests-counter.csv": (864_000, "running total"),
    "requests-count.csv": (864_000, ""),
    "undefined.csv": (1_296_000, "no value for Cork"),
}


@pytest.mark.parametrize("file", OUTPUT)
def test_meters_output(ask, file):
    kwh, words, *flags = OUTPUT[file]
    result = ask("simulate", "../meters/base.toml", f"--set=supply.file=../meters/{file}", *flags)
    assert result["sites"]["Alba"]["supply_kwh"] == pytest.approx(kwh, rel=1e-9)
    assert words in " ".join(result["notes"])
    if file == "mixed-steps.csv":
        assert result["sites"]["Cork"]["supply_kwh"] == pytest.approx(60)
    if file == "wind-metric.csv":
        assert "no unit" not in " ".join(result["notes"])


@pytest.mark.parametrize("file", DEMAND)
def test_dashboards_demand(ask, file):
    requests, words = DEMAND[file]
    result = ask("simulate", "../meters/base.toml", f"--set=demand.file=../meters/{file}")
    assert result["requests"] == requests
    assert words in " ".join(result["notes"])


def test_the_wind_toolkits_other_headers(ask):
    offshore = ask("weather", "show", "../meters/wtk-empty-zone.csv")
    assert offshore["mean_wind_m_s"] == pytest.approx(6.05, abs=0.005)
    assert "UTC-9, is assumed" in " ".join(offshore["notes"])
    asia = ask("weather", "show", "../meters/wtk-fact-a-line.csv")
    position = [asia[key] for key in ("latitude", "longitude", "utc_offset")]
    assert position == pytest.approx([46.02, 55.79, 5], abs=0.005)


def test_no_file_of_meters_is_without_its_test(data):
    files = {path.name for path in (data / "inputs" / "meters").iterdir()}
    others = {"base.toml", "line.csv", "README.md", "origin.py"}
    assert files - others - {*OUTPUT, *DEMAND} == {"wtk-empty-zone.csv", "wtk-fact-a-line.csv"}
