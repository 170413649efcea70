"""A whole simulation."""

from collections.abc import Callable

from controller.accounts.ledger import Ledger
from controller.planning.blame import blaming
from controller.world.build import World
from emulation.simulator.delivery import Delivery
from emulation.simulator.epochs import epochs
from emulation.simulator.results import Hour, Result
from emulation.simulator.score import Service, figures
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
    total, hours, least = Service(), [], None
    if bound:  # first, since it may refuse the scenario, and here, since its solver is slow to load
        from emulation.simulator.bound import solve_bound

        least = solve_bound(world, on_hour)
    for situation, plan in epochs(
        world, range(-scenario.demand.warmup_hours, scenario.weather.hours)
    ):
        with blaming(scenario, "caching.strategy", plan.hour):
            delivered = delivery.deliver(plan)
        if plan.hour < 0:
            continue
        entry = ledger.book(scenario, plan, situation.supply_w)
        service = Service.of(network, plan, delivered)
        total.add(service)
        if hourly:
            time = moment_of(scenario.hour_of_year(plan.hour))
            hours.append(
                Hour(hour=plan.hour, time=time, **figures(scenario, entry.totals, service))
            )
        on_hour()
    notes = list(world.notes)
    if total.hours_over_limits:
        notes.append(f"In {total.hours_over_limits} hours, no plan was found within the limits.")
    return Result(
        routers=network.size,
        links=len(network.links),
        hours=ledger.totals.hours,
        bound=least,
        notes=notes,
        scenario=scenario.model_dump(),
        hourly=hours,
        **figures(scenario, ledger.totals, total),
    )
