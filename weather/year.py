"""The typical year that every site replays: 365 days that wrap around."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

from common.arrays import Floats, Ints
from common.units import HOURS_PER_YEAR as HOURS_PER_YEAR

_NEW_YEAR = datetime(2001, 1, 1)  # Any year without a leap day would do.


@dataclass(frozen=True, eq=False)
class Year:
    """A site's means on the scenario's clock, with wind at 10 m. NaN marks no data.

    All its series have the same number of rows for each hour. Measured output stands in place of
    the weather in the rows that have it.
    """

    ghi_w_m2: Floats
    wind_m_s: Floats
    solar_w: Floats | None = None
    wind_w: Floats | None = None

    @property
    def rows_per_hour(self) -> int:
        """This is told by the length, so it holds only for a whole year."""
        return len(self.ghi_w_m2) // HOURS_PER_YEAR

    def during(self, rows: slice | Ints) -> "Year":
        solar_w, wind_w = (None if w is None else w[rows] for w in (self.solar_w, self.wind_w))
        return Year(self.ghi_w_m2[rows], self.wind_m_s[rows], solar_w, wind_w)


@lru_cache(maxsize=64)
def hour_of_year(moment: str) -> int:
    """A time like `04-06T00:00` in whole hours since the new year. Others raise ValueError."""
    parsed = datetime.strptime(f"{_NEW_YEAR.year}-{moment}", "%Y-%m-%dT%H:%M")
    return (parsed - _NEW_YEAR) // timedelta(hours=1)


def moment_of(hour: int) -> str:
    """An hour since the new year, written as `04-06T00:00`."""
    return f"{_NEW_YEAR + timedelta(hours=hour % HOURS_PER_YEAR):%m-%dT%H:%M}"
