"""The integer program of chapters 4, 5 and 7, with flows merged by their source."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from common.arrays import Floats, Ints
from common.linear_program import Program
from controller.design.core.optical import Optical
from controller.design.core.workload import Slot


class Solved(NamedTuple):
    """The solution of the integer program.

    `cache_gb` and `lightpaths` are by slot. `bound_w` is a lower bound on the slots' summed power.
    """

    cache_gb: Floats
    lightpaths: Floats
    bound_w: float


def solve(
    net: Optical,
    slots: Sequence[Slot],
    seconds: float,
    fixed: bool = False,
    start: tuple[Floats, Floats] | None = None,
    resize: bool = True,
    relaxed: bool = False,
) -> Solved:
    """The cache sizes and lightpaths of least power that can be found within `seconds`.

    With `fixed`, all nodes and slots share one cache size. `start` is a feasible plan's cache sizes
    and lightpaths. Without `resize`, its sizes are kept.
    """
    settings = net.settings
    program = Program()
    step_w = settings.segment_gb * net.cache.w_per_unit_held
    low: Floats | float = 0
    high = np.ceil(max(slot.sizes_gb[-1] for slot in slots) / settings.segment_gb - 1e-9)
    if start and not resize:
        low = high = np.rint(start[0] / settings.segment_gb)
    segments = program.variables(
        (len(slots), net.size), cost=step_w, low=low, high=high, whole=True
    )
    if fixed:
        rows = np.arange(segments.size)
        program.equal(segments.size, 0, (rows, segments.ravel(), 1), (rows, segments[0, 0], -1))
    program.variables(1, cost=len(slots) * net.size * settings.optical_switch_w, low=1, high=1)
    added = [
        _add_slot(program, net, slot, powered)
        for slot, powered in zip(slots, segments, strict=True)
    ]
    lightpaths, fibres = map(np.array, zip(*added, strict=True))
    if start:
        program.start_from(segments, np.rint(start[0] / settings.segment_gb))
        program.start_from(lightpaths, start[1])
        program.start_from(fibres, net.fibres(start[1]))
    # Aim a little under the gap, to make up for the slots that run out of time above it.
    solution = program.solve(seconds, settings.gap * 0.85, relaxed)
    return Solved(solution[segments] * settings.segment_gb, solution[lightpaths], solution.bound)


def _add_slot(program: Program, net: Optical, slot: Slot, segments: Ints) -> tuple[Ints, Ints]:
    """Add one slot's constraints, and return the variables for its lightpaths and its fibres."""
    settings = net.settings
    size = net.size
    hops = len(net.hops)
    rate = settings.wavelength_gbit_s
    nodes = np.arange(net.size)
    tails, heads = net.hops.T
    pairs = np.arange(size * size).reshape(size, size)

    # By constraint 4-16, the hit ratio lies under every tangent of its concave curve.
    hit = program.variables(size, high=slot.hits[-1])
    slopes = np.diff(slot.hits) / np.diff(slot.sizes_gb)
    rows = np.arange(len(slopes) * size).reshape(-1, size)
    intercepts = np.repeat(slot.hits[:-1] - slopes * slot.sizes_gb[:-1], size)
    program.at_most(
        rows.size,
        intercepts,
        (rows, hit, 1),
        (rows, segments, -slopes[:, None] * settings.segment_gb),
    )

    # Traffic is counted in wavelengths, and pays for its aggregation ports (4-15).
    traffic = program.variables((size, size), cost=settings.port_w)
    program.equal(
        size * size,
        (slot.other + slot.video) / rate,
        (pairs, traffic, 1),
        (pairs, hit, slot.video / rate),
        (pairs, segments, -slot.refill * settings.segment_gb / rate),
    )

    # By constraints 4-7 to 4-10, each source's flow leaves at each other node what is due there.
    flow = program.variables((size, hops))
    elsewhere = nodes[:, None] != nodes
    program.equal(
        size * size,
        0,
        (pairs[:, heads], flow, 1.0 * elsewhere[:, heads]),
        (pairs[:, tails], flow, -1.0 * elsewhere[:, tails]),
        (pairs, traffic, -1),
    )
    lightpaths = program.variables(hops, cost=net.lightpath_w, whole=True)
    program.at_most(hops, 0, (np.arange(hops), flow, 1), (np.arange(hops), lightpaths, -1))

    # Constraints 4-2 to 4-6 fit the lightpaths to the fibres and the ports.
    fibres = program.variables(len(net.fibre_w), cost=net.fibre_w, whole=True)
    crossing, arc = np.nonzero(net.crossings)
    program.at_most(
        len(fibres),
        0,
        (arc, lightpaths[crossing], 1),
        (np.arange(len(fibres)), fibres, -settings.wavelengths_per_fibre),
    )
    for ends in (tails, heads):
        program.at_most(
            size, settings.max_ports, (ends, lightpaths, 1), (nodes[:, None], traffic, 1)
        )
    return lightpaths, fibres
