"""Everything that the daemon counts, saved before anyone sees it so that no counter goes back."""

import secrets
import time
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping

from pydantic import BaseModel

from agents.protocol import Counter, Role, Tally
from controller.accounts.ledger import Entry, Ledger
from controller.accounts.totals import ratio
from controller.daemon.state.odometer import Odometer
from controller.daemon.state.store import Store
from controller.planning.plan import Plan, Situation
from controller.world.build import World
from weather.year import moment_of

HISTORY_HOURS = 168


class HourRecord(BaseModel):
    """`hit_rate` is known once the next hour has begun.

    `sought` marks an hour that does not follow the one before it, because of a seek.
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


class Books:
    def __init__(self, world: World, store: Store) -> None:
        self._network, self._store = world.network, store
        self.ledger = Ledger(world.network, world.scenario, world.carbon)
        if dumped := store.load("ledger"):
            self.ledger.restore(dumped)
        records = (HourRecord(**record) for record in store.load("history") or ())
        self.history = deque(records, maxlen=HISTORY_HOURS)
        saved = {key: Odometer(**value) for key, value in (store.load("counters") or {}).items()}
        self._odometers: dict[str, Odometer] = defaultdict(Odometer, saved)
        self.own, self._boot = self._odometers["controller"], secrets.token_hex(8)
        self._requests_at_epoch = self._requests()
        self.failed_at: dict[int, float] = {}  # when each client last told of a failed request
        self._ports_read_at: float | None = None
        self.port_rates_bytes_s: dict[tuple[int, int], float] = {}

    def counts(self, role: Role, router: int) -> Odometer:
        return self._odometers[f"{role}/{router}"]

    def total(self, role: Role, counter: Counter) -> int:
        return sum(self.counts(role, router)[counter] for router in self._routers_of(role))

    def sent_bytes(self, router: int, port: int) -> int:
        return self._odometers[f"ports/{router}"][str(port)]

    @property
    def hit_rate(self) -> float:
        return ratio(*self._requests())

    def book(self, situation: Situation, plan: Plan) -> Entry:
        entry = self.ledger.book(situation.scenario, plan, situation.supply_w)
        before, self._requests_at_epoch = self._requests_at_epoch, self._requests()
        hits, requests = (
            now - then for now, then in zip(self._requests_at_epoch, before, strict=True)
        )
        if self.history and requests:
            self.history[-1] = self.history[-1].model_copy(update={"hit_rate": hits / requests})
        self.history.append(
            HourRecord(
                epoch=self.ledger.totals.hours,
                hour=plan.hour,
                time=moment_of(situation.scenario.hour_of_year(plan.hour)),
                green_w=float(entry.green_w.sum()),
                brown_w=float(entry.brown_w.sum()),
                baseline_brown_w=float(entry.baseline.brown_w.sum()),
                routers_awake=int(plan.awake.sum()),
                stretch=plan.paths.stretch(self._network),
                hit_rate=None,
                sought=bool(self.history) and plan.hour != self.history[-1].hour + 1,
            )
        )
        history = [record.model_dump() for record in self.history]
        self._store.save(ledger=self.ledger.dump(), history=history, hour=plan.hour)
        return entry

    def count(
        self,
        tallies: Mapping[tuple[Role, int], Tally],
        sent: Mapping[tuple[int, int], int],
        own: Mapping[str, int],
    ) -> None:
        """Take the agents' counters, the ports' and the controller's own."""
        self.own.read(self._boot, own)
        for (role, router), tally in tallies.items():
            counts = {str(name): count for name, count in tally.counts.items()}
            meter = self.counts(role, router)
            failed = meter["failed"]
            meter.read(tally.boot, counts)
            if meter["failed"] > failed:
                self.failed_at[router] = time.monotonic()
        now, self.port_rates_bytes_s = time.monotonic(), {}
        for (router, port), count in sent.items():
            before = self.sent_bytes(router, port)
            self._odometers[f"ports/{router}"].read("", {str(port): count})
            if self._ports_read_at is not None:
                risen = self.sent_bytes(router, port) - before
                self.port_rates_bytes_s[router, port] = risen / (now - self._ports_read_at)
        self._ports_read_at = now
        self._store.save(counters={key: vars(meter) for key, meter in self._odometers.items()})

    def _requests(self) -> tuple[int, int]:
        return self.total("client", "served_by_cache"), self.total("client", "ok")

    def _routers_of(self, role: Role) -> Iterable[int]:
        network = self._network
        routers = {"client": network.clients, "origin": network.servers}.get(role)
        return range(network.size) if routers is None else routers.tolist()
