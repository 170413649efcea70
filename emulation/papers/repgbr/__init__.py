"""The reproduction of Mineraud et al.: rePGBR over every alpha, season, strategy and scenario."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from common.errors import InputError, count
from controller.inputs.build import build_world
from controller.scenario.loader import changed, load_scenario
from controller.scenario.model import Scenario
from emulation.papers.claims import span
from emulation.papers.repgbr.claims import claims
from emulation.papers.repgbr.grid import (
    FEASIBLE,
    FITTED,
    READING,
    SCENARIOS,
    SEASONS,
    STRATEGIES,
    Grid,
)
from emulation.reports.document import Chart, Part, Report, Table
from emulation.reports.figures import label, metric_chart
from emulation.simulator.run import run, simulate_point
from emulation.studies.batch import Batch, Progress
from emulation.studies.sweep import run_sweep
from weather.supply import WIND_SHARES
from weather.turbines import BUNDLED_TURBINES

ALPHAS = tuple(tenths / 10 for tenths in range(11))
WEEK_HOURS = 168
_SPRINT_FILES = {
    "network.topology": "weights.intra",
    "network.sites": "sites.csv",
    "weather.files": "weather",
}
# These settings follow section 5. The paper gives no catalogue, cache size in chunks or load, so
# those are assumed.
_SPRINT = {
    "network.unplaced": "drop",
    "network.servers": 40,
    "network.clients": 80,
    "weather.utc_offset": -8,
    "caching.chunks_per_router": 128,
    "demand.catalogue": 100_000,
    "demand.requests_per_client_hour": 500,
    "demand.warmup_hours": 12,
}
_BY_ALPHA = (
    ("Figure 5", "footprint_reduction", "A"),
    ("Figure 6", "footprint_reduction", "B"),
    ("Figure 7, a to c", "green_brown_ratio", "A"),
    ("Figure 7, d to f", "brown_packet_reduction", "A"),
    ("Figure 8", "brown_energy_savings", "A"),
    ("Figure 9", "brown_energy_savings", "B"),
    ("Figure 11", "hit_rate", "B"),
)
_FIGURE_10 = (
    "footprint_reduction",
    "brown_energy_savings",
    "green_brown_ratio",
    "brown_packet_reduction",
)


def base_scenario(data: Path | None) -> Scenario:
    if data is None:
        return load_scenario("large", {"demand.warmup_hours": 48})
    for name in _SPRINT_FILES.values():
        if not (data / name).exists():
            needed = ", ".join(_SPRINT_FILES.values())
            raise InputError(str(data), f"has no {name}. It needs {needed}: see docs/papers.md.")
    files = {key: str(data / name) for key, name in _SPRINT_FILES.items()}
    return changed(Scenario(), _SPRINT | files)


def reproduce(
    data: Path | None = None,
    hours: int = WEEK_HOURS,
    alphas: Sequence[float] = ALPHAS,
    folder: Path | None = None,
    jobs: int | None = None,
    dask: str | None = None,
    progress: Progress = lambda done, total: None,
    fresh: bool = False,
) -> Report:
    plain = changed(base_scenario(data), {"weather.hours": hours})
    checked = (changed(plain, {"routing.alpha": alpha}, "alphas") for alpha in alphas)
    alphas = sorted({0.0, *(scenario.routing.alpha for scenario in checked)})
    # A controller's savings are the same under every strategy, so one stands for all.
    one_line = (FITTED[:1], FITTED[1:], ["NbSC"])
    sweeps: list[tuple[Mapping[str, object], tuple[Collection[str], ...]]] = [
        (READING, (SCENARIOS, SEASONS, STRATEGIES)),
        (FEASIBLE, one_line),
        ({}, one_line),
    ]
    total = sum(math.prod(map(len, names)) for _, names in sweeps) * len(alphas)
    grids: list[Grid] = []
    for reading, names in sweeps:
        over: dict[str, Sequence[object]] = {
            "supply.capacity": [SCENARIOS[name] for name in names[0]],
            "weather.start": [SEASONS[name] for name in names[1]],
            "caching.strategy": [STRATEGIES[name] for name in names[2]],
            "routing.alpha": alphas,
        }
        before = sum(len(done.lines) for done in grids) * len(alphas)
        advance = partial(_advance, progress, before, total)
        sweep = run_sweep(
            Batch(simulate_point, folder, jobs, dask, advance, fresh), changed(plain, reading), over
        )
        results = iter(point.result for point in sweep.points)
        keys = product(names[0], names[1], names[2])
        lines = {key: {alpha: next(results) for alpha in alphas} for key in keys}
        grids.append(Grid(lines))
    return report_of(changed(plain, READING), grids, data is not None)


def _advance(progress: Progress, before: int, total: int, done: int, _: int) -> object:
    return progress(before + done, total)


def report_of(scenario: Scenario, grids: Sequence[Grid], on_sprint: bool) -> Report:
    """The report on three grids of runs.

    They are made under our reading of the paper, under the part of it that a controller can carry
    out, and under Sunward's defaults.
    """
    grid = grids[0]
    alphas = grid.alphas
    parts = [_setting(scenario, grid, on_sprint), _beside_a_controller(grids), _by_season(grid)]
    for figure, key, name in _BY_ALPHA:
        charts = []
        for strategy in STRATEGIES:
            runs = {season: list(grid.lines[name, season, strategy].values()) for season in SEASONS}
            charts.append(metric_chart(key, "alpha", alphas, runs, strategy))
        parts.append(Part(f"{figure}: {label(key).lower()}, scenario {name}", charts=charts))
    mixes = _wind_shares(scenario)
    parts += [*_hourly(scenario), Part("Figure 13b: the optimal mix", charts=[mixes])]
    return Report("rePGBR (Mineraud et al.), reproduced", parts, claims(grid, mixes))


def _setting(scenario: Scenario, grid: Grid, on_sprint: bool) -> Part:
    first = next(iter(grid.lines.values()))[0.0]
    demand = scenario.demand
    stand_in = "the bundled AS701 map, not the paper's Sprint map"
    where = "Rocketfuel's Sprint map" if on_sprint else stand_in
    text = [
        f"This ran on {where}: {first.routers} routers and {first.links} links, for "
        f"{count(first.hours, 'hour')} from 1 January, 6 April, 11 July and 21 October. "
        "Scenario A sizes each supply to twice the router's draw, and scenario B to between 0 "
        "and 3 times.",
        f"The paper gives no catalogue or chunk size. Assumed here: {demand.catalogue:,} chunks, "
        f"{scenario.caching.chunks_per_router} to a router, {demand.requests_per_client_hour} "
        f"requests per client and hour, and caches warmed for "
        f"{count(demand.warmup_hours, 'hour')}. Hit rates and footprints depend on these, so "
        "compare their order and trend first.",
        "The figures follow one reading of the paper. It states that a line card is off when the "
        "router beyond it is unused, and that savings are what could be had if unused routers "
        "were off. The rest was inferred from a fit to Sprint in spring, scenario A: each request "
        "goes to a random server, the footprint leaves out the client's own hop, no cache loses "
        "its contents, and NbSC may ask any neighbour. So the tests leave spring out.",
        "Every discovery runs to its end here, where the paper's could be outrun by the weather.",
        *first.notes,
    ]
    return Part("Setting", text)


def _beside_a_controller(grids: Sequence[Grid]) -> Part:
    reading, feasible, usual = (
        {names[2]: by_alpha for names, by_alpha in grid.lines.items() if names[:2] == FITTED}
        for grid in grids
    )
    lines = {f"Afterwards, {strategy}": by_alpha for strategy, by_alpha in reading.items()}
    lines |= {"A controller, NbSC": feasible["NbSC"], "Sunward's defaults, NbSC": usual["NbSC"]}
    alphas = grids[0].alphas
    keys = ("brown_energy_savings", "hit_rate")
    runs = {name: list(by_alpha.values()) for name, by_alpha in lines.items()}
    tables = []
    for key in keys:
        rows = [[name, *(f"{getattr(one, key):.1%}" for one in runs[name])] for name in runs]
        tables.append(Table([f"{label(key)} at alpha", *(f"{alpha:g}" for alpha in alphas)], rows))
    text = (
        "A controller must choose what sleeps before the hour's requests come. It keeps every path "
        "awake, a sleeping cache loses its contents, and NbSC can ask only neighbours that are "
        "awake. Sunward's defaults also send each item to its own server, and put unused links "
        "to sleep. This is spring, scenario A."
    )
    charts = [metric_chart(key, "alpha", alphas, runs) for key in keys]
    return Part("The reading beside what a controller achieves", [text], tables, charts)


def _by_season(grid: Grid) -> Part:
    rows = []
    for season, name in product(SEASONS, SCENARIOS):
        unfitted = "neither" if season in FITTED else "the tests"
        used_for = "the fit" if (name, season) == FITTED else unfitted
        savings = [span(grid.all("brown_energy_savings", name, season, one)) for one in STRATEGIES]
        hits = span(grid.all("hit_rate", name, season))
        rows.append([f"{season}, {name}", used_for, *savings, hits])
    headings = ["Runs", "Used for", *(f"Savings, {name}" for name in STRATEGIES), "Hit rate"]
    return Part("Each season, over all alphas", tables=[Table(headings, rows)])


def _hourly(scenario: Scenario) -> list[Part]:
    changes = {"supply.capacity": SCENARIOS["B"], "weather.start": SEASONS["spring"]}
    two_days = {"weather.hours": min(48, scenario.weather.hours)}
    world = build_world(changed(scenario, changes | two_days))
    runs = {}
    for strategy, alpha in (("Cachedbit", 0.5), ("NbSC", 0.3), ("Cachedbit", 0.9), ("NbSC", 0.9)):
        varied = {"caching.strategy": STRATEGIES[strategy], "routing.alpha": alpha}
        sized = changed(world.scenario, varied)
        runs[f"{strategy}, alpha {alpha}"] = run(replace(world, scenario=sized)).hourly
    hours = range(world.scenario.weather.hours)
    greenest = dict(list(runs.items())[:2])
    figure_10 = [metric_chart(key, "Hour", hours, greenest) for key in _FIGURE_10]
    figure_12 = [metric_chart("hit_rate", "Hour", hours, runs)]
    return [
        Part("Figure 10: two spring days, scenario B", charts=figure_10),
        Part("Figure 12: hit rate over those days", charts=figure_12),
    ]


def _wind_shares(scenario: Scenario) -> Chart:
    series = {}
    for turbine, name in product(BUNDLED_TURBINES, SCENARIOS):
        supply = {"supply.turbine": turbine, "supply.capacity": SCENARIOS[name]}
        chosen = np.array(build_world(changed(scenario, supply)).climate.wind_shares)
        series[f"{turbine}, {name}"] = [float((chosen == share).mean()) for share in WIND_SHARES]
    title = "Routers by their best wind share"
    shares = [f"{share:g}" for share in WIND_SHARES]
    return Chart(title, "Wind share", "Routers", shares, series, "bar", True)
