"""Restarts in mid-hour, after the scenario was edited or under a careless plug-in."""

from dataclasses import replace

import numpy as np
import pytest

from controller.planning.placement import none as no_placement
from controller.planning.plan import Fill
from controller.planning.routing import shortest
from controller.planning.sleep import never
from emulation.simulator.run import run as simulate
from tests.support.in_memory import MemoryNetwork, running
from tests.support.networks import world_of
from tests.support.plugins import plugged

LIVE = {
    "weather.warmup_hours": 0,
    "demand.warmup_hours": 0,
    "demand.requests_per_client_hour": 5,
    "replay.epoch_seconds": 10,
    "network.clients": ["Boston", "Miami", "Seattle"],
    "network.servers": ["Chicago", "Dallas"],
}


async def restarted(folder, before, after, scenario="default"):
    """The snapshots in the middle of hour 2, just after the restart, and in hour 4."""
    async with running(world_of(LIVE | before, scenario), state=folder / "state") as daemon:
        await daemon.wind(25)
        stopped = daemon.snapshot()
    async with running(world_of(LIVE | after, scenario), state=folder / "state") as daemon:
        resumed = daemon.snapshot()
        await daemon.wind(15)
    assert (stopped.replay.hours_done, daemon.snapshot().replay.hour) == (2, 4)
    return stopped, resumed, daemon


def matrix(folder, pairs):
    routers = ("Denver", "Houston", "Atlanta", "Tulsa")
    rows = [f"{routers[0]},{other},10\n" for other in routers[1 : 1 + pairs]]
    (folder / f"{pairs}.csv").write_text("from,to,mbit_s\n" + "".join(rows))
    return {"traffic.file": str(folder / f"{pairs}.csv")} if pairs else {}


@pytest.mark.parametrize("edit", [{"carbon.g_per_kwh": 1}, {"network.clients": ["Miami"]}])
async def test_an_hour_that_was_shown_stays_in_the_totals_as_it_was_shown(tmp_path, edit):
    stopped, resumed, daemon = await restarted(tmp_path, {}, edit)
    assert resumed.books.energy.hours == stopped.books.energy.hours == 3
    assert resumed.figures.co2_kg == stopped.figures.co2_kg
    assert min(hour.snapshot.figures.co2_kg for hour in daemon.epochs) >= stopped.figures.co2_kg
    assert [record.epoch for record in daemon.snapshot().history] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(("pairs", "later"), [(0, 2), (1, 3), (3, 1), (2, 0)])
async def test_a_matrix_may_be_added_changed_or_removed(tmp_path, pairs, later):
    *_, daemon = await restarted(tmp_path, matrix(tmp_path, pairs), matrix(tmp_path, later))
    assert daemon.epochs[-1].epoch.scored.entry.totals.traffic_mbit_s == 10 * later
    assert daemon.snapshot().books.energy.hours == 5


@pytest.mark.parametrize("fault", [None, "link Dallas Houston down"])
async def test_an_open_hour_with_a_matrix_is_scored_as_the_simulator_scores_it(tmp_path, fault):
    changes = {
        "routing.policy": "igp",
        "network.link_capacity_mbit_s": 100,
        "sleep.policy": "never",
    }
    world = world_of(LIVE | changes | matrix(tmp_path, 3) | {"weather.hours": 1})
    network = MemoryNetwork(world)
    async with running(world, network, tmp_path / "state") as daemon:
        await daemon.settle()
    if fault:
        network.fault(fault)
    async with running(world, network, tmp_path / "state") as daemon:
        await daemon.settle()
    assert [hour.epoch.scored.hour_figures() for hour in daemon.epochs] == simulate(world).hourly


async def test_a_router_may_become_a_site_of_its_own(tmp_path):
    (tmp_path / "map.intra").write_text("Rome1 Rome2 1\nRome2 Oslo3 1\n")
    hosts = {"network.clients": ["Rome1"], "network.servers": ["Oslo3"], "supply.capacity": 0}
    before = hosts | {"network.topology": str(tmp_path / "map.intra")}
    after = before | {"sites": {"Rome2": {"battery_kwh": 1}}}
    stopped, _, daemon = await restarted(tmp_path, before, after)
    assert len(daemon.result().sites) == len(set(stopped.world.sites.names)) + 1


async def test_with_no_supply_any_more_the_old_blind_plans_are_not_booked_on(tmp_path):
    *_, daemon = await restarted(tmp_path, {"routing.alpha": 1}, {"supply.capacity": 0})
    last = daemon.epochs[-1].epoch
    assert daemon.engine.loop.state.blind_plans == {}
    for entry in last.blind_entries.values():
        assert entry.draw_w.tolist() == last.scored.entry.draw_w.tolist()


async def test_an_open_hour_whose_plug_in_is_gone_is_still_booked(tmp_path, caplog):
    world = world_of(LIVE | matrix(tmp_path, 2))
    with plugged("routing.policy", shortest.route) as changes:
        before = world_of(LIVE | matrix(tmp_path, 2) | changes)
        async with running(before, state=tmp_path / "state") as daemon:
            await daemon.settle()
    async with running(world, state=tmp_path / "state") as daemon:
        await daemon.settle()
    assert [hour.began.plan.hour for hour in daemon.epochs] == [0]
    assert "routing.policy 'mine' is gone" in caplog.text


@pytest.mark.parametrize(
    "fields",
    [{"shortlist": object()}, {"shortlist": [{1}, {2, 3}]}, {"unmet": [7]}, {"idle": {np.int8(1)}}],
    ids=["object", "sets", "number", "numpy"],
)
async def test_odd_values_in_a_plug_ins_routes_are_stored(tmp_path, fields):
    with plugged("sleep.policy", lambda given: replace(never.choose(given), **fields)) as changes:
        *_, daemon = await restarted(tmp_path, changes, changes)
    assert "policy_failed" not in daemon.problems()


async def test_odd_values_in_a_plug_ins_placement_are_stored(tmp_path):
    def careless(situation, routes):
        fill = Fill(routes.paths.routers[: routes.paths.starts[1]], range(1, 3))
        return replace(no_placement.place(situation, routes), pinned=None, fills=[fill])

    with plugged("placement.policy", careless) as changes:
        *_, daemon = await restarted(tmp_path, changes, changes)
    assert "policy_failed" not in daemon.problems()


async def test_a_controller_that_keeps_no_result_does_not_work_out_the_links_loads(tmp_path):
    world = world_of(LIVE | {"network.link_capacity_mbit_s": 100})
    async with running(world) as recorded, running(world, on_epoch=lambda _: None) as alone:
        for daemon in (recorded, alone):
            await daemon.wind(15)
    assert [daemon.engine.loop.state.score.links.hours for daemon in (recorded, alone)] == [1, 0]
    assert alone.snapshot().figures.brown_kwh == recorded.snapshot().figures.brown_kwh
