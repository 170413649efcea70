"""The one scoring, whose figures the results, the API, the page and the metrics all show."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

from agents.power import Device
from common.arrays import Floats
from common.units import JOULES_PER_KWH
from controller.accounts.baseline import Cause
from controller.accounts.delivered import Delivered, merged_histograms
from controller.accounts.figures import Figures, Hour
from controller.accounts.ledger import Entry
from controller.accounts.limit_score import LimitScore
from controller.accounts.link_score import LinkScore, link_loads_of
from controller.accounts.site_score import SiteScore
from controller.accounts.totals import Totals, ratio, savings
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.world import World
from weather.year import moment_of

# This says how a field is put together over several hours. All other fields are summed.
_COMBINED_BY: dict[str, Callable[[Any, Any], Any]] = {
    "max_extra_hops": max,
    "max_round_trip_ms": max,
    "round_trips": merged_histograms,
}


@dataclass
class Service(Delivered):
    """What the network delivered and what it had on, in one hour or summed over many."""

    awake: int = 0
    stretch: float = 0
    max_extra_hops: int = 0
    hours_over_limits: int = 0
    machines: int = 0
    links_asleep: int = 0
    links_failed: int = 0
    routers_failed: int = 0
    hours_forecast_missed: int = 0

    @classmethod
    def of(cls, network: Network, plan: Plan, delivered: Delivered, machines: int) -> "Service":
        usable = network.members * plan.intact.links
        return cls(
            **vars(delivered),
            awake=int(plan.awake.sum()),
            stretch=plan.routes.stretch(network),
            max_extra_hops=plan.routes.most_extra_hops(network),
            machines=machines,
            links_asleep=int((usable - plan.routes.members(network)).sum()),
            links_failed=int((network.members - usable).sum()),
            routers_failed=int((~plan.intact.routers).sum()),
        )

    def add(self, other: Delivered) -> None:
        for name in (each.name for each in fields(other)):
            combine = _COMBINED_BY.get(name, operator.add)
            setattr(self, name, combine(getattr(self, name), getattr(other, name)))


@dataclass(frozen=True, eq=False)
class ScoredHour:
    """One hour as it was scored. `link_loads` is None where the links need no watching."""

    world: World
    scenario: Scenario
    plan: Plan
    entry: Entry
    service: Service
    link_loads: LinkLoads | None
    link_peaks: dict[str, Any]

    @property
    def time(self) -> str:
        return moment_of(self.scenario.hour_of_year(self.plan.hour))

    def figures(self) -> Hour:
        """Work out the hour's own figures, which a long run seldom wants."""
        figures = _figures(self.world, self.scenario, self.entry.totals, self.service)
        return Hour(hour=self.plan.hour, time=self.time, **figures, **self.link_peaks)


@dataclass
class Score:
    """All that a run's figures need besides the ledger's totals. It does not grow with time."""

    service: Service = field(default_factory=Service)
    limits: LimitScore = field(default_factory=LimitScore)
    links: LinkScore = field(default_factory=LinkScore)
    sites: SiteScore = field(default_factory=SiteScore)

    def add(
        self,
        world: World,
        scenario: Scenario,
        plan: Plan,
        entry: Entry,
        delivered: Delivered,
        measured_peaks: Floats | None,
        with_links: bool,
    ) -> ScoredHour:
        """Score one booked hour, under the settings that were in effect in it.

        In a live run, `measured_peaks` has each link's highest utilisation by its port counters.
        The links' loads take long to work out on a large map, so they are scored only `with_links`.
        """
        network = world.network
        link_loads = link_loads_of(world, scenario, plan) if with_links else None
        over, missed = self.limits.add(network, scenario, plan, entry, link_loads, measured_peaks)
        service = Service.of(network, plan, delivered, int(entry.machines.sum()))
        service.hours_over_limits = int(over)
        service.hours_forecast_missed = int(missed)
        self.service.add(service)
        self.sites.add(world, entry)
        link_peaks = self.links.add(world, plan, link_loads, measured_peaks) if link_loads else {}
        return ScoredHour(world, scenario, plan, entry, service, link_loads, link_peaks)

    def figures(self, world: World, energy: Totals, so_far: Delivered | None = None) -> Figures:
        """The figures of the whole run.

        While a run is live, `so_far` adds the requests that no scored hour holds yet.
        """
        service = replace(self.service)
        if so_far:
            service.add(so_far)
        link_peaks: dict[str, Any] = self.links.peaks
        return Figures(**_figures(world, world.scenario, energy, service), **link_peaks)


