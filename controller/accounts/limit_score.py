"""Which limits were broken, for how long, and where."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from common.arrays import Floats
from common.errors import some
from common.minutes import MINUTES_PER_HOUR, during
from controller.accounts.ledger import Entry
from controller.planning import limits
from controller.planning.loads.link_loads import LinkLoads
from controller.planning.plan import Plan
from controller.planning.policies import traits
from controller.planning.track_record import keeps_risk
from controller.scenario.model import Scenario
from controller.world.network import Network
from controller.world.pools import machines_of


@dataclass
class LimitScore:
    """Counts of minutes, each under the scenario key of the limit that it is about.

    `of_the_run` tells of the limits on the whole run that are broken so far. `risk_kept` says that
    the pools' overloads are within a risk that was stated.
    """

    broken: Counter[str] = field(default_factory=Counter)
    places: dict[str, Counter[str]] = field(default_factory=dict)
    broken_only_in_forecast: Counter[str] = field(default_factory=Counter)
    forecast_missed: int = 0
    of_the_run: dict[str, str] = field(default_factory=dict)
    risk_kept: bool = False

    def add(
        self,
        network: Network,
        scenario: Scenario,
        plan: Plan,
        entry: Entry,
        links: LinkLoads | None,
        measured: Floats | None,
    ) -> tuple[bool, bool]:
        """Check an epoch against the limits, by what really happened in it.

        The first answer is whether a limit was broken. The second is whether a link's limit was
        broken though the forecast kept it.
        """
        unmet = plan.routes.unmet
        found = {key: plan.breaches.get(key, []) for key in unmet if key not in limits.LOAD_KEYS}
        on_links = limits.link_breaches(links, 0 if measured is None else measured) if links else {}
        found |= on_links
        if overloaded_minutes := round(entry.totals.overloaded_hours * MINUTES_PER_HOUR):
            overloaded = entry.steps.pools.overloaded.any(axis=0)
            found[limits.POOL_KEY] = network.named(network.servers[overloaded])
        if sum(entry.end.starts) > machines_of(network, scenario).weekly_starts:
            found[limits.STARTS_KEY] = []
        minutes = plan.span.minutes
        for key, places in found.items():
            self.broken[key] += overloaded_minutes if key == limits.POOL_KEY else minutes
            self.places.setdefault(key, Counter()).update(places)
        self.broken_only_in_forecast.update({key: minutes for key in unmet if key not in found})
        missed = bool(on_links.keys() - unmet) and traits(scenario, "sleep.policy").keeps_limits
        self.forecast_missed += missed * minutes
        record, per_hour = entry.end.record, scenario.steps_per_hour
        self.of_the_run = limits.run_breaches(record, per_hour)
        overloaded_hours = self.broken[limits.POOL_KEY] / MINUTES_PER_HOUR
        self.risk_kept = keeps_risk(overloaded_hours, record.risk.allowed, per_hour)
        return bool(found), missed

    def notes(self) -> Iterator[str]:
        yield from self.of_the_run.values()
        for key, minutes in self.broken.items():
            where = "by the loss of" if key == limits.SURVIVAL_KEY else "at"
            places = some([name for name, _ in self.places[key].most_common()], most=3)
            breach = f"{key} was broken {during(minutes)}"
            note = f"{breach}, {where} {places}." if places else f"{breach}."
            if key == limits.POOL_KEY and self.risk_kept:
                note += f" That is within {limits.RISK_KEY}."
            yield note
        for key, minutes in self.broken_only_in_forecast.items():
            when = during(minutes).capitalize()
            yield f"{when}, the forecast load broke {key}, and the true did not."
        if self.forecast_missed:
            yield (
                f"{during(self.forecast_missed).capitalize()}, the true traffic broke a limit "
                "that the forecast kept."
            )
