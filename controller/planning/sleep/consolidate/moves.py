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
    """`ends` lists the powered links first: row `rows[link]` holds its two routers and its number.

    `log` has the links switched since the last commit, and `counts` the lengths of both lists.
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
        np.zeros(len(links), dtype=np.bool_),
        np.zeros(len(costs.pinned), dtype=np.int64),
        np.zeros(len(costs.pinned)),
        np.column_stack((links[:, 0], links[:, 1], numbers)),
        numbers,
        np.empty(8 * len(links) + 64, dtype=np.int64),
        np.zeros(2, dtype=np.int64),
        np.zeros(1),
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
    draw_w = costs.fixed_w[router] + cards_w
    brown_w = max(0.0, draw_w - costs.supply_w[router])
    return float(costs.price[router] * brown_w + TIE_WEIGHT * draw_w)


@lean
def _flip(draft: Draft, costs: Costs, link: int) -> None:
    step = -1 if draft.on[link] else 1
    row, edge = draft.rows[link], draft.counts[POWERED] + min(step, 0)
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
    starts, _, links = graph
    for arc in range(starts[router], starts[router + 1]):
        if draft.on[links[arc]]:
            switch(draft, costs, links[arc])


@lean
def _below(bound: int) -> int:
    return int(np.random.random() * bound)


@lean
def _powered_arc(draft: Draft, graph: Adjacency, router: int) -> int:
    starts, _, links = graph
    skip = _below(draft.cards[router])
    for arc in range(starts[router], starts[router + 1]):
        if draft.on[links[arc]] and not skip:
            return arc
        skip -= draft.on[links[arc]]
    return -1


@lean
def _attach(draft: Draft, costs: Costs, graph: Adjacency, router: int, shunned: int) -> None:
    """Power a short chain of links from `router` to one that is awake, favouring cheap ones."""
    starts, neighbours, links = graph
    for _ in range(_LONGEST_DETOUR):
        best, least = -1, np.inf
        for _ in range(1 + _below(_TRIES)):
            arc = starts[router] + _below(starts[router + 1] - starts[router])
            other = neighbours[arc]
            added_w = costs.card_w[links[arc], int(other > router)] * (1 + (not draft.cards[other]))
            more = awake_cost(costs, other, draft.cards_w[other] + added_w)
            more -= router_cost(draft, costs, other)
            if not draft.on[links[arc]] and other != shunned and more < least:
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
            other, joined = neighbours[arc], neighbours[arc] == new
            for twin in range(starts[other], starts[other + 1]):
                if neighbours[twin] == new and new != old:
                    joined = True
                    if not draft.on[links[twin]]:
                        switch(draft, costs, links[twin])
            if not joined and (not draft.cards[other] or _below(3)):
                _attach(draft, costs, graph, other, old)


@lean
def _gather(draft: Draft, costs: Costs, graph: Adjacency, hub: int) -> None:
    """Let some awake neighbours of `hub` trade one of their links for one to it."""
    starts, neighbours, links = graph
    eagerness = (2 + _below(3)) / (starts[hub + 1] - starts[hub])
    for arc in range(starts[hub], starts[hub + 1]):
        other = neighbours[arc]
        if draft.cards[other] and not draft.on[links[arc]] and np.random.random() < eagerness:
            if draft.cards[hub]:
                switch(draft, costs, links[_powered_arc(draft, graph, other)])
            switch(draft, costs, links[arc])


@lean
def propose(draft: Draft, costs: Costs, graph: Adjacency, has_host: Bools) -> None:
    """Make one random move around a random powered link."""
    starts, neighbours, links = graph
    row, end, kind = _below(draft.counts[POWERED]), _below(2), _below(10)
    near, far, link = draft.ends[row, end], draft.ends[row, 1 - end], draft.ends[row, 2]
    beside = neighbours[starts[near] + _below(starts[near + 1] - starts[near])]
    if kind == 0:
        switch(draft, costs, link)
    elif kind == 1:
        _attach(draft, costs, graph, near, -1)
    elif kind <= 4:
        switch(draft, costs, link)
        _attach(draft, costs, graph, near, far)
    elif kind <= 6:  # a new link here may make one a little further on needless
        for _ in range(_below(4)):
            arc = _powered_arc(draft, graph, far)
            far, link = neighbours[arc], links[arc]
        _attach(draft, costs, graph, near, -1)
        switch(draft, costs, link)
    elif kind <= 8 and not has_host[far]:
        _replace(draft, costs, graph, far, beside)
    else:
        _gather(draft, costs, graph, beside)
    drop_dead_ends(draft, costs, graph, has_host)
