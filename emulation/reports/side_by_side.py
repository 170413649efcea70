"""The report of several runs, live or simulated."""

from collections.abc import Iterator, Mapping

from controller.accounts.totals import savings
from emulation.reports.document import Part, Report, Table
from emulation.reports.figures import headline, label, shown, spelled
from emulation.reports.intervals import saving_said
from emulation.reports.latency import latency_part
from emulation.reports.plots import hourly_chart
from emulation.reports.runs import inputs_part, keys_shown
from emulation.results.result import Result

SIMULATED = ", simulated"


def side_by_side_table(runs: Mapping[str, Result]) -> Table:
    rows = [
        ["Run", *map(_kind, runs.values())],
        ["Hours", *(str(result.hours) for result in runs.values())],
    ]
    rows += [
        [label(key), *(shown(result, key) for result in runs.values())]
        for key in keys_shown(runs.values())
    ]
    return Table(["", *runs], rows)


def side_by_side_report(runs: Mapping[str, Result], notes: list[str]) -> Report:
    first = next(iter(runs.values()))
    charts = [
        hourly_chart(runs, key) for key in ("brown_kwh", *headline(first)[:3], "routers_awake")
    ]
    charts = charts * any(result.hourly for result in runs.values())
    timed = {
        name: result.live
        for name, result in runs.items()
        if result.live and any(result.live.latencies)
    }
    differences = _differences(runs)
    parts = [
        Part("Finding", [*findings(runs), *notes], charts=charts[:2]),
        Part("Totals", tables=[side_by_side_table(runs)], charts=charts[2:]),
        *([latency_part(timed)] if timed else []),
        *([Part("Where their settings differ", tables=[differences])] if differences.rows else []),
        inputs_part(first, without=[str(row[0]) for row in differences.rows]),
    ]
    return Report("Sunward runs side by side", parts)


def findings(runs: Mapping[str, Result]) -> Iterator[str]:
    originals = {
        name: result for name, result in runs.items() if name.removesuffix(SIMULATED) == name
    }
    if len({result.hours for result in originals.values()}) > 1:
        yield "These runs differ in length, so their totals cannot be compared."
    for name, run in originals.items():
        said = f"{name} took {run.brown_kwh:,.1f} brown kWh, with a hit rate of {run.hit_rate:.1%}."
        if twin := runs.get(name + SIMULATED):
            said += f" The simulator gives {twin.brown_kwh:,.1f} kWh and {twin.hit_rate:.1%}."
        yield " ".join(
            dict.fromkeys(
                [
                    *(f"{name}: {loss}" for loss in run.losses()),
                    said,
                    *(note for note in run.notes if note not in run.losses()),
                ]
            )
        )
    (first_name, first), *others = originals.items()
    for name, run in others:
        if run.hours == first.hours:
            yield _gain(name, run, first_name, first)


def _gain(name: str, run: Result, base_name: str, base: Result) -> str:
    more_energy = -savings(run.energy_kwh or 0, base.energy_kwh or 0)
    more_ms = (run.mean_round_trip_ms or 0) - (base.mean_round_trip_ms or 0)
    starts = {result.scenario.get("weather", {}).get("start") for result in (run, base)}
    return (
        f"{name} takes {saving_said(savings(run.brown_kwh, base.brown_kwh))} brown energy than "
        f"{base_name}"
        + f", with {more_energy:+.1%} total energy and {more_ms:+.1f} ms of modelled round trip"
        * bool(run.energy_kwh and base.energy_kwh)
        + (". They began at different hours, so their weather differs." if len(starts) > 1 else ".")
    )


def _kind(result: Result) -> str:
    return "live" + ", partial" * result.live.partial if result.live else "simulated"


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
