"""The JSON that /api/v1 takes and gives. The OpenAPI description is generated from it."""

from typing import Any, Literal

from pydantic import BaseModel

from controller.backends.status import FlowInWords
from controller.daemon.state.feeds import TraceInfo
from controller.daemon.state.history import HourRecord


class Problem(BaseModel):
    error: str


class Health(BaseModel):
    """The controller's health. `degraded` means that something has failed, and the rest runs."""

    status: Literal["starting", "ok", "degraded"]
    problems: list[str]


class Site(BaseModel):
    name: str
    site: str
    latitude: float
    longitude: float
    full_draw_w: float


class Server(BaseModel):
    name: str
    address: str


class NetworkView(BaseModel):
    """What never changes while the controller runs. Links hold positions in `routers`.

    Unless `on_globe`, coordinates are only a layout. A link's capacity is that of all its
    `members`, from its first router. Unless it `has_map`, the `routers` are only sites.
    """

    routers: list[Site]
    links: list[tuple[int, int]]
    clients: list[str]
    servers: list[Server]
    delays_ms: list[float]
    policies: dict[str, list[str]]
    notes: list[str]
    on_globe: bool
    has_supply: bool
    members: list[int]
    capacities_mbit_s: list[float] | None
    has_map: bool = True


class RouterState(BaseModel):
    """A router now. Unless its agent is `reporting`, it counts as brown, with null sun and wind.

    On live meters, it is `reporting` if its supply has a reading, and that is split into sun and
    wind by its ratings. While its draw was metered, it used `metered_j`, for which the model gives
    `modelled_j`.
    """

    name: str
    awake: bool
    green_ratio: float
    supply_w: float
    draw_w: float
    reporting: bool
    connected: bool
    cache_chunks: int
    cache_capacity: int
    station: str
    station_km: float | None
    solar_w: float | None
    wind_w: float | None
    stored_j: float
    battery_j: float
    brown_w: float
    metered_j: float | None = None
    modelled_j: float | None = None


class Pool(BaseModel):
    """A server's machines now. `load` is the requests an hour that are expected to reach it.

    `served` counts the requests that were played, which may be a sample, plus `outside_served`.
    A real pool is `ordered` to have so many machines on, which lags the plan while traffic moves.
    `ready` is its meter's count, and it is `out` if it is down, drained or late. Nothing counts
    what a real pool has `served`.
    """

    name: str
    serving: bool
    machines: int
    size: int
    load: float
    served: int
    outside_served: int = 0
    ordered: int | None = None
    ready: float | None = None
    out: bool = False


class Flow(BaseModel):
    """The requests an hour that a client is now expected to send to a server, before caching."""

    client: str
    server: str
    share: float
    requests: float
    round_trip_ms: float


class LinkState(BaseModel):
    """A link now. Its traffic is both directions together, from the switches' port counters.

    `utilisation` is that of the busier direction, with a matrix's background load.
    """

    powered: bool
    failed: bool
    bytes: int
    bytes_per_second: float
    members_on: int
    utilisation: float | None


class Replay(BaseModel):
    """The replay clock.

    The present epoch lasts some `minutes` from a `minute` of its `hour` on. It begins at `time`,
    which is `utc_offset` hours ahead of UTC. `hours_done` are the whole hours in `minutes_done`.
    When it is `behind`, an hour takes this machine `achieved_seconds`, not `epoch_seconds`.
    `last_hour_done` means that all of `replay.hours` have run, and the replay is over. A run on
    live meters keeps real time, cannot be paused or sought, and `began` at that wall time.
    """

    hour: int | None
    time: str | None
    utc_offset: float
    paused: bool
    epoch_seconds: float
    achieved_seconds: float | None
    behind: bool
    hours_done: int
    last_hour_done: bool
    minute: int = 0
    minutes: int = 60
    minutes_done: int = 0
    step_minutes: int = 60
    interval_minutes: int = 60
    began: str | None = None


class Latency(BaseModel):
    """The latency of the clients' good requests for items, as they measured it.

    Unlike a round trip, which is modelled, it has the links' delay only if they are shaped.
    `counts` has one more than the bounds.
    """

    mean_ms: float | None
    median_ms: float | None
    p95_ms: float | None
    bounds_ms: list[float]
    counts: list[int]


