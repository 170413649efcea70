"""One scenario under each step from everything on to the bound, with and without the weather.

A step is the scenario with other policies. A weather-blind step plans without knowing the weather,
and so shows what knowing it adds.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from common.errors import InputError, PolicyError
from controller.accounts.totals import savings
from controller.planning.blind_scenarios import BLIND, blind_scenarios, throughout
from controller.planning.policies import FALLBACKS, traits
from controller.scenario.model import Scenario
from controller.world.world import World
from emulation.results.comparison import Comparison, WeatherGain, Window
from emulation.results.fingerprint import inputs_of
from emulation.results.result import Bound, Result
from emulation.studies.batch import Batch, Outcome, require_same_files
from emulation.studies.sampling import Sampling
from emulation.studies.workers import Run

# A function of this type takes the runs of all the steps, and gives their bound, or else notes on
# why there is none.
SolveBound = Callable[[Sequence[Result]], tuple[Bound | None, list[str]]]

ALL_ON, SHORTEST, REPGBR = "all on", "shortest path with sleep", "rePGBR with sleep"
_SAME_SAVINGS = 0.001
_STEPS = {
    ALL_ON: {"routing.policy": "shortest", "sleep.policy": "never"},
    SHORTEST: {"routing.policy": "shortest", "sleep.policy": "unused"},
    REPGBR: {"routing.policy": "repgbr", "sleep.policy": "unused"},
    "consolidate": {"routing.policy": "repgbr", "sleep.policy": "consolidate"},
}
# These are the steps for a traffic matrix. They leave the operator's routing as it is.
_MATRIX_STEPS: dict[str, dict[str, object]] = {
    ALL_ON: {"sleep.policy": "never"},
    "unused links asleep": {"sleep.policy": "unused"},
    "greedy pruning": {"sleep.policy": "consolidate", "sleep.search_moves": 0},
    "consolidate": {"sleep.policy": "consolidate"},
}


def steps_of(world: World) -> dict[str, Scenario]:
    """The scenarios to compare, by name.

    They are the usual steps, the weather-blind ones, `follow` if a plug-in serves from pools, and
    the scenario itself if it is none of those.
    """
    scenario = world.scenario
    pooled = world.machines.exist
    serving = traits(scenario, "serving.policy")
    # The usual steps are baselines, so they must not use the serving policy that is on trial.
    on_trial = not serving.baseline or serving.follows_objective
    plain = scenario.replaced({"serving.policy": "nearest"}) if on_trial else scenario
    # A usual step keeps its policies to the end, and meets the same faults and weather.
    events = [event.model_copy(update={"set": {}}) for event in scenario.events]
    usual = plain.model_copy(update={"events": events})
    changes = _MATRIX_STEPS if scenario.traffic.file else _STEPS
    steps = {name: usual.replaced(keys) for name, keys in changes.items()}
    steps[ALL_ON] = _as_the_baseline(steps[ALL_ON], pooled)
    others = blind_scenarios(scenario, world.network) if world.has_supply else {}
    if not world.has_supply and not scenario.traffic.file:
        others[BLIND] = blind_scenarios(scenario, world.network)[BLIND]
    if pooled and not serving.baseline:
        follow = throughout(scenario, "serving.policy", "follow")
        others[_name(follow)] = follow
    for name, other in [*others.items(), (_name(scenario), scenario)]:
        if other not in steps.values():
            steps[name] = other
    return steps


def _as_the_baseline(step: Scenario, pooled: bool) -> Scenario:
    """The "all on" step, changed so that it saves nothing, since savings are measured against it.

    Only keys that would change its energy are changed, so its other figures stay comparable.
    """
    changes: dict[str, object] = {"reckoning.afterwards": False}
    if pooled or step.power.cache_w or step.power.server_w:
        changes |= {"serving.always_on": True, "placement.policy": "none"}
    if pooled:
        changes |= {
            "serving.policy": "even",
            "serving.max_round_trip_ms": "none",
            "caching.strategy": "none",
        }
    return step.replaced(changes)


def _name(scenario: Scenario) -> str:
    name = f"{scenario.routing.policy} with {scenario.sleep.policy}"
    serving = traits(scenario, "serving.policy")
    at_home = serving.passive and serving.baseline
    return name if at_home else f"{name} and {scenario.serving.policy}"


def needs_batch(sampling: Sampling, jobs: int | None, dask: str | None) -> bool:
    """Whether these options call for `compare_in_batch`, and not for `compare_in_turn`."""
    return bool(jobs or dask) or not sampling.is_plain


def compare_in_turn(
    world: World,
    simulate: Callable[[World], Result],
    solve_bound: SolveBound | None = None,
    run_live: Run | None = None,
) -> Comparison:
    """Run each step once, one after another.

    With `run_live`, the weather-blind steps are still simulated, and no bound is solved.
    """

    def run_steps(steps: Mapping[str, Scenario]) -> list[Outcome]:
        worlds = {name: replace(world, scenario=step) for name, step in steps.items()}
        results = {
            name: simulate(worlds[name])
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
        return _compare(world, run_steps, solve_bound)
    comparison = _compare(world, run_steps)
    comparison.notes.append("These ran live, but for the weather-blind steps.")
    if solve_bound:
        comparison.notes.append("No bound is solved with --live.")
    return comparison


def compare_in_batch(world: World, batch: Batch, bound: bool = True) -> Comparison:
    """Run the steps side by side, each perhaps in several windows or with several seeds.

    No bound is solved. If `bound` asks for one, a note says so.
    """
    if batch.live:
        problem = "compares single runs. Leave out --windows, --repeat, --jobs and --dask."
        raise InputError("--live", problem)
    comparison = _compare(world, lambda steps: batch.outcomes(list(steps.values())))
    if bound and batch.sampling.is_plain:
        comparison.notes.append("No bound is solved with --jobs or --dask.")
    elif bound:
        comparison.notes.append("No bound is solved with --windows or --repeat.")
    comparison.reused = batch.reused
    return comparison


def _compare(
    world: World,
    run_steps: Callable[[Mapping[str, Scenario]], list[Outcome]],
    solve_bound: SolveBound | None = None,
) -> Comparison:
    planned = steps_of(world)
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
    if REPGBR in steps:
        notes += _why_repgbr_loses(steps[SHORTEST], steps[REPGBR])
    comparison = Comparison(
        steps=steps,
        bound=bound,
        yours=yours,
        notes=notes,
        samples={name: outcome.samples for name, outcome in outcomes.items() if outcome.samples},
    )
    _add_gains(comparison, yours)
    return comparison


def _is_blind(name: str, step: Scenario, world: World) -> bool:
    """Whether a step is a weather-blind plan, other than the scenario as the user set it."""
    return name.startswith(BLIND) and step != world.scenario


def _add_gains(comparison: Comparison, yours: str) -> None:
    """Fill in what the step `yours` saves against each other step, and in each window."""
    steps = comparison.steps
    as_set = comparison.samples_of(yours)
    comparison.against = {
        name: as_set.saved(comparison.samples_of(name)) for name in steps if name != yours
    }
    blind = [name for name in steps if name.startswith(BLIND)]
    saved: Sequence[float | None] = [None] * len(as_set.starts)
    if blind:
        best = min(blind, key=lambda step: steps[step].brown_kwh)
        comparison.weather_adds = _gain(steps[yours], best, steps[best])
        comparison.weather_adds.spread = as_set.saved(comparison.samples_of(best))
        saved = as_set.saved_by_window(comparison.samples_of(best))
    comparison.windows = [
        Window(start=start, brown_saved=share)
        for start, share in zip(as_set.starts, saved, strict=True)
    ]


def _gain(yours: Result, against: str, blind: Result) -> WeatherGain:
    return WeatherGain(
        against=against,
        brown_saved=savings(yours.brown_kwh, blind.brown_kwh),
        points=100 * (yours.brown_energy_savings - blind.brown_energy_savings),
        more_energy=-savings(yours.energy_kwh or 0, blind.energy_kwh or 0),
        more_round_trip_ms=(yours.mean_round_trip_ms or 0) - (blind.mean_round_trip_ms or 0),
    )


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
