"""`sunward steer` as a process, on the real HAProxy, Prometheus and nginx of examples/services.

The tests share one run, and need no root. Each sets the weather that it needs, and their order only
spares them the wait for it. The healthy ones come first, and handing back comes last.
"""

import json
import subprocess
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress
from datetime import datetime
from http.client import HTTPException
from itertools import groupby, product
from typing import NamedTuple
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

from controller.inputs.build import build_world
from controller.planning.policies import check_policies
from controller.scenario.loader import load_scenario
from emulation.simulator.epochs import epochs
from tests.support.example_services import BRIGHT_W, SITES, Services
from tests.support.tools import SUNWARD, eventually, sunward, sunward_json

STEP_S = 2
# Plans must not depend on when the tests run. At this hour, 60 requests a second need 4 machines.
DEMAND_HOUR = 12.5
PAIRS = list(product(SITES, SITES))
ALL_BUT_MIAMI = ("SanFrancisco", "Chicago")
CONFIGURED = {client: {pool: 256 if pool == client else 1 for pool in SITES} for client in SITES}
POINTS = 0.03
# HAProxy takes turns and draws no lots, so a count is off by a request or two, which is a point.
ENOUGH = 200


class Seen(NamedTuple):
    """What the API said at some time. Steps count from the run's first, and shares are by pair."""

    time: float
    step: int
    machines: dict[str, int]
    ordered: int
    planned: dict[tuple[str, str], float]
    in_effect: dict[tuple[str, str], float]
    has_moved: bool
    problems: list[str]

    def planned_for(self, pool):
        return np.mean([self.planned[client, pool] for client in SITES])