class Totals(BaseModel):
    """The totals since the start. Energy is modelled, and runs on the replay clock.

    `best_rival` is the weather-blind plan that is best by the `objective`, of those that keep the
    limits. It would have needed `blind_brown_j`, and the run has `saved` that share of its measure.
    The totals are of so many `epochs`, which last so many `hours`.
    `losses` tells in words what was not served or carried. `saved_j` is of all energy, by cause.
    If demand is `sampled`, `requests` are the real ones of the epochs that are done, and the
    clients made only `played_requests`. `requests` include the `outside_requests`, which are
    for anything but an item and are never a sample.
    They are an `estimate` if real servers do not follow the plans. Where the draw is metered,
    `metered_j` is booked in place of the model's figure, which is `model_error` above it.
    Real servers' `requests` are the metered demand, and their failures and hits are not seen.
    """

    epochs: int
    green_j: float
    brown_j: float
    baseline_brown_j: float
    green_share: float
    brown_energy_savings: float
    co2_kg: float
    baseline_co2_kg: float
    stored_j: float
    curtailed_j: float
    power_transitions: int
    transferred_chunks: int
    requests: int
    failed_requests: int
    corrupt_responses: int
    hit_rate: float
    blind_brown_j: float
    latency: Latency
    unrouted_traffic_share: float
    over_capacity_share: float
    measured_link_utilisation: float | None
    losses: list[str]
    saved_j: dict[str, float]
    best_rival: str
    starts: int
    starts_per_machine_day: float
    sampled: bool
    played_requests: int
    played_failed_requests: int
    outside_requests: int = 0
    outside_failed_requests: int = 0
    objective: str = "brown"
    saved: float = 0
    cost: float = 0
    overloaded_share: float = 0
    p95_round_trip_ms: float = 0
    hours: float = 0
    estimate: bool = False
    metered_j: float | None = None
    model_error: float | None = None


class Replaced(BaseModel):
    """A policy that was asked for, and failed."""

    wanted: str
    reason: str


class Steering(BaseModel):
    """How far real services have followed the plans.

    In `advice`, nothing is steered. The `stage` is `starting` while machines are awaited, and
    `draining` after traffic has moved. `shares` are those in effect, by client and pool.
    """

    mode: Literal["advice", "steering"]
    stage: Literal["starting", "draining", "done"]
    shares: dict[str, dict[str, float]]


class State(BaseModel):
    """The whole run at one moment. `problem_kinds` has the kind of each of the `problems`.

    `changes` tells what the plan in effect changed. `flows` is empty while items go to their homes.
    Round trips are modelled from the map, and `totals.latency` is measured. Unless it `has_map`,
    the `routers` are only sites. With `steering`, there are no switches, agents or caches.
    """

    hour: int
    replay: Replay
    totals: Totals
    routers_awake: int
    stretch: float
    planning_seconds: float
    rollout_seconds: float
    settings: dict[str, Any]
    replaced: dict[str, Replaced]
    problems: list[str]
    problem_kinds: list[str]
    routers: list[RouterState]
    links: list[LinkState]
    clients: list[str]
    servers: list[Server]
    pools: list[Pool]
    flows: list[Flow]
    mean_round_trip_ms: float
    max_round_trip_ms: float
    changes: list[str]
    utilisation_limit: float
    links_asleep: int
    links_failed: int
    routers_failed: int
    minute: int = 0
    steering: Steering | None = None
    has_map: bool = True


class RouterDetail(RouterState):
    """More on one router. Its weather is null while its agent is silent."""

    reason: str
    ghi_w_m2: float | None
    wind_m_s: float | None
    full_draw_w: float
    wind_share: float
    line_cards: int
    cache_hits: int
    cache_misses: int
    top_items: list[int]


class History(BaseModel):
    """The last 168 hours. If a step is under an hour, the last 144 `steps` too."""

    hours: list[HourRecord]
    steps: list[HourRecord] = []


class PlanView(BaseModel):
    """The plan in effect. `paths` is by client and then by server."""

    hour: int
    awake: list[str]
    links: list[tuple[str, str]]
    paths: dict[str, dict[str, list[str]]]
    minute: int = 0


class Flows(BaseModel):
    """A switch's flows, with the busiest first."""

    flows: list[FlowInWords]


class Traces(BaseModel):
    traces: list[TraceInfo]


class Settings(BaseModel):
    """The settings by dotted key, like `routing.alpha`. A `replaced` policy shows its fallback.

    A steered run has none of routers and caches.
    """

    settings: dict[str, Any]
    replaced: dict[str, Replaced]
