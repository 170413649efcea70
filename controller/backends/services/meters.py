"""Keeps a world's logs up with Prometheus, and says which readings are missing or stale."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np

from common.arrays import Bools, Floats
from common.errors import count, some
from common.units import SECONDS_PER_HOUR
from common.wall_clock import WallClock
from controller.backends.services.prometheus import Prometheus, PrometheusError, QueryError
from controller.backends.services.queries import Queries, Table
from controller.backends.services.stand_ins import ESSENTIAL, WHAT_STANDS_IN, StandIns, past_of
from controller.backends.status import Problem
from controller.scenario.live_sections import Quantity
from controller.scenario.real_time import RealTime
from controller.world.meter_log import MeterLog
from controller.world.world import World
from weather.sun import cos_zenith

log = logging.getLogger(__name__)
# The sun is this high, as the cosine of its zenith angle, when any panel gives something.
_SUN_IS_UP = 0.2
_MOST_NOTES = 20
_ASK_AGAIN_S = 2


@dataclass
class _Channel:
    """A quantity's log, which has real readings up to step `read_to`, and stand-ins after.

    `stood_in` marks the routers that have a stand-in in its last step.
    """

    log: MeterLog
    stand_ins: StandIns
    read_to: int
    stood_in: Bools


class Meters:
    """Reads Prometheus for a world that is `on_meters`. No method raises if Prometheus fails.

    `expected` marks the routers that should have each reading, and `notes` tell of what goes
    unused. `unreachable` says why the last request got no answer. `recoveries` counts the
    times that readings came after their plan was made without them.
    """

    def __init__(
        self, world: World, prometheus: Prometheus, time: RealTime, wall: WallClock
    ) -> None:
        self.time = time
        self._world = world
        self._wall = wall
        self._queries = Queries(world, prometheus, time)
        self._channels: dict[Quantity, _Channel] = {}
        self._step: int | None = None
        self._has_past = False
        self._one_at_a_time = asyncio.Lock()
        self._last: dict[Quantity, Table] = {}
        self.expected = {
            quantity: self._queries.expected_at(quantity)
            for quantity in world.scenario.readings.queries
        }
        self._refused: dict[Quantity, str] = {}
        self._had_strays: set[Quantity] = set()
        self.notes: deque[str] = deque(maxlen=_MOST_NOTES)
        self.unreachable: str | None = None
        self.recoveries = 0

    async def read_up_to(self, step: int) -> None:
        """Fill the logs with all steps before this one. What cannot be read gets stand-ins."""
        async with self._one_at_a_time:
            if step == self._step:
                return
            # After a long break or a step back in time, the logs hold the wrong weeks.
            if self._step is None or not self._step < step < self._step + self._past_steps:
                self._has_past = False
                self._start_afresh(step - 1)
            self._step = step
            await self._catch_up(step)

    async def keep_mending(self, recovered: Callable[[], None]) -> None:
        """For ever, try again to read the steps that Prometheus did not answer for."""
        while True:
            await self._wall.sleep(min(_ASK_AGAIN_S, self._queries.step_ms / 4000))
            async with self._one_at_a_time:
                step = self._step
                if step is None or self._refused or not self._is_behind(step):
                    continue
                await self._catch_up(step)
                if not self._is_behind(step):
                    self.recoveries += 1
                    recovered()

    async def during(self, quantity: Quantity, first: int, end: int) -> Floats | None:
        """Some steps of a quantity that has no log, or None if it has no query or no answer."""
        if self.unreachable or quantity not in self.expected:
            return None
        table = await self._ask(quantity, lambda: self._queries.during(quantity, first, end))
        return table and table.values

    async def now(self, quantity: Quantity) -> Floats | None:
        """A quantity by router at this moment, or None if Prometheus gives no answer."""
        unix_s = self._wall.unix_time()
        table = await self._ask(quantity, lambda: self._queries.at(quantity, unix_s))
        return table and table.values[0]

    def lacking(self, quantity: Quantity) -> Bools:
        """Mark the routers that should have had this reading when it was last read, and had not."""
        if channel := self._channels.get(quantity):
            return channel.log.unread & self.expected[quantity]
        last = self._last.get(quantity)
        return self.expected[quantity] & (last is None or np.isnan(last.values[-1]))

    @property
    def knows_all_demand(self) -> bool:
        last = self._last.get("requests_per_s")
        is_unplanned = last is not None and last.misplaced
        return not (self.unreachable or self.lacking("requests_per_s").any() or is_unplanned)

    def problems(self) -> Iterator[Problem]:
        if self.unreachable:
            also = ", and no machine is stopped" if "requests_per_s" in self.expected else ""
            text = f"{self.unreachable} Until it answers, supply counts as none{also}."
            yield Problem("prometheus_failing", text)
            return
        for quantity, reason in self._refused.items():
            yield Problem("prometheus_failing", f"readings.{quantity}: {reason}")
        for quantity, table in self._last.items():
            yield from self._problems_of(quantity, table)

    @property
    def _past_steps(self) -> int:
        scenario = self._world.scenario
        return scenario.readings.hours_read_back * scenario.steps_per_hour

    def _is_behind(self, step: int) -> bool:
        return any(channel.read_to < step for channel in self._channels.values())

    def _start_afresh(self, first: int) -> None:
        step_s = self._queries.step_ms / 1000
        none = np.zeros(self._world.network.size, dtype=bool)
        for quantity, meter_log in self._world.meters.items():
            meter_log.start_afresh(first)
            stand_ins = StandIns(self._world, quantity, step_s)
            self._channels[quantity] = _Channel(meter_log, stand_ins, first, none)

    async def _catch_up(self, step: int) -> None:
        per_hour = self._world.scenario.steps_per_hour
        oldest = step - step % per_hour - self._past_steps
        tables: dict[Quantity, Floats] = {}
        for quantity, channel in self._channels.items():
            first = channel.read_to if self._has_past else oldest
            if first < step and (values := await self._read(quantity, first, step)) is not None:
                tables[quantity] = values
            if self.unreachable:  # Each further query would only wait for its time-out too.
                break
        essential = [tables.get(quantity) for quantity in ESSENTIAL if quantity in self._channels]
        if not self._has_past and all(table is not None for table in essential):
            begins = past_of(oldest, (table for table in essential if table is not None), per_hour)
            self._start_afresh(begins)
            self._has_past = True
            log.info("Read %.1f days of the past.", (step - begins) / per_hour / 24)
        for quantity, channel in self._channels.items():
            if quantity in tables:
                self._write(quantity, channel.read_to, tables[quantity][channel.read_to - step :])
                channel.read_to = step if self._has_past else channel.read_to
            elif channel.log.end < step:
                unread = Table.unread(step - channel.log.end, self._world.network.size)
                self._write(quantity, channel.log.end, unread.values)

    def _write(self, quantity: Quantity, first: int, readings: Floats) -> None:
        channel = self._channels[quantity]
        values, stood_in = channel.stand_ins.filled(first, readings)
        unit = SECONDS_PER_HOUR if quantity == "requests_per_s" else 1
        channel.log.write(first, values * unit)
        # The first rate after a gap is too low, as its window is not full yet.
        doubted_steps = 2 if quantity == "requests_per_s" else 1
        doubted = np.vstack([channel.stood_in, stood_in])[-doubted_steps:]
        channel.log.unread = np.asarray(doubted.any(axis=0))
        channel.stood_in = stood_in[-1].copy()

    async def _read(self, quantity: Quantity, first: int, end: int) -> Floats | None:
        """The readings of some steps, or None if not even the last can be read.

        A long range may be too much for Prometheus, or hold one moment at which the query fails.
        That must not keep the present from being read for ever, so the oldest steps are given up.
        """

        async def last(steps: int) -> Table | None:
            return await self._ask(
                quantity, partial(self._queries.during, quantity, end - steps, end)
            )

        table, steps = await last(1), end - first
        if table is None or steps == 1:
            return table and table.values
        while (table := await last(steps)) is None:
            if steps == 1:
                return None
            reason, steps = self.unreachable or self._refused[quantity], max(1, steps // 8)
        if steps == end - first:
            return table.values
        self._note(
            f"Of readings.{quantity}, only the last {count(steps, 'step')} were read: {reason}"
        )
        return np.vstack(
            [Table.unread(end - first - steps, table.values.shape[1]).values, table.values]
        )

    def _note(self, text: str) -> None:
        self.notes.append(text)
        log.warning("%s", text)

    async def _ask(self, quantity: Quantity, request: Callable[[], Table]) -> Table | None:
        """Make a request in a thread, and keep what its answer says of the present."""
        try:
            table = await asyncio.to_thread(request)
        except QueryError as error:
            self.unreachable, self._refused[quantity] = None, str(error)
            self._last.pop(quantity, None)
            return None
        except PrometheusError as error:
            self.unreachable = str(error)
            return None
        self.unreachable = None
        self._refused.pop(quantity, None)
        last_values, last_doubled = table.values[-1:].copy(), table.doubled[-1:].copy()
        self._last[quantity] = table._replace(values=last_values, doubled=last_doubled)
        # A site that has had a reading is missed from then on, though it need not have had one.
        self.expected[quantity] |= np.isfinite(table.values).any(axis=0)
        if table.strays and quantity not in self._had_strays:
            self._had_strays.add(quantity)
            self._note(*table.stray_notes(quantity))
        return table

    def _problems_of(self, quantity: Quantity, last: Table) -> Iterator[Problem]:
        key, network = f"readings.{quantity}", self._world.network

        def named(routers: Bools) -> str:
            return some(network.named(np.flatnonzero(routers)), most=12)

        stand_in, doubled = WHAT_STANDS_IN[quantity], last.doubled[-1]
        if quantity == "requests_per_s":
            stand_in = "The most that it may be is planned for, and no machine is stopped."
        absent = np.isnan(last.values[-1])
        if doubled.any():
            text = f"{key} has two series for {named(doubled)}. Join them with sum by (site)."
            yield Problem("reading_missing", f"{text} {stand_in}")
        if (missing := absent & ~doubled & self.expected[quantity]).any():
            yield Problem(
                "reading_missing", f"{key} has no reading for {named(missing)}. {stand_in}"
            )
        elif absent.all() and not doubled.any():
            yield Problem("reading_missing", f"{key} has no reading for any site. {stand_in}")
        if quantity == "supply_w" and (stale := self._stale_supply(last.values[-1])).any():
            minutes = self._world.scenario.readings.stale_minutes
            text = f"{key} has not changed for {minutes} minutes at {named(stale)}."
            yield Problem("reading_stale", f"{text} {stand_in}")
        if quantity == "requests_per_s" and last.misplaced:
            text = f"{key} has requests from {some(last.misplaced)}, which is no client here."
            fix = "No machine is stopped until it is in network.clients, or out of the query."
            yield Problem("demand_unplanned", f"{text} {fix}")
        for warning in last.warning_notes(quantity):
            yield Problem("prometheus_warning", warning)

    def _stale_supply(self, last_w: Floats) -> Bools:
        """Mark the supplies that have long been the same. One of 0 counts only under the sun."""
        world, minutes = self._world, self._world.scenario.readings.stale_minutes
        stale = self._channels["supply_w"].stand_ins.unchanged & self.expected["supply_w"]
        if minutes == "none" or not stale.any():
            return stale
        plants = world.climate.plants
        may_have_panels = ~plants.rated | (plants.ratings_w[0] > 0)
        now = datetime.fromtimestamp(self._wall.unix_time(), UTC)
        hours = (now - datetime(now.year, 1, 1, tzinfo=UTC)) / timedelta(hours=1)
        then_and_now = np.array([hours - minutes / 60, hours])
        sunlit = [cos_zenith(place, then_and_now).min() > _SUN_IS_UP for place in world.positions]
        return np.asarray(stale & ((last_w > 0) | (may_have_panels & sunlit & world.on_globe)))
