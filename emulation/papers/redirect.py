"""Islam et al."""

from itertools import pairwise

from controller.design.redirect import RedirectPlan, RedirectSettings, plan
from emulation.reports.document import Chart, Claim, Part, Report, Table
from emulation.sweep import Progress

_Z = (0, 0.25, 0.5, 0.75, 1)
_OTHER_CONNECTION_S = (20, 40)


def present(found: RedirectPlan) -> Report:
    rows = [
        ["Servers nearly idle", f"{found.idle_share:.0%}"],
        ["Mean response", f"{found.mean_response_s:.2f} s"],
        ["Requests refused", f"{found.refused_requests:,}"],
        ["Servers needed", f"{found.servers_needed} of {len(found.utilisation)}"],
        ["Mean response with the rest off", f"{found.mean_response_when_off_s:.2f} s"],
        ["Energy savings with the rest off", f"{found.energy_savings:.1%}"],
    ]
    part = Part(
        "Plan", tables=[Table(["Figure", "Value"], rows)], charts=[_utilisation({"": found})]
    )
    return Report("Redirection plan", [part])


def reproduce(progress: Progress = lambda done, total: None) -> Report:
    settings, plans = RedirectSettings(), {}
    for z in _Z:
        plans[z] = plan(RedirectSettings(z=z))
        progress(len(plans), len(_Z))
    even, skewed = plans[0], plans[1]
    responses = [found.mean_response_s for found in plans.values()]
    low, high = min(even.utilisation), max(even.utilisation)
    claims = [
        Claim(
            "At z = 1, servers under 5% utilised",
            "80%",
            f"{skewed.idle_share:.0%}",
            "within 5 points",
            abs(skewed.idle_share - 0.8) <= 0.05,
        ),
        Claim(
            "At z = 1, the busiest server",
            "90%",
            f"{skewed.utilisation[0]:.0%}",
            "within 5 points",
            abs(skewed.utilisation[0] - 0.9) <= 0.05,
        ),
        Claim(
            "At z = 0, utilisation (the stand-in was chosen for this)",
            "4 to 10%",
            f"{low:.1%} to {high:.1%}",
            "inside it",
            low >= 0.04 and high <= 0.1,
        ),
        Claim(
            "Response time rises with z",
            "rises",
            f"{responses[0]:.1f} s to {responses[-1]:.1f} s",
            "at every step",
            all(a < b for a, b in pairwise(responses)),
        ),
    ]
    others = ", ".join(
        f"{plan(RedirectSettings(connection_s=seconds)).idle_share:.0%} with {seconds} s"
        for seconds in _OTHER_CONNECTION_S
    )
    text = [
        "The paper ran CDNsim over an AS topology, and gives neither its connection times nor a "
        f"power model. Here a connection lasts {settings.connection_s:g} s on average, and up to "
        f"{settings.slowdown:.0%} longer as its server fills. A server draws {settings.idle_w:g} "
        f"to {settings.full_w:g} W. A full server passes a request to the next in rank.",
        f"The share of idle servers at z = 1 depends on that stand-in: {others}. The rise in "
        "response time follows from the slowdown.",
    ]
    rows = [
        [
            z,
            f"{own.idle_share:.0%}",
            f"{own.mean_response_s:.2f}",
            own.servers_needed,
            f"{own.mean_response_when_off_s:.2f}",
            f"{own.energy_savings:.1%}",
        ]
        for z, own in plans.items()
    ]
    table = Table(
        ["z", "Under 5%", "Response s", "Servers needed", "Response s, rest off", "Energy savings"],
        rows,
    )
    times = {
        "all on": responses,
        "idle ones off": [found.mean_response_when_off_s for found in plans.values()],
    }
    charts = [
        _utilisation({f"z = {z}": plans[z] for z in _Z[::2]}),
        Chart("Figure 4: response time", "z", "Mean response, s", _Z, times),
    ]
    return Report(
        "Redirection (Islam et al.), reproduced",
        [Part("Stand-ins", text), Part("Against z", (), [table], charts)],
        claims,
    )


def _utilisation(plans: dict[str, RedirectPlan]) -> Chart:
    series = {name: found.utilisation for name, found in plans.items()}
    ranks = range(1, len(next(iter(series.values()))) + 1)
    return Chart(
        "Utilisation", "Server, the busiest first", "Utilisation", ranks, series, percent=True
    )
