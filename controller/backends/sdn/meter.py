"""From the agents' running counts to what each epoch used, and what the next should expect."""

from dataclasses import dataclass, field

import numpy as np

from agents.content import home_server
from agents.protocol import Counter
from common.arrays import Floats
from common.minutes import MINUTES_PER_HOUR, Span
from controller.accounts.delivered import Delivered
from controller.accounts.real_load import real_load
from controller.accounts.totals import ratio
from controller.backends.counts import Counts, is_of_application
from controller.loop.interfaces import Usage
from controller.planning.plan import Plan
from controller.world.demand.application import PAST_HOURS, ApplicationTraffic
from controller.world.world import World


@dataclass
class Marks:
    """The counts at which the last epoch was `measured`, and at which it had `begun`.

    `past` has what was counted from one epoch's beginning to the next, for the last few hours.
    Both `past` and `begun` hold only application traffic. `minutes` has the lengths of those
    epochs, and then that of the one that has begun.
    """

    measured: Counts | None = None
    begun: Counts = field(default_factory=Counts)
    past: list[Counts] = field(default_factory=list)
    minutes: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.past and not self.minutes:  # These marks are from before epochs had a length.
            self.minutes = [MINUTES_PER_HOUR] * (len(self.past) + 1)


class Meter:
    """Divides the counts among the epochs, so that each request is booked exactly once.

    Requests between two epochs, as in a pause, are booked with the later one and expected in it.
    Every method is handed the counts since the start.
    """

    def __init__(self, world: World, marks: Marks) -> None:
        self._world = world
        self.marks = marks

    def begin_epoch(self, counts: Counts, span: Span) -> None:
        marks = self.marks
        if marks.measured is None:
            # Agents may have played items for an earlier controller, and those are not this run's.
            marks.measured = counts.only(lambda counter: not is_of_application(counter))
        begun = counts.only(is_of_application)
        past = [*marks.past, begun - marks.begun]
        # What came before the first epoch is booked in it, and so counts as lasting as long.
        minutes = marks.minutes or [span.minutes]
        while sum(minutes[1:]) >= PAST_HOURS * MINUTES_PER_HOUR:
            past, minutes = past[1:], minutes[1:]
        marks.past, marks.minutes = past, [*minutes, span.minutes]
        marks.begun = begun

    @property
    def expected_application(self) -> ApplicationTraffic | None:
        """The application traffic to plan for, as a rate for an hour."""
        if not any(counts.by_role for counts in self.marks.past):
            return None
        past = [counts.application(self._world.network) for counts in self.marks.past]
        return ApplicationTraffic.expected(past, self.marks.minutes[:-1])

    def unmeasured(self, counts: Counts) -> Delivered:
        """The requests and transfers since the last measurement.

        What a sample of the demand stands for is known only once its epoch is measured, so
        sampled requests are left out until then.
        """
        new = self._since_measured(counts)
        delivered = new.delivered()
        if self._world.demand.sampled:
            return Delivered(transfers=delivered.transfers)
        delivered.add_application(new.application(self._world.network))
        return delivered

    def measure(self, plan: Plan, counts: Counts, link_peaks: Floats | None) -> Usage:
        """Give all that was counted since the last measurement to the epoch of this plan."""
        world, network = self._world, self._world.network
        new = self._since_measured(counts)
        self.marks.measured = counts
        items = real_load(world, plan, new.items(network))
        application = new.application(network)
        good_by_client = application.requests - application.failed
        good_by_pair = application.spread(good_by_client, plan.serving.shares).ravel()
        delivered = self._delivered(plan, new, application, good_by_pair)
        if world.demand.sampled:
            delivered.scale_to(items, application.load.requests)
        delivered.add_application(application)
        delivered.add_round_trips(network, plan, good_by_pair)
        return Usage(items, delivered, application or None, link_peaks, new.latencies())

    def _since_measured(self, counts: Counts) -> Counts:
        """What was counted after the last measurement, which is nothing before the first epoch."""
        return counts - self.marks.measured if self.marks.measured else Counts()

    def _delivered(
        self, plan: Plan, new: Counts, application: ApplicationTraffic, application_by_pair: Floats
    ) -> Delivered:
        """Rebuild from the caches' lookups the hops and packets that a simulation counts."""
        network = self._world.network

        def at_routers(counter: Counter) -> Floats:
            return new.at("router", np.arange(network.size), counter)

        delivered = new.delivered()
        served = delivered.served
        passed_on = at_routers("miss") + at_routers("neighbour_hit")
        visits = passed_on + at_routers("hit")
        # Each good request has one hop from its client, and one from each cache that passed it on.
        delivered.hops = served + round(application.load.requests) + round(passed_on.sum())

        # A fill has a last hop to its server, and a handover ends at a cache.
        prefetched, handed_over = at_routers("prefetched"), at_routers("handed_over")
        moves = [(fill.path, prefetched, len(fill.path)) for fill in plan.placement.fills]
        moves += [(move.path, handed_over, len(move.path) - 1) for move in plan.placement.handovers]
        for path, unclaimed, hops in moves:
            moved = round(unclaimed[path[0]])
            unclaimed[path[0]] = 0
            delivered.transfer_hops += moved * hops
            visits[list(path)] += moved

        named, sent = (by_pair * plan.paths.joined for by_pair in self._items_by_pair(plan))
        named, sent = (by_pair * ratio(served, float(by_pair.sum())) for by_pair in (named, sent))
        direct = sent * np.repeat(~plan.reporting[network.clients], len(network.servers))
        visits += delivered.add_direct(plan, direct)
        delivered.add_packets(network, plan, visits, named + application_by_pair, sent)
        return delivered

    def _items_by_pair(self, plan: Plan) -> tuple[Floats, Floats]:
        """Count the epoch's requests by pair: by the server that each named, and that it got."""
        network = self._world.network
        servers = len(network.servers)
        named = np.zeros(len(network.shortest_hops))
        for requests in self._world.demand.requests(plan.hour, plan.span):
            np.add.at(named, requests.clients * servers + home_server(requests.items, servers), 1)
        if plan.serving.shares is None:
            return named, named
        per_client = named.reshape(-1, servers).sum(axis=1, keepdims=True)
        return named, (per_client * plan.serving.shares).ravel()
