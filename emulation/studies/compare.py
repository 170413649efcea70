"""One scenario under each step from everything on to the bound, and what it gains against them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from common.errors import InputError, PolicyError
from controller.accounts.rival import MEASURES, Standing, broken_limits, choose_rival
from controller.accounts.totals import savings
from controller.planning.blind_scenarios import BLIND, TIMETABLE
from controller.planning.policies import FALLBACKS
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.results.comparison import REPGBR, SHORTEST, Comparison, WeatherGain, Window
from emulation.results.fingerprint import inputs_of
from emulation.results.result import Bound, Result
from emulation.studies.batch import Batch, Outcome, require_same_files, simulated_afresh
from emulation.studies.sampling import Sampling
from emulation.studies.steps import Rows, steps_of
from emulation.studies.workers import Run

# A function of this type takes the runs of all the steps, and gives their bound, or else notes on
# why there is none.
SolveBound = Callable[[Sequence[Result]], tuple[Bound | None, list[str]]]

_SAME_SAVINGS = 0.001


def needs_batch(sampling: Sampling, jobs: int | None, dask: str | None) -> bool:
    """Whether these options call for `compare_in_batch`, and not for `compare_in_turn`."""
    return bool(jobs or dask) or not sampling.is_plain


def compare_in_turn(
    world: World,
    simulate: Callable[[World], Result],
    solve_bound: SolveBound | None = None,
    run_live: Run | None = None,
    rows: Rows = None,
) -> Comparison:
    """Run each step once, one after another.

    With `run_live`, the weather-blind steps are still simulated, and no bound is solved.
    """

    def run_steps(steps: Mapping[str, Scenario]) -> list[Outcome]:
        worlds = {name: replace(world, scenario=step) for name, step in steps.items()}
        results = {
            name: simulated_afresh(simulate, worlds[name])
            for name, step in steps.items()
            if run_live is None or _is_blind(name, step, world)
        }
        for name, step in steps.items():
            if run_live and name not in results:
                # A live run reads the scenario's files anew, so they may have changed.
                results[name] = run_live(step)
                require_same_files(inputs_of(worlds[name]).files, results[name])
        return [Outcome(results[name]) for name in steps]

    if run_live is None:
        return _compare(world, rows, run_steps, solve_bound)
    comparison = _compare(world, rows, run_steps)
    simulated = set(comparison.blind_steps) - {comparison.yours}
    comparison.notes.append(
        "These ran live, but for the weather-blind steps." if simulated else "These ran live."
    )
    if solve_bound:
        comparison.notes.append("No bound is solved with --live.")
    return comparison


def compare_in_batch(
    world: World, batch: Batch, bound: bool = True, rows: Rows = None
) -> Comparison:
    """Run the steps side by side, each perhaps in several windows or with several seeds.

    No bound is solved. If `bound` asks for one, a note says so.
    """
    if batch.live:
        problem = "compares single runs. Leave out --windows, --repeat, --jobs and --dask."
        raise InputError("--live", problem)
    comparison = _compare(world, rows, lambda steps: batch.outcomes(list(steps.values())))
    if bound and batch.sampling.is_plain:
        comparison.notes.append("No bound is solved with --jobs or --dask.")
    elif bound:
        comparison.notes.append("No bound is solved with --windows or --repeat.")
    comparison.reused = batch.reused
    return comparison


def _compare(
    world: World,
    rows: Rows,
    run_steps: Callable[[Mapping[str, Scenario]], list[Outcome]],
    solve_bound: SolveBound | None = None,
) -> Comparison:
    planned = steps_of(world, rows)
    left_out = [name for name in steps_of(world) if name not in planned]
    yours = next(name for name, step in planned.items() if step == world.scenario)
    notes = []
    try:
        found = run_steps(planned)
    except PolicyError as error:
        # The weather-blind steps plan with a supply of zero, which a plug-in need not expect.
        blind_steps = [
            name
            for name, step in planned.items()
            if _is_blind(name, step, world) and step.value(error.key) == error.name
        ]
        if not blind_steps or error.key not in FALLBACKS:
            raise
        fallback = FALLBACKS[error.key]
        planned |= {name: planned[name].replaced({error.key: fallback}) for name in blind_steps}
        found = run_steps(planned)
        notes.append(f"With no weather, {error} So the {BLIND} steps use {fallback!r}.")
    outcomes = dict(zip(planned, found, strict=True))
    steps = {name: outcome.result for name, outcome in outcomes.items()}
    bound = None
    if solve_bound:
        bound, why_none = solve_bound(list(steps.values()))
        notes += why_none
    if bound and left_out and world.machines.exist:
        notes.append(
            "The bound takes the caches' hits from the rows that ran, so it holds for plans whose "
            "caches do no better."
        )
    if REPGBR in steps and SHORTEST in steps:
        notes += _why_repgbr_loses(steps[SHORTEST], steps[REPGBR])
    comparison = Comparison(
        steps=steps,
        bound=bound,
        yours=yours,
        notes=notes,
        samples={name: outcome.samples for name, outcome in outcomes.items() if outcome.samples},
        objective=world.scenario.planning.objective,
        left_out=left_out,
    )
    add_gains(comparison, world.scenario)
    if TIMETABLE in planned and yours != TIMETABLE:
        comparison.notes += replace(world, scenario=planned[TIMETABLE]).timetable_notes()
    return comparison


def _is_blind(name: str, step: Scenario, world: World) -> bool:
    """Whether a step is a weather-blind plan, other than the scenario as the user set it."""
    return name.startswith(BLIND) and step != world.scenario


def add_gains(comparison: Comparison, scenario: Scenario) -> None:
    """Choose the rival, and fill in the scenario's saving against each step and in each window."""
    steps, yours = comparison.steps, str(comparison.yours)
    measure = MEASURES[comparison.objective]
    samples = {name: comparison.samples_of(name) for name in steps}
    as_set = samples[yours]
    others = [name for name in steps if name != yours]
    comparison.against = {name: as_set.saved(samples[name]) for name in others}
    comparison.saved_against = {name: as_set.saved(samples[name], measure) for name in others}
    standings = {
        name: Standing.of(result, result.hours, comparison.objective)
        for name, result in steps.items()
    }
    comparison.broken_limits = {
        name: keys for name in steps if (keys := broken_limits(scenario, standings[name]))
    }
    blind = comparison.blind_steps
    # A scenario that is blind itself may be its own rival, but not for want of rows.
    if not blind or (blind == [yours] and comparison.blind_left_out):
        comparison.windows = [Window(start=start, brown_saved=None) for start in as_set.starts]
        return
    rival = choose_rival(scenario, standings[yours], {name: standings[name] for name in blind})
    ours, theirs = steps[yours], steps[rival]
    comparison.weather_adds = WeatherGain(
        against=rival,
        brown_saved=savings(ours.brown_kwh, theirs.brown_kwh),
        points=100 * (ours.brown_energy_savings - theirs.brown_energy_savings),
        more_energy=-savings(ours.energy_kwh or 0, theirs.energy_kwh or 0),
        more_round_trip_ms=(ours.mean_round_trip_ms or 0) - (theirs.mean_round_trip_ms or 0),
        spread=as_set.saved(samples[rival]),
        objective=comparison.objective,
        saved=savings(standings[yours].amount, standings[rival].amount),
        saved_spread=as_set.saved(samples[rival], measure),
    )
    by_window = (as_set.saved_by_window(samples[rival], key) for key in ("brown_kwh", measure))
    comparison.windows = [
        Window(start=start, brown_saved=brown_saved, saved=saved)
        for start, brown_saved, saved in zip(as_set.starts, *by_window, strict=True)
    ]


def _why_repgbr_loses(shortest: Result, repgbr: Result) -> Iterator[str]:
    draws_more = repgbr.router_kwh > shortest.router_kwh
    if repgbr.brown_energy_savings < shortest.brown_energy_savings - _SAME_SAVINGS and draws_more:
        yield (
            f"rePGBR saves less than shortest paths here ({repgbr.brown_energy_savings:.1%} "
            f"against {shortest.brown_energy_savings:.1%}). Its detours to green routers "
            f"power more routers and links: {repgbr.router_kwh:,.0f} kWh against "
            f"{shortest.router_kwh:,.0f}, with "
            f"{repgbr.routers_awake:.1f} routers awake against {shortest.routers_awake:.1f}."
        )
