"""Scoring each live hour as the simulator would, from what the agents counted."""

import contextlib
import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from agents.content import home_server
from agents.protocol import LATENCY_BOUNDS_S, Counter, Role
from common.arrays import Floats, Ints
from common.errors import SunwardError, count, some
from controller.accounts.delivered import Delivered
from controller.accounts.latency import Latencies
from controller.accounts.link_score import link_loads_of
from controller.accounts.score import Done, Score
from controller.accounts.totals import Totals, ratio
from controller.daemon.engine import ActivePlan, Engine
from controller.inputs.input_files import differing
from controller.world.world import World
from emulation.reports.csv_files import write_csv
from emulation.results.fingerprint import inputs_of
from emulation.results.result import Inputs, Live, Result
from emulation.results.schedule import schedule_rows
from emulation.testbed.run_folder import RunFolder, Spec

log = logging.getLogger(__name__)
MOST_ROWS_MIB = 64  # the folder is in memory
_COUNTED: dict[Role, tuple[Counter, ...]] = {
    "client": ("ok", "failed", "served_by_cache"),
    "router": ("hit", "neighbour_hit", "miss", "prefetched", "handed_over"),
}


class Record(BaseModel):
    """The run so far, with the counters as the last hour left them. `remarks` count hours."""

    inputs: Inputs
    began_at: float
    score: Score = Score()
    energy: dict[str, Any] = {}
    counted: dict[str, list[int]] = {}
    latencies: Latencies = Latencies()
    remarks: dict[str, int] = {}
    notes: list[str] = []


