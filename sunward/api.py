"""The jobs of the command line, as functions. Import them from `sunward`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from common.errors import InputError, SunwardError
from controller.design import core, gct, metro, redirect
from controller.design.core import CorePlan
from controller.design.core.settings import PRESETS as CORE_PRESETS
from controller.design.gct import GctPlan
from controller.design.loader import load_settings
from controller.design.metro import MetroPlan
from controller.design.metro.settings import PRESETS as METRO_PRESETS
from controller.design.redirect import RedirectPlan
from controller.design.redirect.settings import PRESETS as REDIRECT_PRESETS
from controller.inputs.build import build_users_world
from controller.inputs.topology.map import MapSummary
from controller.inputs.topology.summary import summarise_topology
from controller.planning.policies import check_policies
from controller.planning.route import Route
from controller.scenario import loader
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.reports import summaries  # noqa: F401 - it gives the results their summaries
from emulation.reports.csv_files import csv_file
from emulation.reports.document import Report
from emulation.reports.subjects import chart_of, report_of
from emulation.reports.tidy import frame_of
from emulation.reports.weather import WeatherSummary, summarise
from emulation.results import saved
from emulation.results.check import Check, check_world
from emulation.results.comparison import Comparison
from emulation.results.result import Result
from emulation.results.sweep import Sweep
from emulation.simulator.epochs import route_at
from emulation.simulator.run import Recording, run
from emulation.simulator.stepper import Stepper
from emulation.studies.compare import compare_in_batch, needs_batch
from emulation.studies.sampling import Sampling
from emulation.studies.sweep import run_sweep
from emulation.testbed.run_folder import Export
from sunward.plugins import Plugins, offer
from sunward.progress import progress_bar, simulation_bar
from sunward.runners import batch_with_bar, compare_world
from weather.reader import read_trace

if TYPE_CHECKING:
    from emulation.testbed.launcher.experiment import Experiment

__all__ = [
    "Check",
    "Comparison",
    "CorePlan",
    "Experiment",
    "GctPlan",
    "InputError",
    "MapSummary",
    "MetroPlan",
    "RedirectPlan",
    "Report",
    "Result",
    "Route",
    "Scenario",
    "Stepper",
    "SunwardError",
    "Sweep",
    "WeatherSummary",
    "check",
    "compare",
    "describe_topology",
    "describe_weather",
    "load_result",
    "load_scenario",
    "plan_core",
    "plan_gct",
    "plan_metro",
    "plan_redirect",
    "reproduce",
    "route",
    "simulate",
    "stepper",
    "sweep",
    "testbed",
    "to_frame",
    "write_plot",
    "write_report",
]

Source = Scenario | str | Path
Changes = Mapping[str, Any] | None


def __getattr__(name: str) -> object:
    """Import `Experiment` on first use, so that a simulation does not wait for the testbed."""
    if name != "Experiment":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from emulation.testbed.launcher.experiment import Experiment

    return Experiment


def load_scenario(
    scenario: Source = "default", changes: Changes = None, *, plugins: Plugins = ()
) -> Scenario:
    """Load a TOML file, a bundled name or a `Scenario`, and apply `changes` by dotted key."""
    offer(plugins)
    if not isinstance(scenario, Scenario):
        scenario = loader.load_scenario(scenario, check=check_policies)
    return loader.changed(scenario, changes or {}, "changes", check_policies)


def check(
    scenario: Source = "default",
    changes: Changes = None,
    *,
    live: bool = False,
    plugins: Plugins = (),
) -> Check:
    """Report what each site was given and from where, and every note, without running."""
    return check_world(_world(scenario, changes, plugins, live), scenario, changes or {}, "changes")


def simulate(
    scenario: Source = "default",
    changes: Changes = None,
    *,
    hourly: bool = True,
    bound: bool = False,
    schedule: str | Path | None = None,
    plugins: Plugins = (),
    steps: bool = False,
    by_site: bool = False,
    progress: bool = True,
) -> Result:
    """Simulate the controller's decisions with no network, request by request.

    `schedule` is a CSV to write, with a row for each epoch and link. With `steps`, the result has
    the figures of each step of `weather.step_minutes` too. With `by_site`, it has those of each
    site in each hour. A terminal or a notebook shows a bar meanwhile, unless `progress` is false.
    """
    world = _world(scenario, changes, plugins)
    bar = simulation_bar(world.scenario.weather.hours, bound, progress)
    with csv_file(_path(schedule)) as add_rows, bar as on_hour:
        return run(world, hourly, bound, on_hour, schedule=add_rows, steps=steps, by_site=by_site)


def stepper(
    scenario: Source = "default",
    changes: Changes = None,
    *,
    hourly: bool = True,
    steps: bool = False,
    by_site: bool = False,
    plugins: Plugins = (),
) -> Stepper:
    """A simulation that you step from plan to plan, and may give each plan's shares to.

    `hourly`, `steps` and `by_site` say what its result keeps, as for `simulate`.
    """
    world = _world(scenario, changes, plugins)
    return Stepper(world, Recording(world, hourly, steps, by_site))


@contextmanager
def testbed(
    scenario: Source = "default",
    changes: Changes = None,
    *,
    hours: int | None = None,
    results: str | Path | None = None,
    overwrite: bool = False,
    name: str | None = None,
    origin: str | None = None,
    port: int = 0,
    plugins: Plugins = (),
) -> Iterator["Experiment"]:
    """Start a live testbed, paused with hour 0 done. It needs root, and ends with the block.

    Its result is partial unless all of `hours` have run. `results` is a folder to keep the result
    in. `origin` is a shell command that each server runs as its web application, on `$PORT`. The
    `name` is by default `$SUNWARD_NAME`, or else a new one. A `port` of 0 takes any free port.
    """
    from emulation.testbed.launcher.experiment import experiment
    from emulation.testbed.launcher.launch import hour_limit

    changes = {**(changes or {}), **hour_limit(hours), "replay.paused": True}
    world = _world(scenario, changes, plugins, live=True)
    wanted = Export.to(results, overwrite)
    with experiment(world, name or os.environ.get("SUNWARD_NAME"), wanted, origin, port) as lab:
        lab.step(0)  # A paused replay runs only its first epoch, which may be under an hour.
        lab.await_hours(1)
        yield lab


# pytest would otherwise take `testbed` for a test.
testbed.__test__ = False  # type: ignore[attr-defined]


def load_result(path: str | Path) -> Result:
    """Load a result from the folder that a live run was kept in, or from a JSON file."""
    return saved.load_result(Path(path))


def route(
    scenario: Source, client: str, server: str, *, hour: int = 0, plugins: Plugins = ()
) -> Route:
    """The path from a client to a server in one hour, with each hop's gradients."""
    return route_at(_world(scenario, None, plugins), client, server, hour)


