"""The testbed's result, from a daemon in this process."""

import json

import pytest

from controller.backends.sdn.openflow.wiring import Wiring
from controller.daemon.state.store import Store
from emulation.results.result import Result
from emulation.simulator.run import run as simulate
from emulation.studies.saved_runs import load_runs
from emulation.testbed import run_folder
from emulation.testbed.inside import recorder
from emulation.testbed.inside.recorder import Recorder
from emulation.testbed.launcher.export import result_of
from tests.support.in_memory import HOUR_S, MemoryNetwork, lasting, running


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
        return Recorder(world, folder).epoch_done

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


FIVE = {"weather.step_minutes": 5, "planning.interval_minutes": 15}


async def test_a_run_of_minutes_keeps_the_simulators_hours_and_steps_across_a_restart(folder):
    world = lasting(2, FIVE)
    network = MemoryNetwork(world)
    for seconds in (1.6 * HOUR_S, HOUR_S):
        async with running(
            world, network, folder.path / "state", lambda _: Recorder(world, folder).epoch_done
        ) as daemon:
            await daemon.wind(seconds)
    kept, simulated = result_of(folder), simulate(world, steps=True)
    assert (kept.hourly, kept.steps) == (simulated.hourly, simulated.steps)
    assert (kept.hours, len(kept.steps), kept.live.partial) == (2, 24, False)


async def test_hours_that_a_seek_or_the_end_left_unfinished_are_kept(folder, tmp_path):
    world = lasting(3, FIVE | {"replay.paused": True})
    async with running(world, on_epoch=lambda _: Recorder(world, folder).epoch_done) as daemon:
        await daemon.replay(seek="04-06T00:45", step=True)
        await daemon.replay(seek="04-06T02:15", step=True)
    kept = result_of(folder)
    assert ([hour.hour for hour in kept.hourly], kept.hours) == ([0, 0, 2], 0.75)
    for rows in (kept.hourly, kept.steps):
        assert sum(row.brown_kwh for row in rows) == pytest.approx(kept.brown_kwh)
    assert "For 30 minutes, the replay had jumped there." in kept.notes

    (tmp_path / "result.json").write_text(kept.model_dump_json())
    runs, notes = load_runs([tmp_path], simulate)
    assert [run.hours for run in runs.values()] == [0.75, 1]
    assert notes[0].endswith("ended inside an hour, so its simulation covers 15 minutes more.")


async def test_rows_end_at_their_limit_with_one_note(folder, monkeypatch):
    monkeypatch.setattr(recorder, "MOST_ROWS_MIB", 3000 / 2**20)
    world = lasting(2, FIVE)
    async with running(world, on_epoch=lambda _: Recorder(world, folder).epoch_done) as daemon:
        await daemon.wind(3 * HOUR_S)
    kept = result_of(folder)
    assert kept.hours == len(kept.hourly) == 2
    assert 0 < len(kept.steps) < 24
    assert sum(note.startswith("The steps' rows end at") for note in kept.notes) == 1
