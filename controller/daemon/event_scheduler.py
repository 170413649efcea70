"""Carrying out a scenario's events, each once, just before a plan is made for its time."""

import asyncio
import logging
from collections.abc import Callable

import numpy as np

from common.errors import InputError, SunwardError
from common.wall_clock import WallClock
from controller.daemon.state.clock import Moment
from controller.daemon.state.controls import Controls
from controller.daemon.state.feeds import Feeds
from controller.daemon.state.store import Store
from controller.loop.health import Health
from controller.scenario.faults import Fault
from controller.world.world import World

log = logging.getLogger(__name__)
# An injector breaks or mends something, and returns notes. Only a testbed has one.
Inject = Callable[[Fault], list[str]]
NOTICE_S = 15


def check_injectable(world: World) -> None:
    if world.timeline.faults:
        problem = (
            "has a fault, and only the testbed can inject one. Remove it, or use `sunward up`."
        )
        raise InputError("events", problem)


class EventScheduler:
    """Carries out the events that are due, and keeps `notes` on what did not go as written."""

    def __init__(
        self,
        world: World,
        store: Store,
        controls: Controls,
        feeds: Feeds,
        wall: WallClock,
        inject: Inject | None,
    ) -> None:
        self._world = world
        self._store = store
        self._controls = controls
        self._feeds = feeds
        self._wall = wall
        self._inject = inject
        self._done = store.load("events_done", int) or 0
        self.notes: list[str] = []

    def has_fault_before(self, start: Moment) -> bool:
        timeline = self._world.timeline
        return any(number in timeline.faults for number in range(self._done, timeline.due(*start)))

    async def begin(self, start: Moment, observe: Callable[[], Health]) -> None:
        """Carry out the events that come before the epoch with this start is planned.

        The controller is not told of a fault, so the epoch waits until `observe` shows it.
        """
        timeline = self._world.timeline
        faulty = self.has_fault_before(start)
        events = self._world.scenario.events
        last_done = events[self._done - 1].time if 0 < self._done <= len(events) else (-1, 0)
        was = timeline.at(*last_done)
        when = f"hour {start.hour}" + (f", minute {start.minute}" if start.minute else "")
        while self._done < timeline.due(*start):
            try:
                await self._carry_out(self._done, start)
            except SunwardError as error:
                self._note(f"An event of {when} was not carried out: {error}")
            self._done += 1
            self._store.save(events_done=self._done)
        if not faulty:
            return
        wanted = np.concatenate(timeline.at(*start).working)
        deadline = self._wall.now() + NOTICE_S
        changed = wanted != np.concatenate(was.working)
        while (np.concatenate(observe().working) != wanted)[changed].any():
            if self._wall.now() > deadline:
                self._note(f"A fault of {when} had not shown after {NOTICE_S} s.")
                return
            await self._wall.sleep(0.02)

    async def _carry_out(self, number: int, start: Moment) -> None:
        world = self._world
        if changes := world.scenario.events[number].set:
            self._controls.change_settings(changes)
        if uploads := world.feeds.get(number):
            self._feeds.add(uploads, *start)
        if self._inject and (fault := world.timeline.faults.get(number)):
            for note in await asyncio.to_thread(self._inject, fault):
                self._note(note)

    def _note(self, note: str) -> None:
        log.warning("%s", note)
        self.notes.append(note)
