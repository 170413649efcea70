"""Ayoub et al."""

from collections.abc import Iterable

from controller.design.metro import MetroPlan, plan
from controller.design.metro.case import SEGMENTS
from controller.design.metro.settings import PRESETS
from emulation.reports.document import Chart, Claim, Part, Report, Table
from emulation.sweep import Progress

LOADS = (20, 100, 200, 400, 800)
_X = "Requests per node and hour"
_STAND_INS = [
    "The paper only draws its networks. Here the core routers and the origin form a full mesh. "
    "Each ring has an edge router and two switches, and each of those an OLT, a DSLAM and an "
    "eNodeB. Separate fixed and mobile networks each have their own switches. Videos are 1 to 3 "
    "GB, 2.5 on average, and mobile users weight them by 1 / size.",
    "An access node's own switching is left out, since no plan changes it. The origin's gateway "
    "counts as a core router.",
    "The program groups videos into ten popularity classes, may hold part of a video, and takes "
    "content only from under a terminal's own core router. It stops at a time limit, so its gap "
    "is shown. The heuristic gives every cache of a segment the same videos, so unlike the "
    "program it cannot share a ring's caches. All on fills every cache the same way.",
    "Refined is our own step, not the paper's. It improves the heuristic's placement cache by "
    "cache, with whole videos, and the program starts from it.",
]


def present(found: MetroPlan) -> Report:
    rows = [
        [
            name,
            *(
                f"{mj:,.2f}"
                for mj in (own.energy_mj, own.caching_mj, own.switching_mj + own.interface_mj)
            ),
            own.caches_on,
            f"{own.mean_hops:.2f}",
            f"{own.blocked_share:.2%}",
            None if own.gap is None else f"{own.gap:.1%}",
        ]
        for name, own in found.strategies.items()
    ]
    facts = [
        ["Savings against all on", f"{found.energy_savings:.1%}"],
        ["Embodied energy of all caches", f"{found.embodied_mj:,.0f} MJ"],
        ["Payback", "never" if found.payback_days is None else f"{found.payback_days:,.0f} days"],
        [
            "Heuristic's videos",
            ", ".join(f"{count:,} {name}" for name, count in found.videos.items()),
        ],
    ]
    for name, excess in (("Heuristic", found.heuristic_excess), ("Refined", found.refined_excess)):
        if excess is not None:
            facts.append([f"{name} above the program", f"{excess:.1%}"])
    headings = [
        "Strategy",
        "MJ an hour",
        "Caching",
        "Transport",
        "Caches on",
        "Hops",
        "Blocked",
        "Gap",
    ]
    names, outcomes = list(found.strategies), found.strategies.values()
    parts = {
        part: [getattr(own, f"{part}_mj") for own in outcomes]
        for part in ("caching", "switching", "interface")
    }
    served = {
        segment: [own.served[index] for own in outcomes] for index, segment in enumerate(SEGMENTS)
    }
    charts = [
        Chart("Energy", "", "MJ an hour", names, parts, "stack"),
        Chart("Where traffic is served", "", "Traffic", names, served, "stack", True),
    ]
    return Report(
        "Metro plan",
        [Part("Plan", (), [Table(headings, rows), Table(["Figure", "Value"], facts)], charts)],
    )


