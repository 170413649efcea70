"""The gaps in a series of weather: which may be filled, and with what."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import InputError, count, some
from common.notes import Notes
from common.units import MINUTES_PER_DAY

SHORT_GAP_HOURS = 3


@dataclass(frozen=True)
class Gaps:
    """Fills the gaps of one quantity, whose rows are on `lines` and at `slots` of an even grid."""

    source: str
    name: str
    lines: Sequence[int]
    slots: Ints
    step_minutes: int

    def filled(self, values: Floats, missing: Bools, most_hours: float, notes: Notes) -> Floats:
        """One value per slot, with every gap filled.

        A NaN that is not marked as `missing` is filled too, but the caller has noted it already.
        """
        edges = np.concatenate([[-1], self.slots[~missing], self.slots[-1:] + 1])
        before = np.flatnonzero(np.diff(edges) > 1)
        gaps = np.column_stack([edges[before] + 1, edges[before + 1]])
        hours = np.diff(gaps)[:, 0] * self.step_minutes / 60
        if (hours > most_hours).any():
            raise self._refusal(gaps[hours.argmax()], hours.max())
        usable = ~np.isnan(values)
        is_long = hours > SHORT_GAP_HOURS
        series = np.interp(np.arange(self.slots[-1] + 1), self.slots[usable], values[usable])
        if len(short := gaps[~is_long]):
            lost = count(int(np.diff(short).sum()), f"missing {self.name} value")
            notes.add(f"Interpolated {lost}, at line {self._listed_lines(short)}.")
        if is_long.any():
            _from_other_days(series, gaps[is_long], round(MINUTES_PER_DAY / self.step_minutes))
            notes.add(
                f"Filled {hours[is_long].sum():g} hours of {self.name} from the same time of the "
                f"days around them, at line {self._listed_lines(gaps[is_long])}."
            )
        return series

    def _lines(self, gap: Ints) -> tuple[int, int]:
        first, last = np.searchsorted(self.slots, [gap[0], gap[1] - 1])
        return self.lines[first], self.lines[last]

    def _listed_lines(self, gaps: Ints) -> str:
        spans = (self._lines(gap) for gap in gaps)
        return some([str(first) if first == last else f"{first}-{last}" for first, last in spans])

    def _refusal(self, gap: Ints, hours: float) -> InputError:
        first, last = self._lines(gap)
        where = "up to this line" if first == last else f"on lines {first} to {last}"
        return InputError(
            self.source,
            f"{self.name} is missing for {count(hours, 'hour')}, {where}. Fill them in, or have "
            f"them filled from the days around: set weather.max_gap_hours to {np.ceil(hours):g}, "
            "or give `weather show` --max-gap-hours.",
            first,
        )


def _from_other_days(series: Floats, gaps: Ints, day: int) -> None:
    """Fill long gaps in place, from the same time on the days around them.

    A straight line through a long gap would miss the sun, but it stays where no other day has a
    value. `day` is the number of slots in a day.
    """
    lost = np.zeros(len(series), dtype=bool)
    for start, end in gaps.tolist():
        lost[start:end] = True
    for time in np.unique(np.flatnonzero(lost) % day).tolist():
        values, absent = series[time::day], lost[time::day]
        if not absent.all():
            known = np.flatnonzero(~absent)
            values[absent] = np.interp(np.flatnonzero(absent), known, values[known])
