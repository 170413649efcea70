"""The figures of a step, an hour and a run. Results are stored in these shapes."""

from pydantic import BaseModel, Field

from common.shown import ShownInLists


class Figures(BaseModel):
    """The figures of an hour or of a run, which docs/model.md defines. Shares run from 0 to 1."""

    brown_energy_savings: float
    brown_kwh: float
    green_kwh: float
    baseline_brown_kwh: float = Field(ge=0)
    router_kwh: float
    cache_kwh: float
    server_kwh: float
    transport_kwh: float
    stored_kwh: float
    curtailed_kwh: float
    co2_kg: float
    baseline_co2_kg: float
    routers_awake: float
    mean_stretch: float
    max_extra_hops: int
    power_transitions: int
    hours_over_limits: int
    requests: int
    failed_requests: int
    hit_rate: float
    footprint_reduction: float
    green_brown_ratio: float | None
    brown_packet_reduction: float
    transferred_chunks: int
    # From here on, a figure is null in a result that was stored before that figure was kept.
    energy_kwh: float | None = None
    energy_savings: float | None = None
    mean_round_trip_ms: float | None = None
    max_round_trip_ms: float | None = None
    machines_powered: float | None = None
    links_asleep: float | None = None
    baseline_energy_kwh: float | None = None
    hours_forecast_missed: int | None = None
    # These are null if the map has no capacities, and those of a failure also with no matrix.
    max_link_utilisation: float | None = None
    all_on_link_utilisation: float | None = None
    failure_link_utilisation: float | None = None
    all_on_failure_link_utilisation: float | None = None
    # These are measured on the testbed, and are null in a simulation.
    mean_latency_ms: float | None = None
    median_latency_ms: float | None = None
    p95_latency_ms: float | None = None
    measured_link_utilisation: float | None = None
    # These tell what has failed or was lost, and divide the saving among its causes.
    links_failed: float | None = None
    routers_failed: float | None = None
    unrouted_traffic_share: float | None = None
    over_capacity_share: float | None = None
    pools_saved_kwh: float | None = None
    routers_saved_kwh: float | None = None
    links_saved_kwh: float | None = None
    caches_saved_kwh: float | None = None
    starts_per_machine_day: float | None = None
    # This counts the `requests` that were for anything but an item. Only the testbed has any.
    outside_requests: int | None = None
    cost: float | None = None
    overloaded_share: float | None = None
    p95_round_trip_ms: float | None = None

    def losses(self) -> list[str]:
        """Say in words what was not served or carried. A summary shows it before any saving."""
        found = []
        if self.failed_requests:
            noun = "request" if self.failed_requests == 1 else "requests"
            found.append(f"{self.failed_requests:,} {noun} failed.")
        if self.unrouted_traffic_share:
            found.append(f"{_percent(self.unrouted_traffic_share)} of the traffic had no path.")
        if self.over_capacity_share:
            share = _percent(self.over_capacity_share)
            found.append(f"{share} of the requests were over their pool's capacity.")
        return found


def _percent(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-4 else "Under 0.01%"


class Hour(ShownInLists, Figures):
    hour: int
    time: str


class IntervalFigures(Hour):
    """The figures of the `minutes` from one plan to the next, from a `minute` of an `hour` on."""

    minute: int
    minutes: int


class StepFigures(BaseModel):
    """The figures of one step, summed over all sites. It begins at a `minute` of an `hour`.

    `charge_kwh` is what the batteries hold as it ends. `pool_requests` are those that reached a
    pool, and `overloaded_pools` counts the pools that were past their utilisation.
    """

    step: int
    hour: int
    minute: int
    time: str
    supply_kwh: float
    green_kwh: float
    brown_kwh: float
    baseline_brown_kwh: float
    stored_kwh: float
    curtailed_kwh: float
    charge_kwh: float
    co2_kg: float
    cost: float
    pool_requests: float
    machines_powered: int
    starts: int
    overloaded_pools: int
    routers_awake: int


class Failure(BaseModel):
    """The loss of one link: the highest utilisation after it, and the pairs that it disconnects.

    Pairs that the same loss would disconnect with all links on do not count.
    """

    hour: int
    source: str
    target: str
    utilisation: float | None
    pairs_parted: int


class Point(BaseModel):
    latitude: float
    longitude: float


class LinkUse(BaseModel):
    """A link over a run: its peak utilisations, and its mean members `asleep` and `failed`."""

    source: str
    target: str
    members: int
    asleep: float
    utilisation: float | None
    all_on_utilisation: float | None
    failed: float = 0


class LinkMap(BaseModel):
    """The links' use, for drawing. Unless `on_globe`, the routers' points are only a layout."""

    on_globe: bool
    routers: dict[str, Point]
    links: list[LinkUse]


class _SiteAmounts(BaseModel):
    """What one site made, drew and served over some time.

    Its supply is used, spilled or `stored`, and the charge is what its batteries hold at the end.
    `requests` are those that reached its pool, which has `machines` and powered `most_machines`.
    """

    supply_kwh: float
    green_kwh: float
    brown_kwh: float
    spilled_kwh: float
    stored_kwh: float
    charge_kwh: float
    requests: int
    machines: int
    mean_machines: float
    most_machines: int


class SiteFigures(_SiteAmounts):
    """A run's figures for one site, which is a city or a single router.

    It is `equipped` if the table of sites gives it more than a position.
    """

    equipped: bool = False
    cost: float | None = None


class _HourAtSite(BaseModel):
    hour: int
    time: str
    site: str


# pydantic puts the last base's fields first, so a row begins with its hour and its site.
class SiteHour(_SiteAmounts, _HourAtSite):
    """One hour's figures for one site."""

    cost: float
