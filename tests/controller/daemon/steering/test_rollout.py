"""Plans reach real servers in an order that loses no request, whatever fails."""

import random

import pytest

from controller.daemon.steer import Outputs
from tests.support.fake_services import BRIGHT_W, SITES, FakeHaproxy, Services, three_pools

AT_HOME = dict.fromkeys(SITES, 2)
# Berlin has room on the machines that it has on for none of this, so it must start some.
WITHOUT_MADRID_AND_OSLO = ("Madrid", "Oslo")


def darken(services, sites=WITHOUT_MADRID_AND_OSLO):
    for site in sites:
        services.darken(site)


async def test_machines_start_and_are_ready_before_traffic_moves_and_stop_after_it_drains():
    services = Services({"steering.drain_seconds": 100})
    services.machines.boot_s = 150
    async with services.steered() as run:
        await run.wind(2)
        assert services.machines.on == AT_HOME
        darken(services)
        happened = {}
        for _ in range(90):
            await run.wind(1 / 30, stops_per_step=30)
            now, on = services.wall.now(), services.machines.on
            moved = services.haproxy.shares("Oslo")["Berlin"] > 0.5
            for event, holds in {
                "start": on["Berlin"] > 2,
                "move": moved,
                "stop": on["Oslo"] < 2,
            }.items():
                if holds:
                    happened.setdefault(event, now)
        assert 150 <= happened["move"] - happened["start"] <= 170
        assert 100 <= happened["stop"] - happened["move"] <= 120
        assert services.machines.on == {"Berlin": 4, "Madrid": 1, "Oslo": 1}
        assert min(services.haproxy.weights.values()) == 1
        assert run.busiest <= 0.83


async def test_the_command_reads_the_plan_by_name():
    services = Services()
    services.outputs = Outputs(command=services.machines)
    async with services.steered() as run:
        await run.wind(0.4)
    first, *_, last = services.machines.told
    assert (first["stage"], first["machines"]) == ("start", dict.fromkeys(SITES, 4))
    assert last == {
        "version": 1,
        "time": "2027-06-01T10:35+00:00",
        "stage": "stop",
        "machines": AT_HOME,
        "shares": {client: {pool: float(pool == client) for pool in SITES} for client in SITES},
    }


async def test_a_boot_that_outlasts_several_steps_still_ends_in_a_move():
    services = Services({"weather.step_minutes": 1, "steering.ready_seconds": 400})
    services.machines.boot_s = 200
    async with services.steered() as run:
        await run.wind(2)
        darken(services)
        await run.wind(7)
        assert services.machines.on == {"Berlin": 4, "Madrid": 1, "Oslo": 1}
        assert run.busiest <= 0.83
        assert "machines_late" not in run.kinds_seen


@pytest.mark.parametrize("fault", ["fails", "hangs"])
async def test_no_traffic_moves_onto_machines_that_the_command_did_not_start(fault):
    services = Services({"steering.ready_seconds": 50})
    async with services.steered() as run:
        await run.wind(2)
        weights = dict(services.haproxy.weights)
        setattr(services.machines, fault, True)
        darken(services)
        await run.wind(2)
        before = run.snapshot().books.energy.brown_j.sum()
        await run.wind(1)
        assert "stage start" in run.problems()["command_failed"]
        assert (services.haproxy.weights, services.machines.on) == (weights, AT_HOME)
        # The books have what really ran: two machines and their load at each dark site.
        brown_w = (run.snapshot().books.energy.brown_j.sum() - before) / services.step_s
        assert brown_w == pytest.approx(2 * (2 * 150 + 24 / 20 * 100))
        setattr(services.machines, fault, False)
        await run.wind(2)
        assert "command_failed" not in run.problems()
        assert services.machines.on["Berlin"] == 4


async def test_machines_that_nobody_stops_are_named_and_booked_as_on():
    services = Services({"steering.ready_seconds": 200})
    services.outputs = Outputs([services.haproxy])
    async with services.steered() as run:
        await run.wind(3)
        assert "Berlin, Madrid, Oslo have not stopped" in run.problems()["machines_left_on"]
        assert run.snapshot().recent_steps[-2].machines == 12
        await services.machines({"machines": AT_HOME}, 1)
        await run.wind(2)
        assert not run.problems()
        assert run.snapshot().recent_steps[-2].machines == 6


