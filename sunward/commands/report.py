from pathlib import Path
from typing import Annotated

import typer

from sunward.options import Json, PlotFile, PlotX, PlotY, Plugins, page_file
from sunward.output import out, print_json, print_notes, print_table, save_report


def report(
    runs: Annotated[
        list[Path],
        typer.Argument(metavar="RUN", help="Kept folders or JSON: some runs, or one study."),
    ],
    page: Annotated[
        Path | None,
        typer.Option("--report", "--output", "-o", callback=page_file, help="Write HTML here."),
    ] = None,
    simulated: Annotated[bool, typer.Option(help="Simulate each live run beside it.")] = True,
    plot: PlotFile = None,
    as_json: Json = False,
    x: PlotX = None,
    y: PlotY = None,
    plugins: Plugins = None,
) -> None:
    """Set kept runs side by side, and live beside simulated, or show a sweep again."""
    from emulation.reports.side_by_side import findings, side_by_side_report, side_by_side_table
    from emulation.results.comparison import Comparison
    from emulation.results.saved import load_saved
    from emulation.results.sweep import Sweep
    from emulation.simulator.run import run
    from emulation.studies.saved_runs import load_runs
    from sunward import studies

    alone = load_saved(runs[0]) if len(runs) == 1 else None
    if isinstance(alone, Sweep | Comparison):
        if as_json:
            print_json(alone)
        else:
            studies.print_study(alone)
        studies.save(alone, page, plot, x, y)
        return
    found, notes = load_runs(runs, run if simulated else None)
    print_notes(notes)
    if as_json:
        print_json({"runs": found, "notes": notes})
    else:
        table = side_by_side_table(found)
        print_table(table.headings, table.rows)
        for finding in findings(found):
            out.print(f"\n{finding}", soft_wrap=False)
    save_report(side_by_side_report(found, notes), page)
    studies.save(found, None, plot, x, y)
