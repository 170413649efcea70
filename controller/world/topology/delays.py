"""A link's one-way delay: as its map states it, or else from its length."""

import re
from collections.abc import Sequence

from common.errors import count, excerpt
from controller.world.topology.map import Map
from weather.places import distance_km

FIBRE_KM_PER_MS = 200
MAX_DELAY_MS = 10_000
NAMES = tuple(f"{word}{unit}" for word in ("delay", "latency") for unit in ("ms", "us", "s", ""))
_MS_PER_UNIT = {"ms": 1, "us": 1e-3, "µs": 1e-3, "μs": 1e-3, "s": 1000}
_UNIT = re.compile(r"(?:delay|latency)[\W_]*(\w*)", re.IGNORECASE)
_VALUE = re.compile(r"([0-9]*[.,]?[0-9]+(?:e[-+]?[0-9]{1,3})?)\s*(\w*)", re.IGNORECASE)


def parse_delays(name: str, values: Sequence[str]) -> tuple[list[float | None], list[str]]:
    """A column or attribute as milliseconds, and notes. The unit is in the value or the name."""
    named = _UNIT.match(name.strip())
    delays: list[float | None] = []
    notes: dict[str, None] = {}
    for value in values:
        found = _VALUE.fullmatch(value.strip())
        unit = ((found and found[2]) or (named and named[1]) or "").casefold()
        if found and not unit:
            notes[f"{excerpt(name)} has no unit, so it is read as milliseconds."] = None
        factor = _MS_PER_UNIT.get(unit or "ms")
        delay_ms = float(found[1].replace(",", ".")) * factor if found and factor else None
        if value.strip() and (delay_ms is None or delay_ms > MAX_DELAY_MS):
            problem = f"{excerpt(value)} is no delay of 0 to {MAX_DELAY_MS:,} ms, in ms, us or s"
            return [None] * len(values), [f"Left out {excerpt(name)}: {problem}."]
        delays.append(delay_ms)
    return delays, list(notes)


def link_delays_ms(found: Map) -> tuple[dict[tuple[str, str], float], list[str]]:
    """Of a map whose routers are all placed, by the two names in order, and notes."""
    nodes, delays, measured = found.nodes, {}, 0
    for a, b in found.graph.edges:
        stated_ms = found.graph.edges[a, b].get("delay_ms")
        here, there = nodes[a].place, nodes[b].place
        length_km = distance_km(here, there) if here and there else 0
        delay_ms = length_km / FIBRE_KM_PER_MS if stated_ms is None else stated_ms
        delays[min(a, b), max(a, b)] = float(delay_ms)
        measured += stated_ms is None
    partly = 0 < measured < len(delays)
    return delays, [f"Took the delay of {count(measured, 'link')} from their length."] * partly
