"""A whole simulation."""

from collections import Counter
from collections.abc import Callable

from common.errors import count
from controller.accounts.ledger import Ledger
from controller.planning.blind import blind_scenario
from controller.planning.draw import powered_machines
from controller.planning.policies import idle_settings
from controller.world.build import World
from emulation.fingerprint import inputs_of
from emulation.simulator.bound import solve_bound
from emulation.simulator.epochs import epochs
from emulation.simulator.lasting_bound import Observed
from emulation.simulator.results import Hour, Result
from emulation.simulator.score import Service, figures
from weather.year import moment_of


def run(
    world: World,
    hourly: bool = True,
    bound: bool = False,
    on_hour: Callable[[], object] = lambda: None,
    blind: bool = False,
    seen: Observed | None = None,
) -> Result:
    """Without `hourly` and `bound`, memory does not grow with the number of hours.

    `seen` is shown every hour, for a bound that holds for several runs.
    """
    scenario, network = world.scenario, world.network
    ledger, seen = Ledger(network, scenario, world.carbon), Observed(world) if bound else seen
    inputs = inputs_of(scenario)
    total, hours, unmet = Service(), [], Counter[str]()
    span = range(-scenario.demand.warmup_hours, scenario.weather.hours)
    for _, plan, outcome, entry in epochs(world, span, ledger, blind):
        if entry is None:
            continue
        machines = powered_machines(scenario, plan, outcome.load)
        service = Service.of(network, plan, outcome.delivered, int(machines.sum()))
        total.add(service)
        unmet.update(plan.routes.unmet)
        if seen:
            seen.note(plan.hour, outcome)
        if hourly:
            time = moment_of(scenario.hour_of_year(plan.hour))
            hours.append(
                Hour(hour=plan.hour, time=time, **figures(scenario, entry.totals, service))
            )
        on_hour()
    notes = [*world.notes, *idle_settings(scenario)] + [
        f"In {count(number, 'hour')}, no plan was found within {key}. Every request was served."
        for key, number in unmet.items()
    ]
    result = Result(
        routers=network.size,
        links=len(network.links),
        hours=ledger.totals.hours,
        notes=notes,
        scenario=(blind_scenario(scenario) if blind else scenario).model_dump(),
        hourly=hours,
        inputs=inputs,
        **figures(scenario, ledger.totals, total),
    )
    if seen and bound:
        result.bound = solve_bound(world, seen, [result], on_hour)
    return result
