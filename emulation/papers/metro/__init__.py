"""The reproduction of Ayoub et al., on caches for video on demand in a metro network."""

from collections.abc import Mapping, Sequence

from controller.design.metro import MetroPlan
from controller.design.metro.case import SEGMENTS
from emulation.papers.metro.claims import claims
from emulation.papers.metro.runs import LOADS, Runs, run_all
from emulation.reports.document import Chart, Part, Report, Table
from emulation.studies.batch import Progress

_X = "Requests per node and hour"
_PLACEHOLDERS = [
    "The paper only draws its networks. Here the core routers and the origin form a full mesh. "
    "Each ring has an edge router and two switches, and each of those an OLT, a DSLAM and an "
    "eNodeB. Separate fixed and mobile networks each have their own switches. Videos are 1 to 3 "
    "GB, 2.5 on average, and mobile users weight them by 1 / size.",
    "An access node's own switching is left out, since no plan changes it. The origin's gateway "
    "counts as a core router.",
    "The program groups videos into ten popularity classes, may hold part of a video, and takes "
    "content only from under a terminal's own core router. It stops at a time limit, so its gap "
    "is shown. The heuristic gives every cache of a segment the same videos, so unlike the "
    "program it cannot share a ring's caches.",
    "Under static traffic, all on is the program with every cache forced on, as in section III. "
    "Under arrivals, it fills every cache as the heuristic would.",
    "Refined is our own step, not the paper's. It improves the heuristic's placement cache by "
    "cache, with whole videos, and the program starts from it.",
]


def present(found: MetroPlan) -> Report:
    rows = [
        {
            "Strategy": name,
            "MJ an hour": f"{outcome.energy_mj:,.2f}",
            "Caching": f"{outcome.caching_mj:,.2f}",
            "Transport": f"{outcome.switching_mj + outcome.interface_mj:,.2f}",
            "Caches on": outcome.caches_on,
            "Hops": f"{outcome.mean_hops:.2f}",
            "Blocked": f"{outcome.blocked_share:.2%}",
            "Gap": None if outcome.gap is None else f"{outcome.gap:.1%}",
        }
        for name, outcome in found.strategies.items()
    ]
    videos = ", ".join(f"{count:,} {name}" for name, count in found.videos.items())
    facts = [
        ["Savings against all on", f"{found.energy_savings:.1%}"],
        ["Embodied energy of all caches", f"{found.embodied_mj:,.0f} MJ"],
        ["Payback", "never" if found.payback_days is None else f"{found.payback_days:,.0f} days"],
        ["Heuristic's videos", videos],
    ]
    for name, excess in (("Heuristic", found.heuristic_excess), ("Refined", found.refined_excess)):
        if excess is not None:
            facts.append([f"{name} above the program", f"{excess:.1%}"])
    names = list(found.strategies)
    outcomes = found.strategies.values()
    parts = {
        part: [getattr(outcome, f"{part}_mj") for outcome in outcomes]
        for part in ("caching", "switching", "interface")
    }
    served = {
        segment: [outcome.served[index] for outcome in outcomes]
        for index, segment in enumerate(SEGMENTS)
    }
    charts = [
        Chart("Energy", "", "MJ an hour", names, parts, "stack"),
        Chart("Where traffic is served", "", "Traffic", names, served, "stack", True),
    ]
    tables = [Table.of(rows), Table(["Figure", "Value"], facts)]
    return Report("Metro plan", [Part("Plan", (), tables, charts)])


def reproduce(
    progress: Progress = lambda done, total: None, loads: Sequence[int] = LOADS, **common: object
) -> Report:
    """Compare our figures with the paper's. `common` settings override those of every run."""
    runs = run_all(progress, loads, common)
    parts = [Part("Placeholders", _PLACEHOLDERS), _static(runs), _dynamic(runs)]
    return Report("Metro VoD (Ayoub et al.), reproduced", parts, claims(runs))


def _static(runs: Runs) -> Part:
    excess = []
    for load, result in runs.static.items():
        gap = max(result.strategies[name].gap or 0 for name in ("program", "all_on"))
        shares = {
            "Program below all on": result.energy_savings,
            "Heuristic above the program": result.heuristic_excess,
            "Sharing only on the path": runs.on_path[load].heuristic_excess,
            "Refined above the program": result.refined_excess,
            "Largest gap": gap,
        }
        excess.append({_X: load, **{name: f"{share:.1%}" for name, share in shares.items()}})
    gains = []
    for size, gain in runs.convergence_gains().items():
        gaps = (f"{result.strategies['program'].gap:.1%}" for result in runs.by_size[size])
        gains.append([size, f"{gain:.1%}", *gaps])
    headings = [f"Caches, at {runs.medium}", "Convergence saves", "Gap, converged", "Gap, separate"]
    tables = [Table.of(excess), Table(headings, gains)]
    return Part("Figure 7: static traffic", (), tables, _charts(runs.static, "program"))


def _dynamic(runs: Runs) -> Part:
    rows = []
    charts = []
    for unit, plans in runs.dynamic.items():
        charts += _charts(plans, "heuristic", f", storage per {unit}")
        for load, result in plans.items():
            used: list[str | None] = [
                f"{found.energy_mj:.1f}" for found in result.strategies.values()
            ]
            if "refined" not in result.strategies:
                used.append(None)
            blocked = f"{result.strategies['heuristic'].blocked_share:.1%}"
            payback = "never" if result.payback_days is None else f"{result.payback_days:,.0f}"
            rows.append([unit, load, *used, blocked, payback])
    energies = ["No caching, MJ", "All on", "Heuristic", "Refined"]
    table = Table(["Storage per", _X, *energies, "Blocked", "Payback, days"], rows)
    text = (
        "The paper prints the power of storage per bit. Its results for arrivals may have taken "
        "it per byte, so both readings are shown."
    )
    return Part("Figures 8 to 10: Poisson arrivals", [text], [table], charts)


def _charts(plans: Mapping[int, MetroPlan], best: str, case: str = "") -> list[Chart]:
    loads = list(plans)
    outcomes = [result.strategies for result in plans.values()]
    names = [name for name in outcomes[0] if all(name in by_strategy for by_strategy in outcomes)]
    energy, hops = (
        {name: [getattr(by_strategy[name], key) for by_strategy in outcomes] for name in names}
        for key in ("energy_mj", "mean_hops")
    )
    served = {
        name: [by_strategy[best].served[n] for by_strategy in outcomes]
        for n, name in enumerate(SEGMENTS)
    }
    steps = list(map(str, loads))
    return [
        Chart(f"Energy{case}", _X, "MJ an hour", loads, energy),
        Chart(f"Mean hops{case}", _X, "Hops", loads, hops),
        Chart(f"Where the {best} serves{case}", _X, "Traffic", steps, served, "stack", True),
    ]
