"""Faults between epochs, and switches that reconnect or refuse changes."""

from controller.loop.health import Quarantine
from emulation.simulator.run import run as simulate
from tests.support.in_memory import HOUR_S, LIVE, PAUSED, MemoryNetwork, lasting, running
from tests.support.networks import world_of


def transit_router(snapshot):
    """A router with no host that the plan in effect sends some path through."""
    network = snapshot.world.network
    return next(
        int(each) for each in snapshot.current.plan.paths.routers if not network.has_host[each]
    )


async def test_a_fault_is_repaired_at_once_and_its_hour_is_booked_as_it_began():
    world = lasting(2, {})
    async with running(world) as daemon:
        await daemon.wind(0.5 * HOUR_S)
        lost = transit_router(daemon.snapshot())
        name = world.network.names[lost]
        await daemon.fault(f"router {name} down")

        repaired = daemon.snapshot()
        assert (repaired.repairs, repaired.replay.hour) == (1, 0)
        assert repaired.current.plan.paths.joined.all()
        assert lost not in repaired.current.plan.paths.routers
        assert f"Lost {name}." in repaired.current.changes
        assert name in daemon.problems()["link_down"][0]

        await daemon.fault(f"router {name} up")
        assert daemon.problems() == {}
        await daemon.wind(2 * HOUR_S)
    assert daemon.result().brown_kwh == simulate(world).brown_kwh


async def test_a_repair_after_its_hour_is_booked_plans_from_the_charge_that_the_hour_began_with():
    async with running(world_of(PAUSED | {"weather.start": "04-06T12:00"}, "cdn")) as daemon:
        await daemon.replay(step=True)
        began = daemon.epochs[-1].began.situation.outlook.stored_j
        assert began.any()
        assert (daemon.snapshot().books.stored_j != began).any()
        await daemon.fault("link Dallas Houston down")
        assert daemon.snapshot().repairs == 1
        assert daemon.snapshot().current.situation.outlook.stored_j.tolist() == began.tolist()


async def test_a_fault_during_a_rollout_is_planned_around_before_the_hour_opens():
    async with running(world_of(PAUSED)) as daemon:
        await daemon.settle()
        lost = transit_router(daemon.snapshot())
        fault = f"router {daemon.world.network.names[lost]} down"
        daemon.network.during_rollout = lambda: daemon.network.fault(fault)
        await daemon.replay(seek=0, step=True)
    assert not daemon.epochs[-1].began.plan.awake[lost]
    assert (daemon.snapshot().repairs, daemon.result().routers_failed) == (0, 0.5)


async def test_a_switch_that_only_reconnects_gets_the_same_plan_again():
    async with running(world_of(PAUSED)) as daemon:
        await daemon.settle()
        daemon.network.resets += 1
        daemon.network.changed.set()
        await daemon.settle()
    first, again = daemon.network.applied
    assert again is first


async def test_a_full_switch_is_avoided_and_named_until_it_has_room():
    async with running(world_of(PAUSED)) as free:
        await free.settle()
    full, world = transit_router(free.snapshot()), free.world
    network = MemoryNetwork(world)
    network.full.add(full)
    async with running(world, network) as daemon:
        await daemon.wind(12)
        plan = daemon.snapshot().current.plan
        assert plan.paths.joined.all()
        assert full not in plan.paths.routers
        assert daemon.snapshot().repairs == 2  # It is tried again every 5 s.
        assert daemon.problems()["switch_refusing"] == [
            f"Switch {world.network.names[full]} refuses changes (table full). "
            "Paths go around it, or stay as they were."
        ]
        network.full.clear()
        await daemon.wind(5)
    assert daemon.problems() == {}
    assert list(daemon.snapshot().current.plan.paths) == list(free.snapshot().current.plan.paths)


async def test_a_switch_that_refuses_everything_is_left_alone_and_the_replay_goes_on():
    async with running(world_of(LIVE | {"replay.epoch_seconds": 3})) as daemon:
        await daemon.settle()
        broken = transit_router(daemon.snapshot())
        daemon.network.broken.add(broken)
        await daemon.wind(10)
    current = daemon.snapshot().current
    assert current.health.refusing[broken].stage is Quarantine.LEFT_ALONE
    assert (current.plan.hour, current.situation.alive[broken]) == (3, False)
    assert daemon.problems()["switch_refusing"][0].endswith("It counts as down.")