async def test_a_command_that_never_works_moves_nothing():
    services = Services()
    services.machines.fails = True
    darken(services)
    async with services.steered() as run:
        await run.wind(3)
        assert services.haproxy.weights == services.haproxy.configured


async def test_a_pool_whose_machines_do_not_come_gets_no_load_until_they_do():
    services = Services({"steering.ready_seconds": 200})
    async with services.steered() as run:
        await run.wind(2)
        services.machines.stuck = {"Berlin"}
        darken(services)
        await run.wind(3)
        assert "Berlin" in run.problems()["machines_late"]
        assert run.planned_load["Berlin"] == 0
        assert services.haproxy.shares("Berlin")["Berlin"] < 0.01
        services.machines.stuck = set()
        await run.wind(2)
        assert "machines_late" not in run.problems()
        assert run.planned_load["Berlin"] > 60
        assert run.busiest <= 0.83


async def test_a_late_pool_that_is_needed_is_planned_with_the_machines_that_it_has():
    services = Services({"steering.ready_seconds": 200})
    async with services.steered() as run:
        await run.wind(2)
        services.machines.stuck = {"Berlin"}
        for site in SITES:
            services.prometheus.set("requests_per_s", site, 50)
        await run.wind(4)
        assert "no room elsewhere" in run.problems()["machines_late"]
        assert services.machines.ready("Berlin") == 2
        assert 0 < run.planned_load["Berlin"] <= 32
        assert services.haproxy.shares("Berlin")["Berlin"] <= 32 / 50 + 0.01
        services.machines.stuck = set()
        await run.wind(2)
        assert not run.problems()


async def test_a_clients_only_pool_is_not_given_up():
    services = Services({"steering.ready_seconds": 200})
    services.haproxy.states = {("Berlin", pool): "drained" for pool in ("Madrid", "Oslo")}
    async with services.steered() as run:
        await run.wind(2)
        services.machines.stuck = {"Berlin"}
        darken(services)
        await run.wind(4)
        assert "machines_late" in run.problems()
        assert run.planned_load["Berlin"] >= 24


async def test_a_drained_haproxy_has_no_say_and_two_that_share_no_pool_are_named():
    services = Services()
    first, second = services.haproxy, FakeHaproxy(SITES)
    services.outputs = Outputs([first, second], services.machines)
    second.states = dict.fromkeys(second.weights, "drained")
    services.darken("Oslo")
    async with services.steered() as run:
        await run.wind(2)
        assert (sum(run.planned_load.values()), services.machines.on["Oslo"]) == (72, 1)
        assert not run.problems()
        second.states["Madrid", "Oslo"], first.states["Madrid", "Oslo"] = "up", "drained"
        await run.wind(1)
        assert "Madrid have no pool in common" in run.problems()["balancer_mismatch"]
        assert sum(run.planned_load.values()) == pytest.approx(72)


async def test_an_epoch_that_was_mostly_hindered_is_booked_as_it_stood():
    services = Services({"weather.step_minutes": 60}, "2027-06-01T10:00:10Z")
    async with services.steered() as run:
        await run.wind(0.5, stops_per_step=4)
        darken(services)
        services.machines.fails = True
        await run.wind(1.25, stops_per_step=8)
        services.machines.fails = False
        await run.wind(0.25, stops_per_step=8)
        assert services.machines.on["Oslo"] == 1
        assert run.snapshot().history[1].brown_w == pytest.approx(840, rel=0.01)


async def test_a_refused_count_of_ready_machines_holds_moves_and_books_no_saving():
    services = Services()
    async with services.steered() as run:
        await run.wind(2)
        services.prometheus.refused = {"machines_ready"}
        darken(services)
        await run.wind(3)
        assert run.snapshot().recent_steps[-2].brown_w == pytest.approx(840, rel=0.01)


async def test_a_reload_just_after_a_restart_is_mended_though_no_plan_can_move(tmp_path):
    services = Services()
    services.darken("Oslo")
    async with services.steered(tmp_path / "state") as run:
        await run.wind(2)
    weights, services.machines.fails = dict(services.haproxy.weights), True
    services.haproxy.reload()
    async with services.steered(tmp_path / "state") as run:
        await run.wind(0.2)
        assert services.haproxy.weights == weights


