import csv
import io
import json
import os
import re
import resource
import sys

import pytest
from rich.console import Console
from typer.testing import CliRunner

from sunward import output
from sunward.cli import app
from tests.release.names import command_names
from tests.support import samples
from tests.support.tools import (
    ROOT,
    SUNWARD,
    assert_plug_in_adds_policies,
    run,
    sunward,
    sunward_json,
)

SHORT = ("--set", "weather.hours=3")

LIVE_EXAMPLE = ROOT / "examples" / "experiment.py"  # run by tests/live
PLUG_IN_EXAMPLE = ROOT / "examples" / "greenest.py"  # no script


@pytest.mark.slow
def test_simulate_as_json_csv_and_table(tmp_path):
    result = sunward_json("simulate", *SHORT, "--hourly", "--report", tmp_path / "run.html")
    assert (result["routers"], result["links"], result["hours"], len(result["hourly"])) == (
        26,
        42,
        3,
        3,
    )
    rows = list(
        csv.DictReader(io.StringIO(sunward("simulate", *SHORT, "--csv", "--hourly").stdout))
    )
    assert [float(row["hit_rate"]) for row in rows] == [
        hour["hit_rate"] for hour in result["hourly"]
    ]
    table = sunward("simulate", *SHORT, "--bound").stdout
    assert f"{result['brown_energy_savings']:.2%}" in table
    assert "Points from the bound" in table
    assert (tmp_path / "run.html").exists()


def test_route_shows_gradients():
    arguments = "route", "default", "Seattle", "Atlanta", "--hour", 12
    path = sunward_json(*arguments)["path"]
    assert (path[0], path[-1]) == ("Seattle", "Atlanta")
    assert sunward(*arguments).stdout.count("taken") == len(path) - 1


def test_sweep_prints_csv_and_resumes(tmp_path):
    arguments = "sweep", *SHORT, "--over", "routing.alpha=0:0.5:0.5", "--jobs", 1
    rows = list(csv.DictReader(io.StringIO(sunward(*arguments, "--csv", cwd=tmp_path).stdout)))
    assert [row["routing.alpha"] for row in rows] == ["0.0", "0.5"]
    assert "Took 2 of 2 runs" in sunward(*arguments, cwd=tmp_path).stderr


def test_compare_has_a_table_and_a_plot(tmp_path):
    table = sunward("compare", *SHORT, "--plot", tmp_path / "steps.png").stdout
    assert [line.split()[0] for line in table.partition("\n\n")[0].splitlines()] == [
        "Policy",
        "all",
        "shortest",
        "rePGBR",
        "consolidate",
        "weather-blind",
        "weather-blind,",
        "weather-blind,",
        "bound",
    ]
    assert (tmp_path / "steps.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_plan_takes_a_preset_a_file_overrides_and_a_sweep(tmp_path):
    (tmp_path / "own.toml").write_text(
        "version = 1\ndevices = [1, 10]\nhop_j_per_gbit = [50, 300]\n"
    )
    found = sunward_json(
        "plan", "gct", tmp_path / "own.toml", "--preset", "morocco", "--set", "zipf_exponent=1.1"
    )
    assert (
        len(found["cache_gb"]),
        found["settings"]["video_gbit"],
        found["settings"]["zipf_exponent"],
    ) == (2, 0.6, 1.1)
    swept = sunward_json(
        "plan", "gct", "--over", "zipf_exponent=0.6,1.2", "--plot", tmp_path / "sweep.svg"
    )
    assert (
        swept["points"][0]["plan"]["energy_savings"] < swept["points"][1]["plan"]["energy_savings"]
    )
    assert "32,546" in sunward("plan", "gct").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (("metro", "--set", "rings=1", "--set", "videos=8"), "program"),
        (
            (
                "core",
                "--set",
                "topology=topozoo/Arpanet196912",
                "--set",
                "head_ends=1",
                "--set",
                "slots=2",
            ),
            "genetic",
        ),
        (("redirect", "--set", "requests=5000"), "Servers needed"),
    ],
)
def test_the_other_planners_print_and_plot(tmp_path, arguments, shown):
    assert shown in sunward("plan", *arguments, "--plot", tmp_path / "plan.png").stdout
    assert (tmp_path / "plan.png").exists()


def test_weather_show(tmp_path):
    (tmp_path / "[red]wind.csv").write_text(samples.toolkit())
    summary = sunward_json(
        "weather", "show", tmp_path / "[red]wind.csv", "--plot", tmp_path / "w.png"
    )
    assert (summary["samples"], summary["mean_ghi_w_m2"], summary["sun_peak_utc_hour"]) == (
        72,
        None,
        None,
    )
    assert "[red]wind.csv" in sunward("weather", "show", tmp_path / "[red]wind.csv").stdout


def test_names_survive_a_terminal_that_cannot_show_them(tmp_path):
    (tmp_path / "site.csv").write_text(samples.sam())
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    show = (*SUNWARD, "weather", "show", tmp_path / "site.csv")
    assert "Pe\\xf1a" in run(*show, env=ascii_only).stdout
    assert json.loads(run(*show, "--json", env=ascii_only).stdout)["name"] == "Peña Mesa"


def test_topology_show():
    summary = sunward_json("topology", "show", "sndlib/nobel-us")
    assert [summary[key] for key in ("routers", "links", "components", "without_coordinates")] == [
        14,
        21,
        1,
        0,
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (("simulate", "nowhere.toml"), 2, "neither a file nor a bundled scenario"),
        (("simulate", "--set", "routing.alfa=1"), 2, "Did you mean 'routing.alpha'?"),
        (("simulate", "--report", "/no/such/folder/r.html"), 2, "cannot be written"),
        (("route", "default", "Dallas", "Atlanta"), 2, "is not a client"),
        (("plan", "gct", "--set", "zipf=1"), 2, "Did you mean 'zipf_exponent'?"),
        (("status", "--name", "../x"), 2, "letters, digits"),
        (("status", "--name", "never-started"), 1, "No testbed is running"),
    ],
)
def test_an_error_is_one_line_with_its_exit_code(arguments, code, message):
    done = sunward(*arguments, "--json", code=code)
    assert message in done.stderr
    assert done.stderr == f"error: {json.loads(done.stdout)['error']}\n"


