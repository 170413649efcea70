"""What a run reports, simulated or live: in all, and for each hour."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field

from common.errors import excerpt
from common.losses import losses


class Figures(BaseModel):
    """Shares run from 0 to 1. docs/model.md defines each figure."""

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
    # Null in a result that was stored before these were kept.
    energy_kwh: float | None = None
    energy_savings: float | None = None
    mean_round_trip_ms: float | None = None
    max_round_trip_ms: float | None = None
    machines_powered: float | None = None
    links_asleep: float | None = None
    baseline_energy_kwh: float | None = None
    hours_forecast_missed: int | None = None
    # Also null if the map has no capacities, and the last two if there is no matrix.
    max_link_utilisation: float | None = None
    all_on_link_utilisation: float | None = None
    failure_link_utilisation: float | None = None
    all_on_failure_link_utilisation: float | None = None
    # Measured on the testbed, and null when simulated.
    mean_latency_ms: float | None = None
    median_latency_ms: float | None = None
    p95_latency_ms: float | None = None
    measured_link_utilisation: float | None = None
    # What has failed or was lost, and each saving by its cause. Null in a result from before them.
    links_failed: float | None = None
    routers_failed: float | None = None
    unrouted_traffic_share: float | None = None
    over_capacity_share: float | None = None
    pools_saved_kwh: float | None = None
    routers_saved_kwh: float | None = None
    links_saved_kwh: float | None = None
    caches_saved_kwh: float | None = None
    starts_per_machine_day: float | None = None
    # Those of the `requests` that were for anything but an item. Only the testbed has any.
    outside_requests: int | None = None

    def losses(self) -> list[str]:
        """What was not served or carried, in words. A summary tells it before any saving."""
        return losses(self.failed_requests, self.unrouted_traffic_share, self.over_capacity_share)


class Hour(Figures):
    hour: int
    time: str


class Bound(BaseModel):
    """No plan that joins every client to every server needs less than `brown_kwh`.

    The least that can be reached lies within `gap` of it, as a share of brown energy. With
    batteries only the sum of the hours is a bound.
    """

    brown_kwh: float
    brown_energy_savings: float
    gap: float
    hourly_brown_kwh: list[float]


class Inputs(BaseModel):
    """What made a result besides its scenario: SHA-256 by file, and versions by package."""

    files: dict[str, str]
    versions: dict[str, str]
    code: str


class Failure(BaseModel):
    """The loss of one link: the highest utilisation after it, and the pairs that it disconnects.

    Those that it would disconnect with all links on do not count.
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
    """`asleep` and `failed` are mean numbers of its members. Utilisations are peaks."""

    source: str
    target: str
    members: int
    asleep: float
    utilisation: float | None
    all_on_utilisation: float | None
    failed: float = 0


class LinkMap(BaseModel):
    """Unless `on_globe`, the routers' points are only a layout."""

    on_globe: bool
    routers: dict[str, Point]
    links: list[LinkUse]


class SiteFigures(BaseModel):
    """A city's or a router's. Supply is used, spilled or `stored`, and charge is what is left.

    `requests` are those that reached its pool, which has `machines` and powered `most_machines`.
    It is `equipped` if the table of sites gives it more than a position.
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
    equipped: bool = False


class Live(BaseModel):
    """How a run on the testbed went. It is `partial` unless it ran all the hours that were asked.

    `latencies` counts good requests up to each of the bounds, and then those beyond the last.
    """

    partial: bool
    seconds: float
    datapath: str
    latency_bounds_ms: list[float]
    latencies: list[int]


def _laid_out_as_a_scenario(scenario: dict[str, Any]) -> dict[str, Any]:
    """Only as far as reports rely on it, since a result may name plug-ins that are not here."""
    for name, value in scenario.items():
        if name == "events":
            if not (isinstance(value, list) and all(isinstance(each, dict) for each in value)):
                raise ValueError("events should be a list of tables")
        elif name not in ("version", "set_keys") and not isinstance(value, dict):
            raise ValueError(f"{excerpt(name)} should be a table of keys")
    if not isinstance(scenario.get("weather", {}).get("start", ""), str):
        raise ValueError("weather.start should be text")
    return scenario


class Result(Figures):
    version: Literal[1] = 1
    routers: int
    links: int
    hours: int = Field(ge=1)
    bound: Bound | None = None
    notes: list[str]
    scenario: Annotated[dict[str, Any], AfterValidator(_laid_out_as_a_scenario)]
    hourly: list[Hour]
    inputs: Inputs | None = None
    worst_failure: Failure | None = None
    link_map: LinkMap | None = None
    live: Live | None = None
    sites: dict[str, SiteFigures] = {}
