"""One command leaves the services as if they had never been steered."""

import pytest

from common.errors import SunwardError
from controller.backends.services.hand_back import hand_back
from controller.backends.services.orders import Orders
from controller.backends.services.rollout import Timing
from tests.support.fake_services import SITES, Services


async def steered_away_from_oslo():
    services = Services()
    services.darken("Oslo")
    async with services.steered() as run:
        await run.wind(2)
    assert services.machines.on["Oslo"] == 1

    def handing_back():
        timing = Timing.of(run.world.scenario, run.time)
        outputs = services.outputs
        return hand_back(
            run.world, outputs.haproxies, outputs.command, None, Orders(), timing, services.wall
        )

    return services, handing_back


async def test_every_machine_is_on_before_the_weights_return_and_a_drained_server_stays():
    services, handing_back = await steered_away_from_oslo()
    services.haproxy.weights["Berlin", "Madrid"] = 0
    services.machines.told = []
    await handing_back()
    start, last = services.machines.told
    assert (start["stage"], start["machines"]) == ("start", dict.fromkeys(SITES, 4))
    assert start["shares"]["Oslo"]["Oslo"] < 0.01
    assert (last["stage"], last["shares"]["Oslo"]["Oslo"]) == ("hand-back", 1)
    assert services.haproxy.weights == services.haproxy.configured | {("Berlin", "Madrid"): 0}


async def test_if_the_machines_cannot_be_started_the_weights_stay():
    services, handing_back = await steered_away_from_oslo()
    weights, services.machines.fails = dict(services.haproxy.weights), True
    with pytest.raises(SunwardError, match=r"Nothing is handed back.* The command failed\."):
        await handing_back()
    assert services.haproxy.weights == weights


async def test_without_haproxy_the_machines_still_start_and_the_failure_is_told():
    services, handing_back = await steered_away_from_oslo()
    services.haproxy.gone = True
    with pytest.raises(SunwardError, match="not handed back"):
        await handing_back()
    assert services.machines.on == dict.fromkeys(SITES, 4)
