"""The reproduction of Islam et al., on utilisation-aware redirection."""

from collections.abc import Iterator

from controller.design.redirect import RedirectPlan, plan
from controller.design.redirect.settings import PRESETS
from emulation.papers.claims import Kind, Margin, exceeds, judged, near, span
from emulation.reports.document import Chart, Claim, Part, Report, Table
from emulation.studies.batch import Progress

_Z = (0, 0.25, 0.5, 0.75, 1)
_READ_OFF = Margin(0.05, "The paper reads its figures off a plot.")
_NOISE = Margin(0.01, "Every z meets the same requests on the same map.", relative=True)
_SYSTEM = [
    "The paper ran CDNsim. Here its Table 1 is modelled: 100 servers and 100 groups of clients on "
    "a map of 3,037 routers, links of 6 Mbit/s that queue, and caches that hold 40% of 50,000 "
    "objects and ask each other before the origin. Servers are ranked by the time for which they "
    "have held connections. Response time is a result of all that.",
    "Assumed: a map grown by preferential attachment, 5 ms a link, exponential object sizes, "
    "Zipf popularity of 0.8, LRU caches that start empty, and servers of 150 to 250 W. TCP's slow "
    "start and losses are left out.",
    "At one request a second, the paper's 4 to 10% of 500 connections means that each lasts 20 to "
    "50 s. A mean object crosses a link in 27 ms, and the paper does not say what else holds a "
    "connection. The fitted model simply takes 30 s, and a quarter more on a full server.",
]


def present(found: RedirectPlan) -> Report:
    rows: list[list[str | None]] = [
        ["Servers nearly idle", f"{found.idle_share:.0%}"],
        ["Mean response", f"{found.mean_response_s:.2f} s"],
        ["Hit rate", None if found.hit_rate is None else f"{found.hit_rate:.1%}"],
        ["Busiest link", None if found.busiest_link is None else f"{found.busiest_link:.0%}"],
        ["Requests refused", f"{found.refused_requests:,}"],
        ["Servers needed", f"{found.servers_needed} of {len(found.utilisation)}"],
        ["Mean response with the rest off", f"{found.mean_response_when_off_s:.2f} s"],
        ["Energy savings with the rest off", f"{found.energy_savings:.1%}"],
    ]
    table = Table(["Figure", "Value"], [row for row in rows if row[1]])
    part = Part("Plan", tables=[table], charts=[_utilisation({"": found})])
    return Report("Redirection plan", [part])


def reproduce(progress: Progress = lambda done, total: None, **common: object) -> Report:
    """Compare our figures with the paper's. `common` settings override those of every run."""
    runs: dict[str, dict[float, RedirectPlan]] = {"network": {}, "paper": {}}
    for preset, plans in runs.items():
        for z in _Z:
            plans[z] = plan(PRESETS[preset].model_copy(update={"z": z, **common}))
            progress(sum(map(len, runs.values())), len(runs) * len(_Z))
    claims = [
        *_utilisations("The network", runs["network"], "test"),
        *_responses("The network", runs["network"], "test"),
        *_utilisations("Fitted times", runs["paper"], "calibration"),
        *_responses("Fitted times", runs["paper"], "assumption"),
    ]
    usual = PRESETS["network"].model_copy(update={"z": 0, **common})
    early = plan(usual.model_copy(update={"requests": max(1, usual.requests // 5)}))
    start = (
        "Most waiting is at the origin's link, while the caches fill. Over the first fifth of the "
        f"requests at z = 0, a response takes {early.mean_response_s:.1f} s, and servers are "
        f"{span(early.utilisation)} utilised. So the figures depend much on how the caches start."
    )
    parts = [
        Part("The model", [*_SYSTEM, start]),
        _against_z("The paper's network", runs["network"]),
        _against_z("Fitted connection times", runs["paper"]),
    ]
    return Report("Redirection (Islam et al.), reproduced", parts, claims)


def _utilisations(model: str, plans: dict[float, RedirectPlan], kind: Kind) -> Iterator[Claim]:
    even = plans[0].utilisation
    skewed = plans[1]
    yield judged(
        f"{model}: utilisation at z = 0",
        "4 to 10%",
        f"{min(even):.2%} to {max(even):.2%}",
        min(even) >= 0.04 and max(even) <= 0.1,
        "inside it",
        "The paper states the range.",
        kind,
    )
    yield near(f"{model}: servers under 5% at z = 1", 0.8, skewed.idle_share, _READ_OFF, kind=kind)
    yield near(f"{model}: the busiest at z = 1", 0.9, skewed.utilisation[0], _READ_OFF, kind=kind)


def _responses(model: str, plans: dict[float, RedirectPlan], kind: Kind) -> Iterator[Claim]:
    times = [result.mean_response_s for result in plans.values()]
    ours = ", ".join(f"{seconds:.3g}" for seconds in times) + " s"
    rise = times[-1] / times[0] - 1
    yield exceeds(f"{model}: response time rises with z", "rises", ours, rise, _NOISE, kind)


def _against_z(title: str, plans: dict[float, RedirectPlan]) -> Part:
    rows = [
        {
            "z": z,
            "Under 5%": f"{result.idle_share:.0%}",
            "Response s": f"{result.mean_response_s:.3f}",
            "Hit rate": None if result.hit_rate is None else f"{result.hit_rate:.0%}",
            "Busiest link": None if result.busiest_link is None else f"{result.busiest_link:.0%}",
            "Servers needed": result.servers_needed,
            "Response s, rest off": f"{result.mean_response_when_off_s:.3f}",
            "Energy savings": f"{result.energy_savings:.1%}",
        }
        for z, result in plans.items()
    ]
    times = {
        "all on": [result.mean_response_s for result in plans.values()],
        "idle ones off": [result.mean_response_when_off_s for result in plans.values()],
    }
    charts = [
        _utilisation({f"z = {z}": plans[z] for z in _Z[::2]}),
        Chart("Figure 4: response time", "z", "Mean response, s", _Z, times),
    ]
    return Part(title, (), [Table.of(rows)], charts)


def _utilisation(plans: dict[str, RedirectPlan]) -> Chart:
    series = {name: found.utilisation for name, found in plans.items()}
    ranks = range(1, len(next(iter(series.values()))) + 1)
    axis = "Server, the busiest first"
    return Chart("Utilisation", axis, "Utilisation", ranks, series, percent=True)
