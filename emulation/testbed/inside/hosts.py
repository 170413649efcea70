"""One process for many agents.

Its arguments are the testbed's name, a group, and the process's number within that group. The group
`routers` has the routers' agents, and `edge` has the clients and the origins.
"""

import asyncio
import signal
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import uvloop

from agents.alone import AGENTS
from agents.channel import Agent, Controller, follow
from agents.namespace import Namespace
from agents.origin import Origin
from agents.protocol import Role
from common.collector import collect_less_often
from common.logs import log_to_stderr
from controller.daemon.state.private import read_token
from controller.scenario.faults import Faults
from emulation.testbed import names
from emulation.testbed.plugins import load_plugins
from emulation.testbed.run_folder import Inside, RunFolder, Spec


def _makers(
    folder: RunFolder, group: str, share: int
) -> dict[tuple[Role, str], Callable[[], Agent]]:
    """A function that makes each of this process's agents, by its role and its router's name."""
    hosts = folder.read(Inside).hosts
    spec = folder.read(Spec)
    kinds = dict(AGENTS)
    shares = spec.agent_processes if group == "routers" else 1
    if group == "routers":  # The routers' caching strategy may come from a plug-in.
        load_plugins(folder)
    if spec.application:
        kinds["origin"] = partial(Origin, application=f"http://127.0.0.1:{names.APPLICATION_PORT}")
    return {
        (role, router.name): partial(
            kinds[role],
            router.name,
            Namespace(Path(f"/proc/{hosts[names.node(role, number)]}/ns/net")),
        )
        for number, router in enumerate(spec.wiring.routers)
        for role in router.roles
        if (role == "router") == (group == "routers") and number % shares == share
    }


async def _host(folder: RunFolder, group: str, share: int) -> None:
    """Run the agents. At each SIGWINCH, stop and start them as the record of faults says."""
    controller = Controller(f"http://127.0.0.1:{names.AGENT_PORT}", read_token(folder.token))
    makers = _makers(folder, group, share)
    records_changed = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGWINCH, records_changed.set)
    running: dict[tuple[Role, str], asyncio.Task[None]] = {}
    origins: list[Origin] = []
    async with asyncio.TaskGroup() as tasks:
        while True:
            records_changed.clear()
            faults = folder.find(Faults) or Faults()
            stopped = {("router", name) for name in faults.agents | faults.routers}
            for agent in running.keys() & stopped:
                running[agent].cancel()
                await asyncio.wait([running.pop(agent)])
            for agent in makers.keys() - stopped - running.keys():
                made = makers[agent]()
                running[agent] = tasks.create_task(follow(made, controller))
                if isinstance(made, Origin):
                    origins.append(made)
            troubles = folder.read(Inside).troubles
            for origin in origins:
                origin.trouble = troubles.get(origin.name)
            await records_changed.wait()


if __name__ == "__main__":
    log_to_stderr()
    collect_less_often()
    uvloop.run(_host(RunFolder(sys.argv[1]), sys.argv[2], int(sys.argv[3])))
