"""The last guard on measured series: doubts about figures that no rule of reading could foresee."""

import numpy as np

from common.arrays import Floats
from common.notes import Notes, doubt
from common.units import HOURS_PER_YEAR, SECONDS_PER_HOUR
from controller.inputs.scale import Placed
from controller.scenario.model import Scenario
from controller.world.caches import has_caches
from controller.world.network import Network
from controller.world.plants import Plants
from controller.world.pools import machines_of
from weather.output.headings import BOTH, SUN
from weather.places import Place
from weather.sun import cos_zenith

# An hour is night if the sun is down from an hour before it until an hour after it. That leaves
# room for summer time, and for the width of a grid.
_AROUND_HOURS = (-1, 0.5, 2)
# Some solar plants store heat or have batteries, and give a little at night.
_NIGHT_SHARE = 0.1
_LEAST_NIGHT_HOURS = 3
# With no position, the darkest hours of the day stand for the night.
_DARKEST_HOURS, _DARKEST_SHARE = 3, 0.25
# Requests a minute that are taken for those of a second, or the reverse, pass these.
_LEAST_LOAD, _MOST_LOAD, _MOST_CACHED_LOAD = 0.01, 2, 20


def doubt_sun_at_night(part: Placed, plants: Plants, utc_offset: float, notes: Notes) -> None:
    """Note solar output while the sun is down at the plant, or at every hour of the day."""
    kind = part.output.series.measure.kind
    has_sun, has_wind = (ratings_w.any() for ratings_w in plants.ratings_w[:, part.routers])
    if not part.peak or not (kind == SUN or (kind == BOTH and has_sun and not has_wind)):
        return
    notes = notes.about(part.files[0])
    whose = f" of {part.place}" if part.place else ""
    place = part.output.position or plants.places[part.routers[0]]
    if part.is_coarse:
        problem = f"The sun{whose} shines at night, since each row holds evenly for its whole step."
        notes.add(doubt(f"{problem} For a fair figure, give hourly rows."))
    elif place and (share := _night_share(part.hourly, place, utc_offset)) > _NIGHT_SHARE:
        problem = f"{share:.0%} of the solar output{whose} comes while the sun is down."
        notes.add(doubt(f"{problem} Its time zone may be wrong, or it may be a running total."))
    elif not place and _never_darkens(part.hourly):
        problem = f"The sun{whose} shines at every hour of the day."
        notes.add(doubt(f"{problem} The column may hold something else, or a running total."))


def _night_share(hourly: Floats, place: Place, utc_offset: float) -> float:
    hours = np.flatnonzero(hourly > 0)
    heights = (cos_zenith(place, hours - utc_offset + shift) for shift in _AROUND_HOURS)
    at_night = hours[sum(heights) == 0]
    if len(at_night) < _LEAST_NIGHT_HOURS:
        return 0
    return float(hourly[at_night].sum() / hourly[hours].sum())


def _never_darkens(hourly: Floats) -> bool:
    by_day = hourly.reshape(HOURS_PER_YEAR // 24, 24)
    days = np.isfinite(by_day).sum(axis=0)
    means = np.nansum(by_day, axis=0) / np.maximum(days, 1)
    return bool(np.sort(means)[:_DARKEST_HOURS].mean() > _DARKEST_SHARE * means.mean())


def doubt_demand(scenario: Scenario, network: Network, notes: Notes) -> None:
    """Note a mean demand that is far above or far below what the pools can serve."""
    machines = machines_of(network, scenario)
    if not machines.exist:
        return
    generated_per_s = scenario.demand.requests_per_client_hour / SECONDS_PER_HOUR
    per_s = float(network.equipped("requests_per_s", generated_per_s)[network.clients].sum())
    capacity_per_s = float((machines.size * machines.requests_per_hour).sum()) / SECONDS_PER_HOUR
    load = per_s / capacity_per_s
    if load < _LEAST_LOAD:
        share = f"{load:.2%} of"
    elif load > (_MOST_CACHED_LOAD if has_caches(scenario) else _MOST_LOAD):
        share = f"{load:,.0f} times"
    else:
        return
    notes.add(
        doubt(
            f"The mean demand is {per_s:,.6g} requests a second, which is {share} what the pools "
            "can serve. Its unit may be wrong, or the pools' machine_requests_per_s."
        )
    )
