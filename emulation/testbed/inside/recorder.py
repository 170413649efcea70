"""Keeps a live run's result in its folder, epoch by epoch, so that it outlives the controller."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
from pydantic import BaseModel

from agents.protocol import LATENCY_BOUNDS_S
from common.errors import SunwardError, some
from common.minutes import during
from controller.accounts.figures import Hour
from controller.accounts.latency import Latencies
from controller.daemon.engine import DoneEpoch
from controller.inputs.input_files import differing
from controller.world.world import World
from emulation.reports.csv_files import write_csv
from emulation.results.fingerprint import inputs_of
from emulation.results.from_score import result_of
from emulation.results.result import Inputs, Live, Result
from emulation.results.schedule import schedule_rows
from emulation.testbed.run_folder import KeptHour, RunFolder, Spec

log = logging.getLogger(__name__)
# The run's folder is in memory, so each file of rows must have an end.
MOST_ROWS_MIB = 64
_READINGS_LOST = ("prometheus_failing", "reading_missing", "reading_stale")


class Record(BaseModel):
    """What a result needs besides the controller's score.

    `minutes` counts the minutes that are recorded, and `remarks` those of which each remark is
    true. The `latencies` are those of the last hour so far.
    """

    inputs: Inputs
    began_at: float
    minutes: int = 0
    latencies: Latencies = Latencies()
    remarks: dict[str, int] = {}
    notes: list[str] = []


class Recorder:
    """Is shown each epoch as the controller scores it, and writes the rows and the result.

    An hour gets its row when it is over. Until then, it is the one hour that the result holds.
    """

    def __init__(self, world: World, folder: RunFolder) -> None:
        self._world = world
        self._folder = folder
        self._spec = folder.read(Spec)
        inputs = inputs_of(world)
        self._record = folder.find(Record) or Record(inputs=inputs, began_at=time.time())
        self._result = folder.find(Result)
        # A controller that is restarted reads the scenario's files anew.
        self._edited = differing(self._record.inputs.files, inputs.files)

    def epoch_done(self, done: DoneEpoch) -> None:
        record, snapshot, plan = self._record, done.snapshot, done.began.plan
        # A restarted controller finishes again the epochs that it had recorded and not stored.
        is_new = record.minutes < snapshot.replay.minutes_done
        record.minutes = max(record.minutes, snapshot.replay.minutes_done)
        record.notes = list(dict.fromkeys([*record.notes, *snapshot.event_notes]))
        if is_new:
            for remark in self._remarks(done):
                record.remarks[remark] = record.remarks.get(remark, 0) + plan.span.minutes
            earlier = Latencies() if _opens_a_row(done) else record.latencies
            record.latencies = earlier + (done.epoch.usage.latencies or Latencies())
        hour = done.epoch.scored.hour_figures().model_copy(update=record.latencies.figures())
        try:
            if is_new:
                self._append_rows(done, hour)
            self._folder.write(record)
        except (OSError, SunwardError) as error:
            # The network runs on, since it does not need its results.
            log.warning("Hour %d is missing from the hourly results: %s", plan.hour, error)
            record.notes.append("The disk was full at times, so some hours have no rows.")
        self._result = self._result_after(done)
        self._result.hourly = [] if done.epoch.scored.ends_hour else [hour]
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

    def _remarks(self, done: DoneEpoch) -> Iterator[str]:
        """Say what sets this epoch apart from the scenario as it is written."""
        began, snapshot = done.began, done.snapshot
        situation, network = began.situation, self._world.network
        stage = self._world.timeline.at(began.plan.hour, began.plan.span.start)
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
        if any(problem.kind in _READINGS_LOST for problem in snapshot.meter_problems):
            yield "a reading was missing or stale, and a stand-in was booked"
        if snapshot.history[-1].sought:
            yield "the replay had jumped there"
        if situation.outlook.outside or done.epoch.usage.application:
            yield "outside requests were served or expected, which a simulation lacks"
        if situation.metered:
            yield "the plan made room for measured traffic, which a simulation lacks"

    def _append_rows(self, done: DoneEpoch, hour: Hour) -> None:
        scored, folder = done.epoch.scored, self._folder
        # An hour that a seek has left unfinished gets its row now.
        hours = list(self._result.hourly) if self._result and _opens_a_row(done) else []
        if scored.ends_hour:
            hours.append(hour)
        minutes_done = done.snapshot.replay.minutes_done
        with self._opened(folder.hours, "Hourly rows") as file:
            if file:
                kept = (KeptHour(**dict(each), minutes_done=minutes_done) for each in hours)
                _write_lines(kept, file)
        with self._opened(folder.schedule, "The schedule's rows") as file:
            if file:
                network = self._world.network
                rows = schedule_rows(network, scored.plan, scored.time, scored.link_loads)
                write_csv(rows, file, headed=not file.tell())
        if scored.scenario.steps_per_hour > 1:
            with self._opened(folder.steps, "The steps' rows") as file:
                if file:
                    _write_lines(scored.step_figures(), file)

    @contextmanager
    def _opened(self, path: Path, rows: str) -> Iterator[TextIO | None]:
        """Open a file to add rows to, or give None and make a note if it has reached its limit."""
        with path.open("a") as file:
            has_room = file.tell() < MOST_ROWS_MIB * 2**20
            yield file if has_room else None
        note = f"{rows} end at {MOST_ROWS_MIB} MiB. Totals go on."
        if not has_room and note not in self._record.notes:
            self._record.notes.append(note)

    def _result_after(self, done: DoneEpoch) -> Result:
        record, snapshot, scenario = self._record, done.snapshot, self._world.scenario
        result = result_of(self._world, snapshot.books.energy, done.score, record.inputs)
        result.notes += [
            f"{during(minutes).capitalize()}, {remark}."
            for remark, minutes in record.remarks.items()
        ]
        result.notes += record.notes
        if self._world.network.bundles:
            result.measured_link_utilisation = snapshot.status.links.peak
        if scenario.demand.warmup_hours or scenario.weather.warmup_hours:
            result.notes.append(
                "The testbed has no warm-up, so its caches and batteries began empty."
            )
        if real_time := snapshot.replay.real_time:
            step_s = real_time.seconds(scenario.weather.step_minutes)
            result.notes.append(
                f"Steps of {step_s:g} s were counted from {real_time.began}. The one in which the "
                "testbed started is booked in full."
            )
        latencies = snapshot.status.counts.latencies()
        live = Live(
            partial=result.hours != scenario.replay.hours,
            seconds=time.time() - record.began_at,
            datapath="kernel" if self._spec.kernel_datapath else "user",
            latency_bounds_ms=[1000 * bound_s for bound_s in LATENCY_BOUNDS_S],
            latencies=list(latencies.counts),
            readings=list(self._world.meters),
        )
        return result.model_copy(update={"live": live, **latencies.figures()})


def _opens_a_row(done: DoneEpoch) -> bool:
    """Whether an epoch is the first of its hour, or the first after a seek."""
    return done.epoch.scored.hour_so_far.energy.epochs == 1


def _write_lines(rows: Iterable[BaseModel], file: TextIO) -> None:
    file.writelines(f"{row.model_dump_json()}\n" for row in rows)