def reproduce(
    progress: Progress = lambda done, total: None, loads: tuple[int, ...] = LOADS, **changes: object
) -> Report:
    runs: dict[tuple[str, bool], list[MetroPlan]] = {
        (name, converged): [] for name in PRESETS for converged in (True, False)
    }
    for (name, converged), plans in runs.items():
        for load in loads:
            plans.append(
                plan(
                    PRESETS[name].model_copy(
                        update={"converged": converged, "requests_per_node_hour": load, **changes}
                    )
                )
            )
            progress(sum(map(len, runs.values())), len(runs) * len(loads))
    parts = [Part("Stand-ins", _STAND_INS)]
    for name, best, title in (
        ("static", "program", "Figure 7: static traffic"),
        ("dynamic", "heuristic", "Figures 8 to 10: Poisson arrivals"),
    ):
        plans = runs[name, True]
        networks = {
            "converged": _of(plans, best, "energy_mj"),
            "separate": _of(runs[name, False], best, "energy_mj"),
        }
        served = {
            segment: [own.strategies[best].served[n] for own in plans]
            for n, segment in enumerate(SEGMENTS)
        }
        charts = [
            Chart(
                "Energy, converged",
                _X,
                "MJ an hour",
                loads,
                {own: _of(plans, own, "energy_mj") for own in plans[0].strategies},
            ),
            Chart(f"Converged and separate, {best}", _X, "MJ an hour", loads, networks),
            Chart(
                "Mean hops",
                _X,
                "Hops",
                loads,
                {own: _of(plans, own, "mean_hops") for own in plans[0].strategies},
            ),
            Chart(
                f"Where traffic is served, {best}",
                _X,
                "Traffic",
                list(map(str, loads)),
                served,
                "stack",
                True,
            ),
        ]
        if name == "dynamic":
            charts.append(
                Chart(
                    "Blocking",
                    _X,
                    "Requests",
                    loads,
                    {own: _of(plans, own, "blocked_share") for own in plans[0].strategies},
                    percent=True,
                )
            )
        parts.append(
            Part(title, (), [_excess_table(loads, plans)] if name == "static" else [], charts)
        )
    return Report("Metro VoD (Ayoub et al.), reproduced", parts, list(_claims(runs, loads)))


def _of(plans: list[MetroPlan], strategy: str, key: str) -> list[float]:
    return [getattr(own.strategies[strategy], key) for own in plans]


def _excess_table(loads: tuple[int, ...], plans: list[MetroPlan]) -> Table:
    rows = [
        [
            load,
            f"{own.energy_savings:.1%}",
            f"{own.heuristic_excess:.1%}",
            f"{own.refined_excess:.1%}",
            f"{own.strategies['program'].gap:.1%}",
        ]
        for load, own in zip(loads, plans, strict=True)
    ]
    above = [f"{name} above the program" for name in ("Heuristic", "Refined")]
    return Table([_X, "Program below all on", *above, "Program's gap"], rows)


def _claims(
    runs: dict[tuple[str, bool], list[MetroPlan]], loads: tuple[int, ...]
) -> Iterable[Claim]:
    def span(shares: list[float]) -> str:
        return f"{min(shares):.1%} to {max(shares):.1%}"

    static = runs["static", True]
    savings = [own.energy_savings for own in static]
    fits = abs(min(savings) - 0.1) <= 0.05 and abs(max(savings) - 0.45) <= 0.05
    yield Claim(
        "The program's savings against all on",
        "10 to 45%",
        span(savings),
        "both ends within 5 points",
        fits,
    )
    excess = [own.heuristic_excess or 0 for own in static]
    yield Claim(
        "The heuristic's excess over the program",
        "about 5%",
        span(excess),
        "at most 5% at every load",
        max(excess) <= 0.05,
    )
    energies = zip(
        _of(static, "program", "energy_mj"),
        _of(runs["static", False], "program", "energy_mj"),
        strict=True,
    )
    gains = [1 - converged / separate for converged, separate in energies]
    yield Claim(
        "What convergence saves",
        "8 to 12%",
        span(gains),
        "every load within 3 points of it",
        min(gains) >= 0.05 and max(gains) <= 0.15,
    )
    middle = len(loads) // 2
    days = runs["dynamic", True][middle].payback_days
    ours = "never" if days is None else f"{days:,.0f} days at {loads[middle]} requests"
    yield Claim(
        "Payback of embodied energy at medium load",
        "160 days",
        ours,
        "within a quarter",
        abs((days or 0) - 160) <= 40,
    )
