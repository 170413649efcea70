"""The names and units under which files hold a site's requests."""

import re
from collections.abc import Collection

from common.inputs.headings import label
from common.inputs.measures import COUNT, Amounts, Form, Measure, Unit, stated_unit
from common.inputs.quantities import REQUEST_RATE

_RATES = {**REQUEST_RATE.factors, "countsecond": 1.0}
# Grafana's spellings of units are accepted too.
_RATES |= {"ops": 1.0, "opss": 1.0, "reqm": 1 / 60, "rpm": 1 / 60, "cs": 1.0, "cps": 1.0}
_COUNTS = (COUNT, "perstep", "requestsperstep", "sum")
_UNITS = {name: Unit(size) for name, size in _RATES.items()}
_UNITS |= dict.fromkeys(_COUNTS, Unit(1, Form.AMOUNT))
_PLAIN = re.compile(r"(?:requests?|demand|load|rate|value|traffic)*")
_COUNTED = {"request", "requests", "req", "reqs", "hits", "queries", "views", "pageviews"}
# Beside one of those, these words mean only some of the requests, or something else about them.
_NOT_ALL = {"error", "errors", "failed", "cached", "uncached", "blocked", "xx", "active", "flight"}
_NOT_ALL |= {"latency", "time", "size", "bytes", "id", "percent", "max", "min", "peak"}


def _plain(heading: str) -> Measure | None:
    name = label(heading)
    words = _PLAIN.match(name)
    rest = name if name in _UNITS or not words else name[words.end() :]
    # Beside the sites' columns, one that is headed `sum` is their total.
    if (rest and rest not in _UNITS) or name in ("sum", "count"):
        return None
    unit, wrong = stated_unit(heading, rest, _UNITS)
    return Measure(unit=unit, wrong_units=wrong)


def _fits(words: Collection[str], _has_unit: bool) -> bool:
    is_counted = not _COUNTED.isdisjoint(words) or list(words) in (["sum"], ["count"])
    return is_counted and _NOT_ALL.isdisjoint(words)


REQUESTS = Amounts(
    key="demand.columns",
    noun="demand",
    units=_UNITS,
    rate_unit="requests a second",
    amount_unit=COUNT,
    example_unit="req/s",
    choices="requests a second, a minute or an hour, or a count",
    most=1e9,
    plain=_plain,
    fits=_fits,
)
