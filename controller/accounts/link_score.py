"""What each link did over a run, under the true traffic."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from common.arrays import Floats
from common.minutes import during
from controller.accounts.figures import Failure, LinkMap, LinkUse, Point
from controller.accounts.real_load import true_link_loads
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.loads.rates import ROUNDING, utilisation_key, utilisation_limit
from controller.planning.plan import Plan
from controller.planning.policies import traits
from controller.scenario.model import Scenario
from controller.world.world import World


def link_loads_of(world: World, scenario: Scenario, plan: Plan) -> LinkLoads | None:
    """The links' true loads, or None if there is no capacity, matrix or failure to check."""
    watched = world.network.bundles or _tries_failures(world, scenario)
    return true_link_loads(world, scenario, plan) if watched else None


def _tries_failures(world: World, scenario: Scenario) -> bool:
    return bool(world.matrices or scenario.sleep.survive_failure) and len(world.network.links) > 0


@dataclass
class LinkScore:
    """The links' use over a run.

    `peaks` is keyed as a result is, and the lists are by link. The last three fields count
    minutes.
    """

    hours: float = 0
    peaks: dict[str, float] = field(default_factory=dict)
    asleep: list[float] = field(default_factory=list)
    failed: list[float] = field(default_factory=list)
    utilisation: list[float] = field(default_factory=list)
    all_on_utilisation: list[float] = field(default_factory=list)
    worst_failure: Failure | None = None
    over_unplanned: int = 0
    over_with_all_on: int = 0
    unsafe_with_all_on: int = 0

    def add(
        self, world: World, plan: Plan, links: LinkLoads, measured: Floats | None
    ) -> dict[str, float]:
        """Add an epoch, and return its peak utilisations under their keys in a result."""
        scenario = links.scenario
        hours, minutes = plan.span.hours, plan.span.minutes
        self.hours += hours
        asleep = links.members_usable - links.members_on
        self.asleep = np.add(self.asleep or 0, asleep * hours).tolist()
        failed = world.network.members - links.members_usable
        self.failed = np.add(self.failed or 0, failed * hours).tolist()
        self.utilisation = np.maximum(self.utilisation or 0, links.utilisation).tolist()
        all_on = np.maximum(self.all_on_utilisation or 0, links.all_on_utilisation)
        self.all_on_utilisation = all_on.tolist()
        peaks = {
            "max_link_utilisation": float(links.utilisation.max(initial=0)),
            "all_on_link_utilisation": float(links.all_on_utilisation.max(initial=0)),
        }
        limit = utilisation_limit(scenario) * ROUNDING
        over, over_anyway = (peak > limit for peak in peaks.values())
        if over and over_anyway:
            self.over_with_all_on += minutes
        elif over and not traits(scenario, "sleep.policy").keeps_limits:
            self.over_unplanned += minutes
        if _tries_failures(world, scenario):
            peaks |= self._add_failures(world, plan, links)
            if scenario.sleep.survive_failure and links.all_on_failures.fatal.any():
                self.unsafe_with_all_on += minutes
        if measured is not None:
            peaks["measured_link_utilisation"] = float(measured.max(initial=0))
        known = peaks if world.network.bundles else {}
        self.peaks |= {key: max(peak, self.peaks.get(key, 0)) for key, peak in known.items()}
        return known

    def _add_failures(self, world: World, plan: Plan, link_loads: LinkLoads) -> dict[str, float]:
        network = world.network
        found = link_loads.failures
        disconnected = int(found.disconnected[found.worst])
        after = float(found.after[found.worst])
        before = self.worst_failure
        if before is None or (disconnected, after) > (before.pairs_parted, before.utilisation or 0):
            source, target = network.named(network.links[found.worst])
            self.worst_failure = Failure(
                hour=plan.hour,
                source=source,
                target=target,
                utilisation=after if network.bundles else None,
                pairs_parted=disconnected,
            )
        return {
            "failure_link_utilisation": float(found.after.max()),
            "all_on_failure_link_utilisation": float(link_loads.all_on_failures.after.max()),
        }

    def link_map(self, world: World) -> LinkMap | None:
        """Each link's use for drawing, or None if the links were not watched."""
        if not self.hours:
            return None
        network = world.network
        known = network.bundles is not None
        return LinkMap(
            on_globe=world.on_globe,
            routers={
                name: Point(**place._asdict())
                for name, place in zip(network.names, world.positions, strict=True)
            },
            links=[
                LinkUse(
                    source=network.names[a],
                    target=network.names[b],
                    members=network.members[link],
                    asleep=self.asleep[link] / self.hours,
                    failed=self.failed[link] / self.hours,
                    utilisation=self.utilisation[link] if known else None,
                    all_on_utilisation=self.all_on_utilisation[link] if known else None,
                )
                for link, (a, b) in enumerate(network.links.tolist())
            ],
        )

    def notes(self, scenario: Scenario) -> Iterator[str]:
        key = utilisation_key(scenario)
        outcome = ""
        if traits(scenario, "sleep.policy").keeps_limits:
            outcome = " For the traffic that was forecast, the plan makes nothing worse."
        if self.over_with_all_on:
            yield (
                f"Even with all links on, {key} is broken "
                f"{during(self.over_with_all_on)}, by a peak of "
                f"{self.peaks['all_on_link_utilisation']:.1%}.{outcome}"
            )
        if self.over_unplanned:
            when = during(self.over_unplanned).capitalize()
            yield f"{when}, all links on would have kept {key}. Try consolidate."
        if self.unsafe_with_all_on:
            yield (
                f"Even with all links on, one failure overloads a link "
                f"{during(self.unsafe_with_all_on)}, to at most "
                f"{self.peaks['all_on_failure_link_utilisation']:.1%}.{outcome}"
            )
