"""The management channel: JSON over a WebSocket. The controller asks, and an agent answers.

Routers are numbered by the order of their names, and servers by their place in the server list.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from agents.caching.eviction import EVICTIONS
from agents.caching.settings import Caching
from agents.content import MAX_CATALOGUE
from common.minutes import MINUTES_PER_HOUR
from common.section import Section
from weather.horizon import MAX_HORIZON_HOURS, Horizon, Method, Past
from weather.supply import Equipment
from weather.year import HOURS_PER_YEAR

AGENT_PATH = "/api/v1/agents"
# The largest order is a year of weather by the minute. For each of sun and wind, a row has one
# number and one placeholder, so it stays under 30 MiB.
MAX_ORDER_BYTES = 32 * 2**20
MAX_ANSWER_BYTES = 2**20
# An agent adds this to its query as it connects. One that does not is never asked for latencies.
TIMES_REQUESTS = {"latencies": "1"}
# An agent adds this too. One that does not is never asked for its counts of outside requests.
COUNTS_OUTSIDE = {"outside": "1"}
# An agent adds this too. A router's agent that does not is turned away from a run of minutes, or
# with real dates.
REPLAYS_MINUTES = {"minutes": "1"}
# The same holds for this, and a run that sets `weather.past_hours`.
LIMITS_PAST = {"past": "1"}
LATENCY_BOUNDS_S = (
    *(0.001, 0.002, 0.003, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.03, 0.05, 0.075),
    *(0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1, 2, 5),
)

Role = Literal["router", "client", "origin"]
Count = Annotated[int, Field(ge=0, lt=2**63)]
HourOfYear = Annotated[int, Field(ge=0, lt=HOURS_PER_YEAR)]
Minute = Annotated[int, Field(ge=0, lt=MINUTES_PER_HOUR)]
Watts = Annotated[float, Field(ge=0, le=1e12)]
_A_YEAR = Field(min_length=HOURS_PER_YEAR, max_length=HOURS_PER_YEAR * MINUTES_PER_HOUR)
Series = Annotated[list[float], _A_YEAR]
Measured = Annotated[list[Watts | None], _A_YEAR]


def _later(**limits: Any) -> Any:
    """A key that is sent only when it has a value, since older peers refuse unknown keys."""
    return Field(None, exclude_if=lambda value: value is None, **limits)


class RouterSetup(Section):
    """Tells a router its number, its equipment and the addresses that it needs.

    `caches` has the address of every router's cache. `servers` has the servers' addresses as
    clients dial them, and `origins` as caches do.
    """

    kind: Literal["router_setup"] = "router_setup"
    number: int
    caches: list[str]
    servers: list[str]
    origins: list[str]
    equipment: Equipment
    full_draw_w: float


class EdgeSetup(Section):
    """Tells a client or an origin the servers' addresses and what content there is."""

    kind: Literal["edge_setup"] = "edge_setup"
    servers: list[str]
    catalogue: int
    content_bytes: int
    folder: str | None = _later()
    max_age_s: int | None = _later()


class Weather(Section):
    """A year to replay. None stands for a quantity that the site has no equipment for.

    All series have the same number of rows for each hour. Measured output stands in place of the
    weather in the rows that have it.
    """

    kind: Literal["weather"] = "weather"
    ghi_w_m2: Series | None
    wind_m_s: Series | None
    solar_w: Measured | None = _later()
    wind_w: Measured | None = _later()

    @property
    def rows(self) -> int:
        return max(self._lengths(), default=HOURS_PER_YEAR)

    def _lengths(self) -> set[int]:
        every = self.ghi_w_m2, self.wind_m_s, self.solar_w, self.wind_w
        return {len(series) for series in every if series}

    @model_validator(mode="after")
    def _rows_are_whole_minutes(self) -> Self:
        per_hour, rest = divmod(self.rows, HOURS_PER_YEAR)
        if len(self._lengths()) > 1 or rest or MINUTES_PER_HOUR % per_hour:
            raise ValueError("all series must divide each hour into the same whole minutes")
        return self


