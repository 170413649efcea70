"""A whole simulation."""

from collections.abc import Callable
from dataclasses import asdict

from common.units import SECONDS_PER_HOUR
from controller.accounts.ledger import Entry, Ledger
from controller.planning.plan import Plan
from controller.world.build import World
from controller.world.network import Network
from emulation.simulator.delivery import Delivered, Delivery
from emulation.simulator.epochs import epochs
from emulation.simulator.results import Hour, Result, Sums
from weather.year import moment_of


def run(
    world: World,
    hourly: bool = True,
    bound: bool = False,
    on_hour: Callable[[], object] = lambda: None,
) -> Result:
    """Without `hourly`, memory does not grow with the number of hours."""
    scenario, network = world.scenario, world.network
    ledger, delivery = Ledger(network, scenario, world.carbon), Delivery(world)
    total, hours, least = Sums(), [], None
    if bound:  # first, since it may refuse the scenario, and here, since its solver is slow to load
        from emulation.simulator.bound import solve_bound

        least = solve_bound(world, on_hour)
    for situation, plan in epochs(
        world, range(-scenario.demand.warmup_hours, scenario.weather.hours)
    ):
        delivered = delivery.deliver(plan)
        if plan.hour < 0:
            continue
        entry = ledger.book(scenario, plan, situation.supply_w)
        sums = _sums(network, plan, entry, delivered, scenario.placement.hop_j_per_chunk)
        total.add(sums)
        if hourly:
            time = moment_of(scenario.hour_of_year(plan.hour))
            hours.append(Hour(hour=plan.hour, time=time, **sums.figures()))
        on_hour()
    notes = list(world.notes)
    if total.hours_over_limits:
        notes.append(f"In {total.hours_over_limits} hours, no plan was found within the limits.")
    return Result(
        routers=network.size,
        links=len(network.links),
        hours=total.hours,
        bound=least,
        notes=notes,
        scenario=scenario.model_dump(),
        hourly=hours,
        **total.figures(),
    )


def _sums(network: Network, plan: Plan, entry: Entry, delivered: Delivered, hop_j: float) -> Sums:
    router_j, cache_j, server_j = (entry.green_w + entry.brown_w).sum(axis=1) * SECONDS_PER_HOUR
    return Sums(
        hours=1,
        brown_j=entry.brown_w.sum() * SECONDS_PER_HOUR,
        green_j=entry.green_w.sum() * SECONDS_PER_HOUR,
        baseline_brown_j=entry.baseline.brown_w.sum() * SECONDS_PER_HOUR,
        router_j=router_j,
        cache_j=cache_j,
        server_j=server_j,
        transport_j=(delivered.hops + delivered.transfer_hops) * hop_j,
        charged_j=entry.balance.charge_w.sum() * SECONDS_PER_HOUR,
        curtailed_j=entry.balance.curtailed_w.sum() * SECONDS_PER_HOUR,
        co2_kg=entry.co2_kg,
        baseline_co2_kg=entry.baseline_co2_kg,
        awake=int(plan.awake.sum()),
        stretch=plan.paths.stretch(network),
        max_extra_hops=int(plan.paths.extra_hops(network).max()),
        transitions=entry.transitions,
        hours_over_limits=int(bool(plan.routes.unmet)),
        **asdict(delivered),
    )
