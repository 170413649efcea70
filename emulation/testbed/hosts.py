"""One process for many agents. Arguments: the testbed's name, then `routers` or `edge`."""

import asyncio
import signal
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from agents.alone import AGENTS
from agents.channel import Agent, Controller, follow
from agents.namespace import Namespace
from common.logs import log_to_stderr
from controller.daemon.state.private import read_token
from emulation.testbed import names
from emulation.testbed.run_folder import Faults, Inside, RunFolder, Spec


def _makers(folder: RunFolder, group: str) -> dict[str, Callable[[], Agent]]:
    hosts = folder.read(Inside).hosts

    def namespace(node: str) -> Namespace:
        return Namespace(Path(f"/proc/{hosts[node]}/ns/net"))

    makers: dict[str, Callable[[], Agent]] = {}
    for number, router in enumerate(folder.read(Spec).wiring.routers):
        if group == "routers":
            makers[router.name] = partial(
                AGENTS["router"], router.name, namespace(names.cache_node(number))
            )
        elif router.client or router.server:
            kind = AGENTS["client" if router.client else "origin"]
            makers[router.name] = partial(kind, router.name, namespace(names.host_node(number)))
    return makers


async def _host(folder: RunFolder, group: str) -> None:
    controller = Controller(f"http://127.0.0.1:{names.AGENT_PORT}", read_token(folder.token))
    makers = _makers(folder, group)
    faults_changed = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGWINCH, faults_changed.set)
    running: dict[str, asyncio.Task[None]] = {}
    async with asyncio.TaskGroup() as tasks:
        while True:
            faults_changed.clear()
            faults = folder.find(Faults) or Faults()
            stopped = faults.agents | faults.routers if group == "routers" else set()
            for name in stopped & running.keys():
                running[name].cancel()
                await asyncio.wait([running.pop(name)])
            for name in makers.keys() - stopped - running.keys():
                running[name] = tasks.create_task(follow(makers[name](), controller))
            await faults_changed.wait()


if __name__ == "__main__":
    log_to_stderr()
    asyncio.run(_host(RunFolder(sys.argv[1]), sys.argv[2]))
