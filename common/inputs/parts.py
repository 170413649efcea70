"""A place's series, and how it is added up from the columns that are its parts."""

import math
from dataclasses import dataclass, replace

import numpy as np

from common.errors import InputError, count, excerpt, some
from common.inputs.means import Means, Rows, means_of
from common.inputs.measures import Amounts, Measure
from common.minutes import resampled
from common.notes import Findings, Notes
from common.units import SECONDS_PER_HOUR


@dataclass(frozen=True, eq=False)
class Series(Means):
    """A place's means on the scenario's clock.

    `place` is empty if the table names none. `name` is what a note calls it, and `step_s`
    is the usual step of its rows in the file.
    """

    source: str
    line: int
    name: str
    place: str
    measure: Measure
    year: int | None
    step_s: int

    def error(self, problem: str) -> InputError:
        return InputError(self.source, f"{excerpt(self.place)} {problem}", self.line)


def added_up(parts: list[Series], amounts: Amounts, notes: Notes) -> list[Series]:
    """One series for each place and kind. Only columns that say that they are parts add up."""
    by_kind: dict[tuple[str, str], list[Series]] = {}
    for part in parts:
        by_kind.setdefault((part.place, part.measure.kind), []).append(part)
    found = []
    findings = Findings()
    for (place, kind), group in by_kind.items():
        total, *others = group
        names = some([part.name for part in group])
        seen = {total.measure.part}
        for other in others:
            own = other.measure
            is_part = own.part and "" not in seen and (own.is_named or own.part not in seen)
            if not is_part or own.is_share or total.measure.is_share:
                whose = f" of {excerpt(place)}" if place else ""
                raise InputError(
                    other.source,
                    f"has two columns for the {kind or amounts.noun}{whose}: {names}. Keep one, or "
                    f"name those that count in {amounts.key}.",
                    other.line,
                )
            seen.add(own.part)
            total = _sum(total, other, amounts.most_gap_hours)
        if others and not place:
            notes.add(f"Added up {names}.")
        elif others:
            notes.add(f"Added up the parts of each place's {kind or amounts.noun}.")
        for part in group if others else ():
            if (lacking := _hours_with_value(total) - _hours_with_value(part)) > 0:
                findings.add(
                    "A part counts as 0 where it has no value and another has one: {}.",
                    f"{part.name} in {count(lacking, 'hour')}",
                )
        found.append(total)
    notes.extend(findings)
    return found


def _hours_with_value(series: Series) -> int:
    return int(np.isfinite(series.means).reshape(series.hours, -1).any(axis=1).sum())


def _sum(one: Series, other: Series, most_gap_hours: float) -> Series:
    """Two parts of one series together. The sum has a gap only where both parts have one."""
    per_hour = math.lcm(one.rows_per_hour, other.rows_per_hour)
    first = min(one.first_hour, other.first_hour)
    end = max(part.first_hour + part.hours for part in (one, other))
    both = np.full((2, end - first, per_hour), np.nan)
    has_row = np.zeros(end - first, dtype=bool)
    for by_hour, part in zip(both, (one, other), strict=True):
        own = slice(part.first_hour - first, part.first_hour - first + part.hours)
        by_hour[own] = resampled(part.means, part.hours * per_hour).reshape(part.hours, per_hour)
        has_row[own] |= ~part.bare
    is_gap = np.isnan(both).all(axis=0) | ~has_row[:, np.newaxis]
    sums = np.where(is_gap, np.nan, np.nansum(both, axis=0)).ravel()
    row_s = SECONDS_PER_HOUR // per_hour
    starts = first * SECONDS_PER_HOUR + np.arange(len(sums)) * row_s
    total = means_of(Rows(starts, starts + row_s, sums, row_s), per_hour, most_gap_hours)
    return replace(one, **vars(total), step_s=max(one.step_s, other.step_s)) if total else one
