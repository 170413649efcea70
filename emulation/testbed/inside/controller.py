"""The controller's process in the testbed.

It is given the testbed's name, then its sockets, and on a live supply the host's network namespace.
"""

import contextlib
import os
import select
import socket
import sys
import time
from functools import partial
from pathlib import Path

from agents.namespace import Namespace
from common.logs import log_to_stderr
from controller.backends.services.prometheus import Prometheus
from controller.daemon.main import Metering, run_controller
from controller.daemon.serve import Listeners
from controller.inputs.build import build_world
from controller.scenario.faults import Fault
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.testbed.faults import inject
from emulation.testbed.inside.recorder import Recorder
from emulation.testbed.live_supply import LiveSupply
from emulation.testbed.plugins import load_plugins
from emulation.testbed.run_folder import Inside, RunFolder, Spec

FIRST_ASSEMBLY_S = 600
LATER_ASSEMBLY_S = 3


def main(name: str, *descriptors: int) -> None:
    log_to_stderr()
    with contextlib.suppress(PermissionError):
        # A rollout must not wait behind the traffic.
        os.nice(-10)
    folder = RunFolder(name)
    spec = folder.read(Spec)
    load_plugins(folder)
    openflow, agents, users = (socket.socket(fileno=descriptor) for descriptor in descriptors[:3])
    scenario = Scenario.model_validate_json(folder.scenario.read_bytes())
    restarted = (inside := folder.find(Inside)) and inside.ready
    metering = None
    if supply := LiveSupply.of(spec):
        world = supply.world(scenario)
        if not restarted:
            world, supply = _begin_with_the_agents(folder, scenario, world, supply, agents)
        host = Namespace(Path(f"/proc/self/fd/{descriptors[3]}"))
        metering = Metering(Prometheus(supply.access, host), supply.time)
    else:
        world = build_world(scenario, live=True)
    # At first everything will come. After a restart, some of it may have been broken on purpose.
    assembly_s = LATER_ASSEMBLY_S + world.network.size / 25 if restarted else FIRST_ASSEMBLY_S
    run_controller(
        world,
        spec.wiring,
        Listeners([agents, users], openflow),
        folder.path,
        assembly_s,
        inject=partial(_inject, folder),
        observer=Recorder(world, folder),
        metering=metering,
    )


def _begin_with_the_agents(
    folder: RunFolder, scenario: Scenario, world: World, supply: LiveSupply, agents: socket.socket
) -> tuple[World, LiveSupply]:
    """Fix the run's time when the first agent calls, so that no step passes during the start.

    The agents are the last part to be started. The time is kept in the spec, for a restart.
    """
    select.select([agents], [], [])
    begun = supply.beginning(time.time(), scenario)
    spec = folder.read(Spec)
    spec.live_supply = begun.model_dump(mode="json")
    folder.write(spec)
    return world if begun.time.start == supply.time.start else begun.world(scenario), begun


def _inject(folder: RunFolder, fault: Fault) -> list[str]:
    return inject(folder, fault, folder.read(Inside).services.get)[1]


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