class Minutes(Section):
    """The minutes of a tick: its `start` within the hour, and the lengths of its `Horizon`."""

    start: Minute
    step: int = Field(ge=1, le=MINUTES_PER_HOUR)
    interval: int = Field(ge=1, le=MINUTES_PER_HOUR)
    horizon: int = Field(ge=1, le=MAX_HORIZON_HOURS * MINUTES_PER_HOUR)

    @model_validator(mode="after")
    def _are_whole_steps(self) -> Self:
        lengths = MINUTES_PER_HOUR, self.start, self.interval, self.horizon
        if any(minutes % self.step for minutes in lengths):
            raise ValueError("the step must divide an hour, and all the other minutes")
        return self


class Lookback(Section):
    """The `Past` of a tick's horizon, and the tick's own hour as the run counts it."""

    hour_0: HourOfYear
    hours: int = Field(ge=0, le=HOURS_PER_YEAR)
    hour_of_run: int


class Tick(Section):
    """Asks for a report on the first row of a horizon, with a `forecast` of the others.

    The rows are one hour and some `later_hours`, unless the run has steps of `minutes`. With
    `nowcast`, the first row is yet to begin. The report then has the readings of the step before,
    and its forecast begins with that first row. The past begins on 1 January, but `after_new_year`
    it goes back into December. A `lookback` says where it begins instead.
    """

    kind: Literal["tick"] = "tick"
    hour_of_year: HourOfYear
    forecast: Method | None = _later()
    later_hours: int | None = _later(ge=0, le=MAX_HORIZON_HOURS)
    nowcast: bool | None = _later()
    minutes: Minutes | None = _later()
    after_new_year: bool | None = _later()
    lookback: Lookback | None = _later()

    @classmethod
    def of(
        cls,
        horizon: Horizon,
        hour_of_year: int,
        minute: int = 0,
        after_new_year: bool = False,
        hour_of_run: int = 0,
    ) -> Self:
        """The tick for a horizon. With no minutes or dates, every agent knows all its keys."""
        foretold = horizon.rows if horizon.nowcast else horizon.rows - 1
        minutes = None
        if horizon.step_minutes < MINUTES_PER_HOUR:
            minutes = Minutes(
                start=minute,
                step=horizon.step_minutes,
                interval=horizon.interval_minutes,
                horizon=horizon.minutes,
            )
        lookback = None
        if past := horizon.past:
            lookback = Lookback(hour_0=past.hour_0, hours=past.hours, hour_of_run=hour_of_run)
        return cls(
            hour_of_year=hour_of_year,
            forecast=horizon.method if foretold else None,
            later_hours=foretold if foretold and not minutes else None,
            nowcast=horizon.nowcast or None,
            minutes=minutes,
            after_new_year=after_new_year or None,
            lookback=lookback,
        )

    @property
    def minute(self) -> int | None:
        return self.minutes.start if self.minutes else None

    @property
    def horizon(self) -> Horizon:
        method, nowcast = self.forecast or "perfect", bool(self.nowcast)
        past = Past(self.lookback.hour_0, self.lookback.hours) if self.lookback else None
        if minutes := self.minutes:
            return Horizon(minutes.horizon, method, nowcast, minutes.step, minutes.interval, past)
        hours = (self.later_hours or 0) + (0 if nowcast else 1)
        return Horizon(hours * MINUTES_PER_HOUR, method, nowcast, past=past)

    @property
    def rows_foretold(self) -> int:
        """How many of the horizon's last rows the report's `later_w` must have."""
        if not self.forecast:
            return 0
        if not self.minutes:
            return self.later_hours or 0
        return self.horizon.rows - (0 if self.nowcast else 1)


class Wake(Section):
    """Start the cache's service. New settings, or new keys of a plug-in, empty the cache.

    `keys` are those of the strategy, and `eviction_keys` those of the eviction rule.
    """

    kind: Literal["wake"] = "wake"
    caching: Caching
    keys: dict[str, JsonValue] | None = _later()
    eviction_keys: dict[str, JsonValue] | None = _later()

    @classmethod
    def of(cls, caching: Caching, plugins: Mapping[str, dict[str, JsonValue]]) -> Self:
        """The directive for a scenario's settings and its [plugins] tables.

        Older agents refuse `eviction_keys`, so they are sent only for a rule that takes some.
        """
        takes_keys = EVICTIONS.keywords(caching.eviction)
        return cls(
            caching=caching,
            keys=plugins.get(caching.strategy),
            eviction_keys=plugins.get(caching.eviction) if takes_keys else None,
        )


