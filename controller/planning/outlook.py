"""What a policy is told of the hours ahead, and of what the last epoch left."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from controller.planning.track_record import TrackRecord
from controller.world.demand.application import ApplicationTraffic
from controller.world.pools import Load


class Climatology(NamedTuple):
    """What a weather-blind plan is shown, by row of its horizon and router.

    `stored_j` is the charge that its batteries would hold had the supply always been so, and
    `spread_w` is the standard deviation of the true supply.
    """

    supply_w: Floats
    carbon_g_per_kwh: Floats
    price_per_kwh: Floats
    stored_j: Floats
    spread_w: Floats | None = None


class Soon(NamedTuple):
    """An outlook's forecasts for the rest of its first hour, with a row for each interval."""

    supply_w: Floats
    carbon_g_per_kwh: Floats
    requests: Floats
    price_per_kwh: Floats | None
    supply_spread_w: Floats | None


@dataclass(frozen=True, eq=False)
class Outlook:
    """The forecasts over the horizon, and what the last epoch left behind.

    `supply_w` and `carbon_g_per_kwh` are by hour and router, and `requests`, which are those of an
    hour, by hour and client. The present comes first. If plans are for less than an hour, that row
    is the plan's own interval, and `soon` has the others of the first hour.

    The batteries' charge and size are by router, and so are the means, which are the year's.
    `measured` is the last epoch's load, if there was one. `powered` has the machines that each pool
    had on, or -1 where a start would not count. `starts` has the starts of all pools in each hour
    of the last week, up to the present.

    `outside` is the application traffic that each hour is expected to bring, besides the scenario's
    demand. `requests` includes that traffic, and `measured` does not.

    `price_per_kwh` is by hour and router too. A timetable is shown what is `usual` in place of the
    forecasts, and then `supply_spread_w` says how far the true supply strays from that. `record` is
    what the plan has used so far of its risk of overload and its budget for the round trip.
    """

    supply_w: Floats
    carbon_g_per_kwh: Floats
    requests: Floats
    stored_j: Floats
    battery_j: Floats
    measured: Load | None = None
    powered: Ints | None = None
    starts: tuple[int, ...] = ()
    mean_supply_w: Floats | None = None
    mean_carbon_g_per_kwh: Floats | None = None
    outside: ApplicationTraffic | None = None
    price_per_kwh: Floats | None = None
    mean_price_per_kwh: Floats | None = None
    supply_spread_w: Floats | None = None
    usual: Climatology | None = None
    record: TrackRecord = field(default_factory=TrackRecord)
    soon: Soon | None = None

    def by_row(self) -> "Outlook":
        """The outlook with every row of the horizon: those of `soon` follow the present one."""
        if self.soon is None:
            return self
        joined: dict[str, Any] = {
            name: np.concatenate([hours[:1], rows, hours[1:]])
            for name, rows in self.soon._asdict().items()
            if rows is not None and (hours := getattr(self, name)) is not None
        }
        return replace(self, soon=None, **joined)

    def by_hour(self, soon: int) -> "Outlook":
        """The inverse of `by_row`, which sets so many rows aside as `soon`."""
        if not soon:
            return self
        aside: dict[str, Any] = dict.fromkeys(Soon._fields)
        hours: dict[str, Any] = {}
        for name in Soon._fields:
            if (rows := getattr(self, name)) is not None:
                aside[name] = rows[1 : 1 + soon]
                hours[name] = np.concatenate([rows[:1], rows[1 + soon :]])
        return replace(self, soon=Soon(**aside), **hours)

    @property
    def item_miss_share(self) -> float:
        """The share of requests for items that is expected to get past the caches."""
        return self.measured.miss_share if self.measured else 1.0

    @property
    def miss_share(self) -> float:
        """The share of all requests, with application traffic, that is expected to reach a pool."""
        if self.outside and (requests := self.requests[0].sum()):
            return float(self.misses[0].sum() / requests)
        return self.item_miss_share

    @property
    def misses(self) -> Floats:
        """The requests that are expected to reach a pool, by hour and client."""
        if not self.outside:
            return self.requests * self.item_miss_share
        return (self.requests - self.outside.requests) * self.item_miss_share + self.outside.missed