def compare(
    scenario: Source = "default",
    changes: Changes = None,
    *,
    bound: bool = True,
    live: bool = False,
    windows: int | None = None,
    repeat: int = 1,
    results: str | Path | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    fresh: bool = False,
    plugins: Plugins = (),
    rows: Sequence[str] | str | None = None,
    progress: bool = True,
) -> Comparison:
    """Run the scenario under each policy, from everything on to the bound.

    With `windows` or `repeat` its runs are made as those of `sweep` are, and there is no bound.
    `rows` names the only steps to run beside the scenario as set, such as "timetable" or "blind".
    """
    world = _world(scenario, changes, plugins)
    sampling = Sampling(windows, repeat)
    if not needs_batch(sampling, jobs, dask):
        return compare_world(world, bound, live, rows, progress)
    with batch_with_bar(_path(results), jobs, dask, fresh, live, sampling, progress) as batch:
        return compare_in_batch(world, batch, bound, rows)


def sweep(
    scenario: Source,
    over: Mapping[str, Sequence[Any]],
    changes: Changes = None,
    *,
    results: str | Path | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    fresh: bool = False,
    live: bool = False,
    windows: int | None = None,
    repeat: int = 1,
    plugins: Plugins = (),
    progress: bool = True,
) -> Sweep:
    """Run the scenario with every mix of the values that `over` gives for some keys.

    `changes` hold at every point, but for a key that is swept. With `results`, finished points are
    kept in that folder. They are used again until their inputs or their code change, unless
    `fresh`. Workers import your script, so call this under `if __name__ == "__main__":`, or with
    `jobs=1`.
    """
    sampling = Sampling(windows, repeat)
    base = load_scenario(scenario, changes, plugins=plugins)
    with batch_with_bar(_path(results), jobs, dask, fresh, live, sampling, progress) as batch:
        return run_sweep(batch, base, over)


