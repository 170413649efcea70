"""From what switches hold to what they should, in stages that neither loop nor lose a packet."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from controller.backends.sdn.openflow.flows import FlowEntry, Table


@dataclass(frozen=True)
class Holding:
    """What one switch holds. `doubtful` flows await removal, and may have been overwritten."""

    cookies: Set[int]
    ports_up: Set[int]
    doubtful: Set[int] = frozenset()


@dataclass(frozen=True)
class Change:
    """Messages for one switch. Their order does not matter."""

    add: Mapping[int, FlowEntry] = field(default_factory=dict)
    delete: Set[int] = frozenset()
    ports: Mapping[int, bool] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.add or self.delete or self.ports)


Stage = dict[int, Change]


class Update(NamedTuple):
    """The three stages that take the switches from one plan to the next.

    Each stage is confirmed before the next begins. Traffic drains before `retire`.
    """

    prepare: Stage
    move: Stage
    retire: Stage


def plan_update(holdings: Mapping[int, Holding], tables: Mapping[int, Table]) -> Update:
    update = Update({}, {}, {})
    for router, table in tables.items():
        holding = holdings[router]
        new = {cookie: table.flows[cookie] for cookie in table.flows.keys() - holding.cookies}
        changes = (
            Change(
                add={cookie: flow for cookie, flow in new.items() if not flow.is_entry},
                ports=dict.fromkeys(table.ports - holding.ports_up, True),
            ),
            # An entry with the same match is overwritten in one step.
            Change(add={cookie: flow for cookie, flow in new.items() if flow.is_entry}),
            Change(
                delete=(holding.cookies | holding.doubtful) - table.flows.keys(),
                ports=dict.fromkeys(holding.ports_up - table.ports, False),
            ),
        )
        for stage, change in zip(update, changes, strict=True):
            if change:
                stage[router] = change
    return update
