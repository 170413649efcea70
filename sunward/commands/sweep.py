import sys
from typing import Annotated

import typer

from sunward import options
from sunward.options import Csv, Dask, Jobs, Json, ReportFile, Results, ScenarioName, Sets
from sunward.output import print_json, print_notes


def sweep(
    over: Annotated[
        list[str],
        typer.Option(metavar="KEY=VALUES", help="A,B,C or FIRST:LAST:STEP. May be repeated."),
    ],
    scenario: ScenarioName = "default",
    sets: Sets = None,
    results: Results = options.RESULTS_FOLDER,
    jobs: Jobs = None,
    dask: Dask = None,
    as_json: Json = False,
    as_csv: Csv = False,
    report: ReportFile = None,
    fresh: options.Fresh = False,
    live: options.LiveRuns = False,
    plugins: options.Plugins = None,
    windows: options.Windows = None,
    repeat: options.Repeat = 1,
    plot: options.PlotFile = None,
    x: options.PlotX = None,
    y: options.PlotY = None,
) -> None:
    """Simulate every mix of some keys' values. Run it again to resume."""
    from controller.scenario.toml import parse_series
    from emulation.reports.csv_files import write_csv
    from emulation.reports.sweeps import sweep_notes
    from emulation.reports.tidy import rows_of
    from emulation.studies.sampling import Sampling
    from emulation.studies.sweep import run_sweep
    from sunward import studies
    from sunward.runners import batch_with_bar

    options.one_format(as_json, as_csv)
    base = options.read_scenario(scenario, sets)
    series = parse_series(over)
    options.check_plot(plot, x, y, [*series, "start"])
    sampling = Sampling(windows, repeat)
    with batch_with_bar(results, jobs, dask, fresh, live, sampling) as batch:
        done = run_sweep(batch, base, series)
    print_notes(sweep_notes(done))
    if as_json:
        print_json(done)
    elif as_csv:
        write_csv(rows_of(done), sys.stdout)
    else:
        studies.print_study(done)
    studies.keep(done, results, len(done.points) * sampling.size)
    studies.save(done, report, plot, x, y)
