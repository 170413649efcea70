"""Puts the daemon together with Prometheus, HAProxy and the user's command."""

import asyncio
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import uvloop

from common.collector import collect_less_often
from common.errors import InputError
from common.wall_clock import WallClock
from controller.backends.services import hand_back
from controller.backends.services.backend import ORDERS_KEY, ServicesBackend
from controller.backends.services.command import run_command
from controller.backends.services.haproxy import Haproxy
from controller.backends.services.meters import Meters
from controller.backends.services.orders import Orders
from controller.backends.services.prometheus import Prometheus
from controller.backends.services.rollout import Command, Timing
from controller.backends.services.source import MeterReadings
from controller.daemon.commands import Commands
from controller.daemon.engine import Engine
from controller.daemon.serve import TOKEN_FILE, Listeners, serve
from controller.daemon.state.private import ensure_token
from controller.daemon.state.real_clock import REAL_TIME_KEY, Booked
from controller.daemon.state.store import Store
from controller.daemon.web.app import make_app
from controller.scenario.model import Scenario
from controller.scenario.real_time import RealTime
from controller.world.world import World


@dataclass(frozen=True)
class Outputs:
    """What carries the plans out. With nothing, the run only advises."""

    haproxies: Sequence[Haproxy] = ()
    command: Command | None = None

    @classmethod
    def of(cls, sockets: Sequence[str], command: str | None) -> "Outputs":
        haproxies = [Haproxy(address) for address in dict.fromkeys(sockets)]
        return cls(haproxies, partial(run_command, command) if command else None)

    def __bool__(self) -> bool:
        return bool(self.haproxies or self.command)

    @property
    def state_file(self) -> str:
        """Advice has books of its own, so that an estimate never joins a real saving."""
        return "steering.sqlite" if self else "advice.sqlite"

    def stop_machines(self, scenario: Scenario) -> bool:
        """Whether machines are known to follow the plans: by the command, or by their meters."""
        by_others = "machines_ready" in scenario.readings.queries or scenario.serving.always_on
        return bool(self.command or (self.haproxies and by_others))

    def notes(self, scenario: Scenario) -> list[str]:
        if self.stop_machines(scenario):
            return []
        if self:
            note = (
                "Nothing is known to stop machines, so the saving is an estimate. Add --on-plan or "
                "readings.machines_ready, or set serving.always_on."
            )
        else:
            note = (
                "With no --haproxy and no --on-plan, this only advises. Nothing is steered, and "
                "the saving is an estimate."
            )
        if "draw_w" in scenario.readings.queries:
            return [note, "readings.draw_w is not booked, as it measures some other plan."]
        return [note]


def real_time_of(state: Path, scenario: Scenario, step_seconds: float | None) -> RealTime:
    """The time of the run that is stored in that file, or else of one that begins now."""
    fresh = RealTime.beginning(WallClock().unix_time(), scenario, step_seconds)
    stored = Store.peek(state, REAL_TIME_KEY, Booked)
    if stored and stored.time.hour_ms != fresh.hour_ms:
        step_s = stored.time.seconds(scenario.weather.step_minutes)
        problem = (
            f"is of a run with steps of {step_s:g} s. Match them, or give another --state-dir."
        )
        raise InputError(str(state), problem)
    return stored.time if stored else fresh


def steering_engine(
    world: World, meters: Meters, outputs: Outputs, store: Store, wall: WallClock
) -> Engine:
    in_effect = outputs.stop_machines(world.scenario)
    backend = ServicesBackend(
        world, meters, outputs.haproxies, outputs.command, in_effect, store, wall
    )
    source = MeterReadings(world, meters, backend, reads_charge=True, reads_draw=in_effect)
    return Engine(world, store, source, backend, wall, meters=meters)


def run_steering(
    world: World,
    time: RealTime,
    prometheus: Prometheus,
    outputs: Outputs,
    listeners: Listeners,
    state_dir: Path,
) -> None:
    """Serve until SIGTERM or SIGINT. `state_dir` must be private, as `private_folder` makes it."""
    token = ensure_token(state_dir / TOKEN_FILE)
    wall = WallClock()
    with closing(Store(state_dir / outputs.state_file, world)) as store:
        collect_less_often()
        engine = steering_engine(world, Meters(world, prometheus, time, wall), outputs, store, wall)
        uvloop.run(
            serve(engine, make_app(Commands(engine), token, listeners.host_names), listeners)
        )


def hand_control_back(
    world: World, time: RealTime, prometheus: Prometheus | None, outputs: Outputs, state_dir: Path
) -> list[str]:
    """Switch every machine on, restore the weights, and return notes. A damaged state is no bar."""
    wall, state = WallClock(), state_dir / outputs.state_file
    notes = []
    before = None
    try:
        if before := Store.peek(state, ORDERS_KEY, Orders):
            # A later run must not take machines for off that are on by then.
            with closing(Store(state, world)) as store:
                store.save(**{ORDERS_KEY: Orders()})
    except InputError as error:
        notes.append(f"{error} Control is handed back all the same.")
    meters = Meters(world, prometheus, time, wall) if prometheus else None
    timing = Timing.of(world.scenario, time)
    return notes + asyncio.run(
        hand_back.hand_back(
            world, outputs.haproxies, outputs.command, meters, before or Orders(), timing, wall
        )
    )
