"""Metrics of power, energy, supply and carbon."""

from collections.abc import Iterator
from functools import partial

from agents.power import Device
from controller.daemon.engine import Current, Engine
from controller.daemon.web.metrics.definition import Definition, Samples, by_router, of_plan


def _reporting(engine: Engine, now: Current, field: str, *labels: str) -> Samples:
    names = engine.world.network.names
    for router in now.reports.keys() & engine.hub.peers["router"].keys():
        yield [names[router], *labels], getattr(now.reports[router], field)


def _by_source(device: Device, energy: bool, engine: Engine, now: Current) -> Samples:
    network, totals = engine.world.network, engine.books.ledger.totals
    green, brown = (
        (totals.green_j, totals.brown_j) if energy else (now.entry.green_w, now.entry.brown_w)
    )
    for router in network.servers if device is Device.SERVER else range(network.size):
        yield [network.names[router], "green"], green[device, router]
        yield [network.names[router], "brown"], brown[device, router]


def _blind_power(engine: Engine, now: Current) -> Samples:
    watts = engine.books.hours.history[-1].blind_brown_w
    return [] if watts is None else [([], watts)]


def _device_metrics() -> Iterator[Definition]:
    for device in Device:
        name = device.name.lower()
        yield of_plan(
            f"{name}_power_watts",
            "router source",
            f"Modelled power of the {name}, by green or brown source.",
            partial(_by_source, device, False),
        )
        yield of_plan(
            f"{name}_energy_joules_total",
            "router source",
            f"Modelled energy of the {name}, on the replay clock: each epoch adds an hour.",
            partial(_by_source, device, True),
        )


ENERGY = (
    *_device_metrics(),
    of_plan(
        "router_supply_watts",
        "router kind",
        "Modelled wind or solar output, as reported. Absent while the agent is silent.",
        lambda e, now: [
            *_reporting(e, now, "wind_w", "wind"),
            *_reporting(e, now, "solar_w", "solar"),
        ],
    ),
    of_plan(
        "router_green_ratio",
        "router",
        "Supply over full draw, at most 1, as reported. Absent while the agent is silent.",
        lambda e, now: _reporting(e, now, "green_ratio"),
    ),
    of_plan(
        "baseline_brown_power_watts",
        "",
        "Modelled brown power with everything on, under the same weather.",
        lambda e, now: float(now.entry.baseline.brown_w.sum()),
    ),
    of_plan(
        "baseline_brown_energy_joules_total",
        "",
        "Modelled brown energy with everything on, on the replay clock.",
        lambda e, now: e.books.ledger.totals.baseline_brown_j,
    ),
    of_plan(
        "brown_energy_savings_ratio",
        "",
        "Share of the baseline's modelled brown energy saved since the start of the replay.",
        lambda e, now: e.books.ledger.totals.brown_energy_savings,
    ),
    of_plan(
        "blind_brown_power_watts",
        "",
        "Modelled brown power of the same policies with no knowledge of the weather.",
        _blind_power,
    ),
    of_plan(
        "blind_brown_energy_joules_total",
        "",
        "Modelled brown energy of the weather-blind plan, on the replay clock.",
        lambda e, now: float(e.books.hours.blind.totals.brown_j.sum()),
    ),
    of_plan(
        "battery_capacity_joules",
        "router",
        "Size of the router's battery.",
        lambda e, now: by_router(e, e.world.battery_j),
    ),
    of_plan(
        "battery_stored_joules",
        "router",
        "Modelled energy in the router's battery at the end of the last booked hour.",
        lambda e, now: by_router(e, e.books.ledger.stored_j),
    ),
    of_plan(
        "curtailed_energy_joules_total",
        "",
        "Modelled supply that was neither used nor stored, on the replay clock.",
        lambda e, now: e.books.ledger.totals.curtailed_j,
    ),
    of_plan(
        "co2_grams_total",
        "",
        "Modelled CO2 from brown energy, on the replay clock.",
        lambda e, now: e.books.ledger.totals.co2_kg * 1000,
    ),
    of_plan(
        "baseline_co2_grams_total",
        "",
        "Modelled CO2 with everything on, on the replay clock.",
        lambda e, now: e.books.ledger.totals.baseline_co2_kg * 1000,
    ),
)
