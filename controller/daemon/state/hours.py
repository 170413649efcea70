"""The energy of each replayed hour, under the real plan and under the weather-blind ones.

With pools, an hour's energy depends on its requests. So it is opened with its plans, and booked
once the servers have counted them. Each step is saved whole: a restart loses and repeats nothing.
"""

import logging
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
from pydantic import BaseModel

from common.arrays import Floats
from controller.accounts.ledger import Entry, Ledger
from controller.accounts.real_load import as_planned, outside_as_planned, real_load
from controller.daemon.state.last_plan import dump_load, dump_plan, restore_load, restore_plan
from controller.daemon.state.outside import OutsideHours
from controller.daemon.state.store import Store
from controller.planning.blind_scenarios import blind_scenarios
from controller.planning.plan import Plan, Situation
from controller.planning.route import round_trips_ms
from controller.scenario.model import Scenario
from controller.world.demand.application import ApplicationTraffic
from controller.world.pools import Load
from controller.world.world import World
from weather.year import moment_of

log = logging.getLogger(__name__)
HISTORY_HOURS = 168


class HourRecord(BaseModel):
    """`hit_rate` is known once the next hour has begun.

    `sought` marks an hour that does not follow the one before it, because of a seek. With pools,
    the watts are an estimate until the hour is `booked`.
    """

    epoch: int
    hour: int
    time: str
    green_w: float
    brown_w: float
    baseline_brown_w: float
    routers_awake: int
    stretch: float
    hit_rate: float | None
    sought: bool = False
    booked: bool = True
    blind_brown_w: float | None = None
    machines: int = 0
    round_trip_ms: float | None = None
    stored_j: float | None = None


@dataclass(frozen=True, eq=False)
class _Open:
    scenario: Scenario
    plan: Plan
    blind_plans: Mapping[str, Plan]
    supply_w: Floats