def reproduce(
    paper: str,
    *,
    data: str | Path | None = None,
    hours: int = 168,
    alphas: Sequence[float] | None = None,
    results: str | Path | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    fresh: bool = False,
    progress: bool = True,
) -> Report:
    """Set Sunward's figures beside a paper's. The options are for "repgbr", which runs a sweep."""
    from emulation.papers.reproduce import reproduce_paper

    with progress_bar("Runs", progress) as on_run:
        return reproduce_paper(
            paper,
            data=_path(data),
            hours=hours,
            alphas=alphas or None,
            folder=_path(results),
            jobs=jobs,
            dask=dask,
            fresh=fresh,
            progress=on_run,
        )


def write_report(
    subject: Result | Sweep | Comparison | Report | Mapping[str, Result], path: str | Path
) -> None:
    """Write a self-contained HTML page. A mapping of names to results is shown side by side."""
    from emulation.reports.page import write_html

    write_html(subject if isinstance(subject, Report) else report_of(subject), Path(path))


def write_plot(
    subject: Result | Sweep | Comparison | Mapping[str, Result],
    path: str | Path,
    *,
    x: str | None = None,
    y: str | None = None,
) -> None:
    """Write one figure for a paper's column, as PDF, SVG or PNG. `x` and `y` choose its axes."""
    from emulation.reports.charts import save_figure

    save_figure(chart_of(subject, x, y), Path(path))


def to_frame(subject: Result | Sweep | Comparison, by: str | Sequence[str] | None = None) -> Any:
    """A pandas frame, with a row for each "hour", "site", "point", "step" or "run".

    A result's steps are those of its accounts, and a comparison's are its plans. `by=["hour",
    "site"]` gives a row for each site in each hour, of a run that was made with `by_site`.
    """
    return frame_of(subject, by)


def describe_weather(
    file: str | Path, *, utc_offset: float | None = None, max_gap_hours: float = 3
) -> WeatherSummary:
    return summarise(read_trace(Path(file), utc_offset, max_gap_hours))


def describe_topology(file: str | Path) -> MapSummary:
    return summarise_topology(str(file))


def plan_gct(preset: str = "ft", **inputs: Any) -> GctPlan:
    return gct.plan(load_settings(gct.PRESETS, preset, changes=inputs))


def plan_metro(preset: str = "static", **inputs: Any) -> MetroPlan:
    return metro.plan(load_settings(METRO_PRESETS, preset, changes=inputs))


def plan_core(preset: str = "nsfnet", **inputs: Any) -> CorePlan:
    return core.plan(load_settings(CORE_PRESETS, preset, changes=inputs))


def plan_redirect(preset: str = "paper", **inputs: Any) -> RedirectPlan:
    return redirect.plan(load_settings(REDIRECT_PRESETS, preset, changes=inputs))


def _world(source: Source, changes: Changes, plugins: Plugins, live: bool = False) -> World:
    scenario = load_scenario(source, changes, plugins=plugins)
    return build_users_world(source, scenario, live, changes)


def _path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