class Recorder:
    """After each hour, the run's folder holds its result. That outlives the controller."""

    def __init__(self, world: World, folder: RunFolder) -> None:
        self._world, self._folder, self._spec = world, folder, folder.read(Spec)
        inputs = inputs_of(world)
        self._record = folder.find(Record) or Record(inputs=inputs, began_at=time.time())
        # A controller that is restarted reads the scenario's files anew.
        self._edited = differing(self._record.inputs.files, inputs.files)

    def hour_done(self, engine: Engine, hour: ActivePlan) -> None:
        world, record, plan = self._world, self._record, hour.plan
        if record.energy.get("hours", 0) >= engine.counters.hours.begun:
            return  # the controller ended just after this hour was kept
        scenario, energy = hour.situation.scenario, hour.entry.totals.by_device()
        delivered, entry = self._delivered(engine, hour), hour.entry
        hours = engine.counters.hours
        served, outside = self._served(engine), hours.outside.last
        if world.demand.sampled:
            delivered.scale_to(hours.measured or entry.load, outside.load.requests)
        elif not hours.books_load:  # it was booked before its requests were made
            entry = replace(entry, load=replace(entry.load, by_server=served + outside.served))
        if outside:
            delivered.add_outside(world.network, plan, outside)
        done = Done(scenario, plan, delivered, entry, engine.link_monitor.take_peaks())
        link_loads = link_loads_of(world, scenario, plan)
        its_figures = record.score.add(world, done, link_loads)
        latencies = engine.counters.latencies
        scored = its_figures().model_copy(update=_latency_figures(latencies - record.latencies))
        energy = Totals.restored(record.energy) + energy if record.energy else energy
        record.energy, record.latencies = energy.dump(), latencies
        record.remarks |= {
            remark: record.remarks.get(remark, 0) + 1 for remark in self._remarks(engine, hour)
        }
        record.notes = list(dict.fromkeys([*record.notes, *engine.events.notes]))
        try:
            self._append(
                scored.model_dump_json(),
                schedule_rows(world.network, plan, scored.time, link_loads),
            )
            self._folder.write(record)
            self._folder.write(self._result(engine))
        except (OSError, SunwardError) as error:  # the network runs on
            log.warning("Hour %d is missing from the hourly results: %s", plan.hour, error)
            record.notes.append("The disk was full at times, so some hours have no rows.")

    def peak_rose(self, engine: Engine) -> None:
        if self._record.energy:
            with contextlib.suppress(SunwardError):  # the next hour tells of a full disk
                self._folder.write(self._result(engine))

    def _delivered(self, engine: Engine, hour: ActivePlan) -> Delivered:
        network, plan, new = self._world.network, hour.plan, self._newly_counted(engine)
        ok, passed_on = int(new["ok"].sum()), new["miss"] + new["neighbour_hit"]
        failed, visits = int(new["failed"].sum()), passed_on + new["hit"]
        delivered = Delivered(ok + failed, failed, int(new["served_by_cache"].sum()))
        delivered.hops = ok + int(passed_on.sum())
        moves = [(fill.path, "prefetched", 0) for fill in plan.placement.fills]
        moves += [(handover.path, "handed_over", 1) for handover in plan.placement.handovers]
        for path, counter, fewer_hops in moves:
            moved, new[counter][path[0]] = int(new[counter][path[0]]), 0
            delivered.transfers += moved
            delivered.transfer_hops += moved * (len(path) - fewer_hops)
            visits[list(path)] += moved
        named, sent = (by_pair * plan.paths.joined for by_pair in self._by_pair(hour))
        named, sent = (by_pair * ratio(ok, float(by_pair.sum())) for by_pair in (named, sent))
        direct = sent * np.repeat(~plan.reporting[network.clients], len(network.servers))
        if outside := engine.counters.hours.outside.last:  # the caches count each as one lookup
            good = outside.requests - outside.failed
            delivered.hops += round(good.sum())
            named = named + outside.spread(good, plan.serving.shares).ravel()
        delivered.weigh(network, plan, visits + delivered.add_direct(plan, direct), named, sent)
        return delivered

    def _served(self, engine: Engine) -> Floats:
        """By server, since the last hour."""
        served, counted = engine.counters.load.by_server, self._record.counted
        before, counted["served"] = counted.get("served", 0), served.astype(int).tolist()
        return np.asarray(served - before)

    def _by_pair(self, hour: ActivePlan) -> tuple[Floats, Floats]:
        """The hour's requests by the server that they named, and by the one that they got."""
        network, shares = self._world.network, hour.plan.serving.shares
        servers, named = len(network.servers), np.zeros(len(network.shortest_hops))
        for requests in self._world.demand.requests(hour.plan.hour):
            np.add.at(named, requests.clients * servers + home_server(requests.items, servers), 1)
        per_client = named.reshape(-1, servers).sum(axis=1, keepdims=True)
        return named, named if shares is None else (per_client * shares).ravel()

    def _newly_counted(self, engine: Engine) -> dict[str, Ints]:
        now = {
            str(counter): engine.counters.by_router(role, counter)
            for role in _COUNTED
            for counter in _COUNTED[role]
        }
        new = {name: counts - self._record.counted.get(name, 0) for name, counts in now.items()}
        self._record.counted |= {name: counts.tolist() for name, counts in now.items()}
        return new

    def _remarks(self, engine: Engine, hour: ActivePlan) -> Iterator[str]:
        """What sets this hour apart from the scenario as it is written."""
        stage, situation = self._world.timeline.at(hour.plan.hour), hour.situation
        for error in hour.failures:
            yield f"{error.key} {error.name!r} failed, and a fallback took over"
        if self._edited:
            yield f"{some(self._edited)} was not as at the start"
        if not hour.failures and situation.scenario != stage.scenario:
            yield "the settings were not the scenario's"
        if len(engine.climate.stations) != len(stage.climate.stations):
            yield "the weather was not the scenario's"
        latest = (engine.current or hour).situation
        for name in ("usable", "alive", "reporting"):
            if any(
                (getattr(seen, name) != getattr(stage.working, name)).any()
                for seen in (situation, latest)
            ):
                yield "a link, router or agent was not as the scenario has it"
                break
        paths = hour.plan.paths
        cached = np.repeat(
            situation.reporting[situation.network.clients], len(situation.network.servers)
        )
        if (cached[paths.pairs] & ~situation.reporting[paths.routers]).any():
            yield "requests passed a silent agent's router, which could not count them as hops"
        if engine.counters.hours.history[-1].sought:
            yield "the replay had jumped there"
        if situation.outlook.outside or engine.counters.hours.outside.last:
            yield "outside requests were served or expected, which a simulation lacks"
        if situation.metered:
            yield "the plan made room for measured traffic, which a simulation lacks"

    def _append(self, line: str, rows: Iterable[Mapping[str, Any]]) -> None:
        with self._folder.hours.open("a") as hours, self._folder.schedule.open("a") as schedule:
            if schedule.tell() < MOST_ROWS_MIB * 2**20:
                write_csv(rows, schedule, headed=not schedule.tell())
            if hours.tell() < MOST_ROWS_MIB * 2**20:
                print(line, file=hours)
            if max(hours.tell(), schedule.tell()) >= MOST_ROWS_MIB * 2**20:
                self._record.notes.append(f"Hourly rows end at {MOST_ROWS_MIB} MiB. Totals go on.")

    def _result(self, engine: Engine) -> Result:
        record, scenario = self._record, self._world.scenario
        energy = Totals.restored(record.energy)
        result = record.score.result(self._world, energy, record.inputs)
        result.notes += [
            f"In {count(hours, 'hour')}, {remark}." for remark, hours in record.remarks.items()
        ]
        result.notes += record.notes
        if self._world.network.bundles:
            result.measured_link_utilisation = engine.counters.peak_utilisation
        if scenario.demand.warmup_hours or scenario.weather.warmup_hours:
            result.notes.append(
                "The testbed has no warm-up, so its caches and batteries began empty."
            )
        live = Live(
            partial=energy.hours != scenario.replay.hours,
            seconds=time.time() - record.began_at,
            datapath="kernel" if self._spec.kernel_datapath else "user",
            latency_bounds_ms=[1000 * bound_s for bound_s in LATENCY_BOUNDS_S],
            latencies=list(record.latencies.counts),
        )
        return result.model_copy(update={"live": live, **_latency_figures(record.latencies)})


def _latency_figures(latencies: Latencies) -> dict[str, float | None]:
    return {
        "mean_latency_ms": latencies.mean_ms,
        "median_latency_ms": latencies.quantile_ms(0.5),
        "p95_latency_ms": latencies.quantile_ms(0.95),
    }