async def test_a_pool_that_is_down_gets_no_load_and_keeps_its_machines():
    services = Services()
    async with services.steered() as run:
        await run.wind(2)
        services.haproxy.mark("Oslo", "down")
        await run.wind(0.4)
        assert "Oslo" in run.problems()["pool_down"]
        assert run.planned_load["Oslo"] == 0
        await run.wind(2)
        assert services.machines.on["Oslo"] == 2
        assert services.utilisation() <= 0.83
        services.haproxy.mark("Oslo", "up")
        await run.wind(2)
        assert not run.problems()
        assert run.planned_load["Oslo"] > 0


async def test_a_lost_pools_traffic_goes_where_there_is_room_while_machines_boot():
    services = Services({"sites.Madrid.machines": 8})
    services.darken("Oslo")
    async with services.steered() as run:
        await run.wind(2)
        services.machines.boot_s = 250
        assert services.machines.on == {"Berlin": 3, "Madrid": 2, "Oslo": 1}
        services.haproxy.mark("Madrid", "down")
        # With the weights as they stand, Oslo's one machine would get half of Madrid's requests.
        assert services.haproxy.shares("Madrid") == {"Berlin": 0.5, "Oslo": 0.5}
        services.machines.stuck = {"Oslo"}
        await run.wind(0.4)
        assert services.haproxy.shares("Madrid")["Oslo"] == pytest.approx(20 / 32, abs=0.02)
        assert services.utilisation() < 1


async def test_with_every_pool_down_nothing_is_stopped():
    services = Services()
    async with services.steered() as run:
        await run.wind(2)
        for site in SITES:
            services.haproxy.mark(site, "down")
        await run.wind(2)
        assert services.machines.on == AT_HOME
        assert all(
            sum(shares.values()) == 1 for shares in services.machines.told[-1]["shares"].values()
        )
        for site in SITES:
            services.haproxy.mark(site, "up")
        await run.wind(2)
        assert not run.problems()


async def test_what_an_operator_drained_stays_drained_and_is_not_planned_for():
    services = Services()
    services.haproxy.weights["Oslo", "Oslo"] = 0
    services.haproxy.states["Berlin", "Berlin"] = "drained"
    async with services.steered() as run:
        await run.wind(2)
        shares = run.snapshot().current.plan.serving.shares
        assert (shares[0, 0], shares[2, 2]) == (0, 0)
        assert services.haproxy.weights["Oslo", "Oslo"] == 0
        assert not run.problems()


async def test_a_backup_server_is_planned_for_only_when_no_other_is_left():
    services = Services()
    services.haproxy.backups = {("Madrid", "Berlin"), ("Madrid", "Oslo")}
    services.darken("Madrid")
    async with services.steered() as run:
        await run.wind(2)
        assert run.planned_load["Madrid"] == 24
        services.haproxy.mark("Madrid", "down")
        await run.wind(1)
        assert run.snapshot().current.plan.serving.shares[1].tolist() == [1, 0, 0]


async def test_sites_are_found_under_the_names_that_haproxy_allows():
    site = {"latitude": 1, "longitude": 2, "machines": 4}
    names = {"São Paulo": "sao_paulo", "dc1-1": "dc1-1", "dc11": "dc11"}
    services = Services(scenario=three_pools({"sites": dict.fromkeys(names, site)}))
    haproxy = FakeHaproxy([names.get(name, name) for name in services.sites])
    services.outputs = Outputs([haproxy], services.machines)
    haproxy.mark("dc11", "down")
    async with services.steered() as run:
        await run.wind(0.4)
        assert run.problems().keys() == {"pool_down"}
        assert "finds dc11 down" in run.problems()["pool_down"]


async def test_a_reload_is_named_and_mended_in_each_haproxy():
    services = Services()
    first, second = (FakeHaproxy(SITES, clients) for clients in (SITES[:2], SITES[1:]))
    services.outputs = Outputs([first, second], services.machines)
    services.darken("Madrid")
    async with services.steered() as run:
        await run.wind(2)
        steered = dict(second.weights)
        assert first.shares("Madrid") == second.shares("Madrid")
        assert second.shares("Madrid")["Madrid"] < 0.01
        assert not run.problems()
        second.reload()
        await run.wind(1 / 300, stops_per_step=300)
        assert second.weights == steered
        assert "weights_drifted" in run.problems()
        await run.wind(2.2)
        assert not run.problems()


