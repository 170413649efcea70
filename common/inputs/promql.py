"""Headings that are Prometheus series or queries, as Grafana exports them."""

import re
import unicodedata
from dataclasses import dataclass

from common.units import SECONDS_PER_DAY, SECONDS_PER_HOUR

_SECONDS = {"ms": 1e-3, "s": 1, "m": 60, "h": SECONDS_PER_HOUR, "d": SECONDS_PER_DAY}
_SECONDS |= {"w": 7 * SECONDS_PER_DAY, "y": 365 * SECONDS_PER_DAY}
# A heading may have been retyped in another case, or with spaces for its underscores.
_DURATION = re.compile(r"(\d{1,9})(ms|[smhdwy])", re.IGNORECASE)
_RANGE = re.compile(rf"\[((?:{_DURATION.pattern})+|\$\w+)(?::[^\]]*)?\]", re.IGNORECASE)
_LABELS = re.compile(r'\{(?:"[^"]*"|[^{}"])*\}')
_LABEL = re.compile(r'(\w*)\s*=~?\s*"*([^"]*?)"*\s*(?:,\s*(?=\w+\s*[=!])|$)')
_GROUPING = re.compile(r"\b(?:by|without|on|ignoring)\s*\([^()]*\)", re.IGNORECASE)
_METRIC = re.compile(r"(?<![\w:])([a-z_:][\w: ]*)[{\[]", re.IGNORECASE)
_FUNCTION = re.compile(r"\b(\w+) ?\(")
_UNIT_AT_END = re.compile(r"(?<=[)}\s])[(\[][^()\[\]{}]*[)\]]$")
_SCALED = re.compile(r"[*/]\s*[\d.]|[\d.]\s*\*|\b(?:sum|count)_over_time\b", re.IGNORECASE)
# By custom, a recording rule's name ends in what was done to its metric, as in `:rate5m`.
_RECORDED = re.compile(r"(.*):(?:\w*_)?(i?rate|increase)_?(\d+[smhd])")
_LONGEST = 400
_PER_SECOND = {"rate", "irate", "deriv"}
_OVER_RANGE = {"increase", "delta"}
# Grafana fills in this range with the step of its rows.
_STEP = "$__interval"


@dataclass(frozen=True)
class Query:
    """What a query's text tells of its values.

    Attributes:
        metric: The name of its first metric, which by custom ends in its unit. It may be empty.
        labels: The values of its labels.
        remark: What stands in brackets after the query, such as a unit, with those brackets.
        is_change: Whether it gives how much its metric rose, and so is no running total itself.
        window_s: The seconds over which the metric rose so much. None is the step of the rows.
        is_computed: Whether it scales its values, so that the metric's unit no longer holds.
    """

    metric: str
    labels: tuple[str, ...]
    remark: str
    is_change: bool
    window_s: float | None
    is_computed: bool


def parse_query(heading: str) -> Query | None:
    """The query in a heading, or None if it has neither labels nor a function over a range."""
    heading = unicodedata.normalize("NFKC", heading[:_LONGEST])
    labels = [pair for found in _LABELS.findall(heading) for pair in _LABEL.findall(found[1:-1])]
    text = _GROUPING.sub("", _LABELS.sub("{}", heading)).strip()
    functions = {name.casefold() for name in _FUNCTION.findall(text)}
    over = _RANGE.search(text)
    before = text[: over.start()] if over else ""
    if _RECORDED.fullmatch(text):
        text += "{}"
    if "{}" not in text and before.count("(") <= before.count(")"):
        return None
    remark = ""
    if (at_end := _UNIT_AT_END.search(text)) and not _RANGE.fullmatch(at_end[0]):
        text, remark = text[: at_end.start()], at_end[0]
    named = _METRIC.search(text)
    metric = named[1].strip() if named else dict(labels).get("__name__", "")
    duration = over[1] if over else ""
    if recorded := _RECORDED.fullmatch(metric):
        metric, function, duration = recorded.groups()
        functions = {function}
    window_s: float | None = None
    is_computed = bool(_SCALED.search(text))
    if functions & _PER_SECOND:
        window_s = 1
    elif functions & _OVER_RANGE and duration != _STEP:
        window_s = _seconds(duration) or None
        is_computed |= window_s is None
    return Query(
        metric=metric,
        labels=tuple(value for _, value in labels),
        remark=remark,
        is_change=bool(functions & (_PER_SECOND | _OVER_RANGE)),
        window_s=window_s,
        is_computed=is_computed,
    )


def _seconds(duration: str) -> float:
    return sum(int(number) * _SECONDS[unit.lower()] for number, unit in _DURATION.findall(duration))
