"""How a series of measured output is scaled to the ratings of the routers that take it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from common.arrays import Bools, Floats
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
COARSE_STEP_S = 12 * SECONDS_PER_HOUR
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
        return self.output.series.step_s >= COARSE_STEP_S


def scales_of(
    part: Placed, plants: Plants, peaks_w: Floats, fed: bool, as_measured: bool, notes: Notes
) -> Scales:
    """The watts that each router gets for a unit of the series."""
    series = part.output.series
    kind, is_share = series.measure.kind, series.measure.is_share
    notes = notes.about(part.files[0])
    routers = np.array(part.routers)

    def sites(chosen: Iterable[bool]) -> str:
        return some(plants.cities_of(routers[np.array(chosen)].tolist()))

    # Power that stands as it was measured is read as if no site had a rating.
    by_ratings = is_share or not as_measured
    rated = plants.rated[routers] & by_ratings
    stated_w = peaks_w[ROWS[kind]][:, routers]
    each_w = stated_w * by_ratings
    rating_w = each_w.sum(axis=0)
    as_it_is_w = 1000 * plants.shares(part.routers)
    # A short feed is an event. Scaled to its own peak, a dull day would be a bright one.
    is_event = fed and part.hours < HOURS_PER_YEAR
    no_peak = (
        rated & (rating_w > 0) & (not is_share) & (part.is_coarse | _is_standby(part, rating_w))
    )
    unscaled = (~rated | is_event | no_peak) & (not is_share)
    # A whole grid's output is not that of any one site.
    if part.rank is Rank.ZONE and plants.rated.any() and by_ratings:
        unscaled &= rating_w > 0
    # Where all other hours fit the rating, a lone one far above it is no output of that plant.
    is_spike = (
        (part.ordinary_peak < part.peak)
        & (as_it_is_w * part.ordinary_peak <= _PAST_RATING * rating_w)
        & (as_it_is_w * part.peak > _FAR_PAST_RATING * rating_w)
    )
    peak = np.where(is_spike, part.ordinary_peak, part.peak or 1)
    watts = np.where(unscaled, as_it_is_w, rating_w / (1 if is_share else peak))
    takes = unscaled | (rating_w > 0) | (part.peak == 0 and part.rank > Rank.ZONE)
    if not takes.any() and not rated.any() and part.rank > Rank.ZONE:
        problem = f"holds capacity factors, and {plants.cities_of(part.routers)[0]} has no"
        raise InputError(series.source, f"{problem} {KEYS[kind]}. Give it one.", series.line)

    # In a zone, a site with only panels has said that it has no wind.
    if (left_out := ~takes & (part.peak > 0) & (~rated | (part.rank > Rank.ZONE))).any():
        notes.add(
            f"{sites(left_out)} has no {KEYS[kind]}, and so takes no {kind or 'output'} from it."
        )
    if (unrated := unscaled & ~rated).any() and not (fed or as_measured):
        notes.add(f"With no rating, its output stands as it is at {sites(unrated)}.")
    own_rating_w = stated_w.sum(axis=0) * plants.rated[routers] * (not is_share)
    over = np.divide(
        as_it_is_w * part.peak, own_rating_w, out=np.zeros(len(routers)), where=own_rating_w > 0
    )
    if no_peak.any() and not is_event:
        _note_no_peak(part, sites(no_peak), bool((over[no_peak] > _PAST_RATING).any()), notes)
    if is_event and (past := rated & (over > _PAST_RATING)).any():
        notes.add(
            f"A feed of less than a year is not scaled, and passes the rating of {sites(past)}."
        )
    is_scaled = takes & ~unscaled & (not is_share)
    # A zone's series is meant to be far larger than the sites that it is scaled to.
    if (far := takes & (over > _FAR_PAST_RATING) & (unscaled | (part.rank > Rank.ZONE))).any():
        notes.add(
            _far_past_rating(sites(far), over[far].max(), bool((is_scaled & ~is_spike)[far].all()))
        )
    if is_scaled.any() and part.peak:
        _note_scaling(part, fed, notes)
    if (is_scaled & ~is_spike).any() and part.ordinary_peak < part.peak:
        notes.add(_lone_peak(part))
    if (unscaled & ~no_peak).any() and 0 < part.peak < _LEAST_KW:
        notes.add(
            doubt("It never reaches 1 W. Check its unit: mW is a milliwatt, and MW a megawatt.")
        )
    return _by_kind(each_w[:, takes], watts[takes], routers[takes].tolist(), kind, plants)


def _by_kind(
    ratings_w: Floats, watts: Floats, routers: Sequence[int], kind: str, plants: Plants
) -> Scales:
    """One plain column is divided as the ratings are, and counts as sun if there are none."""
    total_w = ratings_w.sum(axis=0)
    shares = np.where(
        total_w > 0, ratings_w / np.maximum(total_w, 1e-300), np.eye(len(ratings_w), 1)
    )
    names = [plants.names[router] for router in routers]
    by_row = {
        row: dict(zip(names, (watts * share).tolist(), strict=True))
        for row, share in zip(ROWS[kind], shares, strict=True)
    }
    return Scales(by_row.get(0, {}), by_row.get(1, {}))


def _is_standby(part: Placed, rating_w: Floats) -> Bools:
    """By router, whether the series holds no more than the draw of an idle plant of that rating."""
    # Small numbers with no unit are more likely shares of a rating.
    if part.output.series.measure.unit is None or not 0 < part.peak <= _STANDBY_KW:
        return np.zeros(len(rating_w), dtype=bool)
    is_steady = part.peak <= _STANDBY_SPREAD * part.hourly[part.hourly > 0].min()
    return np.asarray(is_steady & (1000 * part.peak <= _STANDBY_SHARE * rating_w))


def _note_no_peak(part: Placed, sites: str, passes_rating: bool, notes: Notes) -> None:
    """Say why a series is not scaled. Refuse one that cannot stand as it is either."""
    series = part.output.series
    if not part.is_coarse:
        notes.add(
            doubt(
                f"It never passes {1000 * part.peak:.3g} W, which looks like a standby draw. So it "
                f"is not scaled to the rating of {sites}. Check its unit and its sign."
            )
        )
        return
    reason = f"Its rows are means of {series.step_s / SECONDS_PER_HOUR:g} hours, which show no peak"
    if passes_rating:
        problem = (
            f"cannot be scaled down to the rating of {sites}. {reason}. Give hourly rows, or "
            "capacity factors."
        )
        raise InputError(series.source, problem, series.line)
    notes.add(f"{reason}. So it stands as it is, and is not scaled to the rating of {sites}.")


def _far_past_rating(sites: str, times: float, is_scaled: bool) -> str:
    outcome = "is scaled down to it" if is_scaled else "is kept"
    return doubt(
        f"Its peak is up to {times:,.0f} times the rating of {sites}, and {outcome}. If it is that "
        "plant's own output, look for a wrong unit, a running total or a spike."
    )


def _note_scaling(part: Placed, fed: bool, notes: Notes) -> None:
    if fed:
        notes.add("It covers a year, so its peak is scaled to the rating.")
    elif part.hours < 0.9 * HOURS_PER_YEAR:
        notes.add("Covers only part of a year. Its peak is scaled to the rating all the same.")


def _lone_peak(part: Placed) -> str:
    when = moment_of(int(np.nanargmax(part.hourly)))
    return doubt(
        f"Its peak, at {when}, is {part.peak / part.ordinary_peak:.1f} times that of nearly all "
        "other hours, and sets the scale. If it is a meter's slip, empty those cells."
    )
