"""The testbed's result, from a daemon in this process."""

import json

import pytest

from controller.backends.sdn.openflow.wiring import Wiring
from controller.daemon.state.store import Store
from emulation.results.result import Result
from emulation.simulator.run import run as simulate
from emulation.testbed import run_folder
from emulation.testbed.inside.recorder import Recorder
from tests.support.in_memory import MemoryNetwork, lasting, running


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(run_folder, "ROOT", tmp_path)
    made = run_folder.RunFolder("lab")
    made.path.mkdir()
    flags = dict.fromkeys(("kernel_datapath", "patch_ports", "has_demand"), False)
    ports = dict.fromkeys(("port", "prometheus_port", "grafana_port"), 0)
    made.write(run_folder.Spec(wiring=Wiring(routers=[]), **flags, **ports))
    return made


async def test_hours_that_were_recorded_and_not_stored_get_no_second_row(folder, monkeypatch):
    world = lasting(6, {"replay.epoch_seconds": 10})
    network, state = MemoryNetwork(world), folder.path / "state"

    def recording(_):
        return Recorder(world, folder).hour_done

    with monkeypatch.context() as full_disk:
        async with running(world, network, state, recording) as daemon:
            await daemon.wind(15)
            full_disk.setattr(Store, "save", lambda *_, **values: None)
            await daemon.wind(30)
    async with running(world, network, state, recording) as daemon:
        await daemon.wind(100)

    rows = [json.loads(line) for line in folder.hours.read_text().splitlines()]
    assert [row["hour"] for row in rows] == list(range(6))
    kept = folder.find(Result)
    assert (kept.brown_kwh, kept.live.partial) == (simulate(world).brown_kwh, False)
