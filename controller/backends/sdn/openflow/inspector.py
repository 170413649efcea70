"""Reading the switches between updates: their port counters, and any change to their flows."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Mapping
from functools import partial

from controller.backends.sdn.openflow.switch import RefusedError, Switch, SwitchLostError

log = logging.getLogger(__name__)
# One slow switch must not hold up the readings of the rest.
WAIT_S = 1
# One audit reads whole tables until it reaches either limit. Other switches only count their flows.
_FLOWS_READ = 300
_SWITCHES_READ = 10


class Inspector:
    """Reads the switches' port counters, and audits their flow tables.

    `drifts` counts the tables that were found changed, and `changed` is called for each. `refused`
    has the reason for each refused reading, by router and kind of reading.
    """

    def __init__(self, switches: Mapping[int, Switch], changed: Callable[[], None]) -> None:
        self._switches = switches
        self._changed = changed
        self.drifts = 0
        self.refused: dict[tuple[int, str], str] = {}
        self._sent: dict[tuple[int, int], int] = {}
        self._reading: dict[tuple[int, str], asyncio.Task[None]] = {}
        self._turns: deque[int] = deque()

    async def sent_bytes(self, routers: Iterable[int]) -> dict[tuple[int, int], int]:
        """Port counters by router and port, from those switches that answer."""

        async def read(router: int) -> None:
            for port, sent in (await self._switches[router].read_sent_bytes()).items():
                self._sent[router, port] = sent

        await self._each("port counters", routers, read)
        sent = self._sent
        self._sent = {}
        return sent

    async def audit(self, routers: Iterable[int]) -> None:
        """Count the flows of `routers`, and read the whole tables of the next switches in turn."""

        async def check(thorough: set[int], router: int) -> None:
            switch = self._switches[router]
            if await switch.audit(router in thorough):
                log.warning("Someone else changed the flows of %r. Restoring them.", switch.name)
                self.drifts += 1
                self._changed()

        due = self._next_turns()
        await self._each("flow statistics", due.union(routers), partial(check, due))

    def _next_turns(self) -> set[int]:
        self._turns = self._turns or deque(self._switches)
        due: set[int] = set()
        flows = 0
        while self._turns and flows < _FLOWS_READ and len(due) < _SWITCHES_READ:
            flows += len(self._switches[self._turns[0]].cookies)
            due.add(self._turns.popleft())
        return due

    async def _each(
        self, what: str, routers: Iterable[int], read: Callable[[int], Awaitable[None]]
    ) -> None:
        async def attempt(router: int) -> None:
            try:
                await read(router)
                self.refused.pop((router, what), None)
            except RefusedError as error:
                self.refused[router, what] = error.reason
            except SwitchLostError:
                self.refused.pop((router, what), None)
            finally:
                del self._reading[router, what]

        refusing = (router for router, asked in self.refused if asked == what)
        begun = {
            (router, what): asyncio.create_task(attempt(router))
            for router in {*routers, *refusing}
            if router in self._switches and (router, what) not in self._reading
        }
        self._reading |= begun
        if begun:
            await asyncio.wait(begun.values(), timeout=WAIT_S)
