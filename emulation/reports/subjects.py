"""The report and the figure of whatever was run or saved."""

from collections.abc import Mapping

from emulation.reports.comparisons import comparison_report
from emulation.reports.document import Chart, Report
from emulation.reports.plots import comparison_chart, runs_chart, sweep_chart
from emulation.reports.runs import run_report
from emulation.reports.side_by_side import side_by_side_report
from emulation.reports.sweeps import sweep_report
from emulation.results.comparison import Comparison
from emulation.results.result import Result
from emulation.results.saved import Saved
from emulation.results.sweep import Sweep

# A subject is a run, a sweep, a comparison, or results by name, which are set side by side.
Subject = Saved | Mapping[str, Result]


def report_of(subject: Subject) -> Report:
    match subject:
        case Result():
            return run_report(subject)
        case Sweep():
            return sweep_report(subject)
        case Comparison():
            return comparison_report(subject)
    return side_by_side_report(subject, [])


def chart_of(subject: Subject, x: str | None, y: str | None) -> Chart:
    match subject:
        case Sweep():
            return sweep_chart(subject, x, y)
        case Comparison():
            return comparison_chart(subject, x, y)
    return runs_chart({"": subject} if isinstance(subject, Result) else subject, x, y)
