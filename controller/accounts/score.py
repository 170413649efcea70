"""The one scoring, whose figures the results, the API, the page and the metrics all show."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from agents.power import Device
from common.arrays import Floats
from common.minutes import MINUTES_PER_HOUR
from common.units import JOULES_PER_KWH
from controller.accounts.baseline import Cause
from controller.accounts.delivered import Delivered, merged_histograms
from controller.accounts.figures import Figures, Hour, IntervalFigures, StepFigures
from controller.accounts.ledger import Entry
from controller.accounts.limit_score import LimitScore
from controller.accounts.link_score import LinkScore, link_loads_of
from controller.accounts.site_score import SiteScore
from controller.accounts.step_figures import step_figures
from controller.accounts.totals import Totals, ratio, savings
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.plan import Plan
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.world import World

# This says how a field is put together over several epochs. All other fields are summed.
_COMBINED_BY: dict[str, Callable[[Any, Any], Any]] = {
    "max_extra_hops": max,
    "max_round_trip_ms": max,
    "round_trips": merged_histograms,
}


@dataclass
class Service(Delivered):
    """What the network delivered and what it had on, in one epoch or summed over many.

    What it had on is weighed by the hours for which it did.
    """

    awake: float = 0
    stretch: float = 0
    max_extra_hops: int = 0
    hours_over_limits: int = 0
    machines: float = 0
    links_asleep: float = 0
    links_failed: float = 0
    routers_failed: float = 0
    hours_forecast_missed: int = 0

    @classmethod
    def of(cls, network: Network, plan: Plan, delivered: Delivered, entry: Entry) -> "Service":
        usable, hours = network.members * plan.intact.links, plan.span.hours
        powered = entry.steps.pools.powered
        return cls(
            **vars(delivered),
            awake=int(np.count_nonzero(plan.awake)) * hours,
            stretch=plan.routes.stretch(network) * hours,
            max_extra_hops=plan.routes.most_extra_hops(network),
            machines=int(powered.sum()) / len(powered) * hours,
            links_asleep=int((usable - plan.routes.members(network)).sum()) * hours,
            links_failed=int((network.members - usable).sum()) * hours,
            routers_failed=int(np.count_nonzero(~plan.intact.routers)) * hours,
        )

    def add(self, other: Delivered) -> None:
        for name, value in vars(other).items():
            combine = _COMBINED_BY.get(name, operator.add)
            setattr(self, name, combine(getattr(self, name), value))


_NO_SERVICE = Service()


@dataclass(frozen=True, eq=False)
class EpochsSoFar:
    """Epochs that have followed each other, up to the minute `end` of an `hour`."""

    hour: int
    end: int
    energy: Totals
    service: Service
    link_peaks: dict[str, float]

    def then(self, later: "EpochsSoFar") -> "EpochsSoFar":
        service = replace(self.service)
        service.add(later.service)
        peaks = {
            key: max(peak, self.link_peaks.get(key, 0)) for key, peak in later.link_peaks.items()
        }
        return EpochsSoFar(later.hour, later.end, self.energy + later.energy, service, peaks)


@dataclass(frozen=True, eq=False)
class ScoredEpoch:
    """One epoch as it was scored. `link_loads` is None where the links need no watching."""

    world: World
    scenario: Scenario
    plan: Plan
    entry: Entry
    service: Service
    link_loads: LinkLoads | None
    alone: EpochsSoFar
    hour_so_far: EpochsSoFar

    @property
    def time(self) -> str:
        return self.scenario.calendar.label(self.plan.hour, self.plan.span.start)

    @property
    def ends_hour(self) -> bool:
        return self.plan.span.end == MINUTES_PER_HOUR

    def hour_figures(self) -> Hour:
        """Work out the figures of the epoch's hour so far, which a long run seldom wants."""
        hour = self.hour_so_far.hour
        return Hour(hour=hour, time=self.scenario.calendar.label(hour), **self._hour_values)

    def interval_figures(self, later: Sequence["ScoredEpoch"]) -> IntervalFigures:
        """The figures of this epoch, with the `later` ones in which its plan was held."""
        together = reduce(EpochsSoFar.then, (epoch.alone for epoch in later), self.alone)
        # Most often the interval is the hour, whose figures need not be worked out twice.
        values = self._hour_values if together is self.hour_so_far else self._values_of(together)
        span = self.plan.span
        minutes = span.minutes + sum(epoch.plan.span.minutes for epoch in later)
        return IntervalFigures(
            hour=self.plan.hour, time=self.time, minute=span.start, minutes=minutes, **values
        )

    def step_figures(self) -> list[StepFigures]:
        return step_figures(self.scenario, self.plan, self.entry.steps)

    @cached_property
    def _hour_values(self) -> dict[str, Any]:
        return self._values_of(self.hour_so_far)

    def _values_of(self, epochs: EpochsSoFar) -> dict[str, Any]:
        figures = _figures(self.world, self.scenario, epochs.energy, epochs.service)
        return figures | epochs.link_peaks


@dataclass
class Score:
    """All that a run's figures need besides the ledger's totals. It does not grow with time.

    `open_hour` is an hour whose last epoch is yet to come. `notes` are those of the plans.
    """

    service: Service = field(default_factory=Service)
    limits: LimitScore = field(default_factory=LimitScore)
    links: LinkScore = field(default_factory=LinkScore)
    sites: SiteScore = field(default_factory=SiteScore)
    open_hour: EpochsSoFar | None = None
    notes: list[str] = field(default_factory=list)

    def add(
        self,
        world: World,
        scenario: Scenario,
        plan: Plan,
        entry: Entry,
        delivered: Delivered,
        measured_peaks: Floats | None,
        with_links: bool,
    ) -> ScoredEpoch:
        """Score one booked epoch, under the settings that were in effect in it.

        In a live run, `measured_peaks` has each link's highest utilisation by its port counters.
        The links' loads take long to work out on a large map, so they are scored only `with_links`.
        """
        network = world.network
        link_loads = link_loads_of(world, scenario, plan) if with_links else None
        over, missed = self.limits.add(network, scenario, plan, entry, link_loads, measured_peaks)
        earlier = self.open_hour
        if earlier and (earlier.hour, earlier.end) != (plan.hour, plan.span.start):
            earlier = None  # A live run has jumped.
        # An hour counts once, however many of its epochs break a limit.
        counted = earlier.service if earlier else _NO_SERVICE
        service = Service.of(network, plan, delivered, entry)
        service.hours_over_limits = int(over and not counted.hours_over_limits)
        service.hours_forecast_missed = int(missed and not counted.hours_forecast_missed)
        self.service.add(service)
        self.sites.add(world, entry)
        self.notes += [note for note in plan.notes if note not in self.notes]
        link_peaks = self.links.add(world, plan, link_loads, measured_peaks) if link_loads else {}
        alone = EpochsSoFar(plan.hour, plan.span.end, entry.totals, service, link_peaks)
        so_far = earlier.then(alone) if earlier else alone
        self.open_hour = so_far if so_far.end < MINUTES_PER_HOUR else None
        return ScoredEpoch(world, scenario, plan, entry, service, link_loads, alone, so_far)

    def figures(self, world: World, energy: Totals, so_far: Delivered | None = None) -> Figures:
        """The figures of the whole run.

        While a run is live, `so_far` adds the requests that no scored epoch holds yet.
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
