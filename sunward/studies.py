"""How the commands show a comparison or a sweep, whether just run or saved."""

from pathlib import Path

from emulation.reports.comparisons import comparison_table, table_footnotes
from emulation.reports.subjects import Subject, chart_of, report_of
from emulation.reports.sweeps import sweep_findings, sweep_table
from emulation.reports.verdict import verdict
from emulation.results.comparison import Comparison
from emulation.results.saved import keep_study
from emulation.results.sweep import Sweep
from sunward.output import err, out, print_table, save_report


def keep(study: Sweep | Comparison, folder: Path, runs: int) -> None:
    """Save a study in the folder of its runs, and say how many of those were reused."""
    keep_study(study, folder)
    if study.reused:
        err.print(f"Took {study.reused} of {runs} runs from {folder}")


def save(
    subject: Subject, page: Path | None, plot: Path | None, x: str | None, y: str | None
) -> None:
    """Write the HTML report and the plot, each if a file was named for it."""
    if page:
        save_report(report_of(subject), page)
    if plot:
        from emulation.reports.charts import save_figure

        save_figure(chart_of(subject, x, y), plot)
        err.print(f"Wrote {plot}")


def print_study(study: Sweep | Comparison) -> None:
    if isinstance(study, Sweep):
        table, findings = sweep_table(study), sweep_findings(study)
    else:
        table, findings = comparison_table(study), [*table_footnotes(study), *verdict(study)]
    print_table(table.headings, table.rows)
    for finding in findings:
        out.print(f"\n{finding}", soft_wrap=False)
