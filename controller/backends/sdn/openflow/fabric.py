"""All the switches: which are connected, which links work, and sending an update's stages."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Collection, Iterable
from typing import Any

import numpy as np

from common.arrays import Bools
from controller.backends.sdn.openflow.compiler import Compiler
from controller.backends.sdn.openflow.flows import Table
from controller.backends.sdn.openflow.inspector import Inspector
from controller.backends.sdn.openflow.switch import RefusedError, Switch, SwitchLostError
from controller.backends.sdn.openflow.update import Stage, Update, plan_update
from controller.backends.sdn.openflow.wiring import Wiring
from controller.planning.plan import Plan
from controller.world.network import Network

log = logging.getLogger(__name__)
# A switch forwards without its controller, so a short loss of contact is not yet a failure.
RECONNECT_GRACE_S = 3.0
CARRIER_TIMEOUT_S = 3.0
# Open vSwitch calls again within 8 s, so a switch that is still there stays on the list.
TURNED_AWAY_S = 12.0


class Fabric:
    """The network's switches, as the controller sees and programs them.

    `changed` is called whenever something may have failed or come back.
    """

    def __init__(self, network: Network, wiring: Wiring, changed: Callable[[], None]) -> None:
        self._network = network
        self._wiring = wiring
        self._changed = changed
        self._compiler = Compiler(network, wiring)
        self._by_datapath_id = {router.datapath_id: n for n, router in enumerate(wiring.routers)}
        self.ends = list(wiring.link_ends().values())
        self.switches: dict[int, Switch] = {}
        self.inspector = Inspector(self.switches, changed)
        self.tables: list[Table] = []
        self.flow_mods = 0
        self.syncs = 0
        self._connections: dict[Any, tuple[int, Switch]] = {}
        # This holds when and why each switch was turned away, by datapath ID.
        self._turned_away: dict[int, tuple[float, str]] = {}
        self._lost_at: dict[int, float] = {}
        # The watched links are powered, and so should have a carrier.
        self._watched: set[int] = set()
        self._syncing: set[asyncio.Task[None]] = set()

    def handle(self, datapath: Any, event: Any) -> None:
        """Take an event from the os-ken application: "connected", "lost" or a switch's message."""
        if event == "connected":
            self._admit(datapath)
        elif datapath in self._connections and event == "lost":
            router, switch = self._connections.pop(datapath)
            self._lose(router, switch)
        elif datapath in self._connections:
            _, switch = self._connections[datapath]
            ports = dict(switch.ports)
            switch.receive(event)
            if switch.ports != ports:
                self._changed()

    def connected(self) -> Bools:
        flags = np.zeros(self._network.size, dtype=bool)
        flags[[router for router, switch in self.switches.items() if switch.connected]] = True
        return flags

    def alive(self) -> Bools:
        flags = self.connected()
        since = time.monotonic() - RECONNECT_GRACE_S
        flags[[router for router, lost_at in self._lost_at.items() if lost_at > since]] = True
        return flags

    def usable(self) -> Bools:
        """Whether each link has both routers alive, both ports, and a carrier if one is due."""
        alive = self.alive()
        return np.array(
            [
                all(alive[router] and port in self.switches[router].ports for router, port in ends)
                and (link not in self._watched or self._has_carrier(link))
                for link, ends in enumerate(self.ends)
            ],
            dtype=bool,
        )

    def turned_away(self) -> list[str]:
        """The switches that called lately and were not let in, and why."""
        since = time.monotonic() - TURNED_AWAY_S
        self._turned_away = {
            key: reason for key, reason in self._turned_away.items() if reason[0] > since
        }
        return [why for _, why in self._turned_away.values()]

    async def update_for(
        self, plan: Plan, left_alone: Collection[int] = (), full: Collection[int] = ()
    ) -> Update:
        """The update that takes the switches to a plan, except for those `left_alone`.

        A `full` switch keeps the optional flows that it has, and gets no more.
        """
        tables = await asyncio.to_thread(self._compiler.tables, plan)
        # A link without a carrier stays powered, or we would never see it come back.
        self._watched = {
            link for link in self._watched if plan.links_on[link] or not self._has_carrier(link)
        }
        for link in self._watched:
            for router, port in self.ends[link]:
                tables[router].ports.add(port)
        self.tables = tables
        wanted = {}
        holdings = {}
        for router in set(np.flatnonzero(self.alive()).tolist()).difference(left_alone):
            switch = self.switches[router]
            if router in full:
                for cookie in tables[router].optional - switch.cookies:
                    del tables[router].flows[cookie]
            managed = switch.ports.keys() & self._wiring.routers[router].ports
            wanted[router] = Table(tables[router].flows, tables[router].ports & managed)
            holdings[router] = switch.holding(wanted[router].ports, managed)
        return plan_update(holdings, wanted)

    async def prepare(self, update: Update, plan: Plan) -> None:
        """Power and install what the new plan needs, and wait for its links to come up."""
        await self._send(update.prepare)
        links = np.flatnonzero(plan.links_on).tolist()
        deadline = time.monotonic() + CARRIER_TIMEOUT_S
        pause_s = 0.0
        while True:
            dark = [
                link for link in links if link not in self._watched and not self._has_carrier(link)
            ]
            if not dark or time.monotonic() > deadline:
                break
            routers = {router for link in dark for router, _ in self.ends[link]}
            await asyncio.sleep(pause_s)
            await _all(self.switches[router].read_ports() for router in routers)
            pause_s = 0.01
        self._watched.update(links)
        if not self.usable()[links].all():
            raise SwitchLostError("a link that the plan needs is down")

    async def move(self, update: Update) -> None:
        for router in update.move.keys() & update.retire.keys():
            self.switches[router].doubt(update.retire[router].delete)
        await self._send(update.move)

    async def retire(self, update: Update) -> None:
        await self._send(update.retire)

    async def _send(self, stage: Stage) -> None:
        self.flow_mods += sum(len(change.add) + len(change.delete) for change in stage.values())
        await _all(self.switches[router].apply(change) for router, change in stage.items())

    def _has_carrier(self, link: int) -> bool:
        return all(
            router in self.switches
            and port in self.switches[router].ports
            and self.switches[router].ports[port].lit
            for router, port in self.ends[link]
        )

    def _admit(self, datapath: Any) -> None:
        router = self._by_datapath_id.get(datapath.id)
        if router is None or any(router == other for other, _ in self._connections.values()):
            self._turn_away(
                datapath, "is not in the wiring" if router is None else "is connected already"
            )
            return
        switch = Switch(self._network.names[router], datapath)
        self._connections[datapath] = router, switch
        task = asyncio.create_task(self._sync(router, switch))
        self._syncing.add(task)
        task.add_done_callback(self._syncing.discard)

    def _turn_away(self, datapath: Any, reason: str) -> None:
        router = self._by_datapath_id.get(datapath.id)
        name = "" if router is None else f" ({self._network.names[router]})"
        why = f"datapath {datapath.id:#x} {reason}{name}, calling from {datapath.address[0]}"
        if why not in self.turned_away():
            log.warning("Turned away a switch: %s", why)
        self._turned_away[datapath.id] = time.monotonic(), why
        datapath.close()

    async def _sync(self, router: int, switch: Switch) -> None:
        try:
            await switch.sync()
        except SwitchLostError:
            return
        except RefusedError as error:
            self._turn_away(switch.datapath, f"will not list its flows or ports: {error.reason}")
            return
        if switch.connected:
            self.switches[router] = switch
            self._lost_at.pop(router, None)
            self.syncs += 1
            self._changed()

    def _lose(self, router: int, switch: Switch) -> None:
        switch.lose()
        if self.switches.get(router) is switch:
            log.info("Lost contact with switch %r", self._network.names[router])
            self._lost_at[router] = time.monotonic()
            # A caller that was turned away as a duplicate was this switch, calling again.
            self._turned_away.pop(switch.datapath.id, None)
            asyncio.get_running_loop().call_later(RECONNECT_GRACE_S + 0.01, self._changed)
            self._changed()


async def _all(work: Iterable[Awaitable[None]]) -> None:
    """Await all the work, and raise the first failure only once every part has finished."""
    for result in await asyncio.gather(*work, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result
