"""From a file's edges to links. A link has two directions, and one member or a bundle of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from common.errors import count, some
from common.notes import Notes
from controller.inputs.topology.stated import Edge

Ends = tuple[str, str]
# The first value is from the end whose name sorts first, and the second is back to it. None means
# not stated.
BothWays = tuple[float | None, float | None]


class Link(NamedTuple):
    """What a map states of one link. `capacities_mbit_s` has an entry for each member."""

    delay_ms: float | None = None
    weights: BothWays = (None, None)
    capacities_mbit_s: tuple[BothWays, ...] = ((None, None),)


def gather(edges: Sequence[Edge], directed: bool, notes: Notes) -> dict[Ends, Link]:
    """The links, by their ends' names in order. Parallel edges with a capacity are a bundle."""
    directed = directed or _rows_are_directions(edges, notes)
    grouped: dict[Ends, list[Edge]] = defaultdict(list)
    for edge in edges:
        grouped[min(edge[:2]), max(edge[:2])].append(edge)
    links = {}
    merged = 0
    bundles = []
    uneven = []
    for ends, listed in grouped.items():
        there, back = (
            [edge for edge in listed if not directed or edge.source == start] for start in ends
        )
        members = [(a or b, b or a) for a, b in zip_longest(there, back)]
        capacities = tuple((a.capacity_mbit_s, b.capacity_mbit_s) for a, b in members)
        if not any(map(any, capacities)):
            capacities = capacities[:1]
            if not directed:
                merged += len(members) - 1
        elif len(members) > 1:
            bundles.append(members[1][0].described)
            if len({a.weight for a, _ in members}) > 1:
                uneven.append(" to ".join(ends))
        weights = _least(a.weight for a, _ in members), _least(b.weight for _, b in members)
        links[ends] = Link(_least(edge.delay_ms for edge in listed), weights, capacities)
    if merged:
        notes.add(f"Merged {count(merged, 'parallel link')}.")
    if bundles:
        notes.add(
            f"Parallel links add up their capacity, in {count(len(bundles), 'bundle')}: "
            f"{some(bundles)}. Remove any that repeats a link, as from its other end."
        )
    if uneven:
        notes.add(
            f"The members of {count(len(uneven), 'bundle')} differ in weight: {some(uneven)}. "
            "A bundle takes the least, and all its members carry traffic."
        )
    return links


def _rows_are_directions(edges: Sequence[Edge], notes: Notes) -> bool:
    """Whether most links are listed from both ends. If only a few are, they are bundles."""
    if not any(edge.capacity_mbit_s or edge.weight for edge in edges):
        return False
    uses = Counter(edge[:2] for edge in edges)
    lone = [edge for edge in edges if uses[edge[:2]] > uses[edge.target, edge.source]]
    if not lone:
        notes.add("Every link is listed both ways, so each row is read as one direction.")
        return True
    if 2 * len({frozenset(edge[:2]) for edge in lone}) >= len(set(map(frozenset, uses))):
        return False
    notes.add(
        "Most links are listed both ways, so each row is read as one direction. One with no row "
        f"back is the same both ways: {some([edge.described for edge in lone])}."
    )
    return True


def _least(values: Iterable[float | None]) -> float | None:
    return min((value for value in values if value is not None), default=None)
