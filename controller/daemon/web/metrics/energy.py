"""Metrics of power, energy, supply and carbon."""

from functools import partial

from agents.power import Device
from controller.accounts.baseline import Cause
from controller.daemon.engine import ActivePlan, Engine
from controller.daemon.web.metrics.definition import Entry, Samples, by_router, of_plan


def _reporting(engine: Engine, now: ActivePlan, field: str, *labels: str) -> Samples:
    names = engine.world.network.names
    for router in now.reports.keys() & engine.agents.connected["router"].keys():
        yield [names[router], *labels], getattr(now.reports[router], field)


def _by_source(device: Device, energy: bool, engine: Engine, now: ActivePlan) -> Samples:
    network, totals = engine.world.network, engine.counters.ledger.totals
    green, brown = (
        (totals.green_j, totals.brown_j) if energy else (now.entry.green_w, now.entry.brown_w)
    )
    for router in network.servers if device is Device.SERVER else range(network.size):
        yield [network.names[router], "green"], green[device, router]
        yield [network.names[router], "brown"], brown[device, router]


def _blind_power(engine: Engine, now: ActivePlan) -> Samples:
    watts = engine.counters.hours.history[-1].blind_brown_w
    return [] if watts is None else [([], watts)]


def _best_rival(engine: Engine, now: ActivePlan) -> Samples:
    hours = engine.counters.hours
    best = hours.best_rival
    return [([name], int(name == best)) for name in hours.rivals]


def _device_metrics(device: Device) -> dict[str, Entry]:
    name = device.name.lower()
    return {
        name + "_power_watts{router,source}": of_plan(
            f"Modelled power of the {name}, by green or brown source.",
            partial(_by_source, device, False),
        ),
        name + "_energy_joules_total{router,source}": of_plan(
            f"Modelled energy of the {name}, on the replay clock: each epoch adds an hour.",
            partial(_by_source, device, True),
        ),
    }


ENERGY = {
    **{key: metric for device in Device for key, metric in _device_metrics(device).items()},
    "router_supply_watts{router,kind}": of_plan(
        "Modelled wind or solar output, as reported. Absent while the agent is silent.",
        lambda e, now: [
            *_reporting(e, now, "wind_w", "wind"),
            *_reporting(e, now, "solar_w", "solar"),
        ],
    ),
    "router_green_ratio{router}": of_plan(
        "Supply over full draw, at most 1, as reported. Absent while the agent is silent.",
        lambda e, now: _reporting(e, now, "green_ratio"),
    ),
    "baseline_brown_power_watts": of_plan(
        "Modelled brown power with all that works on, under the same weather and faults.",
        lambda e, now: float(now.entry.baseline.brown_w.sum()),
    ),
    "baseline_brown_energy_joules_total": of_plan(
        "Modelled brown energy with everything on, on the replay clock.",
        lambda e, now: e.counters.ledger.totals.baseline_brown_j,
    ),
    "brown_energy_savings_ratio": of_plan(
        "Share of the baseline's modelled brown energy saved since the start of the replay.",
        lambda e, now: e.counters.ledger.totals.brown_energy_savings,
    ),
    "saved_energy_joules{cause}": of_plan(
        "Modelled energy saved by pools, routers, links or caches, on the replay clock.",
        lambda e, now: [
            ([cause.name.lower()], e.counters.ledger.totals.saved_j[cause]) for cause in Cause
        ],
    ),
    "blind_brown_power_watts": of_plan(
        "Modelled brown power of the weather-blind plan that is best so far.", _blind_power
    ),
    "blind_brown_energy_joules_total": of_plan(
        "Modelled brown energy of the best weather-blind plan, on the replay clock.",
        lambda e, now: float(e.counters.hours.blind.totals.brown_j.sum()),
    ),
    "blind_plan_best{plan}": of_plan(
        "1 for the weather-blind plan that has needed the least brown energy so far, or else 0.",
        _best_rival,
    ),
    "battery_capacity_joules{router}": of_plan(
        "Size of the router's battery.", lambda e, now: by_router(e, e.world.batteries.capacity_j)
    ),
    "battery_stored_joules{router}": of_plan(
        "Modelled energy in the router's battery at the end of the last booked hour.",
        lambda e, now: by_router(e, e.counters.ledger.stored_j),
    ),
    "curtailed_energy_joules_total": of_plan(
        "Modelled supply that was neither used nor stored, on the replay clock.",
        lambda e, now: e.counters.ledger.totals.curtailed_j,
    ),
    "co2_grams_total": of_plan(
        "Modelled CO2 from brown energy, on the replay clock.",
        lambda e, now: e.counters.ledger.totals.co2_kg * 1000,
    ),
    "baseline_co2_grams_total": of_plan(
        "Modelled CO2 with everything on, on the replay clock.",
        lambda e, now: e.counters.ledger.totals.baseline_co2_kg * 1000,
    ),
}
