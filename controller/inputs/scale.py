"""How a series of measured output is scaled to the ratings of the routers that take it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.errors import InputError, some
from common.inputs.slips import ordinary_peak
from common.minutes import resampled
from common.notes import Notes, doubt
from common.units import SECONDS_PER_HOUR
from controller.world.plants import Plants
from weather.output.headings import BOTH, SUN, WIND
from weather.output.reader import Output
from weather.stations import Scales
from weather.year import HOURS_PER_YEAR, moment_of

ROWS = {SUN: [0], WIND: [1], BOTH: [0, 1]}
KEYS = {SUN: "solar_kw", WIND: "wind_kw", BOTH: "solar_kw or wind_kw"}
# The mean of so long a step lies far below the peak.
_COARSE_STEP_S = 12 * SECONDS_PER_HOUR
_PAST_RATING, _FAR_PAST_RATING = 1.05, 2
# A peak so many times as high as nearly all other hours is lone. Wind has its gusts.
_LONE_PEAK = {SUN: 1.5, BOTH: 2, WIND: 4}
_LEAST_KW = 1e-3
# An inverter that makes nothing shows a steady trickle, far below its rating.
_STANDBY_KW, _STANDBY_SHARE, _STANDBY_SPREAD = 0.1, 0.01, 3


class Rank(IntEnum):
    """How closely a series names its routers. Where several are for one, the highest rank wins."""

    EVERYWHERE = 0
    ZONE = 1
    CITY = 2
    ROUTER = 3


@dataclass(frozen=True, eq=False)
class Placed:
    """A series of output with the routers that it is for, and its `rank` among their series."""

    output: Output
    replayed: Floats
    files: tuple[str, ...]
    place: str
    rank: Rank
    routers: Sequence[int]

    @cached_property
    def hourly(self) -> Floats:
        """The hourly means, by which the scale goes so that the run's step does not change it."""
        return resampled(self.replayed, HOURS_PER_YEAR)

    @cached_property
    def peak(self) -> float:
        return float(np.nanmax(self.hourly))

    @cached_property
    def ordinary_peak(self) -> float:
        """The peak without a few lone hours far above it."""
        return ordinary_peak(self.hourly, _LONE_PEAK[self.output.series.measure.kind])

    @property
    def hours(self) -> int:
        return int(np.isfinite(self.hourly).sum())

    @property
    def is_coarse(self) -> bool:
        return self.output.series.step_s >= _COARSE_STEP_S

    @property
    def is_trickle(self) -> bool:
        """Whether it is as low and steady as an idle plant's draw."""
        # Small numbers with no unit are more likely shares of a rating.
        if self.output.series.measure.unit is None or not 0 < self.peak <= _STANDBY_KW:
            return False
        return bool(self.peak <= _STANDBY_SPREAD * self.hourly[self.hourly > 0].min())


