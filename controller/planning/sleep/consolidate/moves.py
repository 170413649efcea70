"""A set of powered links that can be changed at random and changed back."""

from typing import NamedTuple

import numpy as np

from common.arrays import Bools, Floats, Ints
from common.compiled import compiled, lean
from controller.planning.sleep.consolidate.hop_limits import Adjacency
from controller.planning.sleep.consolidate.inputs import Costs

POWERED, LOGGED = range(2)
# A little weight on all power breaks ties: of two green plans, the smaller is kept.
TIE_WEIGHT = 0.01
_LONGEST_DETOUR = 4
_TRIES = 3


class Draft(NamedTuple):
    """A set of powered links that the search is changing, with its `cost`.

    `cards` and `cards_w` are the number and the draw of each router's powered line cards. `ends`
    lists the powered links first: row `rows[link]` holds a link's two routers and its number. `log`
    has the links switched since the last commit. `counts[POWERED]` and `counts[LOGGED]` are the
    lengths of those two lists.
    """

    on: Bools
    cards: Ints
    cards_w: Floats
    ends: Ints
    rows: Ints
    log: Ints
    counts: Ints
    cost: Floats


@compiled
def new_draft(links: Ints, on: Bools, costs: Costs) -> Draft:
    numbers = np.arange(len(links))
    draft = Draft(
        on=np.zeros(len(links), dtype=np.bool_),
        cards=np.zeros(len(costs.pinned), dtype=np.int64),
        cards_w=np.zeros(len(costs.pinned)),
        ends=np.column_stack((links[:, 0], links[:, 1], numbers)),
        rows=numbers,
        log=np.empty(8 * len(links) + 64, dtype=np.int64),
        counts=np.zeros(2, dtype=np.int64),
        cost=np.zeros(1),
    )
    for link in range(len(on)):
        if on[link]:
            _flip(draft, costs, link)
    return draft


@lean
def router_cost(draft: Draft, costs: Costs, router: int) -> float:
    awake = draft.cards[router] or costs.pinned[router]
    return awake_cost(costs, router, draft.cards_w[router]) if awake else 0.0


@lean
def awake_cost(costs: Costs, router: int, cards_w: float) -> float:
    """The cost of an awake router whose line cards draw `cards_w`."""
    draw_w = costs.fixed_w[router] + cards_w
    brown_w = max(0.0, draw_w - costs.supply_w[router])
    return float(costs.price[router] * brown_w + TIE_WEIGHT * draw_w)


@lean
def _flip(draft: Draft, costs: Costs, link: int) -> None:
    """Turn a link on if it is off, or off if it is on, and keep the cost and the lists right."""
    step = -1 if draft.on[link] else 1
    row = draft.rows[link]
    # The link swaps places with the row at the edge of the powered part of `ends`.
    edge = draft.counts[POWERED] + min(step, 0)
    for end in range(2):
        router = draft.ends[row, end]
        draft.cost[0] -= router_cost(draft, costs, router)
        draft.cards[router] += step
        draft.cards_w[router] += step * costs.card_w[link, end]
        draft.cost[0] += router_cost(draft, costs, router)
    draft.rows[draft.ends[edge, 2]], draft.rows[link] = row, edge
    for column in range(3):
        draft.ends[row, column], draft.ends[edge, column] = (
            draft.ends[edge, column],
            draft.ends[row, column],
        )
    draft.counts[POWERED] += step
    draft.on[link] = step > 0


@lean
def switch(draft: Draft, costs: Costs, link: int) -> None:
    """Flip a link, and log it so that `undo` can flip it back."""
    _flip(draft, costs, link)
    draft.log[draft.counts[LOGGED]] = link
    draft.counts[LOGGED] += 1


@lean
def commit(draft: Draft) -> None:
    draft.counts[LOGGED] = 0


@lean
def undo(draft: Draft, costs: Costs) -> None:
    while draft.counts[LOGGED]:
        draft.counts[LOGGED] -= 1
        _flip(draft, costs, draft.log[draft.counts[LOGGED]])


@lean
def drop_dead_ends(draft: Draft, costs: Costs, graph: Adjacency, has_host: Bools) -> None:
    """Power off transit routers that the logged changes left with one link."""
    starts, _, links = graph
    entry = 0
    while entry < draft.counts[LOGGED]:
        for end in range(2):
            router = draft.ends[draft.rows[draft.log[entry]], end]
            if draft.cards[router] == 1 and not has_host[router]:
                for arc in range(starts[router], starts[router + 1]):
                    if draft.on[links[arc]]:
                        switch(draft, costs, links[arc])
        entry += 1


