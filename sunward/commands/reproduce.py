from pathlib import Path
from typing import Annotated, Literal

import typer

from common.errors import InputError
from sunward.options import RESULTS_FOLDER, Dask, Fresh, Jobs, Json, ReportFile, Results
from sunward.output import print_json, print_report, save_report
from sunward.progress import progress_bar


def reproduce(
    paper: Annotated[
        Literal["repgbr", "gct", "metro", "core", "redirect"], typer.Argument(help="Which.")
    ],
    data: Annotated[Path | None, typer.Option(help="repgbr: a folder of the Sprint data.")] = None,
    hours: Annotated[
        int | None, typer.Option(min=1, help="repgbr: hours of each season.", show_default="168")
    ] = None,
    alphas: Annotated[
        str | None, typer.Option(help="repgbr: A,B,C or FIRST:LAST:STEP.", show_default="0:1:0.1")
    ] = None,
    results: Results = RESULTS_FOLDER,
    jobs: Jobs = None,
    dask: Dask = None,
    as_json: Json = False,
    report: ReportFile = None,
    fresh: Fresh = False,
) -> None:
    """Set our figures beside a paper's. The report goes to the results folder unless named."""
    from controller.scenario.toml import parse_series
    from emulation.papers.reproduce import reproduce_paper

    if paper != "repgbr" and any((data, hours, alphas, jobs, dask)):
        raise InputError(
            paper, "takes none of --data, --hours, --alphas, --jobs and --dask. Drop them."
        )
    if report is None:
        results.mkdir(parents=True, exist_ok=True)
    with progress_bar("Runs") as progress:
        found = reproduce_paper(
            paper,
            data=data,
            hours=hours,
            alphas=parse_series([f"alphas={alphas}"])["alphas"] if alphas else None,
            folder=results,
            jobs=jobs,
            dask=dask,
            fresh=fresh,
            progress=progress,
        )
    page = report or results / f"{paper}.html"
    save_report(found, page)
    if as_json:
        content = {"tally": found.tally, "claims": found.claims, "parts": found.parts}
        print_json({"paper": paper, "report": str(page), **content})
    else:
        print_report(found)