class Hours:
    """`measured` is the last whole hour's load of items. `rivals` book the weather-blind plans.

    Loads and outside requests that are handed in are the counters' totals since the start.
    """

    def __init__(
        self, world: World, store: Store, outside: ApplicationTraffic | None = None
    ) -> None:
        self._world, self._network, self._store = world, world.network, store
        self.ledger = Ledger.of(world)
        self.rivals = {
            name: Ledger.of(world) for name in blind_scenarios(world.scenario, world.network)
        }
        self.books_load = world.machines.exist or world.demand.sampled
        records = (HourRecord(**record) for record in store.load("history") or ())
        self.history = deque(records, maxlen=HISTORY_HOURS)
        self.measured: Load | None = None
        self.outside = OutsideHours(world.network, store.load("outside"), outside)
        self._counted: Load | None = None
        self._open: _Open | None = None
        if dumped := store.load("ledger"):
            self.ledger.restore(dumped)
            # Format 1 kept no blind ledger, and format 2 only one. From here on they can differ.
            rivals, only = store.load("blind_ledgers") or {}, store.load("blind_ledger")
            for name, ledger in self.rivals.items():
                ledger.restore(rivals.get(name) or only or dumped)
        self._restore(store.load("open_hour") or {})

    @property
    def best_rival(self) -> str:
        """The one that has needed the least brown energy so far."""
        return min(self.rivals, key=lambda name: float(self.rivals[name].totals.brown_j.sum()))

    @property
    def blind(self) -> Ledger:
        return self.rivals[self.best_rival]

    @property
    def is_open(self) -> bool:
        return self._open is not None

    @property
    def begun(self) -> int:
        return self.ledger.totals.hours + self.is_open

    @property
    def last_load(self) -> Load | None:
        """The last whole hour's, with outside requests."""
        return self.measured and self.measured + self.outside.last.load

    def measure(self, counted: Load) -> None:
        """Take the load of the hour that is ending."""
        if before := self._counted:
            since = counted.requests - before.requests, counted.by_server - before.by_server
            self.measured = Load(*since, counted.failed - before.failed)

    def open(
        self, situation: Situation, plan: Plan, blind_plans: Mapping[str, Plan], counted: Load
    ) -> Entry:
        """Unless its load is to be booked too, it is booked at once."""
        scenario, history = situation.scenario, self.history
        self._open = _Open(scenario, plan, blind_plans, situation.supply_w)
        # With pools the count runs on from the last booking, so that no request goes unbooked.
        if not (self.books_load and self._counted):
            self._counted = counted
        history.append(
            HourRecord(
                epoch=self.begun,
                hour=plan.hour,
                time=moment_of(scenario.hour_of_year(plan.hour)),
                routers_awake=int(plan.awake.sum()),
                stretch=plan.routes.stretch(self._network),
                hit_rate=None,
                sought=bool(history) and plan.hour != history[-1].hour + 1,
                round_trip_ms=round_trips_ms(situation, plan)[0],
                green_w=0,
                brown_w=0,
                baseline_brown_w=0,
            )
        )
        return self._enter(self._open, None, booked=not self.books_load)

    def close(self, counted: Load, outside: ApplicationTraffic | None = None) -> Entry:
        assert self._open
        if outside:
            self.outside.end(outside)
        self.measure(counted)
        self._counted = counted
        self.measured = self.measured and real_load(self._world, self._open.plan, self.measured)
        return self._enter(self._open, self.measured, booked=True)

    def assess(self, situation: Situation, plan: Plan) -> Entry:
        """The present hour as it would be under this plan."""
        assess = self.ledger.estimate if self._open else self.ledger.reassess
        return assess(situation.scenario, plan, situation.supply_w)

    def note_hit_rate(self, hit_rate: float) -> None:
        if self.history:
            self.history[-1] = self.history[-1].model_copy(update={"hit_rate": hit_rate})

    def _enter(self, hour: _Open, load: Load | None, booked: bool) -> Entry:
        def enter(ledger: Ledger, plan: Plan, its_load: Load | None) -> Entry:
            return (ledger.book if booked else ledger.estimate)(
                hour.scenario, plan, hour.supply_w, its_load
            )

        outside = self.outside.last
        entry, blind = enter(self.ledger, hour.plan, load and load + outside.load), {}
        for name, ledger in self.rivals.items():
            # No request follows a blind plan. It is charged the real ones, shared as it planned.
            plan = hour.blind_plans.get(name, hour.plan)
            shared = load and replace(
                load, by_server=as_planned(self._world, plan, load.by_server.sum())
            )
            if shared and outside:
                shared += outside_as_planned(plan, outside)
            blind[name] = enter(ledger, plan, shared)
        figures = {
            "green_w": float(entry.green_w.sum()),
            "brown_w": float(entry.brown_w.sum()),
            "baseline_brown_w": float(entry.baseline.brown_w.sum()),
            "blind_brown_w": float(blind[self.best_rival].brown_w.sum()),
            "machines": int(entry.machines.sum()),
            "stored_j": float(entry.balance.stored_j.sum()),
            "booked": booked,
        }
        self.history[-1] = self.history[-1].model_copy(update=figures)
        self._open = None if booked else hour
        self._store.save(
            ledger=self.ledger.dump(),
            blind_ledgers={name: ledger.dump() for name, ledger in self.rivals.items()},
            history=[record.model_dump() for record in self.history],
            hour=hour.plan.hour,
            open_hour=self._dump(),
            outside=self.outside.dump(),
        )
        return entry

    def _dump(self) -> dict[str, Any]:
        loads = {"counted": self._counted, "measured": self.measured}
        dumped: dict[str, Any] = {name: dump_load(load) for name, load in loads.items() if load}
        dumped["servers"] = self._network.servers.tolist()
        if hour := self._open:
            dumped["scenario"] = hour.scenario.model_dump()
            plans = hour.plan, *hour.blind_plans.values()
            dumped["plans"] = [dump_plan(self._network, plan) for plan in plans]
            dumped["rivals"] = list(hour.blind_plans)
            dumped["supply_w"] = hour.supply_w.tolist()
        return dumped

    def _restore(self, saved: dict[str, Any]) -> None:
        same_servers = saved.get("servers") == self._network.servers.tolist()
        self._counted, self.measured = (
            restore_load(saved[name]) if name in saved and same_servers else None
            for name in ("counted", "measured")
        )
        if "plans" not in saved:
            return
        plan, *others = (restore_plan(self._network, dumped) for dumped in saved["plans"])
        if plan:
            # Format 2 has one blind plan, which stands for all.
            by_name = zip(saved.get("rivals", self.rivals), cycle(filter(None, others)))
            scenario = Scenario.model_validate(saved["scenario"])
            self._open = _Open(scenario, plan, dict(by_name), np.array(saved["supply_w"]))
        else:
            log.warning("The links or hosts have changed, so the hour under way is not booked.")
