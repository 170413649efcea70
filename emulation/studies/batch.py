"""Many runs: on local cores or a Dask cluster, and resumable."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from pydantic import ValidationError

from common.errors import InputError, SunwardError, some
from common.files import write_whole
from common.plugins.fresh import FreshStart
from common.registry import AnyPlugin
from controller.inputs.input_files import differing, digests_of
from controller.planning.plugins import plugins_chosen, plugins_needed
from controller.scenario.loader import input_paths
from controller.scenario.model import Scenario
from controller.world.world import Digests, World
from emulation.results import fingerprint
from emulation.results.result import Result
from emulation.results.samples import Samples, together
from emulation.studies.sampling import MAX_RUNS, Sampling
from emulation.studies.workers import Run, on_cores, on_dask

Subject = TypeVar("Subject", Scenario, World)
Progress = Callable[[int, int], object]
_OTHER_CODE = (
    "Some points ran on other code than is installed here now, and were not kept. "
    "Restart Python after an edit, and give Dask's workers the same versions."
)


class Outcome(NamedTuple):
    """What one plan gave. `samples` is None if the plan was run only once."""

    result: Result
    samples: Samples | None = None


@dataclass
class Batch:
    """How to make a study's runs, and where to keep them.

    Each finished run is kept in `folder`, and taken from there again while its inputs and its code
    are unchanged, unless `fresh`. `reused` counts the runs that were taken so. A `live` run needs
    the machine to itself.
    """

    run: Run
    folder: Path | None = None
    jobs: int | None = None
    dask: str | None = None
    progress: Progress = lambda done, total: None
    fresh: bool = False
    live: bool = False
    sampling: Sampling = field(default_factory=Sampling)
    reused: int = 0

    def check(self, plans: int) -> None:
        """Refuse a study of so many plans that cannot be run, before the plans are made."""
        if self.live and (self.dask or (self.jobs or 1) > 1):
            raise InputError("--live", "runs one point at a time. Leave out --jobs and --dask.")
        if self.live and self.sampling.windows:
            raise InputError("--live", "cannot warm a window up. Leave out --live or --windows.")
        runs = plans * self.sampling.size
        if runs > MAX_RUNS:
            problem = f"makes {runs:,} runs, and the limit is {MAX_RUNS:,}."
            raise InputError("the study", f"{problem} Ask for fewer points, windows or repeats.")

    def outcomes(self, plans: Sequence[Scenario]) -> list[Outcome]:
        """Run each plan in every window and with every seed, and give one outcome for each plan."""
        self.check(len(plans))
        sampling = self.sampling
        size = sampling.size
        results = self._results([run for plan in plans for run in sampling.runs_of(plan)])
        if sampling.is_plain:
            return list(map(Outcome, results))
        groups = [results[first : first + size] for first in range(0, len(results), size)]
        sampled = [Samples.of(group, sampling.repeats) for group in groups]
        return [
            Outcome(together(group, samples), samples)
            for group, samples in zip(groups, sampled, strict=True)
        ]

    def _results(self, scenarios: Sequence[Scenario]) -> list[Result]:
        starts, chosen = _plugins_at_the_start(scenarios)
        codes = list(map(cache(fingerprint.code_digest), chosen))
        files = [
            found | fingerprint.plugin_digests(plugins)
            for found, plugins in zip(_files_at_the_start(scenarios), chosen, strict=True)
        ]
        paths = list(map(self._path, scenarios, files, codes, starts))
        kept = () if self.fresh else enumerate(paths)
        results = {index: result for index, path in kept if (result := _load(path))}
        self.reused = len(results)
        waiting = {
            index: partial(_run_afresh, starts[index], self.run, scenario)
            for index, scenario in enumerate(scenarios)
            if index not in results
        }
        self.progress(len(results), len(scenarios))
        if self.folder:
            self.folder.mkdir(parents=True, exist_ok=True)
        jobs = 1 if self.live else self.jobs
        work = on_dask(waiting, self.dask) if self.dask else on_cores(waiting, jobs)
        with closing(work) as finished:
            for index, result in finished:
                result.hourly = []
                results[index] = result
                require_same_files(files[index], result)
                if not result.inputs or result.inputs.code != codes[index]:
                    result.notes.append(_OTHER_CODE)
                elif path := paths[index]:
                    write_whole(path, result.model_dump_json().encode())
                self.progress(len(results), len(scenarios))
        return [results[index] for index in range(len(scenarios))]

    def _path(
        self, scenario: Scenario, files: Digests, code: str, start: FreshStart
    ) -> Path | None:
        if self.folder is None:
            return None
        digest = fingerprint.inputs_digest(scenario, files, code, start.changed)
        return self.folder / (f"{digest}-live.json" if self.live else f"{digest}.json")


def require_same_files(at_the_start: Digests, result: Result) -> None:
    """Raise if a run read other files than the study found at its start."""
    if result.inputs and (changed := differing(at_the_start, result.inputs.files)):
        raise SunwardError(
            f"{some(changed)} changed while the study ran, or differs on a worker, so its runs "
            "cannot be compared. Run it again, and leave its files as they are until it ends."
        )


def _files_at_the_start(scenarios: Sequence[Scenario]) -> list[Digests]:
    """The digests of each scenario's files.

    Each path is looked at once, so that all runs are held to one version of it.
    """
    digests_at = cache(digests_of)
    found = []
    for scenario in scenarios:
        files: Digests = {}
        for path in input_paths(scenario):
            files |= digests_at(path)
        found.append(files)
    return found


def _plugins_at_the_start(
    scenarios: Sequence[Scenario],
) -> tuple[list[FreshStart], list[tuple[AnyPlugin, ...]]]:
    """What each run loads its plug-ins from, and those of them that it uses.

    Each function is copied once, so that all runs are held to one version of it.
    """
    copy_of = cache(lambda plugin: plugin.copied())
    start_of = cache(FreshStart.of)
    starts = [start_of(tuple(map(copy_of, plugins_needed(each)))) for each in scenarios]
    return starts, [tuple(map(copy_of, plugins_chosen(each))) for each in scenarios]


def simulated_afresh(simulate: Callable[[World], Result], world: World) -> Result:
    """Simulate a world of a study, whose plug-ins must keep nothing from another run."""
    return _run_afresh(FreshStart.of(plugins_needed(world.scenario)), simulate, world)


def _run_afresh(start: FreshStart, run: Callable[[Subject], Result], subject: Subject) -> Result:
    with start.loaded():
        result = run(subject)
    result.notes += start.notes
    return result


def _load(path: Path | None) -> Result | None:
    try:
        return Result.model_validate_json(path.read_bytes()) if path else None
    except (OSError, ValidationError):
        return None
