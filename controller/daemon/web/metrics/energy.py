"""Metrics of power, energy, supply, carbon and cost."""

from functools import partial

import numpy as np

from agents.power import Device
from controller.accounts.baseline import Cause
from controller.daemon.snapshot import ActivePlan, Snapshot
from controller.daemon.web.metrics.definition import (
    Entry,
    Samples,
    by_router,
    has_map,
    has_switches,
    of_plan,
    only_if,
)


def _reported(snapshot: Snapshot, field: str, *labels: str) -> Samples:
    for router, name in enumerate(snapshot.world.network.names):
        if report := snapshot.report_of(router):
            yield [name, *labels], getattr(report, field)


def _by_source(device: Device, energy: bool, snapshot: Snapshot, current: ActivePlan) -> Samples:
    network, totals = snapshot.world.network, snapshot.books.energy
    green, brown = (
        (totals.green_j, totals.brown_j)
        if energy
        else (current.entry.green_w, current.entry.brown_w)
    )
    for router in network.servers if device is Device.SERVER else range(network.size):
        yield [network.names[router], "green"], green[device, router]
        yield [network.names[router], "brown"], brown[device, router]


def _blind_power(snapshot: Snapshot, current: ActivePlan) -> Samples:
    watts = snapshot.history[-1].blind_brown_w
    return [] if watts is None else [([], watts)]


def _best_blind(snapshot: Snapshot, current: ActivePlan) -> Samples:
    rival = snapshot.books.rival(snapshot.in_effect)
    return [([name], int(name == rival)) for name in snapshot.books.blind]


def _saved(snapshot: Snapshot, current: ActivePlan) -> Samples:
    objective = snapshot.in_effect.planning.objective
    if snapshot.world.has_something_to_follow(objective):
        yield [objective], snapshot.books.saved(snapshot.in_effect)


def _saved_by_cause(snapshot: Snapshot, current: ActivePlan) -> Samples:
    causes = Cause if has_map(snapshot) else [Cause.POOLS]
    return [([cause.name.lower()], snapshot.books.energy.saved_j[cause]) for cause in causes]


def _books_caches(snapshot: Snapshot) -> bool:
    """A steered run has no caches, but on a map it books any draw that is stated for them."""
    return has_switches(snapshot) or (has_map(snapshot) and snapshot.settings.power.cache_w > 0)


def _costs(snapshot: Snapshot, current: ActivePlan) -> Samples:
    names = snapshot.world.network.names
    costs = np.broadcast_to(snapshot.books.energy.cost, len(names)).tolist()
    return [([name], cost) for name, cost in zip(names, costs, strict=True)]


def _device_metrics(device: Device) -> dict[str, Entry]:
    name = device.name.lower()
    metered = " A metered draw is booked in its place." if device is Device.SERVER else ""
    return {
        name + "_power_watts{router,source}": of_plan(
            f"Modelled power of the {name}, by green or brown source.{metered}",
            partial(_by_source, device, False),
        ),
        name + "_energy_joules_total{router,source}": of_plan(
            f"Modelled energy of the {name}, on the replay clock: each epoch adds its minutes."
            f"{metered}",
            partial(_by_source, device, True),
        ),
    }


ENERGY = {
    **only_if(has_map, _device_metrics(Device.ROUTER)),
    **only_if(_books_caches, _device_metrics(Device.CACHE)),
    **_device_metrics(Device.SERVER),
    "router_supply_watts{router,kind}": of_plan(
        "Modelled wind or solar output, as last reported. On live meters, their sum is measured, "
        "and split by the site's ratings. Absent while the agent or the meter is silent.",
        lambda snapshot, current: [
            *_reported(snapshot, "wind_w", "wind"),
            *_reported(snapshot, "solar_w", "solar"),
        ],
    ),
    "router_green_ratio{router}": of_plan(
        "Supply over full draw, at most 1, as reported. Absent while the agent or the meter is "
        "silent.",
        lambda snapshot, current: _reported(snapshot, "green_ratio"),
    ),
    "baseline_brown_power_watts": of_plan(
        "Modelled brown power with all that works on, under the same weather and faults.",
        lambda snapshot, current: float(current.entry.baseline.brown_w.sum()),
    ),
    "baseline_brown_energy_joules_total": of_plan(
        "Modelled brown energy with everything on, on the replay clock.",
        lambda snapshot, current: snapshot.books.energy.baseline_brown_j,
    ),
    "brown_energy_savings_ratio": of_plan(
        "Share of the baseline's modelled brown energy saved since the start of the replay.",
        lambda snapshot, current: snapshot.figures.brown_energy_savings,
    ),
    "saved_energy_joules{cause}": of_plan(
        "Modelled energy saved by pools, routers, links or caches, on the replay clock.",
        _saved_by_cause,
    ),
    "blind_brown_power_watts": of_plan(
        "Modelled brown power of the weather-blind plan that is best so far.", _blind_power
    ),
    "blind_brown_energy_joules_total": of_plan(
        "The least modelled brown energy of any weather-blind plan, on the replay clock.",
        lambda snapshot, current: min(snapshot.books.blind_brown_j.values()),
    ),
    "blind_plan_brown_energy_joules_total{plan}": of_plan(
        "Modelled brown energy of each weather-blind plan, on the replay clock.",
        lambda snapshot, current: [
            ([name], joules) for name, joules in snapshot.books.blind_brown_j.items()
        ],
    ),
    "blind_plan_best{plan}": of_plan(
        "1 for the rival, or else 0. That is the weather-blind plan that is best by the objective "
        "so far, of those that keep the limits.",
        _best_blind,
    ),
    "weather_savings_ratio{objective}": of_plan(
        "Share of the rival's modelled brown energy, carbon, cost or energy saved since the start. "
        "Absent with no supply, carbon or prices to follow.",
        _saved,
    ),
    "battery_capacity_joules{router}": of_plan(
        "Size of the router's battery.",
        lambda snapshot, current: by_router(snapshot, snapshot.world.batteries.capacity_j),
    ),
    "battery_stored_joules{router}": of_plan(
        "Modelled energy in the router's battery at the end of the last epoch in the totals.",
        lambda snapshot, current: by_router(snapshot, snapshot.books.stored_j),
    ),
    "curtailed_energy_joules_total": of_plan(
        "Modelled supply that was neither used nor stored, on the replay clock.",
        lambda snapshot, current: snapshot.books.energy.curtailed_j,
    ),
    "co2_grams_total": of_plan(
        "Modelled CO2 from brown energy, on the replay clock.",
        lambda snapshot, current: snapshot.books.energy.co2_kg * 1000,
    ),
    "baseline_co2_grams_total": of_plan(
        "Modelled CO2 with everything on, on the replay clock.",
        lambda snapshot, current: snapshot.books.energy.baseline_co2_kg * 1000,
    ),
    "brown_energy_cost{router}": of_plan(
        "Modelled cost of the site's brown energy on the replay clock, in the prices' currency. "
        "It is no counter, as a negative price lowers it.",
        _costs,
    ),
}
