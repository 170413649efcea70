"""What a run's report says of its links: which can sleep, how safely, and what that is worth."""

from collections.abc import Iterator

from common.errors import count
from controller.accounts.figures import LinkMap, LinkUse
from emulation.reports.document import Chart, Line, MapChart, Part, Table
from emulation.reports.figures import label, metric_chart
from emulation.results.result import Result

_MOST_ROWS = 300


def link_findings(result: Result) -> Iterator[str]:
    failed = f", and {result.links_failed:,.4g} had failed" if result.links_failed else ""
    yield (
        f"Over {count(result.hours, 'hour')}, a mean of {result.links_asleep:,.4g} of "
        f"{count(result.links, 'link')} slept{failed}."
    )
    saved_kwh = result.links_saved_kwh
    if saved_kwh and result.baseline_energy_kwh:
        yield (
            f"Against all links on, that saves {saved_kwh * 1000 / result.hours:,.1f} W, or "
            f"{saved_kwh:,.3f} kWh and {saved_kwh / result.baseline_energy_kwh:.2%} of all energy."
        )
    if result.measured_link_utilisation is not None:
        yield f"By the port counters, a link peaked at {result.measured_link_utilisation:.1%}."
    if result.max_link_utilisation is not None:
        yield (
            f"The busiest link peaks at {result.max_link_utilisation:.1%} of its capacity, against "
            f"{result.all_on_link_utilisation:.1%} with all links on."
        )
    yield (
        f"Paths take {result.mean_stretch:.2f} times the fewest hops, and at most "
        f"{count(result.max_extra_hops, 'hop')} more."
    )
    if worst := result.worst_failure:
        parts = (
            f"disconnects {count(worst.pairs_parted, 'pair')}"
            if worst.pairs_parted
            else "disconnects no pair"
        )
        peak = "" if worst.utilisation is None else f", and a link reaches {worst.utilisation:.1%}"
        yield (
            f"The worst single failure is that of {worst.source} to {worst.target} in hour "
            f"{worst.hour}. It {parts} that all links on would keep joined{peak}."
        )


def link_maps(found: LinkMap) -> list[Chart]:
    """Maps of the links as planned and with all on, on one scale, or one map if they are alike."""
    points = {name: (point.longitude, point.latitude) for name, point in found.routers.items()}
    peaks = (max(link.utilisation or 0, link.all_on_utilisation or 0) for link in found.links)
    most = max(peaks, default=0) or 1
    all_on = [Line(link.source, link.target, link.all_on_utilisation or 0) for link in found.links]
    planned = [
        Line(
            link.source,
            link.target,
            None if link.asleep + link.failed > link.members - 0.5 else link.utilisation or 0,
        )
        for link in found.links
    ]
    titles = {
        "As planned. Dotted links are off in most hours.": planned,
        "With all links on": all_on,
    }
    if planned == all_on:
        titles = {"Peak utilisation. No link is off in most hours.": planned}
    return [
        MapChart(title, "link", "Peak utilisation", (), {}, points=points, lines=lines, most=most)
        for title, lines in titles.items()
    ]


def links_part(result: Result, found: LinkMap, with_findings: bool) -> Part:
    """The part of a report on links. `with_findings` is False if the report opens with those."""
    ranked = sorted(found.links, key=lambda link: (-link.asleep, -(link.utilisation or 0)))
    headings = ["From", "To", "Members", "Asleep", "Failed", "Peak utilisation", "With all on"]
    text = ["Asleep and failed are mean numbers of a link's members."]
    if len(ranked) > _MOST_ROWS:
        text.append(f"These are the first {_MOST_ROWS} of {len(ranked):,}. The schedule has all.")
    if not found.on_globe:
        text.append("The map has no coordinates, so its routers are laid out by their links.")
    table = Table(headings, list(map(_row, ranked[:_MOST_ROWS])))
    findings = list(link_findings(result)) if with_findings else []
    maps = link_maps(found) if with_findings else []
    return Part("Links", [*findings, *text], [table], [*maps, *_by_hour(result)])


def _row(link: LinkUse) -> list[object]:
    peaks = (
        None if peak is None else f"{peak:.1%}"
        for peak in (link.utilisation, link.all_on_utilisation)
    )
    return [
        link.source,
        link.target,
        link.members,
        f"{link.asleep:.2f}",
        f"{link.failed:.2f}",
        *peaks,
    ]


def _by_hour(result: Result) -> Iterator[Chart]:
    hours = [hour.hour for hour in result.hourly]
    if len(hours) < 2:
        return
    yield metric_chart("links_asleep", "Hour", hours, {"": result.hourly})
    for planned, all_on in (
        ("max_link_utilisation", "all_on_link_utilisation"),
        ("failure_link_utilisation", "all_on_failure_link_utilisation"),
    ):
        if getattr(result, planned) is not None:
            series = {
                name: [getattr(hour, key) for hour in result.hourly]
                for name, key in (("as planned", planned), ("all on", all_on))
            }
            yield Chart(label(planned), "Hour", "Utilisation", hours, series, percent=True)
