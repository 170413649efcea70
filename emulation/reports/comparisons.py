"""The report of a comparison."""

from emulation.reports.document import Chart, Part, Report, Table
from emulation.reports.figures import (
    LABELS,
    LINK_HEADLINE,
    has_matrix,
    label,
    losses_first,
    metric_chart,
    shown,
)
from emulation.reports.intervals import interval_shown, less_or_more, method, spread_sentences
from emulation.reports.plots import comparison_chart, contenders
from emulation.reports.runs import FINDING, inputs_part
from emulation.results.comparison import Comparison

_STEP_COLUMNS = (
    "brown_energy_savings",
    "brown_kwh",
    "energy_kwh",
    "mean_round_trip_ms",
    "mean_stretch",
    "max_extra_hops",
    "hit_rate",
    "power_transitions",
)


def comparison_findings(comparison: Comparison) -> list[str]:
    name = comparison.yours or ""
    yours = comparison.steps.get(name)
    if yours is None:
        return comparison.notes
    samples = comparison.samples_of(name)
    found = [f"As set: {loss}" for loss in yours.losses()]
    if gain := comparison.weather_adds:
        found.append(
            f"Knowing the weather, the scenario as set takes {less_or_more(gain.brown_saved)} "
            f"brown energy than its best weather-blind plan ({gain.against}). That is "
            f"{gain.points:+.1f} points of savings, with {gain.more_energy:+.1%} total energy and "
            f"{gain.more_round_trip_ms:+.1f} ms of round trip."
            + (spread_sentences(gain.spread, samples) if gain.spread else "")
        )
    if comparison.against:
        for other in contenders(comparison):
            saved = comparison.against[other]
            spread = spread_sentences(saved, samples)
            found.append(f"It takes {less_or_more(saved.mean)} than {other}.{spread}")
    if comparison.samples:
        found.append(method(samples, yours))
    return [*found, *comparison.notes]


def _step_keys(comparison: Comparison) -> tuple[str, ...]:
    with_matrix = any(map(has_matrix, comparison.steps.values()))
    return _STEP_COLUMNS[:2] + LINK_HEADLINE[1:] if with_matrix else _STEP_COLUMNS


def comparison_table(comparison: Comparison) -> Table:
    keys = losses_first(_step_keys(comparison), comparison.steps.values())
    rows: list[list[object]] = [
        [
            f"{name} (as set)" if name == comparison.yours else name,
            *(shown(result, key) for key in keys),
        ]
        for name, result in comparison.steps.items()
    ]
    if bound := comparison.bound:
        known = {key: LABELS[key][1].format(getattr(bound, key)) for key in _STEP_COLUMNS[:2]}
        rows.append(["bound", *map(known.get, keys)])
    if comparison.samples:
        for row, name in zip(rows, comparison.steps, strict=True):
            saved = comparison.against.get(name)
            row += [f"{saved.mean:.1%}", interval_shown(saved)] if saved else ["", ""]
        return Table(["Policy", *map(label, keys), "As set saves", "95% interval"], rows)
    return Table(["Policy", *map(label, keys)], rows)


def comparison_report(comparison: Comparison) -> Report:
    names, results = list(comparison.steps), list(comparison.steps.values())
    savings = {name: result.brown_energy_savings for name, result in comparison.steps.items()}
    brown = {
        name: [hour.brown_kwh for hour in result.hourly]
        for name, result in comparison.steps.items()
    }
    if bound := comparison.bound:
        savings["bound"] = bound.brown_energy_savings
        brown["bound"] = bound.hourly_brown_kwh
    gain = comparison.weather_adds
    if gain and comparison.yours:  # Only two lines are drawn, since more could not be told apart.
        brown = {name: brown[name] for name in (gain.against, comparison.yours)}
    lead = [
        Chart(
            "What each step saves",
            "",
            "Brown energy savings",
            list(savings),
            {"": list(savings.values())},
            kind="bar",
            percent=True,
        ),
        Chart("Brown power", "Hour", "kW", range(results[0].hours), brown),
    ]
    if comparison.samples:  # Results of several runs have no hourly figures.
        lead = [comparison_chart(comparison, x, None) for x in (None, "start")]
    charts = [
        metric_chart(key, "", names, {"": results}, bars=True) for key in _step_keys(comparison)[2:]
    ]
    yours = comparison.steps.get(comparison.yours or "")
    if yours:
        inputs = inputs_part(yours)
    else:
        inputs = inputs_part(results[0], without=["routing.policy", "sleep.policy"])
    return Report(
        "Sunward comparison",
        [
            Part(FINDING, comparison_findings(comparison), charts=lead),
            Part(
                "From all on to the bound",
                (yours or results[0]).notes,
                [comparison_table(comparison)],
                charts,
            ),
            inputs,
        ],
    )