@pytest.mark.parametrize("fault", ["haproxy", "prometheus", "demand", "backend"])
async def test_no_machine_is_stopped_while_anything_is_in_doubt(fault):
    services = Services()
    async with services.steered() as run:
        await run.wind(2)
        for site in SITES:
            services.prometheus.set("requests_per_s", site, 1)
        if fault == "demand":
            services.prometheus.set("requests_per_s", "Oslo", None)
        elif fault == "backend":
            weights = services.haproxy.weights
            services.haproxy.weights = {
                pair: weights[pair] for pair in weights if pair[0] != "Oslo"
            }
        else:
            getattr(services, fault).gone = True
        await run.wind(3)
        assert run.problems()
        assert min(services.machines.on.values()) >= 2
        services.prometheus.gone = services.haproxy.gone = False
        services.prometheus.set("requests_per_s", "Oslo", 1)
        services.haproxy.weights = services.haproxy.configured | services.haproxy.weights
        await run.wind(4)
        assert not run.problems()
        assert services.machines.on == dict.fromkeys(SITES, 1)


async def test_no_machine_is_stopped_if_prometheus_goes_while_traffic_drains():
    services = Services({"steering.drain_seconds": 100, "readings.machines_ready": None})
    async with services.steered() as run:
        await run.wind(0.2)
        services.prometheus.gone = True
        await run.wind(0.2)
        assert services.machines.on == dict.fromkeys(SITES, 4)


async def test_after_a_restart_it_goes_on_with_the_machines_that_are_on(tmp_path):
    services = Services({"readings.machines_ready": None})
    services.darken("Oslo")
    async with services.steered(tmp_path / "state") as run:
        await run.wind(3)
    on, services.machines.told = services.machines.on, []
    async with services.steered(tmp_path / "state") as run:
        assert "Sunward was down" in run.problems()["run_interrupted"]
        await run.wind(3)
        assert not run.problems()
    assert on["Oslo"] == 1
    assert all(plan["machines"] == on for plan in services.machines.told)


async def test_advice_steers_nothing_and_calls_its_saving_an_estimate():
    services = Services()
    services.outputs = Outputs()
    services.darken("Oslo")
    async with services.steered() as run, run.client() as client:
        await run.wind(3)
        state = await (await client.get("/api/v1/state")).json()
        metrics = await (await client.get("/metrics")).text()
    assert (state["steering"]["mode"], state["totals"]["estimate"]) == ("advice", True)
    assert state["totals"]["saved"] > 0.2
    assert 'sunward_pool_wanted_machines{router="Oslo"} 1.0' in metrics
    assert 'sunward_client_share_ratio{client="Oslo",router="Oslo"} 0.0' in metrics
    assert services.haproxy.weights == services.haproxy.configured
    assert not services.machines.told


@pytest.mark.parametrize("seed", range(4))
async def test_no_pool_is_overrun_under_any_weather_and_any_faults_of_the_control(seed):
    chance = random.Random(seed)
    services = Services({"steering.ready_seconds": 280})
    services.machines.boot_s = chance.choice([0, 100, 250])
    async with services.steered() as run:
        for _ in range(12):
            supply_w = chance.choice([0, 0, 400, BRIGHT_W, None])
            services.prometheus.set("supply_w", chance.choice(SITES), supply_w)
            services.prometheus.gone = chance.random() < 0.15
            services.haproxy.gone = chance.random() < 0.15
            services.machines.fails = chance.random() < 0.15
            services.machines.stuck &= set(chance.sample(SITES, 2))
            await run.wind(chance.choice([0.4, 1, 1.6]))
        assert run.busiest <= 0.83
        assert min(plan["machines"][site] for plan in services.machines.told for site in SITES) == 1


async def test_a_plan_is_not_kept_across_a_restart_if_a_server_was_drained_meanwhile(tmp_path):
    services = Services()
    async with services.steered(tmp_path / "state") as run:
        await run.wind(1.2)
        assert run.snapshot().current.plan.serving.shares[0, 0] == 1
    services.haproxy.states["Berlin", "Berlin"] = "drained"
    async with services.steered(tmp_path / "state") as run:
        assert run.snapshot().current.plan.serving.shares[0, 0] == 0
