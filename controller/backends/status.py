"""A live network at one moment, as its backend reports it. Nothing in it changes afterwards."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from agents.protocol import Role, Tally
from common.arrays import Bools, Floats, Ints
from controller.accounts.delivered import Delivered
from controller.backends.counts import Counts

RolloutStage = Literal["starting", "draining", "done"]


class Problem(NamedTuple):
    kind: str
    text: str


class Probe(NamedTuple):
    """Live readings by query and site. None is a missing one, and one left out is not needed.

    Forecasts would begin with a past of `past_days`. `notes` has all that is wrong.
    """

    readings: dict[str, dict[str, float | None]]
    past_days: float
    notes: list[str]


@dataclass(frozen=True)
class FlowInWords:
    """A flow as a user reads it. `path` has the routers from this one on."""

    takes: str
    to: str
    path: list[str]
    packets: int
    bytes: int


@dataclass(frozen=True, eq=False)
class LinkStatus:
    """The links' traffic, by arc: a link's first direction, and then its second.

    `utilisation` is None if the map has no capacities. `overloaded` has an arc's peak since it
    went over the `limit`, or 0. `peak` is the highest utilisation of any arc since the start.
    """

    sent_bytes: Ints
    bytes_per_s: Floats
    overloaded: Floats
    utilisation: Floats | None = None
    limit: float = 1
    peak: float = 0


@dataclass(frozen=True, eq=False)
class SteeringStatus:
    """How far real services have followed the plans. Arrays are by pool, or by client and pool.

    Unless it `has_output`, the run only advises. Its saving `is_estimate` also if nothing is known
    to stop machines. `machines` should be on now, `ready` is their last reading if that is awaited,
    and `shares` are in effect.
    """

    has_output: bool
    is_estimate: bool
    stage: RolloutStage
    machines: Ints
    shares: Floats
    ready: Floats | None
    pools_out: Bools


@dataclass(frozen=True, eq=False)
class Status:
    """What is connected, what has been counted since the start, and what is wrong.

    `switches` and `reporting` mark the routers whose switch and whose agent are there. `agents`
    has every connected agent by role and router, with its last tally if it has given one.
    `unmeasured` has the requests and transfers that no finished epoch holds yet. Only real
    services have `steering`.
    """

    switches: Bools
    reporting: Bools
    links: LinkStatus
    agents: Mapping[Role, Mapping[int, Tally | None]]
    counts: Counts = field(default_factory=Counts)
    unmeasured: Delivered = field(default_factory=Delivered)
    server_addresses: Mapping[str, str] = field(default_factory=dict)
    flow_mods: int = 0
    table_drifts: int = 0
    agent_rejections: int = 0
    problems: tuple[Problem, ...] = ()
    steering: SteeringStatus | None = None

    def tallies(self, role: Role) -> dict[int, Tally]:
        """The last tally of each connected agent of that role that has given one, by router."""
        return {router: tally for router, tally in self.agents[role].items() if tally}
