"""The daemon's pace, seeks and settings, and the totals that it shows."""

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from common.errors import InputError
from common.units import JOULES_PER_KWH
from emulation.simulator.run import run as simulate
from tests.support.in_memory import HOUR_S, LIVE, PAUSED, MemoryNetwork, lasting, running
from tests.support.networks import world_of


async def test_the_api_the_metrics_and_the_result_show_the_same_totals():
    world = lasting(4, {"events": [{"hour": 2, "fault": "router Dallas down"}]}, "cdn")
    async with running(world) as daemon, daemon.client() as client:
        await daemon.wind(5 * HOUR_S)
        totals = (await (await client.get("/api/v1/state")).json())["totals"]
        families = text_string_to_metric_families(await (await client.get("/metrics")).text())
    result = daemon.result()
    metrics = {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }

    for key in ("brown_energy_savings", "co2_kg", "requests", "failed_requests", "hit_rate"):
        assert totals[key] == getattr(result, key) > 0
    assert totals["brown_j"] / JOULES_PER_KWH == result.brown_kwh
    assert totals["losses"] == result.losses() != []
    assert metrics["sunward_brown_energy_savings_ratio",] == result.brown_energy_savings
    assert metrics["sunward_requests_total", "failed"] == result.failed_requests
    assert metrics["sunward_blind_brown_energy_joules_total",] == totals["blind_brown_j"]


async def test_an_hour_is_shown_at_once_only_if_its_requests_cannot_change_it():
    async with running(world_of(LIVE)) as fixed, running(world_of(LIVE, "cdn")) as pools:
        for daemon in (fixed, pools):
            await daemon.settle()
        shown, pending = fixed.snapshot(), pools.snapshot()
        for daemon in (fixed, pools):
            await daemon.replay(paused=True)
            await daemon.wind(HOUR_S)

    assert (shown.books.energy.hours, shown.history[-1].booked) == (1, True)
    assert (pending.books.energy.hours, pending.history[-1].booked) == (0, False)
    assert shown.replay.hours_done == pending.replay.hours_done == 0
    booked = fixed.snapshot()
    assert booked.replay.hours_done == pools.snapshot().books.energy.hours == 1
    assert booked.books.energy.brown_j.tolist() == shown.books.energy.brown_j.tolist()
    assert booked.books.blind_brown_j == shown.books.blind_brown_j
    assert booked.history == shown.history


async def test_a_snapshot_does_not_change_as_the_run_goes_on():
    async with running(world_of(LIVE, "cdn")) as daemon:
        await daemon.wind(1.5 * HOUR_S)
        snapshot = daemon.snapshot()
        with np.printoptions(threshold=10**6):
            parts = snapshot.books, snapshot.figures, snapshot.history, snapshot.replay
            before = repr(parts)
            await daemon.wind(3 * HOUR_S)
            assert repr(parts) == before
    assert daemon.snapshot().books.energy.hours == snapshot.books.energy.hours + 3


async def test_seeks_are_marked_replay_their_hour_and_outlive_a_restart(tmp_path):
    world = world_of(PAUSED)
    network = MemoryNetwork(world)
    async with running(world, network, tmp_path / "state") as daemon:
        for change in ({"step": True}, {"seek": 12}, {"seek": "04-06T12:00"}, {"step": True}):
            await daemon.replay(**change)
    async with running(world, network, tmp_path / "state") as daemon:
        await daemon.wind(3 * HOUR_S)

    history = daemon.snapshot().history
    assert [record.hour for record in history] == [0, 1, 12, 12, 13]
    assert [record.sought for record in history] == [False, False, True, True, False]
    assert [record.hit_rate is None for record in history] == [False] * 4 + [True]
    assert (daemon.snapshot().replay.hour, daemon.snapshot().replay.hours_done) == (13, 5)
    noon = simulate(world).hourly[12]
    assert history[2].baseline_brown_w == pytest.approx(1000 * noon.baseline_brown_kwh)


async def test_the_replay_keeps_its_pace_pauses_and_ends_at_its_last_hour():
    async with running(lasting(6, {})) as daemon:
        await daemon.wind(2.5 * HOUR_S)
        assert daemon.snapshot().replay.hour == 2
        await daemon.replay(paused=True)
        await daemon.wind(100 * HOUR_S)
        assert daemon.snapshot().replay.hour == 2
        await daemon.replay(paused=False, epoch_seconds=10)
        await daemon.wind(15)
        assert daemon.snapshot().replay.hour == 4
        await daemon.wind(HOUR_S)
        assert (daemon.snapshot().replay.hours_done, daemon.snapshot().replay.paused) == (6, True)
        with pytest.raises(InputError, match="has run all its hours"):
            await daemon.replay(step=True)


async def test_requests_run_on_into_the_next_hour_unless_a_fault_comes_next():
    world = world_of(LIVE | {"events": [{"hour": 2, "fault": "agent Denver down"}]})
    async with running(world) as daemon:
        await daemon.wind(2.5 * HOUR_S)
    assert daemon.network.orders == [(0, 3600, False), (1, 3240, True), (2, 3600, False)]


async def test_a_setting_waits_for_the_next_epoch_even_through_a_repair():
    async with running(world_of(PAUSED)) as daemon:
        await daemon.settle()
        daemon.commands.change_settings({"sleep.policy": "never"})
        await daemon.fault("link Dallas Houston down")
        assert not daemon.snapshot().current.plan.awake.all()
        await daemon.replay(step=True)
        assert daemon.snapshot().current.plan.awake.all()