class Run:
    """Sunward's process, and all that its API has `seen`, so that no brief problem is missed."""

    def __init__(self, services, folder):
        self.services = services
        self.breaker = folder / "broken"
        self.log = folder / "steer.log"
        self.prometheus = ("--prometheus", services.prometheus_url, "--step-seconds", str(STEP_S))
        self.arguments = (
            *("steer", str(services.scenario), *self.prometheus),
            *("--haproxy", str(services.haproxy_socket)),
            *("--on-plan", f"test ! -e '{self.breaker}' && {services.on_plan}"),
            *("--state-dir", str(folder / "state"), "--port", str(services.sunward_port)),
        )
        self.seen = []
        self.began = None
        self.bright = set(SITES)
        self.weather_since = 0
        self._over = threading.Event()
        self._watcher = threading.Thread(target=self._watch)

    def __enter__(self):
        self.start()
        self._watcher.start()
        return self

    def __exit__(self, *_):
        self._over.set()
        self._watcher.join()
        self.kill()

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen([*SUNWARD, *self.arguments], stdout=log, stderr=log)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _watch(self):
        url = f"http://127.0.0.1:{self.services.sunward_port}/api/v1/state"
        opener = build_opener(ProxyHandler({}))
        while not self._over.wait(0.1):
            asked = time.time()
            with suppress(OSError, HTTPException), opener.open(url, timeout=10) as answer:
                self.seen.append(self._read(asked, json.load(answer)))

    def _read(self, asked, state):
        replay, steering = state["replay"], state["steering"]
        self.began = replay["began"]
        # The run's dates start at the beginning of the real step in which it began.
        step_s = 60 * replay["step_minutes"]
        step = round(_unix(replay["time"]) // step_s - _unix(self.began) // step_s)
        flows = {(flow["client"], flow["server"]): flow["share"] for flow in state["flows"]}
        return Seen(
            asked,
            step,
            {pool["name"]: pool["machines"] for pool in state["pools"]},
            sum(pool["ordered"] for pool in state["pools"]),
            {pair: flows.get(pair, 0) for pair in PAIRS},
            {(client, pool): steering["shares"][client].get(pool, 0) for client, pool in PAIRS},
            steering["stage"] != "starting",
            state["problem_kinds"],
        )

    def step_at(self, unix_s):
        return int((unix_s - _unix(self.began)) // STEP_S)

    def since(self, unix_s):
        return [seen for seen in self.seen if seen.time >= unix_s]

    def last_before(self, later):
        return self.seen[self.seen.index(later) - 1]

    def until(self, holds, since=None):
        """The first state of which something holds, from now on or from an earlier time."""
        since = time.time() if since is None else since

        def first():
            assert self.process.poll() is None, self.log.read_text()
            return next(filter(holds, self.since(since)), None)

        return eventually(first, seconds=60)

    def until_named(self, kind, since):
        return self.until(lambda seen: kind in seen.problems, since)

    def until_over(self, kind):
        return self.until(lambda seen: kind not in seen.problems)

    def shine_on(self, *sites):
        """Darken all other sites."""
        if set(sites) != self.bright:
            for site in SITES:
                self.services.fix_supply(site, BRIGHT_W * (site in sites))
            self.bright, self.weather_since = set(sites), time.time()

    def until_in_effect(self, holds):
        """Wait for a plan of which something holds, and for its weights."""

        def is_in_effect(seen):
            astray = max(abs(seen.planned[pair] - seen.in_effect[pair]) for pair in PAIRS)
            return holds(seen) and seen.has_moved and astray < POINTS

        return self.until(is_in_effect)

    def next_served(self, count=60):
        since = time.time()
        eventually(lambda: len(self.services.served(since)) >= count)
        return self.services.served(since)

    @contextmanager
    def no_request_fails(self):
        """Give the time, and a list for the times at which pools are killed."""
        since, kills = time.time(), []
        yield since, kills
        self.next_served(20)
        sent = self.services.sent(since)
        failed = [request for request in sent if request.outcome != "200"]
        print(f"{len(sent) - len(failed)} requests were good, and {len(failed)} failed.")
        # The traffic sends one request at a time, so one at most is in flight as a pool dies.
        assert len(failed) <= len(kills), failed
        assert all(request.time <= max(kills) for request in failed), failed


def _unix(text):
    return datetime.fromisoformat(text).timestamp()


def avoids_miami(seen):
    return all(seen.planned[client, "Miami"] < POINTS / 2 for client in SITES)


def fills_miami(seen):
    return seen.machines["Miami"] == 4 and seen.planned_for("Miami") > 0.6


def spares_miami(seen):
    """With no supply anywhere, the machines that the others keep on get load too."""
    return seen.machines["Miami"] < 4


def share_of(pool, served):
    return sum(request.pool == pool for request in served) / len(served)


@pytest.fixture(scope="module")
def steered(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steering")
    services = Services(folder / "services", STEP_S, demand_hour=DEMAND_HOUR)
    with services, Run(services, folder) as run:
        run.until(lambda seen: seen.has_moved and seen.planned["Miami", "Miami"] > 0.99)
        yield run
    assert not services.leftovers()
    assert "Traceback" not in run.log.read_text()


@pytest.fixture
def run(steered):
    """The run, with its story printed for a test that fails."""
    since = time.time()
    yield steered
    for _, same in groupby(steered.since(since), lambda seen: seen[1:]):
        print(next(same))
    print(steered.log.read_text())


@pytest.fixture
def services(run):
    return run.services


@pytest.fixture
def miami_serves_most(run):
    """Here the weights and the machines are far from the configured ones."""
    run.shine_on("Miami")
    run.until_in_effect(fills_miami)


def test_a_dark_sites_requests_move_within_two_steps_and_its_machines_stop(run, services):
    with run.no_request_fails():
        own = [request for request in run.next_served() if request.client == "Miami"]
        assert share_of("Miami", own) > 0.5
        run.shine_on(*ALL_BUT_MIAMI)
        darkened = run.step_at(run.weather_since)
        planned = run.until(avoids_miami, run.weather_since)
        moved = run.until(lambda seen: seen.in_effect["Miami", "Miami"] < POINTS, run.weather_since)
        seconds = moved.time - run.weather_since
        print(f"The plan came after {planned.step - darkened} steps, the move in {seconds:.1f} s.")
        # A busy machine may keep the watcher from looking, so the last look before each counts.
        assert run.last_before(planned).step < darkened + 2
        assert run.last_before(moved).step <= darkened + 2
        eventually(lambda: services.running_machines()["Miami"] == 1)
        run.next_served(100)
        assert share_of("Miami", services.served(moved.time)) <= POINTS


def test_check_shows_each_sites_readings(run, services):
    run.shine_on(*ALL_BUT_MIAMI)
    run.until_in_effect(avoids_miami)

    def whole_readings():
        """A scrape that times out on a busy machine leaves a moment with no readings."""
        readings = sunward_json("check", services.scenario, *run.prometheus)["readings"]
        return all(None not in each.values() for each in readings.values()) and readings

    readings = eventually(whole_readings)
    assert readings["supply_w"] == {"SanFrancisco": BRIGHT_W, "Chicago": BRIGHT_W, "Miami": 0}
    for quantity, most in (("requests_per_s", 60), ("machines_ready", 4)):
        assert readings[quantity].keys() == set(SITES)
        assert all(0 < value <= most for value in readings[quantity].values())


@pytest.mark.parametrize("command", ["check", "steer"])
def test_a_mistyped_query_is_bad_input(run, services, command, tmp_path):
    mistyped = ("--set", "readings.supply_w=avg_over_time(meter_supply_watts[1m]")
    done = sunward(command, services.scenario, *run.prometheus, *mistyped, code=2, cwd=tmp_path)
    assert "readings.supply_w" in done.stderr
    assert "parse error" in done.stderr


def test_the_logs_show_the_planned_shares(run, services):
    run.shine_on(*ALL_BUT_MIAMI)
    run.until_in_effect(avoids_miami)

    def counted():
        """Each plan is held against the requests from when it took effect until the next came."""
        planned, real, served = Counter(), Counter(), services.served(run.weather_since)
        by_plan = groupby(run.since(run.weather_since), lambda seen: (seen.has_moved, seen.planned))
        for _, same in by_plan:
            first, *later = same
            if later and first.has_moved and avoids_miami(first):
                for request in (
                    each for each in served if first.time <= each.time < later[-1].time
                ):
                    real[request.client, request.pool] += 1
                    for pool in SITES:
                        planned[request.client, pool] += first.planned[request.client, pool]
        totals = {client: sum(real[client, pool] for pool in SITES) for client in SITES}
        return min(totals.values()) >= ENOUGH and (planned, real, totals)

    planned, real, totals = eventually(counted, seconds=90, every=0.25)
    planned, real = (
        {pair: counts[pair] / totals[pair[0]] for pair in PAIRS} for counts in (planned, real)
    )
    for pair in PAIRS:
        print(f"{pair}: {planned[pair]:.1%} planned, {real[pair]:.1%} of {totals[pair[0]]} real.")
    assert real == pytest.approx(planned, abs=POINTS)
    assert services.counts().failed == 0


def test_the_simulator_makes_the_same_plans_from_the_runs_readings(run, services, tmp_path):
    run.shine_on(*ALL_BUT_MIAMI)
    run.until_in_effect(avoids_miami)
    end = run.until(lambda seen: seen.step >= 7).step
    assert f"Began  {run.began}" in run.log.read_text()
    since = ("--since", run.began)
    sunward("readings", "get", services.scenario, tmp_path, *run.prometheus, *since)
    world = build_world(load_scenario(tmp_path / "scenario.toml", {}, check_policies))
    simulated = [epoch.plan for epoch in epochs(world, range(world.scenario.weather.hours))]
    clients, pools = map(world.network.named, (world.network.clients, world.network.servers))
    # A repair may follow within a step, and the simulator has no cause for one.
    made = {seen.step: seen for seen in reversed(run.seen) if seen.step < end}
    assert {seen.planned["Miami", "Miami"] > 0.5 for seen in made.values()} == {True, False}
    for step, seen in made.items():
        plan = simulated[step]
        assert dict(zip(pools, plan.pools.machines.tolist(), strict=True)) == seen.machines, step
        shares = dict(zip(product(clients, pools), plan.serving.shares.flat, strict=True))
        assert shares == pytest.approx(seen.planned, abs=1e-6), step
    print(f"The plans of {len(made)} steps are the same.")


def test_no_traffic_moves_onto_machines_that_a_failed_command_did_not_start(run, services):
    run.shine_on(*ALL_BUT_MIAMI)
    run.until_in_effect(avoids_miami)
    eventually(lambda: services.running_machines()["Miami"] == 1)
    with run.no_request_fails() as (since, _):
        run.breaker.touch()
        try:
            run.shine_on("Miami")
            run.until_named("command_failed", since)
            run.until(fills_miami)
            served = run.next_served(100)
            assert services.running_machines()["Miami"] == 1
            # The machine that is on may get all that it can serve, which is a third at most.
            assert share_of("Miami", served) < 0.35
        finally:
            run.breaker.unlink()
        run.until_in_effect(fills_miami)
        eventually(lambda: services.running_machines()["Miami"] == 4)
        assert share_of("Miami", run.next_served()) > 0.5
        run.until_over("command_failed")


@pytest.mark.usefixtures("miami_serves_most")
def test_the_weights_are_set_again_after_a_reload(run, services):
    with run.no_request_fails() as (since, _):
        services.reload_haproxy()
        run.until_named("weights_drifted", since)
        eventually(lambda: services.weights() != CONFIGURED)
        assert share_of("Miami", run.next_served()) > 0.5


@pytest.mark.usefixtures("miami_serves_most")
def test_a_site_whose_meter_is_silent_counts_as_dark_until_it_is_read_again(run, services):
    with run.no_request_fails() as (since, _):
        services.silence("Miami")
        try:
            run.until_named("reading_missing", since)
            run.until_in_effect(spares_miami)
        finally:
            services.fix_supply("Miami")
        run.until_in_effect(fills_miami)
        run.until_over("reading_missing")


@pytest.mark.usefixtures("miami_serves_most")
def test_no_machine_is_stopped_while_prometheus_is_down(run, services):
    with run.no_request_fails() as (since, _):
        services.stop_prometheus()
        try:
            named = run.until_named("prometheus_failing", since)
            # The next plan knows of no supply, and so has no use for some of Miami's machines.
            blind = run.until(lambda seen: seen.step > named.step)
            running = services.machine_ids()
            # They would be stopped a quarter of a step after its traffic has moved.
            run.until(lambda seen: seen.step > blind.step)
            assert services.running_machines()["Miami"] == 4
            assert running <= services.machine_ids()
        finally:
            services.restart_prometheus()
        run.until_over("prometheus_failing")
        run.until_in_effect(fills_miami)
        # The first rate after the gap is far too low, and would leave each pool one machine.
        assert min(seen.ordered for seen in run.since(since)) > len(SITES)


@pytest.mark.usefixtures("miami_serves_most")
def test_requests_fail_over_while_sunward_is_killed_and_it_carries_on_after(run, services):
    began = run.began
    with run.no_request_fails() as (_, kills):
        run.kill()
        try:
            services.kill_pool("Miami")
            kills.append(time.time())
            eventually(lambda: not services.is_up("Miami"))
            assert {request.client for request in run.next_served()} == set(SITES)
        finally:
            run.start()
        try:
            run.until_named("run_interrupted", kills[0])
            run.until_named("pool_down", kills[0])
            assert run.began == began
        finally:
            services.revive_pool("Miami")
        run.until_in_effect(fills_miami)


@pytest.mark.usefixtures("miami_serves_most")
def test_the_others_start_machines_for_a_pool_that_dies_until_it_is_back(run, services):
    with run.no_request_fails() as (since, kills):
        services.kill_pool("Miami")
        kills.append(time.time())
        try:
            run.until_named("pool_down", since)
            run.until_in_effect(avoids_miami)
            eventually(lambda: sum(services.running_machines().values()) >= 4)
        finally:
            services.revive_pool("Miami")
        run.until_over("pool_down")
        run.until_in_effect(fills_miami)
        assert share_of("Miami", run.next_served()) > 0.5


@pytest.mark.usefixtures("miami_serves_most")
def test_a_server_that_an_operator_drained_stays_drained(run, services):
    drained = [("Chicago", "Miami"), ("SanFrancisco", "Miami")]
    with run.no_request_fails():
        services.haproxy("set server Chicago/Miami state drain; set weight SanFrancisco/Miami 0")
        try:
            noticed = run.until(
                lambda seen: seen.has_moved and not any(seen.planned[pair] for pair in drained)
            )
            run.until(lambda seen: seen.has_moved and seen.step > noticed.step)
            run.next_served()
            used = {(request.client, request.pool) for request in services.served(noticed.time)}
            assert ("Miami", "Miami") in used
            assert used.isdisjoint(drained)
            assert services.states()["Chicago"]["Miami"] == "DRAIN"
            assert services.weights()["SanFrancisco"]["Miami"] == 0
        finally:
            services.haproxy("set server Chicago/Miami state ready")
            services.haproxy("set weight SanFrancisco/Miami 1")


def test_every_problem_ends_by_itself(run):
    """A reload and a restart stay on show for a while, which the tests above do not sit out."""
    # A pool that is planned to be full is over its limit whenever demand rises.
    run.until(lambda seen: set(seen.problems) <= {"pool_overloaded"})


@pytest.mark.usefixtures("miami_serves_most")
def test_handing_back_stops_the_run_and_restores_machines_and_weights(run, services):
    eventually(lambda: min(services.running_machines().values()) < 4)
    assert services.weights() != CONFIGURED
    services.haproxy("set server Chicago/SanFrancisco state drain")
    with run.no_request_fails():
        done = sunward(*run.arguments, "--hand-back")
        assert f"Stopped the steering, which was process {run.process.pid}." in done.stdout
        assert run.process.wait(timeout=30) == 0
        assert services.running_machines() == dict.fromkeys(SITES, 4)
        assert services.weights() == CONFIGURED
        assert services.states()["Chicago"]["SanFrancisco"] == "DRAIN"