def test_without_root_up_says_what_it_needs_and_why():
    as_user = "import os; os.geteuid = lambda: 1000; from sunward.cli import main; main()"
    done = run(sys.executable, "-c", as_user, "up", code=1)
    assert "needs root, to make network namespaces" in done.stderr
    assert "sudo" in done.stderr


def test_doctor_names_the_package_that_is_missing():
    done = sunward("doctor", "--json", code=1, env=os.environ | {"PATH": "/nowhere"})
    details = {check["name"]: check["detail"] for check in json.loads(done.stdout)["checks"]}
    assert "apt-get install prometheus" in details["Prometheus"]


def test_the_command_line_loads_nothing_heavy():
    loaded = run(
        sys.executable, "-c", "import sys, sunward.cli; print(*sys.modules)"
    ).stdout.split()
    assert not {"numpy", "numba", "matplotlib", "aiohttp"} & set(loaded)


@pytest.mark.slow
def test_a_plain_simulation_loads_nothing_that_only_studies_need():
    program = """
import atexit, sys, sunward.cli
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
sunward.cli.main()
"""
    loaded = run(sys.executable, "-c", program, "simulate", "--set=weather.hours=1").stderr.split()
    assert "emulation.simulator.run" in loaded
    assert not {"emulation.studies", "scipy.special", "cloudpickle"} & set(loaded)


@pytest.mark.slow
@pytest.mark.parametrize(
    "example",
    sorted(set((ROOT / "examples").glob("*.py")) - {LIVE_EXAMPLE, PLUG_IN_EXAMPLE}),
    ids=lambda path: path.name,
)
def test_examples_run(example, tmp_path):
    assert "%" in run(sys.executable, example, cwd=tmp_path).stdout


@pytest.mark.slow
def test_the_example_plug_in_adds_a_policy_of_each_kind(tmp_path):
    assert_plug_in_adds_policies(ROOT / "examples" / "plugin", tmp_path)
    rules = sunward_json(
        *("sweep", *SHORT, "--over", "caching.eviction=lru,fifo", "--results", tmp_path / "rules"),
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    lru, fifo = (point["result"]["hit_rate"] for point in rules["points"])
    assert 0 < fifo < lru
    sweep = sunward_json(
        *("sweep", "cdn", "--set", "weather.hours=3", "--set", "serving.policy=sunniest"),
        *("--over", "plugins.sunniest.hours=1,12", "--results", tmp_path / "points"),
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    now, ahead = (point["result"]["mean_round_trip_ms"] for point in sweep["points"])
    assert now != ahead


def limit_files():
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--report", "--plot"])
def test_a_full_disk_names_the_file_and_keeps_what_it_held(tmp_path, flag):
    path = tmp_path / ("kept.svg" if flag == "--plot" else "kept.html")
    sunward("plan", "gct", flag, path)
    before = path.read_bytes()
    done = run(*SUNWARD, "plan", "gct", flag, path, preexec_fn=limit_files, code=1)
    assert done.stderr.splitlines()[-1].startswith(f"error: {path} cannot be written")
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "key"),
    [
        (["compare", "--no-bound", "--report=page.html"], "steps"),
        (["compare", "--no-bound", "--plot=steps.png"], "steps"),
        (["simulate", "--schedule=links.csv", "--set=weather.hours=24"], "brown_kwh"),
    ],
)
def test_an_extra_that_cannot_be_written_leaves_the_figures(tmp_path, words, key):
    command = [*SUNWARD, words[0], *SHORT, *words[1:], "--json"]
    done = run(*command, cwd=tmp_path, preexec_fn=limit_files, code=1)
    assert (key in json.loads(done.stdout), "cannot be written" in done.stderr) == (True, True)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("form", [["--json"], ["--csv"], []])
def test_output_to_a_full_disk_gets_one_message(form):
    done = run("sh", "-c", '"$@" >/dev/full', "sh", *SUNWARD, "simulate", *SHORT, *form, code=1)
    assert done.stderr == (
        "error: The output cannot be used (No space left on device). "
        "Make room, or write elsewhere.\n"
    )


def test_no_help_page_shows_a_flag_with_a_value_or_doubled_brackets():
    paths = {line.partition(" needs ")[0] for line in command_names() if " needs " in line}
    pages = [CliRunner().invoke(app, [*path.split()[2:], "--help"]).output for path in paths]
    pages.append(sunward("--help").stdout)
    assert len(pages) > 20
    assert [page for page in pages if "Usage:" not in page or re.search(r"<bool>|\[\[", page)] == []
    assert "Without a network:" in pages[-1]


def test_a_wide_table_goes_on_below_in_a_terminal_and_folds_no_number(monkeypatch):
    screen = Console(file=io.StringIO(), force_terminal=True, width=40, color_system=None)
    monkeypatch.setattr(output, "out", screen)
    figures = [f"{number},123,456.7" for number in range(1, 7)]
    output.print_table(["Plan", *["Mean round trip"] * 6], [["the best one", *figures]])
    lines = screen.file.getvalue().splitlines()
    rows = [line.split() for line in lines if line.startswith("the best one")]
    assert [figure for row in rows for figure in row[3:]] == figures
    assert len(rows) == 3
    assert max(map(len, lines)) <= 40
