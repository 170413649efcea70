"""The thesis's two cross-checks of its integer program (section 4.3)."""

from itertools import pairwise

import networkx as nx
import numpy as np

from common.arrays import Floats
from controller.design.core.optical import Optical
from controller.design.core.workload import Slot

POPULATION = 240
GENERATIONS = 150
CROSSOVER = 0.5
MUTATION = 0.2


def ungroomed(net: Optical, traffic_gbit_s: Floats) -> Floats:
    """Lightpaths when every demand takes its least-power way. Leading axes are kept."""
    load = traffic_gbit_s.reshape(*traffic_gbit_s.shape[:-2], -1) @ net.direct
    return np.ceil(load / net.settings.wavelength_gbit_s - 1e-9)


def groom(net: Optical, traffic_gbit_s: Floats) -> Floats:
    """Lightpaths by hop when demands are groomed, the largest first.

    A demand uses spare capacity where a whole path has it, and otherwise gets a new lightpath. Only
    the part that does not fill a wavelength looks for spare capacity, since a full one gains
    nothing.
    """
    if not net.settings.bypass:
        return ungroomed(net, traffic_gbit_s)
    rate = net.settings.wavelength_gbit_s
    tails, heads = net.hops.T
    lightpaths, rest = np.divmod(traffic_gbit_s, rate)
    spare = np.zeros_like(rest)
    for flat in np.argsort(-rest, axis=None, kind="stable"):
        a, b = divmod(int(flat), net.size)
        if rest[a, b] < 1e-9:
            break
        try:
            way = nx.shortest_path(nx.DiGraph(spare >= rest[a, b]), a, b)
        except nx.NetworkXNoPath:
            way = [a, b]
            lightpaths[a, b] += 1
            spare[a, b] += rate
        for hop in pairwise(way):
            spare[hop] -= rest[a, b]
    return np.asarray(lightpaths[tails, heads])


def evolve(net: Optical, slot: Slot, random: np.random.Generator) -> Floats:
    """The constraint-based genetic algorithm. Genes are the nodes' cache sizes.

    Lightpaths follow from the genes, and a plan with too many ports at a node pays a penalty.
    """
    settings = net.settings
    most = np.log1p(slot.sizes_gb[-1] / settings.segment_gb)

    def sizes_gb(genes: Floats) -> Floats:
        return np.rint(np.expm1(genes)) * settings.segment_gb

    def fitness(genes: Floats) -> Floats:
        traffic = slot.traffic(sizes_gb(genes))
        lightpaths = ungroomed(net, traffic)
        excess = np.maximum(0, net.ports(lightpaths, traffic) - settings.max_ports).sum(axis=-1)
        return np.asarray(
            net.power_w(lightpaths, traffic, sizes_gb(genes)) + 100 * settings.port_w * excess
        )

    genes = random.uniform(0, most, (POPULATION, net.size))
    for generation in range(GENERATIONS):
        fittest = genes[np.argsort(fitness(genes), kind="stable")[: POPULATION // 4]]
        mothers, fathers = fittest[random.integers(len(fittest), size=(2, POPULATION))]
        genes = np.where(random.random(mothers.shape) < CROSSOVER, mothers, fathers)
        steps = random.normal(0, 1 - generation / GENERATIONS, genes.shape)
        genes = (genes + steps * (random.random(genes.shape) < MUTATION)).clip(0, most)
        genes[0] = fittest[0]
    return sizes_gb(genes[fitness(genes).argmin()])
