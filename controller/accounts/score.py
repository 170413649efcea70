"""From the ledger's totals and the requests delivered to a result's figures."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from pydantic import BaseModel, Field

from agents.power import Device
from common.arrays import Floats
from common.units import JOULES_PER_KWH
from controller.accounts.baseline import Cause
from controller.accounts.delivered import Delivered
from controller.accounts.figures import Hour
from controller.accounts.ledger import Entry
from controller.accounts.limit_score import LimitScore
from controller.accounts.link_score import LinkScore
from controller.accounts.site_score import SiteScore
from controller.accounts.totals import Totals, ratio, savings
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.plan import Plan
from controller.planning.policies import idle_settings
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.world import World
from emulation.results.result import Inputs, Result
from weather.year import moment_of

_PEAKS = ("max_extra_hops", "max_round_trip_ms")


@dataclass
class Service(Delivered):
    """What the network did, summed over hours. Energy is the ledger's to add up."""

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

    def add(self, other: "Service") -> None:
        for name in (field.name for field in fields(self)):
            combine = max if name in _PEAKS else sum
            setattr(self, name, combine((getattr(self, name), getattr(other, name))))


def _hop_j(world: World, scenario: Scenario) -> float:
    """The default is for a block of traffic, and real requests would make nonsense of it."""
    if world.demand.sampled and not scenario.is_set("placement.hop_j_per_chunk"):
        return 0
    return scenario.placement.hop_j_per_chunk


def figures(world: World, scenario: Scenario, energy: Totals, service: Service) -> dict[str, Any]:
    hops = service.hops + service.transfer_hops
    green = service.green_packets
    brown = service.brown_packets
    uncounted = 0 if scenario.reckoning.client_hop else service.requests - service.failed
    joules = {
        "brown": energy.brown_j.sum(),
        "green": energy.green_j.sum(),
        "baseline_brown": energy.baseline_brown_j,
        "energy": energy.energy_j,
        "baseline_energy": energy.baseline_j,
        "stored": energy.charged_j,
        "curtailed": energy.curtailed_j,
        "transport": hops * _hop_j(world, scenario),
        **{device.name.lower(): energy.device_j(device) for device in Device},
        **{f"{cause.name.lower()}_saved": energy.saved_j[cause] for cause in Cause},
    }
    return {
        **{f"{name}_kwh": value / JOULES_PER_KWH for name, value in joules.items()},
        "brown_energy_savings": energy.brown_energy_savings,
        "energy_savings": savings(energy.energy_j, energy.baseline_j),
        "mean_round_trip_ms": ratio(service.round_trip_ms, service.requests - service.failed),
        "max_round_trip_ms": service.max_round_trip_ms,
        "machines_powered": service.machines / energy.hours,
        "starts_per_machine_day": energy.starts_per_machine_day(int(world.machines.size.sum())),
        "links_asleep": service.links_asleep / energy.hours,
        "links_failed": service.links_failed / energy.hours,
        "routers_failed": service.routers_failed / energy.hours,
        "unrouted_traffic_share": energy.unrouted_share,
        "over_capacity_share": min(1.0, ratio(energy.over_capacity, service.requests)),
        "hours_forecast_missed": service.hours_forecast_missed,
        "co2_kg": energy.co2_kg,
        "baseline_co2_kg": energy.baseline_co2_kg,
        "power_transitions": energy.transitions,
        "routers_awake": service.awake / energy.hours,
        "mean_stretch": service.stretch / energy.hours,
        "max_extra_hops": service.max_extra_hops,
        "hours_over_limits": service.hours_over_limits,
        "requests": service.requests,
        "failed_requests": service.failed,
        "outside_requests": service.outside,
        "hit_rate": ratio(service.hits, service.requests - service.failed),
        "footprint_reduction": savings(hops - uncounted, service.baseline_hops - uncounted),
        "green_brown_ratio": green / brown if brown else None,
        "brown_packet_reduction": savings(brown, service.baseline_brown_packets),
        "transferred_chunks": service.transfers,
    }


class Done(NamedTuple):
    """One hour, under the settings that were in effect in it.

    Live, `measured` has each link's peak utilisation by its port counters.
    """

    scenario: Scenario
    plan: Plan
    delivered: Delivered
    entry: Entry
    measured: Floats | None = None


class Score(BaseModel):
    """All that a result needs besides the ledger's totals. It does not grow with the hours."""

    service: Service = Field(default_factory=Service)
    limits: LimitScore = LimitScore()
    links: LinkScore = LinkScore()
    sites: SiteScore = SiteScore()

    def add(self, world: World, done: Done, link_loads: LinkLoads | None) -> Callable[[], Hour]:
        """Gives a function for that hour's own figures, which a long run seldom wants."""
        scenario, plan = done.scenario, done.plan
        machines = int(done.entry.machines.sum())
        service = Service.of(world.network, plan, done.delivered, machines)
        over, missed = self.limits.add(
            world.network, scenario, plan, done.entry, link_loads, done.measured
        )
        service.hours_over_limits, service.hours_forecast_missed = int(over), int(missed)
        self.service.add(service)
        self.sites.add(world, done.entry)
        peaks: dict[str, Any] = (
            self.links.add(world, plan, link_loads, done.measured) if link_loads else {}
        )
        return lambda: Hour(
            hour=plan.hour,
            time=moment_of(scenario.hour_of_year(plan.hour)),
            **figures(world, scenario, done.entry.totals, service),
            **peaks,
        )

    def result(self, world: World, energy: Totals, inputs: Inputs) -> Result:
        """With no hours."""
        scenario, network = world.scenario, world.network
        result = Result(
            routers=network.size,
            links=int(network.members.sum()),
            hours=energy.hours,
            notes=[*world.notes, *idle_settings(scenario, network)],
            scenario=scenario.model_dump(),
            hourly=[],
            inputs=inputs,
            sites=self.sites.figures(world, energy.hours),
            **figures(world, scenario, energy, self.service),
            **self.links.figures(world),
        )
        result.notes += [*result.losses(), *self.limits.notes(), *self.links.notes(scenario)]
        return result
