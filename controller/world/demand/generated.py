"""Requests drawn from a popularity law and a traffic pattern."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from agents.content import home_server
from common.arrays import Floats, Ints, dot
from common.compiled import compiled
from common.minutes import MINUTES_PER_HOUR, WHOLE_HOUR, Span
from controller.scenario.model import Scenario
from controller.world.demand.popularity import popularity
from controller.world.demand.requests import Forecast, Requests, request_ids, server_shares
from weather.horizon import Horizon, Method

_BATCH = 250_000
# Each minute of an hour has this many IDs for its requests, so that no two spans share one.
_MOST_IN_A_MINUTE = 2**40


class GeneratedDemand:
    sampled = False

    def __init__(self, scenario: Scenario, client_longitudes: Floats, servers: int) -> None:
        self._scenario = scenario
        settings = scenario.demand
        self.catalogue = settings.catalogue
        shares = popularity(settings.popularity, self.catalogue, settings.exponent, settings.spread)
        self._masses = np.ones(len(client_longitudes))
        if settings.traffic == "gravity":
            # Traffic between two routers is the product of their masses, which are exponential.
            random = np.random.default_rng([settings.seed, 0, 2])
            self._masses = random.exponential(size=len(client_longitudes))
            self._masses /= self._masses.mean()
            homes = home_server(np.arange(1, self.catalogue + 1), servers)
            home_shares = server_shares(shares, servers).clip(min=1e-300)
            pull = (random.exponential(size=servers) / home_shares)[homes]
            shares = shares * pull / dot(shares, pull)
        self._popularity = shares
        self._cumulative = np.cumsum(shares)
        # The guide says where to start looking for each slice of [0, 1), so that a search takes
        # only a step or two.
        self._guide = np.searchsorted(self._cumulative, np.arange(self.catalogue) / self.catalogue)
        self._means = settings.requests_per_client_hour * self._masses
        self._hours_ahead = np.rint(client_longitudes / 15 - scenario.weather.utc_offset)
        # The accounts ask for an epoch's demand several times.
        self._actual = lru_cache(maxsize=1)(
            lambda hour, span: Forecast(
                self.per_client(hour, span), self.popularity("perfect", hour, hour)
            )
        )

    def ahead(self, horizon: Horizon, hour: int, minute: int = 0) -> Floats:
        """The mean demand, since a planner knows the law, though not the draws."""
        steps = horizon.steps_from(self._scenario.step_at(hour, minute).of_year)
        return horizon.means(self._day[steps // horizon.steps_per_hour % 24])

    def popularity(self, method: Method, now: int, hour: int) -> Floats:
        shift = self._shift(hour)
        return np.roll(self._popularity, -shift) if shift else self._popularity

    def actual(self, hour: int, span: Span = WHOLE_HOUR) -> Forecast:
        return self._actual(hour, span)

    def by_step(self, hour: int, span: Span) -> Floats | None:
        return None

    def _shift(self, hour: int) -> int:
        """How many places the ranking has moved by this hour.

        Each hour the least popular items come back as new, and push the others down.
        """
        return hour * self._scenario.demand.turnover % self.catalogue

    def per_client(self, hour: int, span: Span = WHOLE_HOUR) -> Floats:
        return np.array(self._day[self._scenario.hour_of_year(hour) % 24])

    @cached_property
    def _day(self) -> Floats:
        """The mean requests of a day, by hour of the scenario's clock and by client."""
        settings = self._scenario.demand
        day = np.tile(self._means, (24, 1))
        if settings.traffic != "daily":
            return day
        profile = np.array(settings.daily_profile)
        local_hours = (np.arange(24)[:, np.newaxis] + self._hours_ahead).astype(int) % 24
        return np.asarray(day * profile[local_hours] / profile.mean())

    def played(self, hour: int, span: Span = WHOLE_HOUR) -> Ints:
        """Each client's requests are spread evenly, so that an hour's spans add up to the hour."""
        in_the_hour = np.rint(self.per_client(hour)).astype(np.int64)
        # Clients that all rounded up in the same minute would make a surge that no demand has.
        lead = np.arange(len(in_the_hour)) * MINUTES_PER_HOUR // len(in_the_hour)
        before, through = ((in_the_hour * minute + lead) // MINUTES_PER_HOUR for minute in span)
        return through - before

    def requests(self, hour: int, span: Span = WHOLE_HOUR) -> Iterator[Requests]:
        seed = self._scenario.demand.seed
        per_client = self.played(hour, span)
        if not per_client.any():
            return
        random = np.random.default_rng([seed, hour % 2**32, 0, span.start])
        batches = (int(per_client.sum()) + _BATCH - 1) // _BATCH
        made = span.start * _MOST_IN_A_MINUTE
        for batch in range(batches):
            counts = per_client * (batch + 1) // batches - per_client * batch // batches
            clients = random.permutation(np.repeat(np.arange(len(counts)), counts))
            items = _draw_items(self._cumulative, self._guide, random.random(len(clients)))
            if shift := self._shift(hour):
                items = (items - 1 - shift) % self.catalogue + 1
            yield Requests(request_ids(seed, hour, made, len(clients)), clients, items)
            made += len(clients)


@compiled
def _draw_items(cumulative: Floats, guide: Ints, uniforms: Floats) -> Ints:
    items = np.empty(len(uniforms), dtype=np.int64)
    last = len(cumulative) - 1
    for index, uniform in enumerate(uniforms):
        item = min(guide[int(uniform * len(guide))], last)
        while item < last and cumulative[item] <= uniform:
            item += 1
        items[index] = item + 1
    return items