@lean
def isolate(draft: Draft, costs: Costs, graph: Adjacency, router: int) -> None:
    """Power off every link of a router."""
    starts, _, links = graph
    for arc in range(starts[router], starts[router + 1]):
        if draft.on[links[arc]]:
            switch(draft, costs, links[arc])


@lean
def _random_below(bound: int) -> int:
    return int(np.random.random() * bound)


@lean
def _powered_arc(draft: Draft, graph: Adjacency, router: int) -> int:
    """One of a router's powered arcs, chosen at random."""
    starts, _, links = graph
    skip = _random_below(draft.cards[router])
    for arc in range(starts[router], starts[router + 1]):
        if draft.on[links[arc]] and not skip:
            return arc
        skip -= draft.on[links[arc]]
    return -1


@lean
def _attach(draft: Draft, costs: Costs, graph: Adjacency, router: int, avoided: int) -> None:
    """Power a short chain of links from `router` to one that is awake, favouring cheap ones."""
    starts, neighbours, links = graph
    for _ in range(_LONGEST_DETOUR):
        best, least = -1, np.inf
        for _ in range(1 + _random_below(_TRIES)):
            arc = starts[router] + _random_below(starts[router + 1] - starts[router])
            other = neighbours[arc]
            added_w = costs.card_w[links[arc], int(other > router)] * (1 + (not draft.cards[other]))
            more = awake_cost(costs, other, draft.cards_w[other] + added_w)
            more -= router_cost(draft, costs, other)
            if not draft.on[links[arc]] and other != avoided and more < least:
                best, least = arc, more
        if best < 0:
            return
        switch(draft, costs, links[best])
        router = neighbours[best]
        if draft.cards[router] > 1:
            return


@lean
def _replace(draft: Draft, costs: Costs, graph: Adjacency, old: int, new: int) -> None:
    """Move the links of `old` to `new` where they can go there, and elsewhere otherwise."""
    starts, neighbours, links = graph
    for arc in range(starts[old], starts[old + 1]):
        if draft.on[links[arc]]:
            switch(draft, costs, links[arc])
            other = neighbours[arc]
            joined = other == new
            for twin in range(starts[other], starts[other + 1]):
                if neighbours[twin] == new and new != old:
                    joined = True
                    if not draft.on[links[twin]]:
                        switch(draft, costs, links[twin])
            if not joined and (not draft.cards[other] or _random_below(3)):
                _attach(draft, costs, graph, other, old)


@lean
def _gather(draft: Draft, costs: Costs, graph: Adjacency, hub: int) -> None:
    """Let some awake neighbours of `hub` trade one of their links for a link to the hub."""
    starts, neighbours, links = graph
    chance = (2 + _random_below(3)) / (starts[hub + 1] - starts[hub])
    for arc in range(starts[hub], starts[hub + 1]):
        other = neighbours[arc]
        if draft.cards[other] and not draft.on[links[arc]] and np.random.random() < chance:
            if draft.cards[hub]:
                switch(draft, costs, links[_powered_arc(draft, graph, other)])
            switch(draft, costs, links[arc])


@lean
def propose(draft: Draft, costs: Costs, graph: Adjacency, has_host: Bools) -> None:
    """Make one random move around a random powered link."""
    starts, neighbours, links = graph
    row = _random_below(draft.counts[POWERED])
    end = _random_below(2)
    kind = _random_below(10)
    near, far, link = draft.ends[row, end], draft.ends[row, 1 - end], draft.ends[row, 2]
    beside = neighbours[starts[near] + _random_below(starts[near + 1] - starts[near])]
    if kind == 0:
        switch(draft, costs, link)
    elif kind == 1:
        _attach(draft, costs, graph, near, -1)
    elif kind <= 4:
        switch(draft, costs, link)
        _attach(draft, costs, graph, near, far)
    elif kind <= 6:  # A new link here may make one a little further on needless.
        for _ in range(_random_below(4)):
            arc = _powered_arc(draft, graph, far)
            far, link = neighbours[arc], links[arc]
        _attach(draft, costs, graph, near, -1)
        switch(draft, costs, link)
    elif kind <= 8 and not has_host[far]:
        _replace(draft, costs, graph, far, beside)
    else:
        _gather(draft, costs, graph, beside)
    drop_dead_ends(draft, costs, graph, has_host)
