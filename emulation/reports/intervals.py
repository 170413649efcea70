"""Ranges and intervals, in words and in cells."""

from common.errors import count
from emulation.reports.figures import LABELS
from emulation.results.estimate import Estimate
from emulation.results.result import Result
from emulation.results.samples import Samples


def method(samples: Samples, result: Result) -> str:
    """Two sentences on how the plans were run, and how their intervals were found."""
    windows, seeds = len(samples.starts), samples.repeats
    runs = f"{count(windows, 'window')} of {count(result.hours // windows, 'hour')}"
    over = " and ".join(name for name, n in (("windows", windows), ("seeds", seeds)) if n > 1)
    how = (
        f"Intervals are 95%, by Student's t over the {over}."
        if over
        else "One run has no interval."
    )
    same = f"the same {seeds} seeds" if seeds > 1 else "the same seed"
    return f"Every plan ran in the same {runs}, with {same}. {how}"


def less_or_more(saved: float) -> str:
    """A saved share in words, such as "3.0% less", or "3.0% more" if it is negative."""
    return f"{abs(saved):.1%} {'less' if saved >= 0 else 'more'}"


def spread_sentences(saved: Estimate, samples: Samples) -> str:
    """A saving's interval and range, to append to a sentence on it. Empty for a single run."""
    if saved.interval is None:
        return ""
    among = "windows" if len(samples.starts) > 1 else "seeds"
    text = (
        f" The saving's interval is {interval_shown(saved)}, and single {among} save "
        f"{saved.least:.1%} to {saved.most:.1%}."
    )
    if saved.could_be_zero:
        text += " The difference is within its interval, so it may be none."
    return text


def interval_shown(saved: Estimate) -> str:
    return "{:.1%} to {:.1%}".format(*saved.interval) if saved.interval else ""


def with_margin(samples: Samples, key: str) -> str:
    """A figure's mean for a table's cell, with its margin if it has an interval."""
    found = samples.estimates.get(key)
    if found is None:
        return "no brown" if key == "green_brown_ratio" else "not known"
    written = LABELS[key][1].replace("{:,}", "{:,.1f}").format
    margin = f" ±{written(found.interval[1] - found.mean)}" if found.interval else ""
    return written(found.mean) + margin
