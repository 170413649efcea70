"""Ranges and intervals, in words and in cells."""

from common.errors import count
from common.minutes import tidy_hours
from emulation.reports.figures import LABELS
from emulation.results.estimate import Estimate
from emulation.results.result import Result
from emulation.results.samples import Samples


def method(samples: Samples, result: Result) -> str:
    """Two sentences on how the plans were run, and how their intervals were found."""
    windows, seeds = len(samples.starts), samples.repeats
    runs = f"{count(windows, 'window')} of {count(tidy_hours(result.hours / windows), 'hour')}"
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
        f" The 95% interval is {_span(*saved.interval)}, and single {among} range from "
        f"{_span(saved.least, saved.most)}."
    )
    if saved.could_be_zero:
        text += " The difference is within its interval, so it may be none."
    return text


def _span(low: float, high: float) -> str:
    """Two saved shares in words, such as "3.0% to 5.0% less" or "1.0% more to 5.0% less"."""
    if low >= 0:
        return f"{low:z.1%} to {less_or_more(high)}"
    if high < 0:
        return f"{-high:.1%} to {less_or_more(low)}"
    return f"{less_or_more(low)} to {less_or_more(high)}"


def plus_or_minus(found: Estimate, form: str) -> str:
    """A mean for a table's cell, with its margin if it has an interval."""
    margin = f" ±{form.format(found.interval[1] - found.mean)}" if found.interval else ""
    return form.format(found.mean) + margin


def with_margin(samples: Samples, key: str) -> str:
    found = samples.estimates.get(key)
    if found is None:
        return "no brown" if key == "green_brown_ratio" else "not known"
    return plus_or_minus(found, LABELS[key][1].replace("{:,}", "{:,.1f}"))
