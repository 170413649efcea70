"""The report of several runs, live or simulated."""

from collections.abc import Iterator, Mapping

from common.notes import doubts_first
from controller.accounts.totals import savings
from emulation.reports.document import Part, Report, Table
from emulation.reports.figures import applicable, headline, label, shown, spelled
from emulation.reports.intervals import less_or_more
from emulation.reports.latency import latency_part
from emulation.reports.plots import hourly_chart
from emulation.reports.runs import inputs_part, keys_shown
from emulation.reports.steps import power_by_step, timing_rows, why_not_charted
from emulation.results.result import Result

SIMULATED = ", simulated"


def side_by_side_table(runs: Mapping[str, Result]) -> Table:
    rows = [
        ["Run", *map(_kind, runs.values())],
        ["Hours", *(f"{result.hours:g}" for result in runs.values())],
        *timing_rows(runs.values()),
    ]
    rows += [
        [label(key), *(shown(result, key) for result in runs.values())]
        for key in keys_shown(runs.values())
    ]
    return Table(["", *runs], rows)


def side_by_side_report(runs: Mapping[str, Result], notes: list[str]) -> Report:
    first = next(iter(runs.values()))
    charts = []
    if any(result.hourly for result in runs.values()):
        keys = ("brown_kwh", *headline(first)[:3], "routers_awake")
        charts = [hourly_chart(runs, key) for key in applicable(keys, runs.values())]
    brown = {name: (result, "brown_kwh") for name, result in runs.items()}
    if by_step := power_by_step("Brown power", brown):
        charts.insert(0, by_step)
    timed = {
        name: result.live
        for name, result in runs.items()
        if result.live and any(result.live.latencies)
    }
    differences = _differences(runs)
    parts = [
        Part(
            "Finding", [*findings(runs), *notes, *why_not_charted(runs.values())], charts=charts[:2]
        ),
        Part("Totals", tables=[side_by_side_table(runs)], charts=charts[2:]),
    ]
    if timed:
        parts.append(latency_part(timed))
    if differences.rows:
        parts.append(Part("Where their settings differ", tables=[differences]))
    parts.append(inputs_part(first, without=[str(row[0]) for row in differences.rows]))
    return Report("Sunward runs side by side", parts)


def findings(runs: Mapping[str, Result]) -> Iterator[str]:
    originals = {
        name: result for name, result in runs.items() if name.removesuffix(SIMULATED) == name
    }
    if len({result.hours for result in originals.values()}) > 1:
        yield "These runs differ in length, so their totals cannot be compared."
    for name, run in originals.items():
        text = f"{name} took {run.brown_kwh:,.1f} brown kWh, with a hit rate of {run.hit_rate:.1%}."
        if twin := runs.get(name + SIMULATED):
            text += f" The simulator gives {twin.brown_kwh:,.1f} kWh and {twin.hit_rate:.1%}."
        losses = [f"{name}: {loss}" for loss in run.losses()]
        notes = [note for note in run.notes if note not in run.losses()]
        yield " ".join(doubts_first(dict.fromkeys([*losses, text, *notes])))
    (first_name, first), *others = originals.items()
    for name, run in others:
        if run.hours == first.hours:
            yield _gain(name, run, first_name, first)


def _gain(name: str, run: Result, base_name: str, base: Result) -> str:
    saved = savings(run.brown_kwh, base.brown_kwh)
    text = f"{name} takes {less_or_more(saved)} brown energy than {base_name}"
    if run.energy_kwh and base.energy_kwh:
        more_energy = -savings(run.energy_kwh, base.energy_kwh)
        more_ms = (run.mean_round_trip_ms or 0) - (base.mean_round_trip_ms or 0)
        text += f", with {more_energy:+.1%} total energy"
        text += f" and {more_ms:+.1f} ms of modelled round trip"
    starts = {result.scenario.get("weather", {}).get("start") for result in (run, base)}
    if len(starts) > 1:
        return f"{text}. They began at different hours, so their weather differs."
    return f"{text}."


def _kind(result: Result) -> str:
    if not result.live:
        return "simulated"
    return "live, partial" if result.live.partial else "live"


def _differences(runs: Mapping[str, Result]) -> Table:
    settings = {
        name: {"events": result.scenario.get("events") or []}
        | {
            f"{section}.{key}": value
            for section, keys in result.scenario.items()
            if isinstance(keys, dict) and section not in ("replay", "testbed")
            for key, value in keys.items()
        }
        for name, result in runs.items()
        if not name.endswith(SIMULATED)
    }
    keys = dict.fromkeys(key for by_key in settings.values() for key in by_key)
    rows = ([key, *(spelled(by_key.get(key)) for by_key in settings.values())] for key in keys)
    return Table(["Key", *settings], [row for row in rows if len(set(row[1:])) > 1])