@dataclass(frozen=True, eq=False)
class Scaling:
    """How one series is scaled. Every array is by router, for the routers that it is for.

    `peaks_w` has the size of all routers' panels and turbines, be it rated or sized.
    """

    part: Placed
    plants: Plants
    peaks_w: Floats
    fed: bool
    as_measured: bool

    def scales(self, notes: Notes) -> Scales:
        """The watts that each router gets for a unit of the series."""
        self._refuse_what_has_no_scale()
        notes = notes.about(self.part.files[0])
        notes.extend(self._notes())
        notes.extend(map(doubt, self._doubts()))
        peak = np.where(self._has_spike, self.part.ordinary_peak, self.part.peak or 1)
        scaled_w = self._rating_w / (1 if self._is_share else peak)
        watts = np.where(self._unscaled, self._unscaled_w, scaled_w)
        # One plain column is divided as the ratings are, and counts as sun if there are none.
        by_rating = self._by_kind_w / np.maximum(self._rating_w, 1e-300)
        shares = np.where(self._rating_w > 0, by_rating, np.eye(len(by_rating), 1))
        names = [self.plants.names[router] for router in self._routers[self._takes].tolist()]
        by_row = {
            row: dict(zip(names, (watts * share)[self._takes].tolist(), strict=True))
            for row, share in zip(ROWS[self._kind], shares, strict=True)
        }
        return Scales(by_row.get(0, {}), by_row.get(1, {}))

    @property
    def _kind(self) -> str:
        return self.part.output.series.measure.kind

    @property
    def _is_share(self) -> bool:
        return self.part.output.series.measure.is_share

    @property
    def _by_ratings(self) -> bool:
        """Power that stands as it was measured is read as if no site had a rating."""
        return self._is_share or not self.as_measured

    @property
    def _is_event(self) -> bool:
        """A short feed is an event. Scaled to its own peak, a dull day would be a bright one."""
        return self.fed and self.part.hours < HOURS_PER_YEAR

    @cached_property
    def _routers(self) -> Ints:
        return np.array(self.part.routers)

    @cached_property
    def _rated(self) -> Bools:
        return self.plants.rated[self._routers] & self._by_ratings

    @cached_property
    def _by_kind_w(self) -> Floats:
        return self.peaks_w[ROWS[self._kind]][:, self._routers] * self._by_ratings

    @cached_property
    def _rating_w(self) -> Floats:
        return np.asarray(self._by_kind_w.sum(axis=0))

    @cached_property
    def _unscaled_w(self) -> Floats:
        """The watts for each kW of a series that stands as it is, which a city's routers share."""
        return 1000 * self.plants.shares(self.part.routers)

    @cached_property
    def _peak_over_rating(self) -> Floats:
        """The series' peak as a multiple of each stated rating, or 0 where there is none."""
        stated_w = self.plants.ratings_w[ROWS[self._kind]][:, self._routers].sum(axis=0)
        peak_w = self._unscaled_w * (0 if self._is_share else self.part.peak)
        return np.asarray(np.divide(peak_w, stated_w, out=0 * peak_w, where=stated_w > 0))

    @cached_property
    def _has_no_peak(self) -> Bools:
        """Where the series' highest value is no peak of the plant: a day's mean, or standby."""
        is_standby = self.part.is_trickle & (self._peak_over_rating <= _STANDBY_SHARE)
        would_scale = self._rated & (self._rating_w > 0) & (not (self._is_share or self._is_event))
        return would_scale & (self.part.is_coarse | is_standby)

    @cached_property
    def _has_spike(self) -> Bools:
        """Where all other hours fit the rating, a lone one far above it is not that plant's."""
        ordinary = self._peak_over_rating * self.part.ordinary_peak / (self.part.peak or 1)
        return (self._peak_over_rating > _FAR_PAST_RATING) & (ordinary <= _PAST_RATING)

    @cached_property
    def _unscaled(self) -> Bools:
        unscaled = (~self._rated | self._is_event | self._has_no_peak) & (not self._is_share)
        # A whole grid's output is not that of any one site.
        if self.part.rank is Rank.ZONE and self.plants.rated.any() and self._by_ratings:
            unscaled &= self._rating_w > 0
        return unscaled

    @cached_property
    def _takes(self) -> Bools:
        is_own_zero = self.part.peak == 0 and self.part.rank > Rank.ZONE
        return self._unscaled | (self._rating_w > 0) | is_own_zero

    @cached_property
    def _scaled_by_peak(self) -> Bools:
        return self._takes & ~self._unscaled & (not self._is_share and self.part.peak > 0)

    def _sites(self, chosen: Bools) -> str:
        return some(self.plants.cities_of(self._routers[chosen].tolist()))

    def _refuse_what_has_no_scale(self) -> None:
        part, series = self.part, self.part.output.series
        if not self._takes.any() and not self._rated.any() and part.rank > Rank.ZONE:
            problem = f"holds capacity factors, and {self.plants.cities_of(part.routers)[0]} has no"
            problem += f" {KEYS[self._kind]}. Give it one."
            raise InputError(series.source, problem, series.line)
        if (too_large := self._has_no_peak & (self._peak_over_rating > _PAST_RATING)).any():
            problem = (
                f"cannot be scaled down to the rating of {self._sites(too_large)}. "
                f"{self._why_no_peak}. Give hourly rows, or capacity factors."
            )
            raise InputError(series.source, problem, series.line)

    @property
    def _why_no_peak(self) -> str:
        if not self.part.is_coarse:
            return f"It never passes {1000 * self.part.peak:.3g} W, which looks like a standby draw"
        hours = self.part.output.series.step_s / SECONDS_PER_HOUR
        return f"Its rows are means of {hours:g} hours, which show no peak"

    def _notes(self) -> Iterator[str]:
        part, rated = self.part, self._rated
        # In a zone, a site with only panels has said that it has no wind.
        if (left_out := ~self._takes & (part.peak > 0) & (~rated | (part.rank > Rank.ZONE))).any():
            lacks = f"{self._sites(left_out)} has no {KEYS[self._kind]}"
            yield f"{lacks}, and so takes no {self._kind or 'output'} from it."
        if (unrated := self._unscaled & ~rated).any() and not (self.fed or self.as_measured):
            yield f"With no rating, its output stands as it is at {self._sites(unrated)}."
        if self._has_no_peak.any():
            sites = self._sites(self._has_no_peak)
            note = f"{self._why_no_peak}. So it is not scaled to the rating of {sites}."
            yield note if part.is_coarse else doubt(f"{note} Check its unit and its sign.")
        if self._is_event and (past := rated & (self._peak_over_rating > _PAST_RATING)).any():
            sites = self._sites(past)
            yield f"A feed of less than a year is not scaled, and passes the rating of {sites}."
        if self._scaled_by_peak.any() and self.fed:
            yield "It covers a year, so its peak is scaled to the rating."
        elif self._scaled_by_peak.any() and part.hours < 0.9 * HOURS_PER_YEAR:
            yield "Covers only part of a year. Its peak is scaled to the rating all the same."

    def _doubts(self) -> Iterator[str]:
        part, over = self.part, self._peak_over_rating
        by_true_peak = self._scaled_by_peak & ~self._has_spike
        # A zone's series is meant to be far larger than the sites that it is scaled to.
        is_own = self._unscaled | (part.rank is not Rank.ZONE)
        if (far := self._takes & is_own & (over > _FAR_PAST_RATING)).any():
            outcome = "is scaled down to it" if by_true_peak[far].all() else "is kept"
            yield (
                f"Its peak is up to {over[far].max():,.0f} times the rating of {self._sites(far)}, "
                f"and {outcome}. If it is that plant's own output, look for a wrong unit, a "
                "running total or a spike."
            )
        if by_true_peak.any() and part.ordinary_peak < part.peak:
            yield (
                f"Its peak, at {moment_of(int(np.nanargmax(part.hourly)))}, is "
                f"{part.peak / part.ordinary_peak:.1f} times that of nearly all other hours, and "
                "sets the scale. If it is a meter's slip, empty those cells."
            )
        if not (self._is_share or self._has_no_peak.any()) and 0 < part.peak < _LEAST_KW:
            yield "It never reaches 1 W. Check its unit: mW is a milliwatt, and MW a megawatt."
