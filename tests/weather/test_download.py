import json
from datetime import date

import pytest
from typer.testing import CliRunner

import sunward
from common.errors import InputError, SunwardError
from sunward.cli import app
from tests.support.archive import refusal, serving
from weather.archive import Archive
from weather.download import download_year
from weather.places import Place

SITES = {"Bern": Place(46.95, 7.45), "../Oslo": Place(59.91, 10.75), "Rome": Place(41.9, 12.5)}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as archive:
        yield archive


def client(server, told=None, query=""):
    tell = [].append if told is None else told.append
    return Archive(server.url + query, tell, server.sleep, lambda: server.seconds)


def download(server, folder, sites=SITES, year=2023, **options):
    return download_year(client(server, **options), sites, year, folder, lambda *_: None)


@pytest.mark.slow
def test_a_european_map_runs_on_what_was_downloaded(server, tmp_path):
    europe = {"network.topology": "sndlib/nobel-eu", "weather.hours": 3}
    assert "over 1000 km" in sunward.simulate("default", europe).notes[-1]
    words = [
        "--set=network.topology=sndlib/nobel-eu",
        f"--folder={tmp_path}",
        f"--url={server.url}",
    ]
    printed = CliRunner().invoke(app, ["weather", "get", "--year=2024", "--json", *words]).stdout
    assert len(json.loads(printed)["downloaded"]) == len(server.asked) == 28
    assert "CC BY 4.0" in (tmp_path / "OPEN-METEO.md").read_text()
    result = sunward.simulate("default", europe | {"weather.files": str(tmp_path)})
    [note] = result.notes
    assert "and 25 more: 29 February is left out" in note
    assert result.green_kwh > 0


def test_near_sites_share_a_file_and_names_stay_in_the_folder(server, tmp_path):
    done = download(server, tmp_path, SITES | {"Bern 2": Place(46.96, 7.44)})
    names = ["Bern_2023_46.95_7.45.csv", "Oslo_2023_59.91_10.75.csv", "Rome_2023_41.90_12.50.csv"]
    assert sorted(done.downloaded) == sorted(file.name for file in tmp_path.glob("*.csv")) == names


@pytest.mark.parametrize("period", [3600, 86_400])
def test_a_long_limit_stops_it_and_the_next_run_goes_on(server, tmp_path, period):
    server.limits[period] = 10
    with pytest.raises(SunwardError, match=r"limit exceeded.* 2 of 3 sites .* again to go on"):
        download(server, tmp_path)
    server.sleep(period)
    done = download(server, tmp_path)
    assert (len(done.kept), len(done.downloaded), server.statuses) == (2, 1, [200, 200, 429, 200])


def test_it_keeps_to_the_limits_by_itself(server, monkeypatch):
    archive, answer = client(server), server._answer

    # Only the counting matters here, so each answer is cut to one day at the cost of a year.
    def cheap(query):
        for period in server.limits:
            server.calls[period, server.seconds // period] += 4.2
        return answer(query | {"end_date": query["start_date"]})

    monkeypatch.setattr(server, "_answer", cheap)
    for _ in range(956):
        archive.year(SITES["Bern"], 2023)
    with pytest.raises(SunwardError, match="allows in an hour"):
        archive.year(SITES["Bern"], 2023)
    assert set(server.statuses) == {200}
    assert 7 * 60 < server.seconds < 9 * 60


def test_it_waits_out_a_minute_that_another_program_used_up(server, tmp_path):
    server.calls[60, 0], told = 600, []
    assert len(download(server, tmp_path, told=told).downloaded) == 3
    assert told[0].startswith("Minutely")
    assert server.seconds >= 60


@pytest.mark.parametrize(
    "mishap",
    [
        lambda _: (502, b"<html>Bad gateway</html>"),
        lambda _: refusal(429, "Too many concurrent requests"),
        lambda body: (200, body[:9000] + b"Unexpected error while streaming data: timeout"),
    ],
)
def test_a_passing_fault_is_tried_again_and_a_lasting_one_is_not(server, tmp_path, mishap):
    server.mishaps = [mishap, None] + [mishap] * 9
    with pytest.raises(SunwardError, match=r"gave no weather: .* 1 of 3 sites"):
        download(server, tmp_path)
    assert (len(server.asked), len(list(tmp_path.glob("*.csv")))) == (6, 1)


@pytest.mark.parametrize(
    ("mishap", "message"),
    [
        (lambda _: refusal(400, "Latitude must be in range"), "Latitude must be in range"),
        (lambda body: (200, body[: body.index(b"2023-12-01")]), "not a whole year"),
        (lambda _: (200, b"<html>Sign in</html>"), "is a web page"),
        (lambda body: (200, body * 30), "far larger"),
    ],
)
def test_a_wrong_answer_is_told_and_not_kept(server, tmp_path, mishap, message):
    server.mishaps = [mishap]
    with pytest.raises(SunwardError, match=message):
        download(server, tmp_path)
    assert (len(server.asked), list(tmp_path.glob("*.csv"))) == (1, [])


def test_a_key_is_sent_and_never_shown(server, tmp_path):
    server.mishaps = [None, lambda _: refusal(400, "No")]
    with pytest.raises(SunwardError) as caught:
        download(server, tmp_path, query="?apikey=secret")
    assert server.asked[0]["apikey"] == "secret"
    assert "secret" not in str(caught.value) + (tmp_path / "OPEN-METEO.md").read_text()


def test_bad_input_is_refused_before_anything_is_asked(server, tmp_path):
    [name] = download(server, tmp_path, {"Bern": SITES["Bern"]}).downloaded
    (tmp_path / name).write_text("mine")
    for year, message in (
        (1939, "from 1940"),
        (date.today().year, "last whole year"),
        (2022, "holds weather of 2023"),
        (2023, "Remove it, and it is downloaded again"),
    ):
        with pytest.raises(InputError, match=message):
            download(server, tmp_path, {"Bern": SITES["Bern"]}, year)
    with pytest.raises(InputError, match="not a web address"):
        Archive(f"file://{tmp_path}", print)
    assert (len(server.asked), (tmp_path / name).read_text()) == (1, "mine")