def _figures(world: World, scenario: Scenario, energy: Totals, service: Service) -> dict[str, Any]:
    hops = service.hops + service.transfer_hops
    client_hops_left_out = 0 if scenario.reckoning.client_hop else service.served
    green_packets, brown_packets = service.green_packets, service.brown_packets
    joules = {
        "brown": energy.brown_j.sum(),
        "green": energy.green_j.sum(),
        "baseline_brown": energy.baseline_brown_j,
        "energy": energy.energy_j,
        "baseline_energy": energy.baseline_j,
        "stored": energy.charged_j,
        "curtailed": energy.curtailed_j,
        "transport": hops * _joules_per_hop(world, scenario),
        **{device.name.lower(): energy.device_j(device) for device in Device},
        **{f"{cause.name.lower()}_saved": energy.saved_j[cause] for cause in Cause},
    }
    machine_hours = int(world.machines.size.sum()) * energy.hours
    return {
        **{f"{name}_kwh": value / JOULES_PER_KWH for name, value in joules.items()},
        "brown_energy_savings": savings(float(joules["brown"]), energy.baseline_brown_j),
        "energy_savings": savings(energy.energy_j, energy.baseline_j),
        "mean_round_trip_ms": ratio(service.round_trip_ms, service.served),
        "max_round_trip_ms": service.max_round_trip_ms,
        "p95_round_trip_ms": service.round_trip_quantile_ms(0.95),
        "overloaded_share": ratio(energy.overloaded_hours, energy.hours),
        "cost": float(energy.cost.sum()),
        "machines_powered": ratio(service.machines, energy.hours),
        "starts_per_machine_day": ratio(24 * energy.starts, machine_hours),
        "links_asleep": ratio(service.links_asleep, energy.hours),
        "links_failed": ratio(service.links_failed, energy.hours),
        "routers_failed": ratio(service.routers_failed, energy.hours),
        "unrouted_traffic_share": ratio(energy.unrouted_mbit_s, energy.traffic_mbit_s),
        "over_capacity_share": min(1.0, ratio(energy.over_capacity, service.requests)),
        "hours_forecast_missed": service.hours_forecast_missed,
        "co2_kg": energy.co2_kg,
        "baseline_co2_kg": energy.baseline_co2_kg,
        "power_transitions": energy.transitions,
        "routers_awake": ratio(service.awake, energy.hours),
        "mean_stretch": ratio(service.stretch, energy.hours),
        "max_extra_hops": service.max_extra_hops,
        "hours_over_limits": service.hours_over_limits,
        "requests": service.requests,
        "failed_requests": service.failed,
        "outside_requests": service.application_requests,
        "hit_rate": service.hit_rate,
        "footprint_reduction": savings(
            hops - client_hops_left_out, service.baseline_hops - client_hops_left_out
        ),
        "green_brown_ratio": green_packets / brown_packets if brown_packets else None,
        "brown_packet_reduction": savings(brown_packets, service.baseline_brown_packets),
        "transferred_chunks": service.transfers,
    }


def _joules_per_hop(world: World, scenario: Scenario) -> float:
    """The energy that a chunk costs on one hop, or 0 where the default would be nonsense.

    The default is meant for a block of traffic, and sampled demand counts single real requests.
    """
    if world.demand.sampled and not scenario.is_set("placement.hop_j_per_chunk"):
        return 0
    return scenario.placement.hop_j_per_chunk
