from pathlib import Path
from typing import Annotated, Literal

import typer

from sunward.options import Json, PlotFile, ReportFile, Sets
from sunward.output import print_json, print_report, save_report
from sunward.progress import progress_bar


def plan(
    tool: Annotated[
        Literal["gct", "metro", "core", "redirect"], typer.Argument(help="Which paper's.")
    ],
    file: Annotated[
        Path | None, typer.Argument(help="A TOML file of inputs, over the preset.")
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option(help="gct: ft, morocco. metro: static, dynamic. core: nsfnet, sdtv, hdtv."),
    ] = None,
    sets: Sets = None,
    over: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUES", help="Sweep an input, as in `sweep`.")
    ] = None,
    as_json: Json = False,
    report: ReportFile = None,
    plot: PlotFile = None,
) -> None:
    """Design cache placement or redirection, as one of four papers does."""
    from controller.design.loader import load_settings
    from controller.scenario.toml import parse_assignments, parse_series
    from emulation.papers.tools import TOOLS, sweep_tool

    chosen = TOOLS[tool]
    settings = load_settings(chosen.presets, preset, file, parse_assignments(sets or ()))
    with progress_bar("Planning") as progress:
        if over:
            points, shown = sweep_tool(chosen, settings, parse_series(over), progress)
            answer = {"points": points}
        else:
            found = chosen.plan(settings)
            answer = found.model_dump()
            shown = chosen.present(found)
    save_report(shown, report, plot)
    if as_json:
        print_json({**answer, "settings": settings})
    else:
        print_report(shown)
