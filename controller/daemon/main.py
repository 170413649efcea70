"""Puts the daemon together with the agents and OpenFlow, and runs it until it is told to stop."""

import asyncio
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple, Protocol

import uvloop
from aiohttp import web

from agents.protocol import AGENT_PATH
from common.collector import collect_less_often
from common.wall_clock import WallClock
from controller.backends.sdn.backend import SdnBackend
from controller.backends.sdn.openflow.app import start_app
from controller.backends.sdn.openflow.wiring import Wiring
from controller.backends.sdn.source import AgentReports
from controller.backends.services.meters import Meters
from controller.backends.services.prometheus import Prometheus
from controller.backends.services.source import MeterReadings
from controller.daemon.commands import Commands
from controller.daemon.engine import DoneEpoch, Engine
from controller.daemon.event_scheduler import Inject
from controller.daemon.serve import TOKEN_FILE, Listeners, serve
from controller.daemon.state.private import ensure_token
from controller.daemon.state.store import Store
from controller.daemon.web.app import make_app
from controller.loop.interfaces import Source
from controller.scenario.real_time import RealTime
from controller.world.world import World

STATE_FILE = "state.sqlite"
# A run on live meters has books of its own, since a replay counts its hours from another start.
METERED_STATE_FILE = "metered.sqlite"


class Metering(NamedTuple):
    """Where a world that is on live meters gets its readings, and the time that it keeps."""

    prometheus: Prometheus
    time: RealTime


class Observer(Protocol):
    """Is shown a run as it goes, to keep its results."""

    def epoch_done(self, done: DoneEpoch) -> None: ...

    def peak_rose(self, utilisation: float) -> None:
        """Take a new record of a link's measured utilisation, which may come during a pause."""


def run_controller(
    world: World,
    wiring: Wiring,
    listeners: Listeners,
    state_dir: Path,
    assembly_s: float,
    inject: Inject | None = None,
    observer: Observer | None = None,
    metering: Metering | None = None,
) -> None:
    """Serve until SIGTERM or SIGINT.

    `state_dir` must be safe from other users, as `private_folder` makes it. `assembly_s` is how
    long to wait for every switch and agent before doing without. With `metering`, the supply is
    the meters' and not the agents', and the run keeps real time.
    """
    token = ensure_token(state_dir / TOKEN_FILE)
    wall = WallClock()
    on_epoch = observer.epoch_done if observer else None
    peak_rose = observer.peak_rose if observer else None
    state = state_dir / (METERED_STATE_FILE if metering else STATE_FILE)
    with closing(Store(state, world)) as store:
        collect_less_often()
        backend = SdnBackend(world, wiring, store, wall, assembly_s, peak_rose)
        source: Source = AgentReports(backend)
        meters = None
        if metering:
            meters = Meters(world, metering.prometheus, metering.time, wall)
            source = MeterReadings(world, meters, source)
        engine = Engine(world, store, source, backend, wall, inject, on_epoch, meters)
        uvloop.run(_serve(engine, backend, listeners, token))


def make_sdn_app(
    engine: Engine, backend: SdnBackend, token: str, host_names: Sequence[str]
) -> web.Application:
    """The web face, with the route that the agents connect to."""
    app = make_app(Commands(engine), token, host_names)
    app.router.add_get(AGENT_PATH, backend.agents.connect)
    return app


async def _serve(engine: Engine, backend: SdnBackend, listeners: Listeners, token: str) -> None:
    loop = asyncio.get_running_loop()

    def hand_over(datapath: object, event: object) -> None:
        # os-ken's threads outlive the event loop, and report each switch that goes as it ends.
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(backend.fabric.handle, datapath, event)

    assert listeners.openflow
    start_app(listeners.openflow, listeners.openflow_tls, hand_over)
    await serve(engine, make_sdn_app(engine, backend, token, listeners.host_names), listeners)