class Steer(Section):
    """Gives a router the routes of the requests that enter there: the caches to pass, by server.

    `redirect` has each server's share. Requests draw a server at random, or take them `in_turn`.
    The order is answered once the requests that began on the old routes have ended.
    """

    kind: Literal["steer"] = "steer"
    routes: dict[int, tuple[int, ...]]
    redirect: list[float] | None = None
    in_turn: bool | None = _later()


class Settle(Section):
    """Sets a cache's size in `chunks`, its neighbours and, with `keep_only`, what it may keep.

    `neighbours` has the green ratio of each cache one powered link away.
    """

    kind: Literal["settle"] = "settle"
    chunks: int
    neighbours: dict[int, float]
    keep_only: list[int] | None = None


class Transfer(Section):
    """Fetch `items` along `path`: from an origin, or with none, from the last cache on it."""

    kind: Literal["transfer"] = "transfer"
    items: tuple[int, ...]
    path: tuple[int, ...]
    origin: int | None


class Sleep(Section):
    """Finish the requests under way, stop the service, and lose the cache's contents."""

    kind: Literal["sleep"] = "sleep"


class Serve(Section):
    """Powers an origin on or off, and that many `machines` of its pool."""

    kind: Literal["serve"] = "serve"
    on: bool
    machines: int | None = _later(ge=0)


class Fetch(Section):
    """An epoch of one client's requests, to spread over `seconds`.

    The order is answered near the last request. With `to_the_end`, it is answered once these
    requests and all earlier ones are done.
    """

    kind: Literal["fetch"] = "fetch"
    requests: list[int]
    items: list[int]
    seconds: float
    to_the_end: bool | None = _later()


class Poll(Section):
    kind: Literal["poll"] = "poll"
    top_items: int = 10
    latencies: bool | None = _later()
    outside: bool | None = _later()


class Report(Section):
    """The answer to a tick. `later_w` has the supply in each row that the tick wants foretold."""

    kind: Literal["report"] = "report"
    hour_of_year: HourOfYear
    green_ratio: float = Field(ge=0, le=1)
    wind_w: float = Field(ge=0, le=1e12)
    solar_w: float = Field(ge=0, le=1e12)
    ghi_w_m2: float | None = Field(ge=0, le=2000)
    wind_m_s: float | None = Field(ge=0, le=150)
    later_w: list[Watts] | None = _later()
    minute: Minute | None = _later()

    @property
    def supply_w(self) -> float:
        return self.wind_w + self.solar_w


Counter = Literal[
    "ok",
    "failed",
    "corrupt",
    "served_by_cache",
    "hit",
    "neighbour_hit",
    "miss",
    "false_match",
    "served",
    "prefetched",
    "handed_over",
    # Outside requests are those for anything but an item. The client's router counts how they
    # ended, and which of the good ones no origin saw. An origin counts those that it took.
    "outside_ok",
    "outside_failed",
    "outside_hit",
    "outside_served",
]


class Tally(Section):
    """An agent's counts since it started. A new `boot` means that they start again from zero.

    `waiting_s` is the age of a client's oldest open request. `failure` tells why a cache gave up
    its strategy, or what is wrong with an origin's application. `eviction_failure` tells why a
    cache gave up its eviction rule. `latencies` counts a client's good requests in one bucket for
    each of `LATENCY_BOUNDS_S`, and one for all slower requests.
    """

    kind: Literal["tally"] = "tally"
    boot: str = Field(max_length=32)
    counts: dict[Counter, Count]
    powered: bool = True
    chunks: Count = 0
    top_items: list[Annotated[int, Field(ge=1, le=MAX_CATALOGUE)]] = []
    waiting_s: float | None = _later(ge=0)
    failure: str | None = _later(max_length=1000)
    machines: Count | None = _later()
    latencies: list[Count] | None = _later(max_length=len(LATENCY_BOUNDS_S) + 1)
    latency_sum_us: Count | None = _later()
    eviction_failure: str | None = _later(max_length=1000)


class Done(Section):
    kind: Literal["done"] = "done"


Directive = Wake | Steer | Settle | Transfer | Sleep
OrderBody = RouterSetup | EdgeSetup | Weather | Tick | Directive | Serve | Fetch | Poll
AnswerBody = Report | Tally | Done


class Order(Section):
    id: int
    body: OrderBody = Field(discriminator="kind")


class Answer(Section):
    id: int
    body: AnswerBody = Field(discriminator="kind")
