from typing import Annotated

import typer

from sunward import options
from sunward.options import Json, LiveRuns, PlotFile, ReportFile, ScenarioName, Sets
from sunward.output import print_json, print_notes


def compare(
    scenario: ScenarioName = "default",
    sets: Sets = None,
    bound: Annotated[bool, typer.Option(help="Solve for the least brown energy.")] = True,
    as_json: Json = False,
    report: ReportFile = None,
    plot: PlotFile = None,
    x: options.PlotX = None,
    y: options.PlotY = None,
    live: LiveRuns = False,
    plugins: options.Plugins = None,
    windows: options.Windows = None,
    repeat: options.Repeat = 1,
    results: options.Results = options.RESULTS_FOLDER,
    jobs: options.Jobs = None,
    dask: options.Dask = None,
    fresh: options.Fresh = False,
    rows: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="Run only these beside the scenario, such as timetable,even or blind. "
            "May be repeated.",
        ),
    ] = None,
) -> None:
    """Show what each policy adds and costs, from everything on to the bound."""
    from emulation.studies.compare import compare_in_batch, needs_batch
    from emulation.studies.sampling import Sampling
    from emulation.studies.steps import steps_of
    from sunward import studies
    from sunward.runners import batch_with_bar, compare_world

    options.check_plot(plot, x, y, ["start"])
    world = options.read_world(scenario, sets)
    sampling = Sampling(windows, repeat)
    options.note_unused_plugins(world.scenario)
    rows = rows or None  # Some versions of typer give an empty list for an option that is absent.
    steps = len(steps_of(world, rows))
    in_batch = needs_batch(sampling, jobs, dask)
    if in_batch:
        with batch_with_bar(results, jobs, dask, fresh, live, sampling) as batch:
            comparison = compare_in_batch(world, batch, bound, rows)
    else:
        comparison = compare_world(world, bound, live, rows)
    notes = comparison.steps[str(comparison.yours)].notes
    print_notes(note for note in notes if note not in world.notes)
    if as_json:
        print_json(comparison)
    else:
        studies.print_study(comparison)
    if in_batch:
        studies.keep(comparison, results, steps * sampling.size)
    studies.save(comparison, report, plot, x, y)
