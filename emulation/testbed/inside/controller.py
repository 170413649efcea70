"""The controller's process in the testbed. It is given the testbed's name, then its sockets."""

import contextlib
import os
import socket
import sys
from functools import partial

from common import plugin_files
from common.logs import log_to_stderr
from controller.daemon.main import run_controller
from controller.daemon.serve import Listeners
from controller.inputs.build import build_world
from controller.scenario.faults import Fault
from controller.scenario.model import Scenario
from emulation.testbed.faults import inject
from emulation.testbed.inside.recorder import Recorder
from emulation.testbed.run_folder import Inside, RunFolder, Spec

FIRST_ASSEMBLY_S = 600
LATER_ASSEMBLY_S = 3


def main(name: str, *descriptors: int) -> None:
    log_to_stderr()
    with contextlib.suppress(PermissionError):
        # A rollout must not wait behind the traffic.
        os.nice(-10)
    folder = RunFolder(name)
    plugin_files.load_all(folder.read(Spec).plugins)
    openflow, *http = (socket.socket(fileno=descriptor) for descriptor in descriptors)
    world = build_world(Scenario.model_validate_json(folder.scenario.read_bytes()), live=True)
    # At first everything will come. After a restart, some of it may have been broken on purpose.
    restarted = (inside := folder.find(Inside)) and inside.ready
    assembly_s = LATER_ASSEMBLY_S + world.network.size / 25 if restarted else FIRST_ASSEMBLY_S
    run_controller(
        world,
        folder.read(Spec).wiring,
        Listeners(http, openflow),
        folder.path,
        assembly_s,
        inject=partial(_inject, folder),
        observer=Recorder(world, folder),
    )


def _inject(folder: RunFolder, fault: Fault) -> list[str]:
    return inject(folder, fault, folder.read(Inside).services.get)[1]


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
