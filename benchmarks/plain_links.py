"""Link loads, failures and greedy link sleep in plain networkx. Tests check against it too.

A network is a DiGraph whose arcs have a `weight` and the `members`' capacities, largest first.
A matrix maps a source and a target to a rate.
"""

from collections import Counter

import networkx as nx


def next_hops(graph, target):
    """Each router's next hop on a path of least weight. Of equal ones, the first by name wins."""
    far = nx.single_source_dijkstra_path_length(graph.reverse(copy=False), target)
    return {
        router: min(
            other
            for other in graph[router]
            if far.get(other, -1e99) + graph[router][other]["weight"] == far[router]
        )
        for router in far
        if router != target
    }


def carry(graph, matrix):
    """Loads by arc, and the pairs that have no path."""
    loads = Counter()
    disconnected = set()
    toward = {target: next_hops(graph, target) for target in {target for _, target in matrix}}
    for (source, target), rate in matrix.items():
        if source not in toward[target]:
            disconnected.add((source, target))
            continue
        while source != target:
            following = toward[target][source]
            loads[source, following] += rate
            source = following
    return loads, disconnected


def peak(graph, loads):
    return max((load / sum(graph.edges[arc]["members"]) for arc, load in loads.items()), default=0)


def links(graph):
    return sorted((a, b) for a, b in graph.edges if a < b)


def without(graph, link, member=0):
    """A copy of the network that lacks one member of a link."""
    copy = graph.copy()
    for arc in (link, link[::-1]):
        members = graph.edges[arc]["members"]
        copy.edges[arc]["members"] = members[:member] + members[member + 1 :]
        if len(members) == 1:
            copy.remove_edge(*arc)
    return copy


def failures(graph, full, matrix):
    """For each link member's failure: the peak utilisation, and the pairs that it disconnects.

    Pairs that the failure would disconnect in the `full` network too are left out.
    """
    for link in links(graph):
        for member in range(len(graph.edges[link]["members"])):
            broken = without(graph, link, member)
            loads, disconnected = carry(broken, matrix)
            anyway = carry(without(full, link, member), matrix)[1] if disconnected else set()
            yield peak(broken, loads), disconnected - anyway


def keeps(graph, full, matrix, limit, survive):
    loads, disconnected = carry(graph, matrix)
    if disconnected or peak(graph, loads) > limit + 1e-9:
        return False
    return not survive or all(
        after <= 1 + 1e-9 and not disconnected
        for after, disconnected in failures(graph, full, matrix)
    )


def greedy(full, matrix, limit, survive):
    """The network left after trying to remove each link once, the least loaded first."""
    graph = full
    loads = carry(full, matrix)[0]
    for link in sorted(links(full), key=lambda ends: loads[ends] + loads[ends[::-1]]):
        fewer = without(graph, link)
        if keeps(fewer, full, matrix, limit, survive):
            graph = fewer
    return graph


def read_repetita(map_text, demands_text, scale):
    """A network and its matrix, with no help from Sunward's readers."""
    rows = [line.split() for line in map_text.splitlines()]
    names = [row[0] for row in rows if len(row) == 3][1:]
    graph = nx.DiGraph()
    matrix = Counter()
    for _, a, b, weight, capacity, _ in [row for row in rows if len(row) == 6][1:]:
        graph.add_edge(names[int(a)], names[int(b)], weight=int(weight), members=(int(capacity),))
    for _, a, b, rate in (line.split() for line in demands_text.splitlines()[2:] if line):
        if a != b and float(rate):
            matrix[names[int(a)], names[int(b)]] += float(rate) * scale
    return graph, matrix
