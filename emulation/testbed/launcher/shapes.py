"""The rate, delay and loss that a scenario asks of each link."""

from common.errors import InputError, count
from controller.scenario.faults import MOST_DELAY_MS, MOST_MBIT_S, Shape
from controller.world.world import World


def shapes_of(world: World) -> tuple[list[Shape], list[str]]:
    """By link, with notes. Empty if the scenario asks for none."""
    network, settings = world.network, world.scenario.testbed
    if not settings.shape:
        return [Shape(loss=settings.loss)] * len(network.links) * (settings.loss > 0), []
    rates: list[float | None] = [None] * len(network.links)
    notes = ["The map has no capacities, so no link's rate is shaped."]
    if network.bundles:
        both = network.bundles.capacity_mbit_s(network.members).reshape(-1, 2)
        rates = [
            max(0.01, mbit_s) if mbit_s <= MOST_MBIT_S else None for mbit_s in both.min(axis=1)
        ]
        notes = [f"{count(rates.count(None), 'link')} of over 10 Gbit/s run at any rate."] * (
            None in rates
        )
        if (both[:, 0] != both[:, 1]).any():
            notes.append("Where a link's directions differ, both are shaped to the slower.")
    if network.link_delay_ms.max(initial=0) > MOST_DELAY_MS:
        problem = f"cannot delay a link by over {MOST_DELAY_MS:,} ms. Correct the map's delays."
        raise InputError("testbed.shape", problem)
    delays = network.link_delay_ms.tolist()
    return [
        Shape(mbit_s=rate and float(rate), delay_ms=delay_ms, loss=settings.loss)
        for rate, delay_ms in zip(rates, delays, strict=True)
    ], notes
