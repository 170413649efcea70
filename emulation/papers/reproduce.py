"""Reproducing any of the papers, by its name."""

from collections.abc import Sequence
from pathlib import Path

from common.errors import InputError, suggest
from emulation.papers import repgbr
from emulation.papers.tools import TOOLS
from emulation.reports.document import Report
from emulation.studies.batch import Progress


def reproduce_paper(
    paper: str,
    *,
    data: Path | None,
    hours: int | None,
    alphas: Sequence[float] | None,
    folder: Path | None,
    jobs: int | None,
    dask: str | None,
    fresh: bool,
    progress: Progress = lambda done, total: None,
) -> Report:
    """Sunward's figures beside a paper's. Only "repgbr", which runs a sweep, uses the options."""
    if paper == "repgbr":
        hours = repgbr.WEEK_HOURS if hours is None else hours
        alphas = repgbr.ALPHAS if alphas is None else alphas
        return repgbr.reproduce(data, hours, alphas, folder, jobs, dask, progress, fresh)
    if paper not in TOOLS:
        raise InputError(paper, f"is not a known paper. {suggest(paper, ['repgbr', *TOOLS])}")
    return TOOLS[paper].reproduce(progress)
