"""Keeps a live run's result in its folder, hour by hour, so that it outlives the controller."""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from agents.protocol import LATENCY_BOUNDS_S
from common.errors import SunwardError, count, some
from controller.accounts.latency import Latencies
from controller.daemon.engine import FinishedHour
from controller.inputs.input_files import differing
from controller.world.world import World
from emulation.reports.csv_files import write_csv
from emulation.results.fingerprint import inputs_of
from emulation.results.from_score import result_of
from emulation.results.result import Inputs, Live, Result
from emulation.results.schedule import schedule_rows
from emulation.testbed.run_folder import RunFolder, Spec

log = logging.getLogger(__name__)
# The run's folder is in memory, so its hourly rows must have an end.
MOST_ROWS_MIB = 64


class Record(BaseModel):
    """What a result needs besides the controller's score.

    `hours` counts the hours that are recorded, and `remarks` those of which each remark is true.
    """

    inputs: Inputs
    began_at: float
    hours: int = 0
    remarks: dict[str, int] = {}
    notes: list[str] = []


class Recorder:
    """Is shown each hour as the controller scores it, and writes the rows and the result."""

    def __init__(self, world: World, folder: RunFolder) -> None:
        self._world = world
        self._folder = folder
        self._spec = folder.read(Spec)
        inputs = inputs_of(world)
        self._record = folder.find(Record) or Record(inputs=inputs, began_at=time.time())
        self._result = folder.find(Result)
        # A controller that is restarted reads the scenario's files anew.
        self._edited = differing(self._record.inputs.files, inputs.files)

    def hour_done(self, hour: FinishedHour) -> None:
        record, snapshot = self._record, hour.snapshot
        # A restarted controller finishes again the hours that it had recorded and not stored.
        is_new = record.hours < snapshot.replay.hours_done
        record.hours = max(record.hours, snapshot.replay.hours_done)
        record.notes = list(dict.fromkeys([*record.notes, *snapshot.event_notes]))
        if is_new:
            for remark in self._remarks(hour):
                record.remarks[remark] = record.remarks.get(remark, 0) + 1
        try:
            if is_new:
                self._append_rows(hour)
            self._folder.write(record)
        except (OSError, SunwardError) as error:
            # The network runs on, since it does not need its results.
            missing = hour.began.plan.hour
            log.warning("Hour %d is missing from the hourly results: %s", missing, error)
            record.notes.append("The disk was full at times, so some hours have no rows.")
        self._result = self._result_after(hour)
        self._write_result(self._result)

    def peak_rose(self, utilisation: float) -> None:
        if self._result:
            self._result.measured_link_utilisation = utilisation
            self._write_result(self._result)

    def _write_result(self, result: Result) -> None:
        try:
            self._folder.write(result)
        except SunwardError as error:
            log.warning("The kept result is out of date: %s", error)

    def _remarks(self, hour: FinishedHour) -> Iterator[str]:
        """Say what sets this hour apart from the scenario as it is written."""
        began, snapshot = hour.began, hour.snapshot
        situation, network = began.situation, self._world.network
        stage = self._world.timeline.at(began.plan.hour)
        for error in began.failures:
            yield f"{error.key} {error.name!r} failed, and a fallback took over"
        if self._edited:
            yield f"{some(self._edited)} was not as at the start"
        if not began.failures and situation.scenario != stage.scenario:
            yield "the settings were not the scenario's"
        if len(snapshot.climate.stations) != len(stage.climate.stations):
            yield "the weather was not the scenario's"
        if any(
            (getattr(seen, name) != working).any()
            for name, working in stage.working._asdict().items()
            for seen in (situation, (snapshot.current or began).situation)
        ):
            yield "a link, router or agent was not as the scenario has it"
        paths = began.plan.paths
        through_caches = np.repeat(situation.reporting[network.clients], len(network.servers))
        if (through_caches[paths.pairs] & ~situation.reporting[paths.routers]).any():
            yield "requests passed a silent agent's router, which could not count them as hops"
        if snapshot.history[-1].sought:
            yield "the replay had jumped there"
        if situation.outlook.outside or hour.epoch.usage.application:
            yield "outside requests were served or expected, which a simulation lacks"
        if situation.metered:
            yield "the plan made room for measured traffic, which a simulation lacks"

    def _append_rows(self, hour: FinishedHour) -> None:
        scored = hour.epoch.scored
        latencies = hour.epoch.usage.latencies or Latencies()
        figures = scored.hour_figures().model_copy(update=latencies.figures())
        rows = schedule_rows(self._world.network, scored.plan, scored.time, scored.link_loads)
        self._append(figures.model_dump_json(), rows)

    def _append(self, line: str, rows: Iterable[Mapping[str, Any]]) -> None:
        with self._folder.hours.open("a") as hours, self._folder.schedule.open("a") as schedule:
            if schedule.tell() < MOST_ROWS_MIB * 2**20:
                write_csv(rows, schedule, headed=not schedule.tell())
            if hours.tell() < MOST_ROWS_MIB * 2**20:
                print(line, file=hours)
            if max(hours.tell(), schedule.tell()) >= MOST_ROWS_MIB * 2**20:
                self._record.notes.append(f"Hourly rows end at {MOST_ROWS_MIB} MiB. Totals go on.")

    def _result_after(self, hour: FinishedHour) -> Result:
        record, snapshot, scenario = self._record, hour.snapshot, self._world.scenario
        result = result_of(self._world, snapshot.books.energy, hour.score, record.inputs)
        result.notes += [
            f"In {count(hours, 'hour')}, {remark}." for remark, hours in record.remarks.items()
        ]
        result.notes += record.notes
        if self._world.network.bundles:
            result.measured_link_utilisation = snapshot.status.links.peak
        if scenario.demand.warmup_hours or scenario.weather.warmup_hours:
            result.notes.append(
                "The testbed has no warm-up, so its caches and batteries began empty."
            )
        latencies = snapshot.status.counts.latencies()
        live = Live(
            partial=result.hours != scenario.replay.hours,
            seconds=time.time() - record.began_at,
            datapath="kernel" if self._spec.kernel_datapath else "user",
            latency_bounds_ms=[1000 * bound_s for bound_s in LATENCY_BOUNDS_S],
            latencies=list(latencies.counts),
        )
        return result.model_copy(update={"live": live, **latencies.figures()})
